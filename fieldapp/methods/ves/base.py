"""One answer for a station's base, from its curve, its borehole and the stations around it."""

from dataclasses import dataclass, replace

from fieldapp.core.i18n import _
from fieldapp.core.records import Place, Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.fit_options import FitOptions, TargetKind
from fieldapp.methods.layers.automatic import CLEAN
from fieldapp.methods.layers.posterior import open_parameters
from fieldapp.methods.layers.results import TargetResult
from fieldapp.methods.ves import site
from fieldapp.methods.ves.ensemble import Ensemble
from fieldapp.methods.ves.inversion import VesFit, fit_automatically, fixed_depths
from fieldapp.methods.ves.target import Bases, at_base, base_boundary


@dataclass(frozen=True)
class Base:
    """A station's base as it is reported, with the samples behind it and the model that has it."""

    result: TargetResult
    samples: Bases
    fit: VesFit

    def boundary_in(self, fit: VesFit) -> int | None:
        """Which boundary of this model is the base, counted from 0."""
        for boundary, depth_m in enumerate(fit.earth.depth_m):
            if self.result.depth_m and abs(depth_m / self.result.depth_m - 1) < 1e-6:
                return boundary
        return base_boundary(fit, self.result.kind)


def find_base(
    station: Station, fit: VesFit, ensemble: Ensemble, options: FitOptions
) -> tuple[Base | None, tuple[Flag, ...]]:
    """Find the base that is asked for, or else the kind that the boreholes met, and any remarks.

    An automatic model is moved to have its base at the reported depth. Someone's own model is not.
    """
    place, drilled_kind = station.place, None
    flags: tuple[Flag, ...] = ()
    if place.borehole_m:
        free = (
            fit if fit.is_plausible and not fit.fixed else fit_automatically(fit.observations, {})
        )
        drilled_kind = site.borehole_kind(free, place.borehole_m, options)
        flags = () if drilled_kind else (_borehole_flag(place.borehole_m),)
    kind = options.layers.target or drilled_kind or site.site_kind(station, options)
    if kind is None:
        return None, flags

    is_fixed = _is_fixed(fit, kind)
    by_curve = Bases.of(ensemble, kind, is_graded=not is_fixed)
    if place.borehole_m and drilled_kind in (kind, None):
        base = _drilled(place, fit, by_curve, suits=bool(drilled_kind))
        if not flags and options.start.given is None:
            base = replace(base, fit=at_base(fit, by_curve, place.borehole_m) or fit)
    else:
        samples = by_curve if is_fixed else site.with_neighbours(by_curve, station, options)
        base = _agreeing(Base(samples.result(), samples, fit), station, options)
    return base, flags or _disagreement(base)


def _drilled(place: Place, fit: VesFit, samples: Bases, suits: bool) -> Base:
    """What the drill met is a fact, whatever the curve says."""
    depth_m, low_m, high_m = site.borehole_range_m(place)
    met = TargetResult(
        kind=samples.kind, probability=1, depth_m=depth_m, low_m=low_m, high_m=high_m
    )
    return Base(
        met, site.drilled(samples, place) if suits and samples.probability else samples, fit
    )


def _agreeing(base: Base, station: Station, options: FitOptions) -> Base:
    """The base with its model moved to the reported depth, or else that depth to the model's."""
    fit, result = base.fit, base.result
    boundary = base_boundary(fit, result.kind)
    own_m = None if boundary is None else fit.earth.depth_m[boundary]
    if own_m and _is_fixed(fit, result.kind):
        return _with_depths(base, own_m, own_m, own_m)
    if result.depth_m is None or result.high_m is None:
        return base
    is_within = own_m is not None and result.low_m <= own_m <= result.high_m
    has_borehole = site.has_borehole_near(station, options)
    is_chosen = options.start.given is not None or not (fit.is_plausible or has_borehole)
    # The best fit to a clean curve is more exact than the median of any samples.
    is_exact = own_m and fit.layered.scatter <= CLEAN and (is_within or not has_borehole)
    if not (is_chosen or is_exact) and (moved := at_base(fit, base.samples, result.depth_m)):
        return replace(base, fit=moved)
    if boundary is None or own_m is None or (is_chosen and not (is_within or is_exact)):
        return base
    low_m, index = min(result.low_m, own_m), fit.layers + boundary
    if is_exact and boundary and not open_parameters(fit.layered, [index]).get(index, (1,))[0]:
        # The layer over the base may be thinner than the prior allows.
        low_m = min(low_m, fit.earth.depth_m[boundary - 1])
    return _with_depths(base, own_m, low_m, max(result.high_m, own_m))


def _with_depths(base: Base, depth_m: float, low_m: float, high_m: float) -> Base:
    depths = {"depth_m": depth_m, "low_m": low_m, "high_m": high_m}
    probability = max(base.result.probability, float(low_m == high_m))
    return replace(
        base, result=base.result.model_copy(update={**depths, "probability": probability})
    )


def _disagreement(base: Base) -> tuple[Flag, ...]:
    """A remark on a model whose base lies outside the range."""
    result, boundary = base.result, base.boundary_in(base.fit)
    if boundary is None or result.high_m is None:
        return ()
    if result.low_m <= (own_m := base.fit.earth.depth_m[boundary]) <= result.high_m:
        return ()
    cause = _(
        "The model has its base at {depth} m, outside the range of {low} to {high} m.",
        depth=rounded(own_m),
        low=rounded(result.low_m),
        high=rounded(result.high_m),
    )
    remedy = _("Sections and maps follow the model. Compare the automatic one.")
    return (Flag("model_base", Verdict.OK, cause, remedy),)


def _is_fixed(fit: VesFit, kind: TargetKind) -> bool:
    """Whether the user has fixed the base's depth, or every thickness above it."""
    boundary = base_boundary(fit, kind) if fit.fixed else None
    return boundary is not None and (
        boundary in fixed_depths(fit.fixed)
        or all(f"h{number + 1}" in fit.fixed for number in range(boundary + 1))
    )


def _borehole_flag(depth_m: float) -> Flag:
    cause = _(
        "No model with a base at the borehole's {depth} m fits the curve.", depth=rounded(depth_m)
    )
    remedy = _("The models ignore it. Check its depth and its station.")
    return Flag("borehole", Verdict.OK, cause, remedy)
