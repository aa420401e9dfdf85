"""The MS2 as the soil survey uses it."""

from collections.abc import Sequence

from drivers.meter import Control
from drivers.ms2 import FULL_SCALE, STANDING, Ms2
from fieldapp.core.records import Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.fieldwork import (
    DriverAdapter,
    InstrumentInfo,
    RawMeasurement,
    TimeSeriesWriter,
)
from fieldapp.methods.soil.setup import SoilSetup
from fieldapp.methods.soil.values import SoilPosition, SoilValues

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo("ms2", "Bartington MS2", STANDING, can_stop=True),
    InstrumentInfo("ms2-7bit", "Bartington MS2, 7N2", STANDING, can_stop=True),
)


class Susceptometer(DriverAdapter[Ms2]):
    """Takes a reading with a Bartington MS2, and zeroes it first where the plan says so."""

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        super().__init__(
            Ms2(config.port, config.baud, speed, seven_bits=config.instrument == "ms2-7bit")
        )

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        checked = SoilSetup.checked(setup)
        if SoilPosition.checked(position).target == "zero":
            self._driver.zero(checked.range == "0.1", control)
        digits, raw = self._driver.measure(control)
        step_si = float(checked.range) * checked.unit_si
        values = SoilValues(
            reading_si=digits * step_si, step_si=step_si, overflow=abs(digits) == FULL_SCALE
        )
        return RawMeasurement(values.as_json(), raw)
