"""An LCR meter that speaks the SCPI of the Keysight E4980A."""

import math
from dataclasses import dataclass

from drivers.errors import DriverError, Fault
from drivers.meter import Control, ProtocolSource, checked_speed
from drivers.scpi import Scpi, check_alike, numbers_in

STANDING = ProtocolSource.OPEN_DRIVER
LOWEST_HZ, HIGHEST_HZ = 20.0, 2e6
MOST_AVERAGES = 256
NO_DATA, OVERLOAD = -1, 1
_BAUD = 9600
# Allowed for each average, generously, as the lowest frequencies are slow.
_AVERAGE_S = 1.0
_STATUSES = range(-1, 10)


@dataclass(frozen=True)
class Impedance:
    """A reading, as an inductance and a resistance in series. Both are there if the status is 0."""

    inductance_h: float | None
    resistance_ohm: float | None
    status: int
    raw: bytes


class ScpiLcr:
    """The driver of a SCPI LCR meter.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.
    """

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self._meter = Scpi(url, _BAUD if baud is None else baud)
        self._speed = checked_speed(speed)

    def connect(self, control: Control) -> None:
        self._meter.connect(control)

    def close(self, control: Control) -> None:
        """Release the link. Never raises."""
        self._meter.close()

    def measure(self, frequency_hz: float, averages: int, control: Control) -> Impedance:
        _check(frequency_hz, averages)
        # Sent every time, which undoes a power cycle or a change at the front panel.
        settings = (
            "FORM ASC",
            "FUNC:IMP:TYPE LSRS",
            f":FREQ:CW {frequency_hz:.10g}",
            f":APER LONG,{averages}",
            "TRIG:SOUR BUS",
            "INIT:CONT ON",
        )
        with self._meter.talking(control):
            self._meter.set(settings, control)
            self._meter.send(":TRIG:IMM")
            reply = self._meter.ask(":FETCH?", control, averages * _AVERAGE_S / self._speed)
            # After a trigger that was ignored, the reply is the reading before this one.
            self._meter.set((), control)
            return _impedance(reply)


def _check(frequency_hz: float, averages: int) -> None:
    if not LOWEST_HZ <= frequency_hz <= HIGHEST_HZ:
        raise DriverError(Fault.BAD_SETTING, "LCR meter: the frequency must be 20 Hz to 2 MHz")
    if averages not in range(1, MOST_AVERAGES + 1):
        raise DriverError(Fault.BAD_SETTING, f"LCR meter: averages must be 1 to {MOST_AVERAGES}")


def _impedance(reply: bytes) -> Impedance:
    """A fourth field is the comparator's bin."""
    numbers = numbers_in(reply)
    if len(numbers) not in (3, 4) or numbers[2] not in _STATUSES:
        raise DriverError(Fault.GARBLED, "not an inductance, a resistance and a status")
    inductance_h, resistance_ohm, status = numbers[0], numbers[1], int(numbers[2])
    if status not in (NO_DATA, OVERLOAD) and math.isfinite(inductance_h + resistance_ohm):
        check_alike(reply.split(b",")[:2])
        return Impedance(inductance_h, resistance_ohm, status, reply)
    is_overloaded = math.isinf(inductance_h) or math.isinf(resistance_ohm)
    return Impedance(None, None, status or (OVERLOAD if is_overloaded else NO_DATA), reply)
