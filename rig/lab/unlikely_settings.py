"""Figures in rig.toml that are allowed, but are probably a slip of the unit or the decimal point.

They are not refused, as an unusual rig may really have them.
"""

from collections.abc import Iterator

from rig.config.channels import AnyGauge, Gauge
from rig.config.references import Uncertainty
from rig.lab.rig_file import RigConfig
from rig.metrology.display import shown

Found = Iterator[tuple[str, str]]  # a key, and what is odd about it

_DUCT = 0.004, 5.0  # m
_COEFFICIENT = 0.7, 1.1
_WIDEST_GAUGE = 20_000.0  # Pa; the velocity head at some 180 m/s
_LARGEST_UNCERTAINTY = {"%": 0.05, "1": 0.05, "delta_K": 5.0, "Pa": 1000.0}
_OF_SPAN = 0.1


def unlikely_settings(rig: RigConfig) -> dict[str, str]:
    """By key, a sentence about each."""
    found = *_of_the_duct(rig), *_of_gauges(rig), *_of_references(rig)
    return {key: f"{text} Check the number and its unit." for key, text in found}


def _of_the_duct(rig: RigConfig) -> Found:
    sizes = {key: getattr(rig.duct, key) for key in ("diameter", "width", "height")}
    sizes |= {f"others.{name}": size for name, size in rig.duct.others.items()}
    for key, size in sizes.items():
        if size and not _DUCT[0] <= size <= _DUCT[1]:
            yield f"duct.{key}", f"A duct of {size:g} m is unusual."


def _of_gauges(rig: RigConfig) -> Found:
    spans = {name: gauge.span for name, gauge in rig.channels_of(Gauge).items()}
    if spans and min(spans.values()) > _WIDEST_GAUGE:
        for name, span in spans.items():
            text = f"A range of {shown(span, 'Pa')} is far too wide for a velocity head."
            yield f"channels.{name}.range", text


def _of_references(rig: RigConfig) -> Found:
    gauges = (each for each in rig.channels.values() if isinstance(each, AnyGauge))
    spans = {each.reference: each.span for each in gauges}
    for name, reference in rig.references.items():
        if (cp := reference.coefficient) and not _COEFFICIENT[0] <= cp <= _COEFFICIENT[1]:
            yield f"references.{name}.coefficient", f"A standard tube has about 0.99, not {cp:g}."
        for key, figure in (("uncertainty", reference.uncertainty), ("drift", reference.drift)):
            if figure and _is_large(figure, spans.get(name)):
                yield f"references.{name}.{key}", f"This {key} is very large for a reference."


def _is_large(figure: Uncertainty, span: float | None) -> bool:
    if figure.unit == "Pa" and span:
        return figure.expanded > _OF_SPAN * span
    return figure.expanded > _LARGEST_UNCERTAINTY[figure.unit]
