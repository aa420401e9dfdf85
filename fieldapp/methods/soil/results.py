"""The typed results of soil susceptibility, which Python users get and the JSON is made from.

A field's name is its key in the JSON, and the order of the fields is that of exported columns.
None means that a value is not known.
"""

from fieldapp.methods.results import ReadingResult, Result, StationResult


class SoilReading(ReadingResult):
    """One reading of the air or of a sample. With these, an exported table can be read back."""

    # Where it was taken.
    site: str | None
    plot: str | None
    point: str | None
    landscape: str | None
    # What was at the sensor, as in `Position`.
    target: str
    frequency: str
    horizon: str
    depth_m: float | None
    sample: str
    # What follows from it, as in `SoilSample`.
    susceptibility_si: float | None
    mass_susceptibility_m3kg: float | None
    frequency_dependence_pct: float | None
    remanence_am: float | None
    induced_am: float | None
    total_am: float | None
    q_ratio: float | None
    air_level_si: float | None
    """The meter's zero at that moment, which was taken off the reading."""
    # What was measured, as in `SoilValues`.
    reading_si: float
    step_si: float
    overflow: bool
    mass_kg: float | None
    density_kgm3: float | None
    high_reading_si: float | None
    spread_si: float | None
    air_before_si: float | None
    air_after_si: float | None
    air_share: float | None
    clock_s: float | None
    corrected: bool
    per_mass: bool
    # From the station's set-up.
    volume_cm3: float
    field_nt: float


class SoilSample(Result):
    """The means of a sample's used readings, at the low frequency unless the name says high."""

    horizon: str
    depth_m: float | None
    sample: str
    susceptibility_si: float | None
    mass_susceptibility_m3kg: float | None
    frequency_dependence_pct: float | None
    remanence_am: float | None
    induced_am: float | None
    """It is given only beside a remanence."""
    total_am: float | None
    """It takes the remanence to lie along the field, and so is the most that it can be."""
    q_ratio: float | None
    """Remanent over induced."""
    high_susceptibility_si: float | None


class HorizonStatistics(Result):
    """Statistics over the samples of one horizon, from all the points of a plot.

    A sample counts once, however often it was read. A deviation is over n - 1.
    """

    site: str | None
    plot: str | None
    horizon: str | None
    """None stands for all the horizons together."""
    samples: int
    mean_depth_m: float | None
    # Of the susceptibility by volume.
    mean_si: float | None
    median_si: float | None
    least_si: float | None
    most_si: float | None
    deviation_si: float | None
    # Of the susceptibility by mass.
    mean_m3kg: float | None
    median_m3kg: float | None
    least_m3kg: float | None
    most_m3kg: float | None
    deviation_m3kg: float | None
    # Of the frequency dependence.
    mean_dependence_pct: float | None
    median_dependence_pct: float | None
    least_dependence_pct: float | None
    most_dependence_pct: float | None
    deviation_dependence_pct: float | None


class SoilResult(StationResult):
    """One point, such as a pit or a core."""

    site: str | None
    plot: str | None
    point: str | None
    landscape: str | None
    samples: list[SoilSample]
    plot_statistics: list[HorizonStatistics]
    """Of the whole plot that the point belongs to."""
