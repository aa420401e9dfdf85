"""What is reported of a loop sounding, and of its readings."""

from collections.abc import Sequence

from fieldapp.methods.layers.results import LayeredStationResult
from fieldapp.methods.results import ReadingResult


class LoopReadingResult(ReadingResult):
    """One frequency. It repeats the loop's set-up, so that an exported table can be read back."""

    frequency_hz: float
    delta_r_ohm: float | None
    """What the ground adds to the loop's resistance."""
    delta_l_h: float | None
    """What the ground adds to the loop's inductance, which is negative."""
    rhoa_ohmm: float | None
    resistance_ohm: float | None
    inductance_h: float | None
    status: int | None
    """The meter's status, where 0 is good."""
    radius_m: float
    turns: int
    height_m: float
    side_m: float | None
    baseline: bool
    accuracy_pct: float
    fitted_ohmm: float | None = None
    """The model's apparent resistivity at this frequency."""


class LoopStationResult(LayeredStationResult):
    """A sweep of one loop over the frequencies."""

    radius_m: float
    """For a square loop, the radius of the circle of equal area."""
    turns: int
    height_m: float
    side_m: float | None
    baseline: bool
    """Whether this is a baseline sweep, which measures the loop itself and has no model."""
    accuracy_pct: float
    loop_note: str | None
    baseline_station: str | None
    """The name of the nearest baseline sweep that suits this loop."""
    resonance_hz: float | None
    increment_misfit_pct: float | None = None
    """The model's RMS misfit to dR and dL, where `misfit_pct` is to the resistivities."""
    readings: Sequence[LoopReadingResult] = ()
