"""The magnetometers, as a rover and as a base station."""

import time
from collections.abc import Sequence
from dataclasses import asdict

from drivers import gsm19, pos1
from drivers.magnetic import TotalField
from drivers.meter import Control
from fieldapp.core.records import Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.fieldwork import (
    DriverAdapter,
    InstrumentInfo,
    RawMeasurement,
    TimeSeriesWriter,
)

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo("gsm19", "GEM GSM-19", gsm19.STANDING, can_stop=True),
    InstrumentInfo("pos1", "POS-1", pos1.STANDING, can_stop=True),
)
# A base that has missed this many readings is silent, and not merely late.
_MISSED_READINGS = 3
# Lines that came this soon after connecting are still about as old as they seem.
_FRESH_S = 2.0


class Magnetometer(DriverAdapter[pos1.Pos1 | gsm19.Gsm19]):
    """A GSM-19 or a POS-1.

    A reading with a poor quality or status is kept too, for the checks to judge.
    """

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        driver = pos1.Pos1 if config.instrument == "pos1" else gsm19.Gsm19
        super().__init__(driver(config.port, config.baud, speed))
        self._speed = speed
        self._due_at = self._fresh_until = 0.0

    def connect(self, control: Control) -> None:
        super().connect(control)
        self._fresh_until = time.monotonic() + _FRESH_S

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        if isinstance(self._driver, gsm19.Gsm19):
            return _raw_measurement(self._driver.measure(control))
        return _raw_measurement(self._driver.measure(setup.get("range_nt"), control))

    def begin_watch(self, control: Control) -> None:
        if isinstance(self._driver, gsm19.Gsm19) and time.monotonic() > self._fresh_until:
            self._driver.catch_up(control)
        self._due_at = self._fresh_until = 0.0

    def watch(self, setup: Json, interval_s: float, control: Control) -> RawMeasurement:
        """The GSM-19 keeps the pace that its keypad was given, and every line of it is kept."""
        if isinstance(self._driver, gsm19.Gsm19):
            return _raw_measurement(self._driver.listen(_MISSED_READINGS * interval_s, control))
        control.stop.wait(max(0.0, self._due_at - time.monotonic()))
        self._due_at = time.monotonic() + interval_s / self._speed
        return _raw_measurement(self._driver.measure(setup.get("range_nt"), control))


def _raw_measurement(reading: TotalField) -> RawMeasurement:
    values = {key: value for key, value in asdict(reading).items() if value is not None}
    del values["raw"]
    return RawMeasurement(values, reading.raw)
