"""The rig as a run's own scans showed it, where that is worse than its rig.toml says."""

from collections.abc import Iterator
from dataclasses import replace

from rig.blocks.outcomes import Behaviour, Finished, behaviours
from rig.config.channels import AnyGauge, Channel, Gauge
from rig.lab.rig_file import RigConfig
from rig.metrology.display import shown

_CLEARLY_SLOWER = 1.25  # times the stated time constant
_WORTH_TELLING = 2.0  # times what is stated
_SLOW_LINES = 6.0  # seconds
# For each key of a gauge: what it is called, and its unit.
_FIGURES = {
    "time_constant": ("a time constant", "s"),
    "noise": ("a noise", "Pa"),
    "zero_wander": ("an hourly zero wander", "Pa"),
}


def as_found(rig: RigConfig, finished: Finished) -> RigConfig:
    """For the analysis. The flow reference's gauge keeps the noise by which plates were chosen."""
    changed: dict[str, Channel] = {}
    for name, gauge, seen in _gauges(rig, finished):
        worse = _worse(name, gauge, replace(seen, wanders=seen.likely_wanders))
        if keys := [x for x in worse if isinstance(gauge, Gauge) or x == "time_constant"]:
            changed[name] = gauge.model_copy(update={key: worse[key][0] for key in keys})
    return rig.with_channels(changed) if changed else rig


def too_hopeful(rig: RigConfig, finished: Finished) -> Iterator[str]:
    """One remark, or none."""
    findings = []
    for name, gauge, seen in _gauges(rig, finished):
        figures = [
            f"{_FIGURES[key][0]} of {_amount(key, found)} (stated: {_amount(key, stated)})"
            for key, (found, stated) in _worse(name, gauge, seen).items()
            if found > _WORTH_TELLING * stated
        ]
        if figures:
            findings.append(f"The gauge {gauge.reference} showed {' and '.join(figures)}.")
    for seen in behaviours(finished)[-1:]:
        # In a duct, what is found includes the lag of the probe's gauge.
        own = max(seen.lags.values(), default=0.0) if rig.lack_of("tunnel") else 0.0
        if seen.line_lag - own > _SLOW_LINES:
            findings.append(
                f"The item’s pressure lines lagged by some {seen.line_lag - own:.0f} s."
            )
    if findings:
        yield (
            f"The rig was worse than its description in rig.toml. {' '.join(findings)} The waits "
            "and U go by what was found."
        )


def _amount(key: str, value: float) -> str:
    return shown(value, _FIGURES[key][1], 2)


def _gauges(rig: RigConfig, finished: Finished) -> Iterator[tuple[str, AnyGauge, Behaviour]]:
    for latest in behaviours(finished)[-1:]:
        yield from ((x, y, latest) for x, y in rig.channels.items() if isinstance(y, AnyGauge))


def _worse(name: str, gauge: AnyGauge, seen: Behaviour) -> dict[str, tuple[float, float]]:
    """Its figures that are worse, as found and as stated."""
    lag = seen.lags.get(name, 0.0)
    is_slower = lag > _CLEARLY_SLOWER * gauge.time_constant
    pairs = {
        "time_constant": (lag if is_slower else 0.0, gauge.time_constant),
        "noise": (seen.noises.get(name, 0.0), gauge.expected_noise),
        "zero_wander": (seen.wanders.get(name, 0.0), gauge.expected_wander),
    }
    return {key: (found, stated) for key, (found, stated) in pairs.items() if found > stated}
