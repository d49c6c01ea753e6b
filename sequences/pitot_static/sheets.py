"""A Pitot-static tube's readings, from a sheet."""

import math

from rig.config.rig_file import RigConfig
from rig.sheets.sheet import Column, Sheet, SheetFormat
from sequences.common import leaks, stated
from sequences.common.choices import clustered
from sequences.common.pairs import GaugeFacts, Head
from sequences.pitot_static.parameters import TubeSheet
from sequences.pitot_static.readings import Design, Pair, Readings

FORMAT = SheetFormat(
    columns=(
        Column("run", aliases=("run no", "pair"), required=False, in_blank=True),
        Column(
            "dp_std",
            ("Pa",),
            ("dp standard", "dp reference", "dp ref"),
            positive=True,
            example_unit="Pa",
        ),
        Column("dp", ("Pa",), ("dp item", "dp tube", "dp test"), positive=True, example_unit="Pa"),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        "cp_std",
        "diameter",
        "nose",
        "gauge_resolution",
        *stated.AIR_ROWS,
        "leak_check_before",
        "leak_check_after",
    ),
)
_SAME_VELOCITY = 0.1  # in its head


def readings_from(sheet: Sheet, tube: TubeSheet, rig: RigConfig | None) -> Readings:
    standard, assumptions = stated.standard_tube_of(tube, rig)
    air = stated.room_air(tube, "The Reynolds number")
    gauge = GaugeFacts("gauge", tube.gauge_resolution or 0.0)
    assumptions += ["The gauge’s resolution was not recorded, so U leaves it out."] * (
        not gauge.resolution
    )
    settings = clustered(sheet.column("dp_std"), _SAME_VELOCITY)
    points: list[list[Pair]] = [[] for _ in set(settings)]
    for row, setting in zip(sheet.rows, settings, strict=True):
        if settings.count(setting) < 2:
            raise sheet.refusal("too few pairs at this velocity: its repeatability needs two.", row)
        ratio = math.sqrt(row.numbers["dp_std"] / row.numbers["dp"])
        if not 0.5 < ratio < 1.5:
            raise sheet.refusal(
                f"gives a K of {standard.cp * ratio:.3g}. Check both readings and their units.", row
            )
        points[setting].append(
            Pair(Head(row.numbers["dp_std"]), Head(row.numbers["dp"]), gauge, air)
        )
    return Readings(
        Design.of(tube), standard, points, leaks.stated(tube, "sheet"), assumptions=assumptions
    )
