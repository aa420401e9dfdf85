"""A self-potential profile explained by polarised bodies, as the options ask."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import printable
from fieldapp.methods.bodies.explanation import Explanation, too_short
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.bodies.shapes import fix_name, fixed_names
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.sp import limits
from fieldapp.methods.sp.fit import search
from fieldapp.methods.sp.fit.background import with_saved_background
from fieldapp.methods.sp.fit.problem import CurveFit, ObservedCurve, TrialBody
from fieldapp.methods.sp.presentation import present
from fieldapp.methods.sp.results import SpFit
from fieldapp.methods.sp.shapes import KEYS, LIMITS, PLATE_TOPS, checked_bodies
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.scatter import bends, lone_spikes, robust_deviation

# A lone point is passed over if it is so many deviations off its neighbours' line, and they lie so
# many times closer to theirs without it. A sharp anomaly bends its neighbours too.
_SPIKE_DEVIATIONS, _SPIKE_LONELINESS, _SPIKE_REACH = 6.0, 4.0, 2


def explain(profile: AnomalyProfile, fit: FitOptions) -> Explanation:
    """Fit polarised bodies to a profile, whose values are in mV."""
    if fit.bodies is not None and not 0 <= fit.bodies <= search.MOST_BODIES:
        raise UserError(_("Ask for 0 to {most} bodies.", most=search.MOST_BODIES))
    count = 1 if fit.bodies is None else fit.bodies
    if fit.start.given is not None:
        count = len(checked_bodies(fit.start.given.get("bodies"))) if fit.start.refine else 0
    if len(profile.x_m) < (needed := search.SPARE_POINTS + search.POINTS_PER_BODY * count):
        return too_short(
            needed,
            SpFit(
                bodies=[],
                misfit_pct=None,
                ranges=None,
                unresolved=None,
                classic_depths=None,
                background=None,
            ),
        )
    kept = ~_spikes(profile.x_m, profile.values)
    curve = ObservedCurve(profile.x_m[kept], profile.values[kept])
    if fit.start.given is not None:
        fitted = _from_given(curve, fit.start.given, fit)
    else:
        fitted = _with_fixed(search.find_bodies(curve, fit.bodies), fit.fixed)
        fitted = replace(fitted, bodies=tuple(map(_as_plate_if_thin, fitted.bodies)))
    checked_bodies([body.values for body in fitted.bodies])
    return present(profile, fitted)


def _from_given(curve: ObservedCurve, given: Json, fit: FitOptions) -> CurveFit:
    values = checked_bodies(given.get("bodies"))
    names, curve = fixed_names(given), with_saved_background(curve, given)
    places = _places([KEYS[body["shape"]] for body in values], [*names, *fit.fixed])
    for name, value in fit.fixed.items():
        index, key = places[name]
        values[index][key] = value
    bodies = tuple(
        TrialBody(body, frozenset(key for owner, key in places.values() if owner == index))
        for index, body in enumerate(checked_bodies(values))
    )
    if fit.start.refine:
        return search.polish(curve, bodies)
    return CurveFit(bodies, curve, curve.residual_mv(bodies))


def _with_fixed(fitted: CurveFit, fixed: Mapping[str, float]) -> CurveFit:
    """Bodies keep the numbers of the free fit. Each takes a shape that has its fixed values."""
    if not fixed:
        return fitted
    places, bodies = _places([list(LIMITS)] * len(fitted.bodies), list(fixed)), list(fitted.bodies)
    for index in sorted({index for index, _key in places.values()}):
        values = {key: fixed[name] for name, (owner, key) in places.items() if owner == index}
        for key, value in values.items():
            _check_value(fix_name(key, index + 1), value, *LIMITS[key])
        if (body := search.with_shape_having(fitted, index, values)) is None:
            names = ", ".join(fix_name(key, index + 1) for key in values)
            raise UserError(_("No shape has all of {names}.", names=names))
        bodies[index] = body
    return search.polish(fitted.curve, bodies)


def _check_value(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise UserError(
            _("{name} must be from {low:g} to {high:g}.", name=name, low=low, high=high)
        )


def _places(keys: Sequence[Sequence[str]], names: Sequence[str]) -> dict[str, tuple[int, str]]:
    """The body and the key that each name stands for."""
    known = {
        fix_name(key, n + 1): (n, key) for n, body_keys in enumerate(keys) for key in body_keys
    }
    for name in names:
        if not known:
            raise UserError(_("There is no body, so {name} can't be fixed.", name=printable(name)))
        if name not in known:
            text = _(
                "{name} can't be fixed. The bodies are numbered 1 to {count}, and the first has "
                "{names}.",
                name=printable(name),
                count=len(keys),
                names=", ".join(fix_name(key, 1) for key in keys[0]),
            )
            raise UserError(text)
    return {name: known[name] for name in names}


def _as_plate_if_thin(body: TrialBody) -> TrialBody:
    values = body.values
    is_plate = body.shape == "bed" and values["width_m"] <= PLATE_TOPS * values["top_m"]
    return replace(body, values={**values, "shape": "plate"}) if is_plate else body


def _spikes(x_m: Floats, values_mv: Floats) -> Mask:
    least_mv = max(_SPIKE_DEVIATIONS * robust_deviation(bends(x_m, values_mv)), limits.NOTHING_MV)
    spikes = lone_spikes(x_m, values_mv, least_mv, _SPIKE_REACH, _SPIKE_LONELINESS)
    # Next to an end, a steep flank looks the same.
    spikes[:_SPIKE_REACH] = spikes[-_SPIKE_REACH:] = False
    return spikes
