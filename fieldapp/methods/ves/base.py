"""One answer for a station's base, from its curve, its borehole and the stations around it."""

from dataclasses import dataclass, replace

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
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

    A fitted model is moved to have its base at the reported depth. Someone's own model is not.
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
    samples = Bases.of(ensemble, kind, is_graded=not is_fixed)
    if drilled_kind == kind and samples.probability:
        samples = site.drilled(samples, place)
    elif not is_fixed:
        samples = site.with_neighbours(samples, station, options)
    base = Base(samples.result(), samples, fit)
    if is_drilled := bool(place.borehole_m) and drilled_kind in (kind, None):
        # What the drill met is a fact, whatever the curve says.
        depth_m, low_m, high_m = site.borehole_range_m(place)
        met = TargetResult(kind=kind, probability=1, depth_m=depth_m, low_m=low_m, high_m=high_m)
        base = replace(base, result=met)
    if base.result.depth_m is None or options.start.given is not None or flags:
        return base, flags
    # The best fit to a clean curve is more exact than the median of any samples.
    if not is_drilled and (is_fixed or fit.layered.scatter <= CLEAN):
        is_alone = is_fixed or not site.has_borehole_near(station, options)
        if own := _at_own_depth(base, may_widen=is_alone):
            return own, flags
    if moved := at_base(fit, samples, base.result.depth_m):
        return replace(base, fit=moved), flags
    return (None if is_drilled else _at_own_depth(base, may_widen=False)) or base, flags


def _at_own_depth(base: Base, may_widen: bool) -> Base | None:
    """The base where the model has it, if that is in range or the range may be widened."""
    fit, result = base.fit, base.result
    if (boundary := base_boundary(fit, result.kind)) is None or result.high_m is None:
        return None
    top_m, own_m = (0.0, *fit.earth.depth_m)[boundary : boundary + 2]
    if not (may_widen or result.low_m <= own_m <= result.high_m):
        return None
    # The layer over the base may be thinner than the prior allows.
    index = fit.layers + boundary
    least_m, _greatest_m = open_parameters(fit.layered, [index]).get(index, (own_m, None))
    low_m = min(result.low_m, own_m if least_m or not top_m else top_m)
    ends = {"depth_m": own_m, "low_m": low_m, "high_m": max(result.high_m, own_m)}
    return replace(base, result=result.model_copy(update=ends))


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
