"""Pressure losses, from a sheet."""

import math

from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.metrology import air
from rig.metrology.terms import Term
from rig.sheets.sheet import Column, Sheet, SheetFormat
from sequences.common import stated
from sequences.common.choices import chosen
from sequences.pressure_loss.parameters import FEWEST_FLOWS, LossSheet
from sequences.pressure_loss.readings import Point, Readings

FORMAT = SheetFormat(
    columns=(
        Column("probe"),
        Column("flow", ("m^3/s",), ("duct flow",), positive=True, example_unit="l/s"),
        Column("dp", ("Pa",), ("loss", "pressure loss"), positive=True, example_unit="Pa"),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        "duct_diameter",
        "flow_uncertainty",
        "gauge_resolution",
        *stated.AIR_ROWS,
    ),
    blank_rows=(*[("in",)] * FEWEST_FLOWS, *[("out",)] * FEWEST_FLOWS),
)
_PLACES = {"in": "in", "with": "in", "yes": "in", "out": "out", "without": "out", "no": "out"}
_BEYOND = 1.1  # how far the empty duct's loss may be carried past its points


def readings_from(sheet: Sheet, given: LossSheet, rig: RigConfig | None) -> Readings:
    room = stated.room_air(given, "The loss coefficient")
    density = air.moist_density(room.temperature, room.pressure, room.humidity)
    if (
        of_flow := stated.flow_uncertainty(given.flow_uncertainty, "flow_uncertainty", given, rig)
    ) is None:
        raise KeyProblem("flow_uncertainty", 'is missing. Give the flow\'s U, like "1.6 %".')
    terms = [
        Term("Reference flow", of_flow, "%", -2.0),
        Term("Gauge, gain", given.gauge_uncertainty / 2, "%"),
    ]
    noise = (given.gauge_resolution or 0.0) / math.sqrt(12)
    points = [
        Point(
            chosen(sheet, row, "probe", _PLACES, "in") == "in",
            row.numbers["flow"],
            density,
            row.numbers["dp"],
            noise,
            terms,
        )
        for row in sheet.rows
    ]
    fitted, empty = ({x.flow for x in points if x.with_probe == place} for place in (True, False))
    if min(len(fitted), len(empty)) < FEWEST_FLOWS:
        raise sheet.refusal(
            f"too few flows: {FEWEST_FLOWS} are needed with the probe in, and {FEWEST_FLOWS} with "
            "it out."
        )
    for row, point in zip(sheet.rows, points, strict=True):
        if not min(empty) / _BEYOND <= point.flow <= max(empty) * _BEYOND:
            raise sheet.refusal(
                "is outside the flows with the probe out. Measure the empty duct there too.",
                row,
                "flow",
            )
    return Readings(
        given.duct or "duct",
        given.duct_diameter,
        points,
        given.max_loss_coefficient,
        given.decision_rule,
    )
