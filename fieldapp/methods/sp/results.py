"""The typed results of self-potential. The order of the fields is that of exported columns."""

from fieldapp.methods.bodies.explanation import BodyFit, BodyResult, Range
from fieldapp.methods.results import ReadingResult, Result, StationResult


class SpReading(ReadingResult):
    """One voltage between the electrodes, and the potential that follows from it."""

    x_m: float | None
    sp_mv: float | None
    """The potential against the survey's main base."""
    raw_mv: float
    deviation_mv: float | None
    time_s: float | None
    pair_mv: float
    """The electrodes' own voltage at that moment, which was taken off."""
    pair: bool
    """The reading is a check of the electrodes, side by side."""
    tie: str | None
    from_m: float | None
    base: str | None
    swapped: bool
    base_mv: float
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    accuracy_m: float | None = None
    easting_m: float | None = None
    northing_m: float | None = None
    borehole_m: float | None = None


class SpBody(BodyResult):
    """A polarised body, with the values of its shape. A bed or a plate is given as oblique."""

    potential_mv: float
    width_m: float | None = None
    height_m: float | None = None
    negative_m: float | None = None
    positive_m: float | None = None
    left_dip_deg: float | None = None
    right_dip_deg: float | None = None
    top_tilt_deg: float | None = None
    radius_m: float | None = None
    negative_fraction: float | None = None


class SpRanges(Result):
    """The limits of each of a body's values, and of its bottom."""

    x_m: Range
    top_m: Range
    potential_mv: Range
    width_m: Range | None = None
    height_m: Range | None = None
    negative_m: Range | None = None
    positive_m: Range | None = None
    left_dip_deg: Range | None = None
    right_dip_deg: Range | None = None
    top_tilt_deg: Range | None = None
    radius_m: Range | None = None
    negative_fraction: Range | None = None
    bottom_m: Range


class ClassicDepths(Result):
    """By the half-width rules: the centre of a sphere or a cylinder, and the top of a sheet."""

    sphere_m: float
    cylinder_m: float
    sheet_m: float


class BackgroundBreak(Result):
    """Beyond `x_m`, the background gains `step_mv`, and `slope_mv_per_m` for each further metre."""

    x_m: float
    step_mv: float
    slope_mv_per_m: float


class Background(Result):
    """The polynomial in x that lies under the anomalies, and its breaks."""

    coefficients: list[float]
    """For millivolts from metres, with the constant first."""
    breaks: tuple[BackgroundBreak, ...] = ()


class SpFit(BodyFit):
    """The fit of polarised bodies. `shapes`, `ranges` and `classic_depths` go body by body."""

    bodies: list[SpBody] | None = None
    shapes: list[str] | None = None
    misfit_mv: float | None = None
    ranges: list[SpRanges] | None = None
    classic_depths: list[ClassicDepths] | None = None
    background: Background | None = None


class LoopClosure(Result):
    """By how much a loop of so many legs fails to close."""

    misclosure_mv: float
    legs: int


class SpResult(SpFit, StationResult):
    """A self-potential profile."""

    base_mv: float
    closures: list[LoopClosure]
