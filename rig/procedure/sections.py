"""The pieces that a certificate's pages are made of. All text in them is printed literally."""

from dataclasses import dataclass, field, replace
from typing import Literal


@dataclass(frozen=True)
class Heading:
    text: str
    kind: Literal["heading"] = "heading"


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["paragraph"] = "paragraph"


@dataclass(frozen=True)
class Facts:
    rows: list[tuple[str, str]]
    kind: Literal["facts"] = "facts"


@dataclass(frozen=True)
class Grid:
    """A table. `align` has a letter for each column: l, c or r; L and R stretch."""

    header: list[str]
    rows: list[list[str]]
    align: str
    caption: str = ""
    bold_rows: list[int] = field(default_factory=list)
    failed_rows: list[int] = field(default_factory=list)
    kind: Literal["grid"] = "grid"

    def without_empty_columns(self) -> "Grid":
        kept = [
            at
            for at in range(len(self.header))
            if any(row[at] not in ("", "–") for row in self.rows)
        ]
        header, *rows = ([row[at] for at in kept] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows, align="".join(self.align[at] for at in kept))


@dataclass(frozen=True)
class SideBySide:
    grids: list[Grid]
    caption: str = ""
    footer: str = ""
    kind: Literal["side-by-side"] = "side-by-side"


@dataclass(frozen=True)
class Series:
    label: str
    x: list[float]
    y: list[float]
    error: list[float] | None = None
    style: Literal["points", "joined", "line", "dashed", "band", "crossed"] = "points"


@dataclass(frozen=True)
class Plot:
    caption: str
    x_label: str
    y_label: str
    series: list[Series]
    x_range: tuple[float, float] | None = None
    zero_line: bool = False
    log_x: bool = False
    log_y: bool = False
    kind: Literal["plot"] = "plot"


@dataclass(frozen=True)
class Drawing:
    """A picture that is drawn already. It is set on the page like a plot."""

    caption: str
    svg: str
    kind: Literal["plot"] = "plot"


Section = Heading | Paragraph | Facts | Grid | SideBySide | Plot | Drawing
