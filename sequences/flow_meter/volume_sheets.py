"""A totalising meter's sheet. Its volumes become flows, which are then read like any others."""

from dataclasses import replace

from rig.plugin import KeyProblem, Term, steps
from rig.procedure.result import within
from rig.sheets.account import row_numbers
from rig.sheets.sheet import Column, Row, Sheet
from sequences.flow_meter import registers
from sequences.flow_meter.parameters import BY_DENSITY, MeterSheet
from sequences.flow_meter.readings import Count, Readings

_NAMES = {"meter": ("meter", "test meter", "dgm", "vm"), "reference": ("reference", "ref", "vr")}
_ENDS = {"first": ("first", "initial", "start", "i"), "last": ("last", "final", "end", "f")}
_OF_THE_REFERENCE = "reference_resolution", "reference_rollover"


def _column(place: str, end: str) -> Column:
    aliases = tuple(
        title
        for name in _NAMES[place]
        for word in _ENDS[end]
        for noun in ("", "volume", "reading")
        for title in (f"{name} {word} {noun}", f"{word} {name} {noun}", f"{name} {noun} {word}")
    )
    aliases = tuple(dict.fromkeys(" ".join(each.split()) for each in aliases))
    return Column(f"{place} {end}", ("m^3",), aliases, required=place == "meter", example_unit="l")


COLUMNS = (
    *(_column(place, end) for place in _NAMES for end in _ENDS),
    Column(
        "run time",
        ("s",),
        ("time", "duration", "elapsed time", "theta", "θ"),
        positive=True,
        example_unit="min",
        is_duration=True,
    ),
)


def refuse_their_keys(given: MeterSheet) -> None:
    """On a sheet of flows."""
    if given.meter == "totalising":
        raise KeyProblem(
            "meter",
            "a totalising meter needs the columns meter first, meter last and run time. Put them "
            "in place of the column meter flow.",
        )
    given.require_keys_for(given.meter)
    _refuse_reference_keys(given)


def _refuse_reference_keys(given: MeterSheet) -> None:
    for key in (key for key in _OF_THE_REFERENCE if getattr(given, key)):
        raise KeyProblem(key, "is for a reference with first and last readings. Remove it.")


def as_totalising(given: MeterSheet) -> MeterSheet:
    if given.meter in BY_DENSITY:
        raise KeyProblem("meter", "has no first and last readings. Write totalising.")
    given.require_keys_for("totalising")
    return given.model_copy(update={"meter": "totalising"})


def as_flows(sheet: Sheet, given: MeterSheet) -> Sheet:
    """Each row gains its flows and its volumes."""
    lacking = [x for x in ("reference first", "reference last") if x not in sheet.si_units]
    if len(lacking) == 1 or (lacking and "reference flow" not in sheet.si_units):
        fix = "The reference needs its first and last readings, or else a column reference flow."
        raise sheet.refusal(f"is missing. {fix}", column=lacking[0])
    if lacking:
        _refuse_reference_keys(given)
    elif "reference flow" in sheet.si_units:
        if sheet.basis("reference flow"):
            message = "is a standard flow, beside readings of actual volume. Remove either."
            raise sheet.refusal(message, column="reference flow")
        note = "The reference flow is not used, as the reference's first and last readings give it."
        sheet.account.notes.append(note)
    rows = []
    for row in sheet.rows:
        seconds = row.numbers["run time"]
        volumes = {"meter": _volume(sheet, row, "meter", given.rollover)}
        if lacking:
            volumes["reference"] = row.numbers["reference flow"] * seconds
        else:
            volumes["reference"] = _volume(sheet, row, "reference", given.reference_rollover)
        found = {f"{place} volume": volume for place, volume in volumes.items()}
        found |= {f"{place} flow": volume / seconds for place, volume in volumes.items()}
        rows.append(replace(row, numbers=row.numbers | found))
    flows = {"meter flow": "m^3/s", "reference flow": "m^3/s"}
    return replace(sheet, rows=rows, si_units=sheet.si_units | flows)


def _volume(sheet: Sheet, row: Row, place: str, rollover: float | None) -> float:
    first, last = row.numbers[f"{place} first"], row.numbers[f"{place} last"]
    key = "rollover" if place == "meter" else "reference rollover"
    if first < 0 or (rollover and first >= rollover):
        message = f"is not between zero and the {key}" if rollover else "cannot be negative"
        raise sheet.refusal(f"{message}. Check it.", row, f"{place} first")
    volume = steps.volume_between(first, last, rollover)
    if volume <= 0 or (rollover and last < first and volume > rollover / 2):
        fix = "Check both readings."
        if not rollover:
            fix += f" If the register started again from zero, add a row like: {key}, 1000 l"
        raise sheet.refusal(f"is not above the first reading. {fix}", row, f"{place} last")
    return volume


def with_counts(readings: Readings, sheet: Sheet, given: MeterSheet) -> Readings:
    """`sheet` is that of `as_flows`, with a row for each run."""
    runs, short = [], []
    for run, row in zip(readings.runs, sheet.rows, strict=True):
        names = "meter first", "meter last", "meter volume", "reference volume", "run time"
        count = Count(*(row.numbers[name] for name in names))
        own_terms, coarsest = _terms(count, given, "reference first" in sheet.si_units)
        if coarsest > given.max_spread:
            raise sheet.refusal(
                "is too short a run to judge the meter: its resolution or its timing error is "
                f"{100 * coarsest:.2g} % of it. Make longer runs, or correct those figures.",
                row,
            )
        if not within(coarsest, 1 / registers.ENOUGH):
            short.append((row.number, row.number))
        runs.append(replace(run, counts=(count,), own_terms=own_terms))
    remarks = list(readings.assumptions)
    if short:
        remarks.append(
            f"In {row_numbers(short)} of the sheet, the resolution or the timing error is over "
            f"{100 / registers.ENOUGH:g} % of the run. U allows for that. Longer runs would lower "
            "it."
        )
    if not given.register_resolution:
        remarks.append("The register’s resolution was not recorded, so U leaves it out.")
    if "reference first" not in sheet.si_units:
        remarks.append(
            "The reference’s volume is its flow times the time of the run. That deviates from "
            "Method 2A §10.1.1, unless the flow is from a Pitot traverse by §10.1.2."
        )
    unit = sheet.written_units["meter first"]
    return replace(readings, runs=runs, assumptions=remarks, register_unit=unit)


def _terms(count: Count, given: MeterSheet, has_register: bool) -> tuple[list[Term], float]:
    """A run's own, and the largest share of the run that one step or one timing error is.

    Two registers are read together, or with the flow stopped, so their timing counts only if given.
    """
    terms, shares = [], [0.0]
    for source, step, volume in (
        ("Resolution of the register", given.register_resolution, count.volume),
        ("Resolution of the reference", given.reference_resolution, count.reference_volume),
    ):
        if step:
            terms.append(registers.resolution_term(source, step, volume))
            shares.append(step / volume)
    if not has_register or "timing_error" in given.model_fields_set:
        source = "Moments of the two readings"
        terms.append(registers.timing_term(source, given.timing_error, count.seconds))
        shares.append(given.timing_error / count.seconds)
    return terms, max(shares)
