"""A calibration that was logged as a time series: each steady stretch becomes one point."""

from collections.abc import Iterator
from itertools import groupby
from statistics import fmean, median, stdev

from rig.metrology.series import trend_of
from rig.sheets.account import Account
from rig.sheets.sheet import SET_POINT, Row, SetPoints
from rig.sheets.stretches import steady_stretches

CHANGING = "was logged while the readings were not steady for long enough"
NO_FLOW = "was logged with no flow"
_FEWEST, _FEWEST_IN_A_LOG, _FEWEST_IF_ASKED = 10, 5, 2  # rows at a set point
_STEADY_SHARE = 0.5  # of the rows, before a file counts as a time series
_UNSETTLED, _SETTLED = 5.0, 2.0  # standard deviations
_NOTICEABLE = 0.002  # of the item's span
_FOLLOWING = 2.0  # times its mean slope: the most that it follows the reference by
_STILL_AIR = 0.005  # of the highest level


def averaged(
    rows: list[Row], how: SetPoints, asked: bool | None, is_log: bool, account: Account
) -> list[Row] | None:
    """None if the rows are no time series. `is_log`: they carry times, or come from a logger."""
    if asked is False or not rows:
        return None
    is_marked = all(SET_POINT.name in row.texts for row in rows)
    fewest = _FEWEST_IN_A_LOG if is_log or is_marked else _FEWEST
    if asked:
        fewest = _FEWEST_IF_ASKED
    stretches = list(_marked(rows, fewest)) if is_marked else []
    if not stretches:
        stretches = [x for part in _by_texts(rows) for x in _steady(part, how, fewest)]
    is_series = sum(map(len, stretches)) >= _STEADY_SHARE * len(rows) or (is_log and stretches[2:])
    if not stretches or not (asked or (is_series and (is_log or len(stretches) > 1))):
        return None
    points = [Row.mean_of(stretch) for stretch in stretches]
    top = max(abs(point.numbers[how.level]) for point in points)
    still = [x for x in points if how.needs_flow and x.numbers[how.level] <= _STILL_AIR * top]
    reasons = {part.number: "" for point in points for part in point.parts}
    reasons |= {part.number: NO_FLOW for point in still for part in point.parts}
    for row in rows:
        if reason := reasons.get(row.number, CHANGING):
            account.leave_out(row.number, reason)
    points = [point for point in points if not reasons[point.number]]
    counts = sorted(len(point.parts) for point in points) or [0]
    each = f"{counts[0]}" if counts[0] == counts[-1] else f"{counts[0]} to {counts[-1]}"
    account.is_averaged = True
    account.findings.append(
        f"The file is a time series. Its readings were averaged at {len(points)} set "
        f"{'point' if len(points) == 1 else 'points'}, of {each} rows each, and their scatter is "
        "in the uncertainty."
    )
    if count := _still_moving(points, how):
        account.findings.append(
            f"At {count} of the set points, the item was still changing when the next was set. U "
            "does not allow for that. Hold each set point for longer."
        )
    return points


def _still_moving(points: list[Row], how: SetPoints) -> int:
    """How many show the item drifting against the reference, in their second half."""
    levels, readings = ([x.numbers[name] for x in points] for name in (how.level, how.item))
    if len(points) < 2 or max(levels) == min(levels):
        return 0
    span, count = max(readings) - min(readings), 0
    slope = span / (max(levels) - min(levels))
    for late in (x.parts[len(x.parts) // 2 :] for x in points if len(x.parts) >= _FEWEST):
        own = trend_of(range(len(late)), [row.numbers[how.item] for row in late])
        level = trend_of(range(len(late)), [row.numbers[how.level] for row in late])
        least = max(_UNSETTLED * own.noise, _NOTICEABLE * span)
        if (abs(own.slope) - _FOLLOWING * slope * abs(level.slope)) * len(late) > least:
            count += 1
    return count


def _by_texts(rows: list[Row]) -> Iterator[list[Row]]:
    """Rows of another side, run or direction are never one point."""

    def texts(row: Row) -> dict[str, str]:
        return {name: text for name, text in row.texts.items() if name != SET_POINT.name}

    return (list(part) for _, part in groupby(rows, texts))


def _marked(rows: list[Row], fewest: int) -> Iterator[list[Row]]:
    """The file names each row's set point. The rig takes a while to get there."""
    for _, part in groupby(rows, lambda row: row.texts):
        stretch = list(part)
        if len(stretch) >= fewest:
            yield _settled(stretch)


def _steady(part: list[Row], how: SetPoints, fewest: int) -> Iterator[list[Row]]:
    if len(part) >= fewest:
        levels = [row.numbers[how.level] for row in part]
        for indices in steady_stretches(levels, how.same, fewest):
            yield _settled([part[index] for index in indices])


def _settled(stretch: list[Row]) -> list[Row]:
    """Without the first rows, in which a slow item was catching up, or the last, as it left."""
    count = len(stretch)
    core = stretch[count // 2 : count - max(count // 10, 1)]
    if len(core) < 4:
        return stretch
    first, last = 0, count
    for name in (x for x in stretch[0].numbers if all(x in row.numbers for row in stretch)):
        values = [row.numbers[name] for row in core]
        middle, noise = fmean(values), stdev(values)
        off = [abs(row.numbers[name] - middle) for row in stretch]
        noise = max(noise, median(off), 1e-9 * abs(middle))
        first = max(first, _unsettled_count(off[: count // 2], noise))
        last = min(last, count - _unsettled_count(off[: -(count // 10) - 2 : -1], noise))
    return stretch[first:last]


def _unsettled_count(off: list[float], noise: float) -> int:
    if off[0] <= _UNSETTLED * noise:
        return 0
    return next((index for index, each in enumerate(off) if each <= _SETTLED * noise), len(off))
