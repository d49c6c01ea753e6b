"""What a sensor's fault means for the block in hand, and what people are told of it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from rig.blocks import steps
from rig.blocks.outcomes import Measurement, Outcomes
from rig.config.channels import Item
from rig.control.scanner import Scanner
from rig.metrology.display import shown
from rig.parts.faults import JobFault, NoSignal, Remeasure
from rig.parts.part import Assembly, Part
from rig.parts.shared.scans import Scan

_GROSS_JUMP = 0.15  # of a reading; no steady flow changes so much from one scan to the next


class SensorWatch:
    def __init__(self, assembly: Assembly, scanner: Scanner) -> None:
        self._assembly = assembly
        self._rig = assembly.rig
        self._scanner = scanner
        self._with_news = assembly.answering(Part.tell_news)
        self._unreported = [
            name for name, x in self._rig.channels.items() if not (isinstance(x, Item) or x.by_hand)
        ]
        self._needed: list[str] | None = None  # None outside a block
        self._jumps: list[tuple[float, str]] = []  # in this block: time, and channel
        self._scan_before = -math.inf

    @contextmanager
    def measuring(self, block: steps.Block, outcomes: Outcomes) -> Iterator[None]:
        needed = [x for part in self._assembly.parts for x in part.begin_block(block, outcomes)]
        read = [name for name in needed if name in self._rig.channels]
        self._assembly.scans.use_none_so_far()
        self._needed, self._jumps = needed, []
        self._scanner.block_channels = [*sorted(steps.doubted_channels(block)), *read]
        self._scanner.awaited = frozenset(x for y in block.steps for x in steps.channels_read(y))
        try:
            yield
        finally:
            self._needed = None
            self._scanner.block_channels, self._scanner.awaited = [], frozenset()

    def require_signals(self) -> None:
        """Before each piece of a block's work, so that none meets a sensor that has failed."""
        if self._needed is None:
            return
        sensors, scan = self._assembly.sensors, self._assembly.scans.latest
        for name in self._needed + self._scanner.channels_in_use():
            if math.isnan(scan.values[name]) and name not in self._rig.typed_channels:
                if name in sensors.lost:
                    raise JobFault(sensors.fault_of(name))
                raise NoSignal(name, sensors.fault_of(name))

    def require_no_jump(self, block: steps.Block, outcomes: Outcomes) -> None:
        """A reading that jumped and stayed, in an average, is wrong on one side of the jump."""
        stepped = {step.name for step in block.steps if isinstance(step, steps.FlowStep)}
        for key, sample in outcomes.items():
            if isinstance(sample, Measurement) and key not in stepped:
                for time, name in self._jumps:
                    if sample.seconds[0] < time <= sample.seconds[-1]:
                        raise Remeasure(
                            f"the {self._rig.called(name)} jumped while it was being averaged"
                        )

    def report(self, scan: Scan) -> None:
        event = self._assembly.journal.event
        for name, value in scan.verdicts.wild.items():
            found = (
                "no valid signal" if math.isnan(value) else shown(value, self._rig.unit_of(name))
            )
            sensor = self._rig.called(name)
            event("reading", f"one wild reading of the {sensor} was set aside: {found}")
        for name, (before, after) in scan.verdicts.jumps.items():
            if abs(after - before) > _GROSS_JUMP * max(abs(before), abs(after)):
                self._jumps.append((self._scan_before, name))
        self._scan_before = scan.time
        for part in self._with_news:
            part.tell_news(scan)
        for name in [x for x in self._unreported if math.isnan(scan.values[x])]:
            if self._rig.channels[name].device not in scan.failures:
                self._unreported.remove(name)
                event("sensor", self._assembly.sensors.fault_of(name))
