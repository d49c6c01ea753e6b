"""Which trials a rig's drill has, in what conditions, and what a person is asked to do."""

from dataclasses import dataclass
from typing import Literal

from rig.base.errors import refuse
from rig.base.units import CELSIUS_ZERO
from rig.blocks import steps
from rig.config.channels import EmergencyStop, HeaterOutlet
from rig.control.spare_devices import vital_devices
from rig.lab.connections import shared_lines
from rig.lab.rig_file import RigConfig
from rig.parts.flow_reference.volume import VolumeReferenceSettings

USUAL_TEMPERATURE, _MILDEST, _HOTTEST = (CELSIUS_ZERO + each for each in (50, 40, 70))
LONG_SILENCE = 70.0  # seconds: longer than drives' usual time-outs
_TIMES_LEAST_FLOW = (1.5, 2.0, 1.2, 3.0, 5.0)


@dataclass(frozen=True)
class Trial:
    kind: Literal["stop", "inlet", "cable", "sensor", "silence"]
    name: str
    instruction: str
    undoing: str = ""  # after its trip
    limit: float = 5.0  # seconds, until the heat is off
    devices: tuple[str, ...] = ()  # on the cable


@dataclass(frozen=True)
class Result:
    name: str
    verdict: Literal["pass", "fail", "not tried"]
    text: str
    seconds: float | None = None  # to within a scan
    limit: float | None = None


def trials_of(rig: RigConfig) -> list[Trial]:
    trials = []
    watch = ", and watch the contactor that flowrig switches" if rig.heater else ""
    if rig.heater or rig.channels_of(EmergencyStop):
        undoing = "Release the emergency stop, and reset the drive if it has tripped."
        trials.append(Trial("stop", "Emergency stop", f"press the emergency stop{watch}", undoing))
    if rig.heater:
        doing = "cover the fan's inlet with a stiff board, until you are told to take it away"
        trials.append(Trial("inlet", "Blocked inlet", doing, "Take the board off the inlet.", 10.0))
    if not rig.flow_source.by_hand:
        trials += [_cable(rig, each) for each in _cables(rig)]
    if rig.heater:
        sensor = f'the thermometer "{rig.only(HeaterOutlet)[0]}"'
        doing = f"put on gloves, and pull {sensor} out of the heater's outlet. Do not unplug it"
        undoing = "With gloves, put the sensor back into the heater's outlet, as deep as it was."
        trials.append(Trial("sensor", "Outlet sensor pulled out", doing, undoing, 30.0))
    if not rig.flow_source.by_hand:
        doing = "watch while flowrig falls silent, as if the computer had died"
        if rig.heater:
            doing += ". Watch its contactor. If the fan stops, press the emergency stop"
        trials.append(Trial("silence", "Silent program", doing))
    return trials


def conditions_for(rig: RigConfig, temperature: float | None) -> steps.Step | None:
    """Raises InputError if the rig cannot be drilled so."""
    if temperature is not None and rig.heater is None:
        raise refuse("--heat", "", "needs a heater, and this rig has none.")
    if rig.flow_source.by_hand:
        return None
    if rig.flow_reference.quantity == "Velocity":
        assert rig.limits.min_velocity and rig.limits.max_velocity
        return steps.SetFlow((2 * rig.limits.min_velocity + rig.limits.max_velocity) / 3)
    if rig.heater is None:
        reference = rig.part(VolumeReferenceSettings)
        low, high = reference.reach(rig, reference.plate_names()[0])
        return steps.SetConditions((low + high) / 2)
    temperature = temperature or min(USUAL_TEMPERATURE, rig.heater.max_temperature)
    if not _MILDEST <= round(temperature, 6) <= _HOTTEST:
        raise refuse("--heat", "", 'must be from "40 degC" to "70 degC": hands will be near it.')
    least = rig.heater.least_flow(temperature)
    choices = [steps.SetConditions(factor * least, temperature) for factor in _TIMES_LEAST_FLOW]
    if (found := next((each for each in choices if not rig.refusal(each)), None)) is None:
        raise refuse("drill", "", str(rig.refusal(choices[0])))
    return found


def _cables(rig: RigConfig) -> list[tuple[str, ...]]:
    """A device that guards nothing, such as a barometer, is left out."""
    on_one_line = {name: tuple(names) for names in shared_lines(rig).values() for name in names}
    vital = [name for name in rig.devices if name in vital_devices(rig)]
    return list(dict.fromkeys(on_one_line.get(name, (name,)) for name in vital))


def _cable(rig: RigConfig, devices: tuple[str, ...]) -> Trial:
    names, first = " and ".join(devices), rig.devices[devices[0]]
    places = (getattr(first, key, None) for key in ("host", "resource", "port"))
    where = next((f" ({each})" for each in places if isinstance(each, str)), "")
    doing = (
        f"unplug the data cable of {names}{where} at either end, count to 30, and plug it in "
        "again. Leave its power on"
    )
    return Trial("cable", f"Cable of {names}", doing, "Plug the cable back in.", devices=devices)


def briefing(trials: list[Trial], conditions: steps.Step | None) -> str:
    count = f"This drill has {len(trials)} trials, and counts only if you do them all."
    if len(trials) == 1:
        count = "This drill has one trial."
    if not (kelvins := getattr(conditions, "temperature", None)):
        return f"{count} The air will be set moving. Stay beside the rig. Shall it start?"
    return (
        f"{count} It takes over half an hour, with the duct at {kelvins - CELSIUS_ZERO:.0f} °C. "
        "You need gloves, and a stiff board that covers the fan's inlet. Stay within reach of the "
        "emergency stop, and away from live terminals. Two trials raise an alarm that the heater "
        "has no air, as they should. In those two, leave the heater's supply on if its contactor "
        "has dropped out. Shall the fan and the heater start?"
    )
