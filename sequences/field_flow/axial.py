"""The velocity along the stack at each reading: §12.2 of Methods 2G and 2F."""

import math
from dataclasses import dataclass
from itertools import groupby

from rig.base.errors import InputError, Problem
from rig.plugin import KeyProblem
from rig.sheets.sheet import Row, Sheet
from sequences.field_flow.probes import Probe, Response
from sequences.field_flow.stack import Stack
from sequences.field_flow.traverse_sheet import yaw_of

_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Reading:
    row: Row
    name: str
    weight: float  # its share of the mean over the points
    f1: float
    yaw: float
    response: Response
    velocity: float  # in the method's own units

    @property
    def resultant(self) -> float:
        """The angle between the flow and the stack's axis."""
        return math.acos(math.cos(self.yaw) * math.cos(self.response.pitch))


def rows_by_point(sheet: Sheet) -> list[list[Row]]:
    """Rows that follow each other under one name are readings of one point (§12.2.6)."""
    groups = groupby(sheet.rows, lambda row: row.texts.get("point", row.number))
    return [list(rows) for _, rows in groups]


def readings_of(
    sheet: Sheet, stack: Stack, probe: Probe, rado: float, with_pitch: bool
) -> list[Reading]:
    unit, points = stack.unit, rows_by_point(sheet)
    readings: list[Reading] = []
    problems: list[Problem] = []
    for count, rows in enumerate(points, start=1):
        for row in rows:
            head = row.numbers["dp"]
            f1 = row.numbers["p4_p5"] / head if with_pitch and head else 0.0
            try:
                response = probe.response(f1)
            except KeyProblem:
                raise
            except ValueError as error:
                remedy = "Check the reading, or have the probe calibrated to a larger pitch."
                problems += sheet.refusal(f"{error} {remedy}", row, "p4_p5").problems
                continue
            yaw = yaw_of(sheet, row, probe.rslo + rado)
            temperature = unit.scale_temperature(row.numbers["temperature"]) + unit.absolute
            root = math.sqrt(head / unit.water * temperature / (stack.pressure * stack.molar_mass))
            along = math.cos(yaw) * math.cos(response.pitch)
            velocity = unit.kp * response.coefficient * root * along
            name, weight = row.texts.get("point", str(count)), 1 / (len(points) * len(rows))
            readings.append(Reading(row, name, weight, f1, yaw, response, velocity))
    if problems:
        raise InputError(problems[:_MOST_PROBLEMS])
    return readings
