"""A voltmeter that speaks the SCPI of the Keysight 34401A and 34461A."""

import contextlib
import math
from dataclasses import dataclass

from drivers.errors import DriverError, Fault
from drivers.meter import Control, ProtocolSource
from drivers.scpi import Scpi, check_alike, numbers_in

STANDING = ProtocolSource.OPEN_DRIVER
MOST_SAMPLES = 100
_BAUD = 9600
# The 10 V range is the highest with an input of over 10 gigaohms, which dry ground needs.
# CONF sets that back to 10 megaohms, so it comes first. Ten mains periods average the hum out.
_SETTINGS = ("CONF:VOLT:DC 10", "VOLT:DC:NPLC 10", "INP:IMP:AUTO ON")
# That range reads to 12 V. A value far beyond it has a damaged exponent.
_MOST_V = 13.0


@dataclass(frozen=True)
class Voltages:
    """The samples of one reading, and the replies as they came."""

    samples_v: tuple[float, ...]
    raw: bytes


class ScpiDmm:
    """The driver of a SCPI voltmeter.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.
    """

    def __init__(self, url: str, baud: int | None = None) -> None:
        self._meter = Scpi(url, _BAUD if baud is None else baud, "8N2", opening="SYST:REM")

    def connect(self, control: Control) -> None:
        self._meter.connect(control)

    def close(self, control: Control) -> None:
        """Gives the front panel back. Never raises."""
        with contextlib.suppress(DriverError):  # The link may be closed already.
            self._meter.send("SYST:LOC")
        self._meter.close()

    def measure(self, samples: int, control: Control) -> Voltages:
        if samples not in range(1, MOST_SAMPLES + 1):
            raise DriverError(Fault.BAD_SETTING, f"voltmeter: samples must be 1 to {MOST_SAMPLES}")
        with self._meter.talking(control):
            # Sent every time, which undoes a power cycle or a change at the front panel.
            self._meter.set(_SETTINGS, control)
            samples_v, raw = [], b""
            for _sample in range(samples):
                raw += (reply := self._meter.ask("READ?", control))
                samples_v.append(_volts(reply))
            check_alike(raw.split(b"\n")[:-1])
            return Voltages(tuple(samples_v), raw)


def _volts(reply: bytes) -> float:
    volts, *more = numbers_in(reply)
    if math.isinf(volts):
        raise DriverError(Fault.OVERLOAD, "over the 10 V range")
    if more or not abs(volts) <= _MOST_V:
        raise DriverError(Fault.GARBLED, "not one voltage")
    return volts
