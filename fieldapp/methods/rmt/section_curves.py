"""A station as sections and maps see it: one curve of each quantity against frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.rmt.results import EllipseResult, RmtReadingResult
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.physics.arrays import Floats
from fieldapp.physics.units import HZ_PER_KHZ

Quantity = Literal["rhoa_ohmm", "phase_deg", "tipper_abs"]
EllipseField = Literal["e_ellipse", "h_ellipse"]

# A curve's end stands for frequencies this near, in the logarithm. Neighbours hear one radio
# station at slightly different frequencies, and a single line needs some height to be drawn.
_PADDING = 0.05


@dataclass(frozen=True)
class FrequencyCurve:
    """One quantity of a station against frequency.

    Frequencies rise. Resistivities are joined in their logarithms.
    """

    frequency_hz: Floats
    levels: Floats
    log: bool

    @property
    def values(self) -> list[float]:
        return [float(value) for value in (np.exp(self.levels) if self.log else self.levels)]

    @property
    def padded(self) -> tuple[Floats, Floats]:
        """The logarithms of the frequencies, and the levels, carried a little past both ends."""
        log_hz = np.log(self.frequency_hz)
        return np.r_[log_hz[0] - _PADDING, log_hz, log_hz[-1] + _PADDING], np.pad(
            self.levels, 1, "edge"
        )

    def at(self, frequency_hz: float) -> float | None:
        level = np.interp(np.log(frequency_hz), *self.padded, np.nan, np.nan)
        return None if np.isnan(level) else float(np.exp(level) if self.log else level)


def used_readings(station: Assessment) -> list[RmtReadingResult]:
    """The results of the readings in use.

    A station of another method has none, and neither has one whose checks failed.
    """
    if not isinstance(station, RmtStation):
        return []
    return [station.reading_result(n) for n, judged in enumerate(station.judged) if judged.used]


def curve_of(station: Assessment, quantity: Quantity) -> FrequencyCurve | None:
    """A station's curve of a quantity, or None if it has no such reading.

    The mean of the two components, or the one that there is.

    Past the end of one component, the mean keeps its last distance from the other, or a static
    shift between them would be drawn as a layer. The two tippers are different quantities, so that
    of yx serves only where xy has none.
    """
    log, readings = quantity == "rhoa_ohmm", used_readings(station)
    components = []
    for component in ("xy", "yx"):
        repeats: dict[float, list[float]] = {}
        for reading in readings:
            value = getattr(reading, quantity)
            if reading.component == component and value is not None and (value > 0 or not log):
                level = np.log(value) if log else value
                repeats.setdefault(reading.frequency_hz, []).append(level)
        if frequency_hz := sorted(repeats):
            levels = np.array([np.mean(repeats[hz]) for hz in frequency_hz])
            components.append(FrequencyCurve(np.array(frequency_hz, dtype=float), levels, log))
    if len(components) < 2 or quantity == "tipper_abs":
        return next(iter(components), None)
    return _mean(*components)


def _mean(first: FrequencyCurve, second: FrequencyCurve) -> FrequencyCurve:
    frequency_hz = np.union1d(first.frequency_hz, second.frequency_hz)
    log_hz = np.log(frequency_hz)
    first_levels, other = (
        np.interp(log_hz, *curve.padded, np.nan, np.nan) for curve in (first, second)
    )
    both = np.isfinite(first_levels + other)
    half = np.interp(log_hz, log_hz[both], (other - first_levels)[both]) / 2 if both.any() else 0.0
    return FrequencyCurve(
        frequency_hz,
        np.where(np.isfinite(first_levels), first_levels + half, other - half),
        first.log,
    )


def ellipses_of(station: Assessment, field: EllipseField) -> dict[float, EllipseResult] | None:
    """A station's polarisation ellipses by rising frequency, or None if it has none.

    Both components of a line have the same one. Of several records the last counts, since a mean
    of two sources' ellipses is no ellipse of either.
    """
    readings = sorted(used_readings(station), key=lambda reading: reading.frequency_hz)
    found = ((reading.frequency_hz, getattr(reading, field)) for reading in readings)
    return {frequency_hz: ellipse for frequency_hz, ellipse in found if ellipse} or None


def azimuth_cut_deg(azimuths_deg: Sequence[float]) -> float:
    """Where a scale of 180 degrees should start, so that like directions get like numbers.

    It is the middle of the widest gap between the azimuths, from -135 to 45 degrees.
    """
    ordered = np.sort(np.mod(azimuths_deg, 180))
    gaps = np.diff(ordered, append=ordered[0] + 180)
    return float((ordered + gaps / 2)[gaps.argmax()] + 135) % 180 - 135


def common_frequency_hz(curves: Sequence[FrequencyCurve]) -> float:
    """The middle one of the measured frequencies that the most curves reach."""
    measured_hz = np.unique(np.concatenate([curve.frequency_hz for curve in curves]))
    reached = np.array(
        [np.interp(np.log(measured_hz), *curve.padded, np.nan, np.nan) for curve in curves]
    )
    counts = np.isfinite(reached).sum(axis=0)
    best_hz = measured_hz[counts == counts.max()]
    return float(best_hz[len(best_hz) // 2])


def rough_frequency(frequency_hz: float) -> str:
    """A rounded frequency with its unit."""
    if frequency_hz < HZ_PER_KHZ:
        return _("{frequency} Hz", frequency=rounded(frequency_hz))
    return _("{frequency} kHz", frequency=rounded(frequency_hz / HZ_PER_KHZ))


def source_notes(stations: Sequence[Assessment], only_hz: float | None = None) -> tuple[str, ...]:
    """A warning, where what is drawn depends on the distance from the cable."""
    close_hz = [
        reading.frequency_hz
        for station in stations
        for reading in used_readings(station)
        if reading.zone in {"near", "intermediate"}
    ]
    if not close_hz or (only_hz or 0) > max(close_hz):
        return ()
    return (
        _(
            "Up to {frequency}, some readings depend on their distance from the cable.",
            frequency=rough_frequency(max(close_hz)),
        ),
    )
