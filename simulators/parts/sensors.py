"""Sensors, each with an error drawn once per seed from its stated uncertainty."""

import math
from collections.abc import Callable
from random import Random

from simulators.arithmetic import draw_error
from simulators.channels import ContactChannel, PressureChannel, TemperatureChannel, Transducer
from simulators.part import Part
from simulators.parts.room import Room
from simulators.plant import Plant

_UPSCALE = (21.5 - 4) / 16  # of the range: 21.5 mA is how a 4-20 mA transmitter says it has failed
_GLITCH = 150.0  # kelvins


class Sensor(Part):
    """Follows what it senses, with a lag. Whoever fits it names the faults that strike it."""

    def __init__(self, senses: Callable[[], float], lag: float, rng: Random) -> None:
        self.senses = senses
        self.lag = lag
        self._rng = rng
        self.sensed = senses()
        self.frozen = False

    def advance(self, now: float, seconds: float) -> None:
        actual = self.senses()
        self.sensed = actual + (self.sensed - actual) * math.exp(-seconds / self.lag)

    def strike(self, fault: str) -> None:
        if fault == "sensor-frozen":
            self.frozen = True


class Transmitter(Sensor):
    """Errs, quantises and clips, and gives its channel's signal."""

    def __init__(
        self, plant: Plant, channel: str, senses: Callable[[], float], stream: str = ""
    ) -> None:
        settings: Transducer = plant.settings.channels[channel]
        rng = plant.stream(stream or channel.replace("_", " "))
        super().__init__(senses, settings.lag, rng)
        self._settings = settings
        self._resolution = settings.resolution
        self._noise = settings.noise * settings.span
        self._gain = 1 + draw_error(rng, settings.uncertainty) + settings.gain_shift
        self.zero = settings.span * draw_error(rng, settings.zero_offset)
        self.powered = True
        self._upscale = False
        self._drop_next = False  # its next reading is zero
        self._shown = 0.0
        self.sources = settings.wired(self.signal)
        plant.sensors[channel] = self

    def shown_for(self, actual: float) -> float:
        resolution = self._resolution
        unrounded = self._gain * actual + self.zero + self._rng.gauss(0.0, self._noise)
        return resolution * round(unrounded / resolution)

    def signal(self) -> float:
        settings = self._settings
        if not self.powered:
            return settings.dead
        if self._upscale:
            low, high = settings.signal
            return settings.dead if settings.kind == "VALUE" else low + (high - low) * _UPSCALE
        if not self.frozen:
            self._shown = self.shown_for(self.sensed)
        if self._drop_next:
            self._drop_next = False
            return settings.signal_for(0.0)
        return settings.signal_for(self._shown)

    def strike(self, fault: str) -> None:
        super().strike(fault)
        if fault == "sensor-unplugged":
            self.powered = False
        elif fault.startswith("transmitter-upscale"):
            self._upscale = True
        elif fault.startswith("gauge-dropout"):
            self._drop_next = True


class PressureTransmitter(Transmitter):
    """Its zero wanders, and follows the room's temperature."""

    def __init__(self, plant: Plant, channel: str, senses: Callable[[], float]) -> None:
        super().__init__(plant, channel, senses)
        self.settings: PressureChannel = plant.settings.channels[channel]
        self._room = plant.find(Room)
        self._wander, self._drift = self.settings.zero_wander, self.settings.zero_drift
        self.zero += self.settings.zero_shift

    def advance(self, now: float, seconds: float) -> None:
        if self._wander or self._drift:
            wander = self._rng.gauss(0.0, self._wander * math.sqrt(seconds / 3600))
            self.zero += wander + self._drift * self._room.warming
        Sensor.advance(self, now, seconds)

    def strike(self, fault: str) -> None:
        super().strike(fault)
        if fault == "zero-step":
            self.zero += self.settings.zero_step


class TemperatureSensor(Sensor):
    def __init__(
        self, senses: Callable[[], float], lag: float, rng: Random, uncertainty: float, noise: float
    ) -> None:
        super().__init__(senses, lag, rng)
        self._error = draw_error(rng, uncertainty)
        self.noise = noise
        self.resolution = 0.0
        self.open = False
        self.glitch_next = 0.0  # added to its next reading
        self._shown = self.sensed - 273.15

    def celsius(self) -> float:
        if not self.frozen:
            noise = self._rng.gauss(0.0, self.noise) if self.noise else 0.0
            self._shown = self.sensed - 273.15 + self._error + noise
            if self.resolution:
                self._shown = self.resolution * round(self._shown / self.resolution)
        glitch, self.glitch_next = self.glitch_next, 0.0
        return math.nan if self.open else self._shown + glitch

    def strike(self, fault: str) -> None:
        super().strike(fault)
        if fault in ("thermocouple-open", "outlet-sensor-open"):
            self.open = True
        elif fault.startswith("thermocouple-glitch"):
            self.glitch_next = _GLITCH


class Thermometer(TemperatureSensor):
    """One that a channel reads."""

    def __init__(
        self, plant: Plant, channel: str, senses: Callable[[], float], stream: str
    ) -> None:
        own: TemperatureChannel = plant.settings.channels[channel]
        super().__init__(senses, own.lag, plant.stream(stream), own.uncertainty, own.noise)
        self._error += own.shift
        self.sources = own.thermometer(self.celsius)
        plant.sensors[channel] = self


class Switch(Part):
    """A contact on a digital input, or one that switches a voltage to an analog input."""

    def __init__(self, channel: ContactChannel, is_closed: Callable[[], bool]) -> None:
        self.sources = channel.contact(is_closed)
