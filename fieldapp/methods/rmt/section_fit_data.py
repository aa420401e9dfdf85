"""The readings of a line, as its 2D inversion takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldapp.methods.rmt.station import RmtStation
from fieldapp.physics.arrays import Floats, Indices

LOG_RHOA, PHASE, TIPPER_REAL, TIPPER_IMAGINARY = range(4)
"""The quantities. The phase is in radians."""

Mask = NDArray[np.bool_]

# A tilted coil and coarse cells leave this much of a tipper unexplained, and this share of it.
_TIPPER_FLOOR, _TIPPER_SHARE = 0.01, 0.02
# A tipper over this says only that the horizontal field was missing.
_MOST_TIPPER = 10.0
# A cable's own tipper is taken from the station's layers, and is known to this share.
_CABLE_TIPPER_SHARE = 0.5
# This percentile stands for a line's larger tippers.
_LARGER_TIPPERS = 90
# The scatter is judged from runs of four frequencies, if there are so many runs.
_RUN, _FEWEST_RUNS = 4, 10
# The median size of normal noise, in its standard deviations.
_MEDIAN_SIZE = 0.6745


class _Row(NamedTuple):
    station: int
    is_te: bool
    quantity: int
    frequency_hz: float
    value: float
    error: float
    is_used: bool


@dataclass(frozen=True)
class LineData:
    """A number of a reading in each entry of the arrays."""

    station: Indices
    is_te: Mask
    """E lies along the strike."""
    quantity: Indices
    frequency_hz: Floats
    value: Floats
    error: Floats
    is_used: Mask

    def where(self, mask: Mask) -> "LineData":
        return LineData(*(column[mask] for column in vars(self).values()))

    @property
    def is_tipper(self) -> Mask:
        return self.quantity >= TIPPER_REAL

    def curves(self) -> dict[tuple[int, bool, int], list[int]]:
        """The entries of each station, polarisation and quantity."""
        curves: dict[tuple[int, bool, int], list[int]] = {}
        keys = zip(self.station.tolist(), self.is_te.tolist(), self.quantity.tolist(), strict=True)
        for entry, key in enumerate(keys):
            curves.setdefault(key, []).append(entry)
        return curves


def is_far(station: RmtStation, index: int) -> bool:
    """Whether a reading's impedance is that of a plane wave, as it is in the wave zone too."""
    return station.zones[index] in {"far", "wave"}


def tipper_size(stations: Sequence[RmtStation], component: str) -> float:
    """The size of the larger tippers that plane waves gave in one component, or 0 with none."""
    sizes = [
        math.hypot(*datum.values.tipper)
        for station in stations
        for datum, judged in zip(station.data, station.judged, strict=True)
        if judged.used and datum.values.tipper and not datum.line.cable
        if datum.line.component == component
    ]
    return float(np.percentile(sizes, _LARGER_TIPPERS)) if sizes else 0.0


def line_data(stations: Sequence[RmtStation], te_component: str) -> LineData:
    """Every reading that isn't struck out. Those in force and in the far zone are to be used."""
    rows = [
        row
        for number, station in enumerate(stations)
        for index, judged in enumerate(station.judged)
        if not judged.reading.struck
        for row in _rows(number, station, index, te_component)
    ]
    kinds: tuple[Any, ...] = (np.intp, bool, np.intp, float, float, float, bool)
    data = LineData(*(np.array([row[n] for row in rows], kind) for n, kind in enumerate(kinds)))
    for quantity in range(TIPPER_IMAGINARY + 1):
        chosen = data.quantity == quantity
        scatter = _scatter(data.where(chosen & data.is_used))
        data.error[chosen] = np.maximum(data.error[chosen], scatter)
    return data


def _rows(number: int, station: RmtStation, index: int, te_component: str) -> list[_Row]:
    datum = station.data[index]
    is_te = datum.line.component == te_component
    numbers = [
        (LOG_RHOA, datum.log_rhoa, 2 * datum.error),
        (PHASE, datum.phase_rad, datum.phase_error_rad),
    ]
    pair = datum.values.tipper
    if is_te and pair and math.hypot(*pair) < _MOST_TIPPER:
        of_cable = (station.fitted[index][2] if datum.line.cable and station.fitted else 0) or 0j
        tipper = complex(*pair) - of_cable
        floor = math.hypot(
            _TIPPER_FLOOR,
            _TIPPER_SHARE * abs(tipper),
            _CABLE_TIPPER_SHARE * abs(of_cable),
        )
        error = max(datum.values.tipper_error or 0, floor)
        numbers += [(TIPPER_REAL, tipper.real, error), (TIPPER_IMAGINARY, tipper.imag, error)]
    is_used = station.judged[index].used and is_far(station, index)
    return [
        _Row(number, is_te, quantity, datum.line.frequency_hz, value, error, is_used)
        for quantity, value, error in numbers
        if value is not None
    ]


def _scatter(data: LineData) -> float:
    """The noise of one quantity, from how its curves depart from parabolas.

    Any ground gives smooth curves. Files often state no errors, or too small ones, and a section
    that met those would be full of bodies that only explain the noise.
    """
    departures = []
    for entries in data.curves().values():
        log_hz, first = np.unique(np.log(data.frequency_hz[entries]), return_index=True)
        if len(log_hz) >= _RUN:
            at, values = (
                np.lib.stride_tricks.sliding_window_view(column, _RUN)
                for column in (log_hz, data.value[entries][first])
            )
            weights = 1 / (at[:, :, None] - at[:, None, :] + np.eye(_RUN)).prod(axis=2)
            departures += list((weights * values).sum(axis=1) / np.linalg.norm(weights, axis=1))
    if len(departures) < _FEWEST_RUNS:
        return 0.0
    return float(np.median(np.abs(departures))) / _MEDIAN_SIZE
