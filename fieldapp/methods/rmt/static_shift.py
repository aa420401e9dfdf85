"""What gives a hold on a static shift: a VES, a cable's tipper, or the neighbouring stations.

A small body near the electrodes scales the electric field alike at all frequencies. That moves the
whole curve of the apparent resistivity, and leaves the phases and the tipper as they were. The
curve alone can't tell it from other ground.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, ValidationError

from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Station
from fieldapp.methods.layers.fitting import PRIOR_DEVIATION
from fieldapp.methods.layers.ranges import parameter_variance
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.fit import RmtFit
from fieldapp.methods.rmt.values import Component, LineReading
from fieldapp.methods.rmt.zones import rough_zones
from fieldapp.methods.ves.neighbours import distance_m, neighbours_of
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import skin_depth_m

_log = logging.getLogger(__name__)

# A smaller factor is within the errors of a line's length and of a coil's sensitivity.
_LEAST_SHIFT = 1.1
# A hold settles a shift to this standard deviation, or better.
_LOOSEST_HOLD_PCT = 15.0

# --- Neighbours

_FEWEST_NEIGHBOURS, _FEWEST_LINES = 3, 5
# Curves are compared over at least this factor in frequency.
_LEAST_SPAN = 5.0
# They are parallel if their phases agree to this, and ln of their ratio is steady to that.
_SAME_DEG, _STEADY = 2.0, 0.06
# Two stations differ by more than this factor from their calibration and the ground alone.
_LEAST_APART = 1.2
# The shift must be so many times the error of the neighbours' median.
_SURE_ERRORS = 3.0
# Uniform ground of any resistivity gives the same phases. So a curve whose phase varies by less
# than this needs neighbours within so many of its greatest skin depths, which see the same ground.
_FEATURELESS_DEG, _NEAR_SKIN_DEPTHS = 8.0, 2.0

Hold = Literal["ves", "tipper", "neighbours"]


class StaticShift(FrozenModel):
    """The factor by which one component's apparent resistivities are too high."""

    component: Component
    factor: float = Field(gt=1e-6, lt=1e6)
    held_by: Hold
    uncertainty_pct: float = Field(default=0, ge=0)

    @property
    def is_held(self) -> bool:
        return self.uncertainty_pct <= _LOOSEST_HOLD_PCT

    @property
    def is_slight(self) -> bool:
        return 1 / _LEAST_SHIFT < self.factor < _LEAST_SHIFT

    @property
    def note(self) -> str:
        holds = {"ves": _("the VES"), "tipper": _("the tipper"), "neighbours": _("the neighbours")}
        note = _(
            "Static shift: {component} reads {factor:.2f} times the ground's value, by {hold}.",
            component=self.component,
            factor=self.factor,
            hold=holds[self.held_by],
        )
        if self.held_by != "tipper":
            return note
        # A tipper tells the distance to the cable in skin depths, so it takes that on trust.
        rival = _(
            "Or the distance to the cable is in truth {percent:+.0f} % from the stated one.",
            percent=100 * (math.sqrt(self.factor) - 1),
        )
        return f"{note} {rival}"


def fitted_shift(fit: RmtFit, component: Component) -> StaticShift:
    """A shift that is one of the fit's parameters, with the kind of data that holds it best."""
    sounding, index = fit.request.sounding, fit.names.index(f"shift_{component}")
    weighted = fit.weighted_slopes(fit.tied) * fit.free / max(1.0, fit.scatter)

    def deviation(left_out: slice) -> float:
        rows = np.delete(weighted, left_out, axis=0)
        return math.sqrt(parameter_variance(rows, PRIOR_DEVIATION)[index])

    by_ves = sounding.ves and (
        not len(sounding.tippers) or deviation(sounding.tipper_rows) < deviation(sounding.ves_rows)
    )
    return StaticShift(
        component=component,
        factor=math.exp(fit.parameters[index]),
        held_by="ves" if by_ves else "tipper",
        uncertainty_pct=100 * deviation(slice(0)),
    )


class _Curve(NamedTuple):
    """One component's far-zone lines, by rising frequency."""

    log_hz: Floats
    log_rhoa: Floats
    phase_deg: Floats


def shifts_by_neighbours(
    station: Station, data: Sequence[LineReading], related: RelatedStations
) -> list[StaticShift]:
    """The shifts of curves that run parallel to their neighbours', apart from those on both sides.

    A place that is only guessed from a station's name is not good enough for this.
    """
    if len(related.stations) <= _FEWEST_NEIGHBOURS or not _is_placed(station):
        return []
    neighbours = [
        (other, related.of_station(other, _station_curves))
        for other in neighbours_of(station, related)
        if _is_placed(other) and distance_m(station, other) > 0
    ]
    shifts = []
    for component, curve in _curves(data).items():
        offsets = [
            (other, offset)
            for other, curves in neighbours
            if component in curves and (offset := _offset(curve, curves[component])) is not None
        ]
        if found := _agreed_offset(station, curve, offsets):
            shifts.append(
                StaticShift(
                    component=component,
                    factor=math.exp(found[0]),
                    held_by="neighbours",
                    uncertainty_pct=100 * found[1],
                )
            )
    return shifts


def _is_placed(station: Station) -> bool:
    return station.place.x_m is not None or station.place.latitude is not None


def _station_curves(station: Station) -> Mapping[Component, _Curve]:
    """Unjudged, which is quick. The medians that compare two curves pass over a few bad lines."""
    struck = {record.id for record in station.records if record.struck}
    try:
        data = [
            LineReading.of(reading)
            for reading in station.readings
            if not reading.struck and reading.record not in struck
        ]
    except ValidationError as error:
        _log.debug("The neighbour %s is damaged, and is left out: %s", station.id, error)
        return {}
    least = limits.LEAST_COHERENCE
    return _curves([datum for datum in data if (datum.values.coherence or least) >= least])


def _curves(data: Sequence[LineReading]) -> dict[Component, _Curve]:
    rows: dict[Component, list[tuple[float, float, float]]] = {}
    for datum, zone in zip(data, rough_zones(data), strict=True):
        if zone in {"far", "wave"} and datum.log_rhoa is not None and datum.phase_rad is not None:
            row = math.log(datum.line.frequency_hz), datum.log_rhoa, math.degrees(datum.phase_rad)
            rows.setdefault(datum.line.component, []).append(row)
    return {name: _Curve(*np.array(sorted(rows[name])).T) for name in sorted(rows)}


def _offset(own: _Curve, other: _Curve) -> float | None:
    """The ln of the ratio of two curves, or None unless they are parallel."""
    shared = (own.log_hz > other.log_hz[0] - 0.01) & (own.log_hz < other.log_hz[-1] + 0.01)
    log_hz = own.log_hz[shared]
    if len(log_hz) < _FEWEST_LINES or np.ptp(log_hz) < math.log(_LEAST_SPAN):
        return None
    ratios = own.log_rhoa[shared] - np.interp(log_hz, other.log_hz, other.log_rhoa)
    turns_deg = own.phase_deg[shared] - np.interp(log_hz, other.log_hz, other.phase_deg)
    offset = float(np.median(ratios))
    # Each third of the band must agree by itself, with an allowance for the lines' own noise.
    for misses, allowed in ((ratios - offset, _STEADY), (turns_deg, _SAME_DEG)):
        noise = np.median(np.abs(np.diff(misses))) / math.sqrt(len(misses) / 3)
        worst = max(abs(np.median(third)) for third in np.array_split(misses, 3))
        if worst > allowed + min(noise, allowed):
            return None
    return offset


def _agreed_offset(
    station: Station, curve: _Curve, offsets: Sequence[tuple[Station, float]]
) -> tuple[float, float] | None:
    """The median offset and its error, if both sides show it. The nearest neighbour is first.

    At a contact only one side does, and on a trend the two differ in sign.
    """
    if len(offsets) < _FEWEST_NEIGHBOURS:
        return None
    nearest = offsets[0][0]
    apart_m = np.array([distance_m(station, other) for other, _value in offsets])
    from_nearest_m = np.array([distance_m(nearest, other) for other, _value in offsets])
    is_opposite = from_nearest_m > np.hypot(apart_m, apart_m[0])
    if not is_opposite.any():
        return None
    values = np.array([value for _other, value in offsets])
    offset = float(np.median(values))
    # The error of the median of normal values, from their median deviation.
    error = 1.86 * float(np.median(np.abs(values - offset))) / math.sqrt(len(values) - 1)
    if abs(offset) < max(math.log(_LEAST_APART), _SURE_ERRORS * error):
        return None
    if any(np.median(values[side]) / offset < 0.5 for side in (is_opposite, ~is_opposite)):
        return None
    ends_deg = [np.median(part) for part in np.array_split(curve.phase_deg, 4)]
    ground_ohmm = math.exp(curve.log_rhoa[0] - offset)
    near_m = _NEAR_SKIN_DEPTHS * skin_depth_m(math.exp(curve.log_hz[0]), ground_ohmm)
    if np.ptp(ends_deg) < _FEATURELESS_DEG and apart_m[is_opposite].min() > near_m:
        return None
    return offset, error
