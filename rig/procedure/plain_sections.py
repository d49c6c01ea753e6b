"""Pages for a procedure that lays out none of its own: its results, and its points."""

from collections.abc import Mapping

from rig.base.names import in_words
from rig.metrology.display import Display
from rig.metrology.quantity import Quantity
from rig.procedure.result import Result
from rig.procedure.sections import Facts, Grid, Heading, Section


def plain_label(name: str) -> str:
    """Capitals within it stay, as they may be a lab's own: "Plate B difference"."""
    words = in_words(name)
    return words[:1].upper() + words[1:]


def plain_sections(result: Result, display: Display, labels: Mapping[str, str]) -> list[Section]:
    def label(name: str) -> str:
        return labels.get(name) or plain_label(name)

    def cell(value: Quantity | float | str | bool) -> str:
        if not isinstance(value, Quantity):
            return f"{value:.5g}" if isinstance(value, float) else str(value)
        return display.text(value.value, value.unit) if value.U is None else display.stated(value)

    rows = [(label(name), cell(each)) for name, each in result.results.items()]
    sections: list[Section] = [Heading("Results"), Facts(rows)]
    if names := list(dict.fromkeys(name for point in result.points for name in point)):
        cells = [[cell(point.get(name, "–")) for name in names] for point in result.points]
        sections.append(Grid([*map(label, names)], cells, "R" * len(names), "Points"))
    return sections
