"""The LCR meter as the loop sounding uses it."""

from collections.abc import Sequence

from drivers.meter import Control
from drivers.scpi_lcr import STANDING, ScpiLcr
from fieldapp.core.records import Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.driven import DriverAdapter
from fieldapp.methods.fieldwork import InstrumentInfo, RawMeasurement, TimeSeriesWriter
from fieldapp.methods.loop.setup import Setup
from fieldapp.methods.loop.values import LoopValues, Position

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo("scpi-lcr", "SCPI LCR (E4980A)", STANDING, can_stop=True),
)


class Lcr(DriverAdapter[ScpiLcr]):
    """An LCR meter, whose measurements become loop values."""

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        super().__init__(ScpiLcr(config.port, config.baud, speed))

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        """A reading with a bad status is kept too, for the checks to judge."""
        frequency_hz = Position.checked(position).frequency_hz
        reading = self._driver.measure(frequency_hz, Setup.checked(setup).averages, control)
        values = LoopValues(
            resistance_ohm=reading.resistance_ohm,
            inductance_h=reading.inductance_h,
            status=reading.status,
        )
        return RawMeasurement(values.as_json(), reading.raw)
