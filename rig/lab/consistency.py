"""Whether the tables of rig.toml fit together. Each fault is a KeyProblem."""

from rig.base.errors import KeyProblem
from rig.config import channels as roles
from rig.config.sections import StandardTube
from rig.config.validation import suggestion
from rig.lab import connections
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_reference.single import SingleReferenceSettings
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.heater.settings import refuse_unused_fail_safes
from rig.parts.orifices.settings import OrificeSettings
from rig.parts.settings import ReferenceUse, RigSettings

_UNCERTAINTY_EXAMPLES = {"%": '"0.3 %"', "Pa": '"15 Pa"', "delta_K": '"0.05 K"', "1": "0.005"}
_CAN_BE_TYPED = roles.AnyGauge | roles.Thermometer | roles.DuctThermometer


def check(rig: RigSettings, standard_tube: StandardTube | None) -> None:
    _check_channels(rig)
    _check_source_and_reference(rig)
    for part in rig.parts:
        part.check(rig)
    if reference := rig.find(SingleReferenceSettings):
        reference.check_reach(rig)
    refuse_unused_fail_safes(rig)
    connections.check(rig)
    _check_references(rig, standard_tube)
    if rig.limits.min_temperature >= rig.limits.max_temperature:
        raise KeyProblem("limits.min_temperature", "must be below max_temperature. Lower it.")
    if rig.limits.min_pressure >= rig.limits.max_pressure:
        raise KeyProblem("limits.min_pressure", "must be below max_pressure. Lower it.")


def _check_source_and_reference(rig: RigSettings) -> None:
    sources = [part for part in rig.parts if isinstance(part, FlowSourceSettings)]
    if not sources:
        raise KeyProblem("fan", "is missing. Add a table like [fan] or [flow_controller].")
    if len(sources) > 1:
        raise KeyProblem(
            sources[1].table, f"is a second source beside [{sources[0].table}]. Keep one."
        )
    references = [part for part in rig.parts if isinstance(part, FlowReferenceSettings)]
    if len(references) > 1:
        keys = [x.table for x in references if x.table]
        keys += [f"channels.{name}" for name in rig.channels_of(roles.ReferenceMeter)]
        raise KeyProblem(
            keys[-1], f"this rig has two flow references: {', '.join(keys)}. Keep one."
        )
    is_single, is_tunnel = rig.find(SingleReferenceSettings), references[0].quantity == "Velocity"
    for name, channel in rig.channels.items():
        is_unused = {"inlet-pressure": not is_single, "element-gauge": is_tunnel}
        if is_unused.get(channel.role):
            message = "is for [iso_5167] or [laminar_element]. Add one, or remove the channel."
            raise KeyProblem(f"channels.{name}.role", message)


def _check_channels(rig: RigSettings) -> None:
    rig.require_one(roles.Thermometer, "air-temperature")
    for name in [*rig.channels_of(roles.EmergencyStop)][1:]:
        message = "is a second emergency stop. Wire them in series, to one input."
        raise KeyProblem(f"channels.{name}.role", message)
    orifices = rig.find(OrificeSettings)
    plates = [*orifices.valves(rig)] if orifices else []
    for name, channel in rig.channels.items():
        if name in roles.DERIVED_UNITS:
            raise KeyProblem(f"channels.{name}", "flowrig uses this name itself. Choose another.")
        if channel.by_hand and not isinstance(channel, _CAN_BE_TYPED):
            message = "only an instrument can give this. Without one, remove the channel."
            raise KeyProblem(f"channels.{name}.device", message)
        if isinstance(channel, roles.ValvePosition) and channel.plate not in plates:
            message = f"is not a plate with a valve. {suggestion(channel.plate, plates)}"
            raise KeyProblem(f"channels.{name}.plate", message)


def _check_references(rig: RigSettings, standard_tube: StandardTube | None) -> None:
    uses = [use for part in rig.parts for use in part.reference_uses()]
    for name, channel in rig.channels.items():
        if reference := getattr(channel, "reference", None):
            units = {"K": ("delta_K",), "Pa": ("%", "Pa")}.get(channel.unit, ("%",))
            uses.append(ReferenceUse(f"channels.{name}", reference, units))
    if standard_tube:
        uses.append(ReferenceUse("standard_tube", standard_tube.reference, ("1", "%")))
    for key, name, allowed in uses:
        if (found := rig.references.get(name)) is None:
            message = f'"{name}" is not in [references]. {suggestion(name, [*rig.references])}'
            raise KeyProblem(f"{key}.reference", message)
        given = found.uncertainty
        if key == "standard_tube" and found.coefficient is None:
            if given is None:
                continue  # an uncalibrated tube: the method gives its coefficient
            raise KeyProblem(f"references.{name}.coefficient", "is missing. Add it.")
        if not allowed:
            if given is None:
                continue
            message = f"would not be used, as [{key}] states the uncertainties. Remove it."
            raise KeyProblem(f"references.{name}.uncertainty", message)
        if given is None or given.unit not in allowed:
            fault = "is missing" if given is None else "has the wrong unit"
            message = f"{fault}. Write it like {_UNCERTAINTY_EXAMPLES[allowed[0]]}."
            raise KeyProblem(f"references.{name}.uncertainty", message)
        if found.drift and found.drift.unit not in allowed:
            message = f"has the wrong unit. Write it like {_UNCERTAINTY_EXAMPLES[allowed[0]]}."
            raise KeyProblem(f"references.{name}.drift", message)
    for name, channel in rig.channels.items():  # a temperature's budgets have only its reference
        if (
            isinstance(channel, roles.Thermometer | roles.DuctThermometer)
            and channel.curve
            and channel.curve.largest_uncertainty
            > rig.references[channel.reference].as_calibrated(0)
        ):
            message = f"is less than {name}'s calibration states. Enter its largest here."
            raise KeyProblem(f"references.{channel.reference}.uncertainty", message)
