"""What every resistivity meter offers, whatever carries its messages."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from drivers.errors import DriverError, Fault, OutOfLimits

# Our own limit: a slip of the finger must not keep the current on for an hour.
MAX_STACKS = 100
MAINS_HZ = (50, 60)
# Even a program that is leaving gives a healthy meter this long to confirm its stop.
LEAVING_GRACE_S = 0.3
# A replugged USB adapter takes a second or so to come back, and the current may still be on.
REOPEN_S = 2.0
REOPEN_WHEN_LEAVING_S = 1.0


class Output(StrEnum):
    """The transmitter's state. OFF means that the instrument has confirmed it."""

    OFF = "off"
    ON = "on"
    UNKNOWN = "unknown"


class ProtocolSource(StrEnum):
    """Where a driver's protocol comes from: a manual, an open driver, or our own guess."""

    DOCUMENTED = "documented"
    OPEN_DRIVER = "open_driver"
    PROVISIONAL = "provisional"


class Mode(StrEnum):
    """What a resistivity meter measures: resistivity, induced polarisation or self-potential."""

    RESISTIVITY = "resistivity"
    IP = "ip"
    SP = "sp"


@dataclass
class Control:
    """How other threads reach a driver at work, and hear from it.

    `stop` is the operator's Esc; `abandon` means that the program is leaving. `report` gets ON
    before the byte that starts the current is sent, and each state after that. Only for that ON
    may it wait, or refuse the start by raising DriverError. Any other report returns at once, since
    a stop may be waiting behind it.
    """

    stop: threading.Event = field(default_factory=threading.Event)
    abandon: threading.Event = field(default_factory=threading.Event)
    report: Callable[[Output], None] = lambda _output: None
    allow_delay: Callable[[float], None] = lambda _seconds: None
    """Call it before a reading without current, with the most seconds that it may take. The key
    press then stays good for a current that follows the reading."""

    def cancelled(self) -> bool:
        return self.stop.is_set() or self.abandon.is_set()

    def raise_if_cancelled(self) -> None:
        if self.cancelled():
            raise DriverError(Fault.STOPPED, "stopped on request")

    def abandoned_after(self, grace_s: float = LEAVING_GRACE_S) -> Callable[[], bool]:
        """A test for `abandon` that stays false for the next `grace_s`."""
        until = time.monotonic() + grace_s
        return lambda: self.abandon.is_set() and time.monotonic() >= until


def checked_speed(speed: float) -> float:
    """Return a simulator's speed-up, by which a driver divides its pauses, if it is valid."""
    if not 0 < speed < math.inf:
        raise DriverError(Fault.BAD_SETTING, "the speed must be positive")
    return speed


@dataclass(frozen=True)
class Settings:
    """What a resistivity meter is asked to use for one reading."""

    mode: Mode = Mode.RESISTIVITY
    current_a: float = 0.02
    stacks: int = 4
    mains_hz: int = 50
    transmitter_v: float | None = None
    """For a meter that is set by voltage. None leaves the choice to the meter."""


@dataclass(frozen=True)
class Measurement:
    """One reading.

    `current_a` is None in SP mode, and only the value asked for unless `current_measured`.
    `voltage_step_v` is the value of the last digit sent. `chargeability_s` is the decay voltage
    integrated over each of `windows_s`, divided by the voltage under current.
    """

    voltage_v: float
    current_a: float | None
    raw: bytes
    deviation_pct: float | None = None
    stacks: int = 1
    voltage_step_v: float = 0.0
    current_measured: bool = True
    clipped: bool = False
    chargeability_s: tuple[float, ...] = ()
    windows_s: tuple[float, ...] = ()
    phase_mrad: float | None = None
    transmitter_v: float | None = None
    """The voltage between A and B, if the meter reports it."""


class ResistivityMeter(Protocol):
    """The interface of every resistivity meter's driver.

    Its methods are called one at a time, and fail only with DriverError.
    """

    firmware: str

    def connect(self, control: Control) -> None:
        """Open the link, send the stop and report the state. Never starts the current."""

    def measure(self, settings: Settings, control: Control) -> Measurement:
        """Take a reading, reconnecting if need be. Starts nothing once `control.stop` is set."""

    def close(self, control: Control) -> None:
        """Send the stop and release the link. Never raises."""


@dataclass(frozen=True)
class MeterInfo:
    """What is known of a meter without opening it.

    With a `current_step_a`, the meter takes any multiple of it within the range of `currents_a`.
    With no `currents_a`, it chooses its own current and ignores the one in the settings.
    With `voltages_v`, it takes any voltage within their range.
    """

    name: str
    title: str
    standing: ProtocolSource
    """Where the driver's protocol comes from, and so how far it can be trusted."""
    modes: tuple[Mode, ...]
    currents_a: tuple[float, ...]
    can_stop: bool
    current_step_a: float | None = None
    voltages_v: tuple[float, ...] = ()

    def check(self, settings: Settings) -> None:
        """Refuse settings that the meter can't take exactly as they are."""
        if settings.mode not in self.modes:
            raise OutOfLimits(self.title, "mode must be {modes}", modes=", ".join(self.modes))
        if settings.mode != Mode.SP and not self._can_drive(settings.current_a):
            raise self._wrong_current()
        if self.voltages_v and settings.transmitter_v is not None:
            low, high = self.voltages_v[0], self.voltages_v[-1]
            if not low <= settings.transmitter_v <= high:
                raise OutOfLimits(
                    self.title, "voltage must be {low:g} to {high:g} V", low=low, high=high
                )
        if settings.stacks not in range(1, MAX_STACKS + 1):
            raise OutOfLimits(self.title, "stacks must be 1 to {most}", most=MAX_STACKS)
        if settings.mains_hz not in MAINS_HZ:
            raise OutOfLimits(self.title, "mains must be 50 or 60 Hz")

    def _can_drive(self, current_a: float) -> bool:
        if not self.currents_a:
            return True
        if any(math.isclose(current_a, offered_a) for offered_a in self.currents_a):
            return True
        if self.current_step_a is None or not self.currents_a[0] < current_a < self.currents_a[-1]:
            return False
        steps = current_a / self.current_step_a
        return math.isclose(steps, round(steps))

    def _wrong_current(self) -> OutOfLimits:
        offered_ma = [f"{current_a * 1e3:g}" for current_a in self.currents_a]
        if self.current_step_a is None:
            return OutOfLimits(
                self.title, "current must be one of {offered} mA", offered=", ".join(offered_ma)
            )
        return OutOfLimits(
            self.title,
            "current must be {low} to {high} mA in steps of {step:g}",
            low=offered_ma[0],
            high=offered_ma[-1],
            step=self.current_step_a * 1e3,
        )


Standing = ProtocolSource  # The name in release 0.1.
