"""The meters that read a voltage with no current."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from drivers import sas1000, scpi_dmm
from drivers.catalogue import open_meter
from drivers.meter import Control, Mode, Output, ResistivityMeter, Settings
from fieldapp.core.records import Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.fieldwork import (
    DriverAdapter,
    InstrumentInfo,
    RawMeasurement,
    TimeSeriesWriter,
)
from fieldapp.methods.sp.setup import SpSetup
from fieldapp.methods.sp.values import SpValues
from fieldapp.physics.units import MV_PER_V

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo("scpi-dmm", "SCPI DMM (34401A)", scpi_dmm.STANDING, can_stop=True),
    InstrumentInfo(sas1000.INFO.name, sas1000.INFO.title, sas1000.INFO.standing, can_stop=False),
)


class Voltmeter(DriverAdapter[scpi_dmm.ScpiDmm]):
    """A bench multimeter, whose reading is the median of several samples."""

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        super().__init__(scpi_dmm.ScpiDmm(config.port, config.baud))

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        read = self._driver.measure(SpSetup.checked(setup).samples, control)
        return _raw_measurement(
            statistics.median(read.samples_v), statistics.stdev(read.samples_v), read.raw
        )


class Terrameter(DriverAdapter[ResistivityMeter]):
    """A resistivity meter in its self-potential mode.

    Only connecting can leave the current in doubt, as nothing after that switches it on.
    """

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        super().__init__(open_meter(config.instrument, config.port, config.baud, speed))

    def close(self, control: Control) -> None:
        self._driver.close(_without_doubt(control))

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        settings = Settings(Mode.SP, stacks=SpSetup.checked(setup).samples)
        read = self._driver.measure(settings, _without_doubt(control))
        return _raw_measurement(
            read.voltage_v, abs(read.voltage_v) * (read.deviation_pct or 0) / 100, read.raw
        )


def _without_doubt(control: Control) -> Control:
    def report(output: Output) -> None:
        if output is not Output.UNKNOWN:
            control.report(output)

    return replace(control, report=report)


def _raw_measurement(voltage_v: float, deviation_v: float, raw: bytes) -> RawMeasurement:
    values = SpValues(
        raw_mv=round(voltage_v * MV_PER_V, 6), deviation_mv=round(deviation_v * MV_PER_V, 3)
    )
    return RawMeasurement(values.as_json(), raw)
