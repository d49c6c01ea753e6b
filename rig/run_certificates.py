"""Certificates from the blocks that a run recorded."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean

from rig.certificates.document import Circumstances, Document
from rig.certificates.issue import Draft, enter, reprint
from rig.certificates.result import Quantity
from rig.config.campaign import Job
from rig.config.lab import Lab
from rig.outcomes import Measurement
from rig.procedures import Parameters
from rig.record.runs import RecordedRun

_MOST_CAUSES = 4


@dataclass(frozen=True)
class Sitting:
    lab: Lab
    run: RecordedRun
    simulated: bool
    today: date
    write_files: bool = True

    def certify(self, number: int, job: Job) -> list[Document]:
        """One for each of the job's items. One that an earlier leg made is only printed again."""
        made, record = self.run.certificates(number), self.run.record
        numbers = [
            made.get(item.item) or enter(self.draft(number, job, item), record)
            for item in job.procedure.items(job.parameters)
        ]
        if self.write_files:
            return [reprint(each, record, self.lab.certificates) for each in numbers]
        return [record.certificate(each)[0] for each in numbers]

    def draft(self, number: int, job: Job, item: Parameters) -> Draft:
        lab, run = self.lab, self.run
        finished = run.finished_blocks(number)
        readings = job.procedure.from_blocks(item, lab.rig, finished)
        result = job.procedure.analyse(readings)
        result = replace(result, warnings=[*result.warnings, *_incidents(run, number)])
        measured = [
            x for block in finished.values() for x in block.values() if isinstance(x, Measurement)
        ]
        circumstances = Circumstances(
            procedure=job.procedure.name,
            parameters=item,
            lab=lab.rig.lab,
            simulated=self.simulated,
            source={"run": run.id, "job": number},
            calibrated=max(each.time for each in measured).astimezone().date(),
            prepared=self.today,
            units=item.units or lab.rig.lab.units,
            conditions={
                "temperature": Quantity(fmean(each.air.temperature for each in measured), "K"),
                "barometric_pressure": Quantity(
                    fmean(each.air.pressure for each in measured), "Pa"
                ),
                "humidity": Quantity(fmean(each.air.humidity for each in measured), "1"),
            },
            references={name: lab.rig.references[name] for name in result.references},
        )
        return Draft(job.procedure, readings, result, circumstances)


def _incidents(run: RecordedRun, job: int) -> list[str]:
    notes = []
    if (breaks := run.legs_of(job) - 1) > 0:
        times = "once" if breaks == 1 else f"{breaks} times"
        notes.append(
            f"The calibration was interrupted and resumed {times}. Conditions were restored and "
            "settled, and the zero was taken again."
        )
    causes = Counter(
        f"{point} ({cause if 'zero step' in cause else cause.partition(':')[0]})"
        for point, cause in run.discarded_blocks(job)
    )
    if causes:
        # A zero step bears on the item, so it must never be among those left unnamed.
        named = sorted(causes, key=lambda cause: "zero step" not in cause)[:_MOST_CAUSES]
        more = f"; and {len(causes) - len(named)} more" if len(causes) > len(named) else ""
        notes.append(
            f"Measured again, with the first readings kept in the record and not used: "
            f"{'; '.join(named)}{more}."
        )
    return notes
