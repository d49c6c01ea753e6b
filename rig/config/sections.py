"""The small tables of rig.toml."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.config.fields import (
    Duration,
    Name,
    Pressure,
    Table,
    Temperature,
    TemperatureSpan,
    Tolerance,
    Velocity,
)


class StandardTube(Table):
    """This table names the standard Pitot tube, which is the reference of a wind tunnel."""

    reference: Name
    """The name of the tube's table in `[references]`."""


class Limits(Table):
    """This table says which velocities may be set, which room air is believed, and how long flowrig
    waits."""

    min_velocity: Velocity | None = None
    """The lowest velocity that a job may ask for. A wind tunnel needs this key."""
    max_velocity: Velocity | None = None
    """The highest velocity that a job may ask for. A wind tunnel needs this key."""
    min_temperature: Temperature = 278.15
    """The lowest temperature that the `air-temperature` channel may read. A lower reading ends the
    run."""
    max_temperature: Temperature = 323.15
    """The highest temperature that the `air-temperature` channel may read. A higher reading ends
    the run. This is not the heater's limit."""
    min_pressure: Pressure = 50_000.0
    """The lowest reading of the barometer that is believed. Suit it to your altitude, because
    nothing else can show that the barometer's very first reading is wrong."""
    max_pressure: Pressure = 120_000.0
    """The highest reading of the barometer that is believed. Suit it to your altitude too."""
    recovery_time: Duration = 120.0
    """How long flowrig waits for a silent instrument to answer again, or for a failed gauge to come
    back. The heat is off while an instrument is silent."""
    barometer_wait: Duration = 1800.0
    """How long flowrig waits for a barometer that has failed. After that, the jobs that can do
    without it go on with its last reading."""
    manual_timeout: Annotated[Duration, Field(le=3600)] = 600.0
    """How long the console's manual control may be left alone before flowrig ends it."""


class Settling(Table):
    """This table says when the rig counts as steady. flowrig watches each signal over a stretch of
    time, called a window, and reads the item only when level, slope and noise are within these
    limits."""

    scan_period: Duration = 1.0
    """The time from one scan to the next. A scan is one reading of every channel. A rig with a
    heater needs 2 s or less."""
    timeout: Duration = 300.0
    """How long flowrig waits for the flow or a gauge to become steady. After that the job is put
    off, and the next one starts. It must be at least twice each window."""
    flow_window: Duration = 20.0
    """The window over which the flow is judged. Make it about five times the fan's time constant or
    more. It must last at least five scans."""
    flow_tolerance: Tolerance = 0.005
    """How near its target the mean flow must be. A fan that is set by hand needs 2 % or more.
    Certificates use the measured flow, and not the target."""
    flow_drift: Tolerance = 0.01
    """The most by which the flow may change from one end of the window to the other."""
    flow_noise: Tolerance = 0.02
    """The most by which the flow may scatter about its trend within the window.
    `flowrig characterize` tells you if your rig needs more."""
    flow_change: Tolerance = 0.015
    """The most by which the flow may change between the standard tube's reading and the probe's. If
    it changes by more than this, and by more than its noise explains, the pair is measured again.
    """
    gauge_window: Duration = 10.0
    """The window over which a pressure gauge is judged. Make it about five times the gauges' time
    constant or more. It must last at least five scans."""
    zero_limit: Tolerance = 0.02
    """How far from zero a gauge may read with no pressure on it, as a share of its range."""
    zero_time: Duration = 5.0
    """The time over which a gauge's zero is averaged. It must last at least three scans."""
    temperature_tolerance: TemperatureSpan = 0.5
    """How near its final value the duct's temperature must be before a reading is taken."""
    temperature_offset: TemperatureSpan = 5.0
    """How far the mean of the duct's thermometers may be from the temperature that was asked for,
    on top of `temperature_tolerance`. Raise it if the controller's own sensor sits in hotter or
    colder air than they do."""
    temperature_spread: TemperatureSpan = 6.0
    """The most by which the duct's thermometers may differ from each other. If one of three or more
    is twice this far from the middle one, it counts as failed."""
    temperature_timeout: Duration = 5400.0
    """How long flowrig waits for the duct's temperature to become steady. After that the job is put
    off."""
    heater_lag: Duration = 90.0
    """The time constant with which the air follows a change of the heater's power. flowrig uses it
    to plan, to judge settling, and to tell a heater that is too weak or does not cool."""
    wall_lag: Duration = 600.0
    """The time constant with which the duct's wall warms up. flowrig uses it to tell whether a slow
    change of temperature will stay within the tolerance."""

    @model_validator(mode="after")
    def _windows_hold_enough_scans(self) -> Self:
        for key, scans in (("flow_window", 5), ("gauge_window", 5), ("zero_time", 3)):
            if getattr(self, key) < scans * self.scan_period:
                least = f"{scans} scans, which is {scans * self.scan_period:g} s"
                fix = "Lengthen it, or shorten scan_period."
                raise KeyProblem(key, f"must last at least {least}. {fix}")
        if self.timeout < 2 * max(self.flow_window, self.gauge_window):
            raise KeyProblem(
                "timeout", "must be at least twice flow_window and gauge_window. Lengthen it."
            )
        return self


class Notices(Table):
    """With this table, flowrig sends a message at each finish, fault and question. A service that
    does not answer never delays the rig."""

    urls: tuple[str, ...] = ()
    """The addresses to send to, written as the library Apprise documents them. Write `"$NAME"` to
    take one from an environment variable, which keeps its password out of this file and the record.
    """
