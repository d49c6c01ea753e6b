"""Reading a run back from the record."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from pydantic_core import from_json

from instruments.roles import Identity
from rig.blocks.corrections import corrected, entries_in
from rig.blocks.outcomes import Outcomes, Recollection, outcome, outcomes_from
from rig.record.register import Register
from rig.record.revisions import BROKEN_OFF, Correction, Retraction, latest_values
from rig.record.store import Record

# The twin shares its record with the instruments of `flowrig twin`. This tells their runs apart.
ON_TWIN = "(json_extract(runs.setup, '$.simulation') IS NOT NULL)"
# Why a block was retracted; NULL if it was not.
_RETRACTED = (
    "(SELECT CASE cause WHEN 'needless' THEN 'needless after a correction by '"
    " ELSE 'measured again at the request of ' END || person FROM retractions r"
    " WHERE (r.run, r.job, r.key, r.first_scan)"
    " = (blocks.run, blocks.job, blocks.key, blocks.first_scan))"
)
_KEPT = f"discarded IS NULL AND {_RETRACTED} IS NULL"


class LatestLeg(NamedTuple):
    id: int
    run: int
    ended_safely: bool


def latest_leg(record: Record, on_twin: bool) -> LatestLeg | None:
    rows = record.select(
        "SELECT legs.id, legs.run, alarms FROM legs CROSS JOIN runs ON runs.id = legs.run"
        f" LEFT JOIN leg_ends ON leg = legs.id WHERE {ON_TWIN} = ? ORDER BY legs.id DESC LIMIT 1",
        on_twin,
    )
    return LatestLeg(rows[0][0], rows[0][1], rows[0][2] == "[]") if rows else None


class Leg(NamedTuple):
    started: datetime
    status: str  # "interrupted" if it has no end: it is running, or it was killed
    reason: str
    alarms: list[str]


class JobState(NamedTuple):
    number: int
    procedure: str
    item: str
    status: str  # "finished", "stopped", "put off", or "waiting" if it has not ended
    reason: str


class Event(NamedTuple):
    time: float
    utc: datetime
    kind: str
    message: str


@dataclass(frozen=True)
class RecordedRun:
    record: Record
    id: int

    @classmethod
    def latest(cls, record: Record, on_twin: bool | None = None) -> "RecordedRun | None":
        """Of those with jobs. Manual control and commissioning have none."""
        rows = record.select(
            "SELECT id FROM runs WHERE EXISTS (SELECT 1 FROM jobs WHERE run = runs.id)"
            f" AND (?1 IS NULL OR {ON_TWIN} = ?1) ORDER BY id DESC LIMIT 1",
            on_twin,
        )
        return cls(record, rows[0][0]) if rows else None

    def setup(self) -> dict[str, Any]:
        text = self.record.column("SELECT setup FROM runs WHERE id = ?", self.id)[0]
        return dict(json.loads(text))

    def extent(self) -> tuple[int, float]:
        """How many scans it has, and the rig time of the last."""
        rows = self._rows("number, time FROM scans", "ORDER BY number DESC LIMIT 1")
        return (rows[0][0], rows[0][1]) if rows else (0, 0.0)

    def last_seen(self) -> datetime:
        rows = self._rows("utc FROM scans", "ORDER BY number DESC LIMIT 1")
        return datetime.fromisoformat(rows[0][0]) if rows else self.legs()[-1].started

    def last_active(self) -> datetime:
        """Its certificates may have taken long after its last scan."""
        rows = self._rows("utc FROM events", "ORDER BY id DESC LIMIT 1")
        return max([self.last_seen(), *(datetime.fromisoformat(utc) for (utc,) in rows)])

    def legs(self) -> list[Leg]:
        rows = self.record.select(
            "SELECT started, status, reason, alarms FROM legs LEFT JOIN leg_ends ON leg = id"
            " WHERE legs.run = ? ORDER BY id",
            self.id,
        )
        legs = []
        for started, status, reason, alarms in rows:
            ending = (status, reason, json.loads(alarms)) if status else ("interrupted", "", [])
            legs.append(Leg(datetime.fromisoformat(started), *ending))
        return legs

    def identities(self) -> dict[str, Identity]:
        rows = self._rows("name, model, serial_number, firmware FROM devices")
        return {name: Identity(*facts) for name, *facts in rows}

    def jobs(self) -> list[JobState]:
        ended = self._rows("job, status, reason FROM job_ends", "ORDER BY id")
        ends = {job: (status, reason) for job, status, reason in ended}
        jobs = self._rows("number, procedure, item FROM jobs", "ORDER BY number")
        return [
            JobState(number, procedure, item, *ends.get(number, ("waiting", "")))
            for number, procedure, item in jobs
        ]

    def attempt(self, job: int) -> int:
        stops = self._rows("count(*) FROM job_ends", "AND job = ? AND status = 'stopped'", job)
        return 1 + int(stops[0][0])

    def finished_blocks(self, job: int) -> dict[str, Outcomes]:
        """With their typed readings as corrected."""
        return corrected(self._as_typed(job), latest_values(self.corrections(job)))

    def entries(self) -> list[tuple[int, str, str, float, bool]]:
        """Each typed reading's number, label, question and value, and whether it is corrected."""
        values = dict(self._rows("entry, value FROM corrections", "ORDER BY id"))
        rows = self._rows("number, label, question, value FROM entries", "ORDER BY number")
        return [(n, label, asked, values.get(n, x), n in values) for n, label, asked, x in rows]

    def corrections(self, job: int) -> list[Correction]:
        """The job's own, and those that other jobs made to a reading which it shares.

        A certificate is made only once a leg is over. No later leg's correction may change it.
        """
        columns = ", ".join(Correction._fields)
        rows = self._rows(f"job, attempt, leg, {columns} FROM corrections", "ORDER BY id")
        if not rows:
            return []
        used = set[int]().union(*map(entries_in, self._as_typed(job).values()))
        own, last_leg, found = (job, self.attempt(job)), self.last_leg_of(job), []
        for made_in, attempt, leg, *facts in rows:
            correction = Correction(*facts)
            if (made_in, attempt) == own or (correction.entry in used and leg <= last_leg):
                found.append(correction)
        return found

    def retractions(self, job: int) -> list[Retraction]:
        source = f"{', '.join(Retraction._fields)} FROM retractions"
        rows = self._rows(source, "AND job = ? AND attempt = ? ORDER BY id", job, self.attempt(job))
        return [Retraction(*row) for row in rows]

    def first_scan_of(self, job: int, key: str) -> int:
        return int(dict(self._blocks("key, first_scan", job))[key])

    def last_leg_of(self, job: int) -> int:
        return max((leg for (leg,) in self._blocks("leg", job)), default=0)

    def discarded_blocks(self, job: int) -> list[tuple[str, str]]:
        """Each one's point, and why it was measured again. Retractions are not among them."""
        rows = self._blocks("point, discarded", job, "discarded IS NOT NULL")
        return [(point, why) for point, why in rows if why != BROKEN_OFF]

    def discarded_scans(self) -> list[tuple[int, int, str]]:
        """The first and last scan of each discarded or retracted block, and the reason."""
        source = f"first_scan, last_scan, coalesce({_RETRACTED}, discarded) AS why FROM blocks"
        return self._rows(source, "AND why IS NOT NULL AND last_scan >= first_scan ORDER BY id")

    def legs_of(self, job: int) -> int:
        return len({row[0] for row in self._blocks("leg", job)})

    def job_times(self) -> list[tuple[int, float, float]]:
        """Each stretch of work on a job: its number, and the rig times of its start and end."""
        time = "(SELECT time FROM scans WHERE run = ?1 AND number = %s)"
        rows = self.record.select(
            f"SELECT job, {time % 'first'}, {time % 'last'} FROM "
            "(SELECT job, min(first_scan) first,"
            " max(last_scan) last FROM blocks WHERE run = ?1 GROUP BY job, leg)",
            self.id,
        )
        return [row for row in rows if None not in row]

    def recall(self, series: str, most: int) -> Recollection:
        marks = Register(self.record).marks(series, self.id, most)
        return outcome(outcomes_from({series: {"marks": marks}}), series, Recollection)

    def raw_blocks(self, job: int) -> dict[str, Any]:
        return {key: json.loads(outcomes) for key, outcomes in self._blocks("key, outcomes", job)}

    def raw_block(self, job: int, key: str, first_scan: int) -> Any:
        """Whether or not it counts. None if the run was cut off before it was recorded."""
        rest = "AND job = ? AND key = ? AND first_scan = ?"
        rows = self._rows("outcomes FROM blocks", rest, job, key, first_scan)
        return json.loads(rows[0][0]) if rows else None

    def scans_of(self, job: int) -> list[list[Any]]:
        """Number, UTC, state and readings of every scan in the job's blocks, discarded ones too."""
        rows = self.record.stream(
            "SELECT number, utc, state, readings FROM blocks JOIN scans ON scans.run = "
            "blocks.run AND number BETWEEN first_scan AND last_scan"
            " WHERE blocks.run = ? AND job = ? AND attempt = ? ORDER BY blocks.id, number",
            self.id,
            job,
            self.attempt(job),
        )
        return [list(row) for row in rows]

    def certificates(self, job: int) -> dict[str, str]:
        """The first number that each of a job's items got."""
        rest = "AND job = ? AND replaces IS NULL ORDER BY rowid DESC"
        return dict(self._rows("item, number FROM certificates", rest, job))

    def latest_events(self, most: int) -> list[Event]:
        """Newest first, without the changes of state."""
        return self._events("AND kind != 'state' ORDER BY id DESC LIMIT ?", most)

    def is_resumable(self) -> bool:
        """Whether a job or a certificate is left to do."""
        jobs = self.jobs()
        done = all(job.status == "finished" and self.certificates(job.number) for job in jobs)
        return bool(jobs) and (not done or self.legs()[-1].status == "interrupted")

    def events(self) -> list[Event]:
        return self._events("ORDER BY id")

    def scans(
        self, after: int = 0
    ) -> Iterator[tuple[int, float, str, str, dict[str, float | None]]]:
        """Number, rig time, UTC, state and readings. They are never all in memory."""
        query = "SELECT number, time, utc, state, readings FROM scans WHERE run = ? AND number > ?"
        rows = self.record.stream(f"{query} ORDER BY number", self.id, after)
        for number, time, utc, state, readings in rows:
            yield number, time, utc, state, from_json(readings)

    def states(self) -> Iterator[tuple[float, str]]:
        """Each scan's rig time and state."""
        query = "SELECT time, state FROM scans WHERE run = ? ORDER BY number"
        return self.record.stream(query, self.id)

    def _events(self, rest: str, *values: object) -> list[Event]:
        rows = self._rows("time, utc, kind, message FROM events", rest, *values)
        return [Event(time, datetime.fromisoformat(utc), *said) for time, utc, *said in rows]

    def _as_typed(self, job: int) -> dict[str, Outcomes]:
        rows = self._blocks("key, outcomes", job)
        return {key: outcomes_from(from_json(outcomes)) for key, outcomes in rows}

    def _blocks(self, columns: str, job: int, condition: str = _KEPT) -> list[Any]:
        rest = f"AND job = ? AND attempt = ? AND {condition} ORDER BY id"
        return self._rows(f"{columns} FROM blocks", rest, job, self.attempt(job))

    def _rows(self, source: str, rest: str = "", *values: object) -> list[Any]:
        return self.record.select(f"SELECT {source} WHERE run = ? {rest}", self.id, *values)
