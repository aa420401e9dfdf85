"""A resistivity meter's measurements as VES values."""

from dataclasses import replace

from drivers.errors import DriverError
from drivers.meter import Control, Measurement, Mode, ResistivityMeter
from fieldapp.core.records import Json
from fieldapp.core.text import WrittenNumber
from fieldapp.methods.driven import DriverAdapter
from fieldapp.methods.fieldwork import RawMeasurement, TimeSeriesWriter
from fieldapp.methods.ves.setup import MeasuringMode, Setup
from fieldapp.methods.ves.values import Values
from fieldapp.physics.units import MV_PER_V


class VesMeter(DriverAdapter[ResistivityMeter]):
    """A resistivity meter, whose measurements become VES values."""

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        checked = Setup.model_validate(setup)
        settings, sp = checked.meter_settings, None
        if checked.mode is MeasuringMode.SP:
            sp = self._driver.measure(replace(settings, mode=Mode.SP), control)
        earlier = sp.raw if sp else b""
        try:
            measured = self._driver.measure(settings, control)
        except DriverError as error:
            raise DriverError(error.fault, error.detail, earlier + error.raw) from error
        return RawMeasurement(_values(measured, sp, checked).as_json(), earlier + measured.raw)


def _values(measured: Measurement, sp: Measurement | None, setup: Setup) -> Values:
    window_s = sum(measured.windows_s)
    # Not checked here: whatever a driver has understood is saved, and judged afterwards.
    return Values.model_construct(
        voltage_v=measured.voltage_v,
        current_a=measured.current_a,
        rounding_pct=WrittenNumber(measured.voltage_v, measured.voltage_step_v).rounding_pct,
        deviation_pct=measured.deviation_pct,
        stacks=measured.stacks,
        clipped=measured.clipped or None,
        current_assumed=not measured.current_measured or None,
        weak_v=setup.weak_mv / MV_PER_V,
        sp_v=sp.voltage_v if sp else None,
        chargeability_mvv=MV_PER_V * sum(measured.chargeability_s) / window_s if window_s else None,
        decay_s=measured.chargeability_s or None,
        windows_s=measured.windows_s or None,
        phase_mrad=measured.phase_mrad,
        transmitter_v=measured.transmitter_v,
    )
