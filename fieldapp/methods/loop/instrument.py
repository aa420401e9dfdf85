"""The LCR meter as the loop sounding uses it."""

from collections.abc import Sequence

from drivers.meter import Control
from drivers.scpi_lcr import STANDING, ScpiLcr
from fieldapp.core.records import Json
from fieldapp.core.settings import Rig
from fieldapp.methods.driven import Driven
from fieldapp.methods.fieldwork import InstrumentInfo, Taken, Tape
from fieldapp.methods.loop.setup import Setup
from fieldapp.methods.loop.values import LoopValues, Position

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo("scpi-lcr", "SCPI LCR (E4980A)", STANDING, can_stop=True),
)


class Lcr(Driven[ScpiLcr]):
    def __init__(self, rig: Rig, speed: float) -> None:
        super().__init__(ScpiLcr(rig.port, rig.baud, speed))

    def measure(self, setup: Json, position: Json, control: Control, tape: Tape) -> Taken:
        """A reading with a bad status is kept too, for the checks to judge."""
        frequency_hz = Position.checked(position).frequency_hz
        reading = self._driver.measure(frequency_hz, Setup.checked(setup).averages, control)
        values = LoopValues(
            resistance_ohm=reading.resistance_ohm,
            inductance_h=reading.inductance_h,
            status=reading.status,
        )
        return Taken(values.as_json(), reading.raw)
