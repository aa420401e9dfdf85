"""What boreholes and neighbouring soundings tell of the depth to a sounding's base.

A curve gives the cover's S or T, and only roughly its resistivity. A borehole gives that
resistivity at its own station. The cover of the stations around is much the same, so their depths
follow. This is the S method, with its uncertainty, and for either kind of base.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.records import Place, Station
from fieldapp.methods.fit_options import FitOptions, TargetKind
from fieldapp.methods.ves.ensemble import ensemble_of
from fieldapp.methods.ves.inversion import VesFit, fit_automatically
from fieldapp.methods.ves.judging import stitched_of
from fieldapp.methods.ves.neighbours import distance_m, neighbours_of
from fieldapp.methods.ves.target import SIGNS, Bases, at_base
from fieldapp.physics.arrays import Floats

# A borehole that has no tolerance of its own is taken to be this good, as a share of its depth.
BOREHOLE_TOLERANCE = 0.05
# A tolerance is half of a 90 % range, which is this many standard deviations.
_DEVIATIONS = 1.645
# An earth whose base lies within about this of the borehole's, in ln, is stretched to meet it.
_NEAR = 0.1
# The earths' depths between these quantiles are what a curve allows by itself.
_ALLOWED = np.array([0.02, 0.98])

# How much the cover's ln rho may differ from the site's mean, and the chance of each on a site that
# is new to us. The last are ground that shares nothing.
_SPREADS = np.array([0.08, 0.12, 0.18, 0.28, 0.5, 1.0])
_SPREAD_CHANCES = np.array([0.25, 0.3, 0.2, 0.1, 0.075, 0.075])
# The variance of that difference has doubled at this distance.
_DOUBLING_M = 700.0
# The chance that one station stands on other ground than the rest, and the spread of such ground.
_STRAY_CHANCE, _STRAY_SPREAD = 0.03, 1.2
# Curves are all open towards thin and extreme layers, so together they may be off by this much in
# ln. They tell whether a site is uniform, but many of them are no substitute for a borehole.
_SHARED_ERROR = 0.8
_LOG_RHO = np.arange(-5, 15, 0.04)


@dataclass(frozen=True)
class _Cover:
    """What one station says of the resistivity of the cover."""

    density: Floats
    """At each of `_LOG_RHO`."""
    excess: float | None
    """By how much in ln its borehole is deeper than its curve allows. None without a borehole."""


def borehole_kind(fit: VesFit, depth_m: float, options: FitOptions) -> TargetKind | None:
    """The kind of base that a borehole met, by the curve at its place. None if neither suits it."""
    ensemble, suiting = ensemble_of(fit, options.should_stop), {}
    for kind in SIGNS:
        bases = Bases.of(ensemble, kind)
        if bases.probability > 0.05 and at_base(fit, bases, depth_m) is not None:
            off = np.abs(bases.log_depth - math.log(depth_m))
            suiting[kind] = float((np.exp(-off / _NEAR) * bases.is_found).sum())
    return max(suiting, key=lambda kind: suiting[kind], default=None)


def site_kind(station: Station, options: FitOptions) -> TargetKind | None:
    """The kind of base that the nearest borehole of another station met."""
    drilled = (other for other in neighbours_of(station, options.related) if other.place.borehole_m)
    return next(filter(None, (_borehole_kind(other, options) for other in drilled)), None)


def has_borehole_near(station: Station, options: FitOptions) -> bool:
    """Whether this station or one within reach has a borehole."""
    stations = (station, *neighbours_of(station, options.related))
    return any(other.place.borehole_m for other in stations)


def drilled(bases: Bases, place: Place) -> Bases:
    """The bases as the station's own borehole has them."""
    log_depth = math.log(place.borehole_m or 1)
    deviation = _tolerance(place) / _DEVIATIONS
    allowed = log_depth - _excess(bases, log_depth)
    off = (bases.log_depth - allowed) / math.hypot(_NEAR, deviation)
    met = log_depth + deviation * np.random.default_rng(1).standard_normal(len(off))
    log_cover = bases.log_cover + SIGNS[bases.kind] * (met - log_depth + allowed - bases.log_depth)
    weighted = bases.reweighted(bases.is_found * (np.exp(-off * off / 2) + 1e-12))
    return replace(weighted, log_depth=met, log_cover=log_cover)


def borehole_range_m(place: Place) -> tuple[float, float, float]:
    """A borehole's depth, and the two ends of its tolerance."""
    depth_m, share = place.borehole_m or 0, min(_tolerance(place), 0.9)
    return depth_m, depth_m * (1 - share), depth_m * (1 + share)


def with_neighbours(bases: Bases, station: Station, options: FitOptions) -> Bases:
    """The bases, weighted by how well their cover agrees with that of the stations around.

    Stations that have neither a place nor a borehole among them need not be of one site.
    """
    is_placed = station.place.x_m is not None or station.place.latitude is not None
    if not (is_placed or has_borehole_near(station, options)):
        return bases
    covers = [
        (cover, distance_m(station, other))
        for other in neighbours_of(station, options.related)
        if (cover := _cover(other, bases.kind, options)) is not None
    ]
    if not covers or not bases.probability:
        return bases
    factors = np.interp(bases.log_cover, _LOG_RHO, _expected_cover(covers))
    mean = factors[bases.is_found].mean()
    # The neighbours say how deep a base is, and nothing of whether there is one.
    bases = bases.reweighted(np.where(bases.is_found, factors / mean, 1))
    holes = np.array(
        [(cover.excess, apart_m) for cover, apart_m in covers if cover.excess is not None]
    )
    if len(holes) and holes[:, 0].any():
        # Bedding or grading that misleads the curve at a borehole probably misleads the others too.
        excess = np.average(holes[:, 0], weights=1 / np.maximum(holes[:, 1], 1) ** 2)
        shares = np.random.default_rng(2).normal(1, 0.3, len(factors))
        bases = replace(bases, log_depth=bases.log_depth + excess * shares)
    return bases


def _expected_cover(covers: Sequence[tuple[_Cover, float]]) -> Floats:
    """The density of the cover's ln rho at a station, given these others at these distances."""
    expected = np.zeros(len(_LOG_RHO))
    for spread, chance in zip(_SPREADS, _SPREAD_CHANCES, strict=True):
        by_curves, by_holes = np.ones(len(_LOG_RHO)), np.ones(len(_LOG_RHO))
        for cover, apart_m in covers:
            of_mean = _of_site(cover.density, spread * math.sqrt(1 + apart_m / _DOUBLING_M))
            if cover.excess is None:
                by_curves *= of_mean
            else:
                by_holes *= of_mean
        expected += chance * _of_site(_blurred(by_curves, _SHARED_ERROR) * by_holes, spread)
    return expected + 1e-6 * float(expected.max())


def _of_site(density: Floats, spread: float) -> Floats:
    """From a density of one station's cover to that of the site's mean, or back."""
    stray = _STRAY_CHANCE * _blurred(density, _STRAY_SPREAD)
    return (1 - _STRAY_CHANCE) * _blurred(density, spread) + stray + 1e-9 * float(density.max())


def _blurred(density: Floats, deviation: float) -> Floats:
    step = _LOG_RHO[1] - _LOG_RHO[0]
    reach = min(math.ceil(5 * deviation / step), len(_LOG_RHO) // 2 - 1)
    kernel = np.exp(-((np.arange(-reach, reach + 1) * step / deviation) ** 2) / 2)
    return np.convolve(density, kernel / kernel.sum(), mode="same")


def _cover(station: Station, kind: TargetKind, options: FitOptions) -> _Cover | None:
    """None where the station has no curve, or no such base."""
    known = _known(station, options)
    if kind not in known.covers:
        known.covers[kind] = _cover_of(station, known.fit, kind, options) if known.fit else None
    return known.covers[kind]


def _cover_of(
    station: Station, fit: VesFit, kind: TargetKind, options: FitOptions
) -> _Cover | None:
    bases, excess = Bases.of(ensemble_of(fit, options.should_stop), kind), None
    if _borehole_kind(station, options) == kind:
        excess = _excess(bases, math.log(station.place.borehole_m or 1))
        bases = drilled(bases, station.place)
    elif bases.probability < 0.5:
        return None
    nearest = np.minimum(np.searchsorted(_LOG_RHO, bases.log_cover - 0.02), len(_LOG_RHO) - 1)
    density = np.bincount(nearest, bases.weights * bases.is_found, len(_LOG_RHO))
    return _Cover(density / density.sum(), excess)


def _borehole_kind(station: Station, options: FitOptions) -> TargetKind | None:
    known, depth_m = _known(station, options), station.place.borehole_m
    if not known.kinds and depth_m and known.fit:
        known.kinds.append(borehole_kind(known.fit, depth_m, options))
    return known.kinds[0] if known.kinds else None


@dataclass
class _Known:
    """What has been worked out for a neighbour, which is kept as long as it stays the same."""

    fit: VesFit | None
    kinds: list[TargetKind | None]
    covers: dict[TargetKind, _Cover | None]


def _known(station: Station, options: FitOptions) -> _Known:
    known = options.related.of_station(station, _nothing_known)
    if known.fit is None and (stitched := stitched_of(station, options.related)):
        known.fit = fit_automatically(stitched.observations, {})
    return known


def _nothing_known(_station: Station) -> _Known:
    return _Known(None, [], {})


def _excess(bases: Bases, log_depth: float) -> float:
    low, high = np.log(bases.depths_m(_ALLOWED))
    return float(log_depth - min(max(log_depth, low), high))


def _tolerance(place: Place) -> float:
    if place.borehole_tolerance_m and place.borehole_m:
        return place.borehole_tolerance_m / place.borehole_m
    return BOREHOLE_TOLERANCE
