"""What a sheet states about its reference, in place of what a rig would have known."""

from typing import Annotated

from pydantic import Field

from rig.blocks.outcomes import Air
from rig.config.fields import Number, about
from rig.config.references import Reference
from rig.lab.rig_file import RigConfig
from rig.metrology.allowance import Allowance
from rig.plugin import KeyProblem, Pressure
from rig.procedure.interface import SheetParameters
from rig.procedure.result import within
from rig.sheets.references import measures
from rig.sheets.sheet import Sheet
from sequences.common.tunnel import StandardTube

USUAL_ROWS = ("item", "description", "customer", "operator", "date", "reference")
AIR_ROWS = ("temperature", "barometric_pressure", "humidity")
NO_REFERENCE_U = "The reference’s uncertainty was not recorded, so U leaves it out."


class PairSheet(SheetParameters):
    cp_std: Annotated[
        Annotated[Number, Field(gt=0.9, lt=1.1)] | None,
        Field(title="Standard tube's coefficient"),
        about(
            "Give the coefficient of the standard Pitot tube. It is needed unless the reference "
            "is listed in rig.toml."
        ),
    ] = None
    cp_std_uncertainty: Annotated[
        Annotated[Number, Field(ge=0, lt=0.1)] | None,
        Field(title="U of the standard tube's coefficient"),
        about("Give it with k = 2. Without it, the coefficient is taken to be good to ±0.01."),
    ] = None
    gauge_resolution: Annotated[
        Pressure | None, about("Give the smallest step of pressure to which the gauge was read.")
    ] = None


def listed_reference(
    sheet: SheetParameters, rig: RigConfig | None, quantity: str, *units: str
) -> Reference | None:
    """The lab's record of the reference that a sheet names. One of another kind is refused."""
    name = sheet.reference or ""
    if rig is None or name not in rig.references:
        return None
    known = rig.references[name]
    uses = measures(name, rig)
    in_other_unit = known.uncertainty and known.uncertainty.unit not in units
    if (uses and quantity not in uses) or in_other_unit:
        raise KeyProblem(
            "reference",
            f"{name} ({known.description}) is not a reference for {quantity}. Name the one that "
            "was used.",
        )
    return known if known.uncertainty else None


def no_better_than(known: Reference | None, stated: float, reading: float, key: str) -> float:
    """A sheet may add to a listed reference's standard uncertainty, and never take from it."""
    if known and not within(known.as_calibrated(reading), stated):
        raise KeyProblem(
            key,
            f"is less than rig.toml gives for the reference ({known.description}). Correct it, or "
            "remove it.",
        )
    return max(stated, known.standard_uncertainty(reading)) if known and known.drift else stated


def flow_uncertainty(
    given: float | None, key: str, sheet: SheetParameters, rig: RigConfig | None
) -> float | None:
    """Standard and relative."""
    known = listed_reference(sheet, rig, "flow", "%")
    if given is not None:
        return no_better_than(known, given / 2, 1.0, key)
    return known.standard_uncertainty(1.0) if known else None


def require_judgeable(
    sheet: Sheet, tolerance: Allowance | None, rule: str, has_uncertainty: bool, levels: list[float]
) -> None:
    if rule == "guard-band" and not has_uncertainty:
        raise KeyProblem(
            "decision_rule",
            "a guard band needs the reference's uncertainty. Add it, or use simple acceptance.",
        )
    for row, level in zip(sheet.rows, levels, strict=True):
        if tolerance and tolerance.at(level, span=1.0) < 1e-12:
            raise sheet.refusal(
                "a tolerance of reading allows nothing at zero. Add an amount to it, or remove "
                "the row.",
                row,
                "reference",
            )


def room_air(sheet: SheetParameters, needed_for: str) -> Air:
    if sheet.temperature is None or sheet.barometric_pressure is None:
        missing = "barometric_pressure" if sheet.temperature else "temperature"
        raise KeyProblem(missing, f"is missing. {needed_for} depends on it: add the row.")
    return Air(sheet.temperature, sheet.barometric_pressure, humidity_or_usual(sheet.humidity))


def require_same_kind(sheet: Sheet, column: str, *others: str) -> None:
    for other in others:
        if sheet.si_units.get(other, sheet.si_units[column]) != sheet.si_units[column]:
            raise sheet.refusal(f"must be in the same kind of unit as {column}.", column=other)


def require_not_negative(sheet: Sheet, *columns: str) -> None:
    for row in sheet.rows:
        for name in columns:
            if row.numbers.get(name, 0.0) < 0:
                raise sheet.refusal("cannot be negative. Check its sign.", row, name)


def standard_tube_of(tube: PairSheet, rig: RigConfig | None) -> tuple[StandardTube, list[str]]:
    reference = rig.references.get(tube.reference or "") if rig else None
    if rig and reference:
        is_rigs_own = rig.standard_tube and rig.standard_tube.reference == tube.reference
        if reference.coefficient is None and not is_rigs_own:
            raise KeyProblem("reference", "has no coefficient in rig.toml. Name a standard tube.")
        known = StandardTube.on_record(reference)
        if tube.cp_std not in (None, known.cp):
            raise KeyProblem(
                "cp_std", f"rig.toml has {known.cp} for {tube.reference}. Correct one."
            )
        if tube.cp_std_uncertainty is not None:
            raise KeyProblem("cp_std_uncertainty", "rig.toml gives this. Remove it here.")
        return known, []
    if tube.cp_std is None:
        fix = "Add a row such as: cp_std, 0.99 (or, in a lab: reference, and its name in rig.toml)"
        raise KeyProblem("cp_std", f"is missing. {fix}")
    if tube.cp_std_uncertainty is not None:
        return StandardTube(tube.cp_std, tube.cp_std_uncertainty / 2, "normal"), []
    return StandardTube.uncalibrated(tube.cp_std), [
        "No uncertainty was recorded for the standard tube. It is taken as ±0.01, as for an "
        "uncalibrated tube built to Method 2 §2.7."
    ]


def humidity_or_usual(stated: float | None) -> float:
    return 0.5 if stated is None else stated
