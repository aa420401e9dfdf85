"""The choice of the background under the anomalies: its polynomial's degree, and its breaks."""

from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.methods.bodies.noise import ProfileNoise
from fieldapp.methods.bodies.trend import TrendBreak, likeliest_breaks
from fieldapp.methods.sp.fit.problem import CurveFit, ObservedCurve, main_derivatives
from fieldapp.methods.sp.shapes import FARTHEST_M
from fieldapp.physics.potential.polarised import potential_mv

HIGHEST_DEGREE, MOST_BREAKS = 5, 6
# The keys of a saved model that list the places of steps, and of kinks.
_BREAK_KEYS = {True: "background_steps_m", False: "background_kinks_m"}

# The marginal likelihood charges for every term. A break pays so many times ln(points) more, in
# -2 ln likelihood, for the choice of its place.
_BREAK_PRICE = 2.0
_POINTS_PER_TERM = 15
# Breaks that were closer together could draw an anomaly, and hide its body.
_APART_POINTS, _APART_SPANS = 20, 0.15


@dataclass(frozen=True, eq=False)
class _Trial:
    score: float
    curve: ObservedCurve
    noise: ProfileNoise


def saved_background(curve: ObservedCurve) -> Json:
    """The keys of a saved model that describe the form of its background."""
    places = {
        key: [place.x_m for place in curve.breaks if place.is_step == is_step]
        for is_step, key in _BREAK_KEYS.items()
    }
    return {"background_degree": curve.degree, **{key: x_m for key, x_m in places.items() if x_m}}


def with_saved_background(curve: ObservedCurve, model: Json) -> ObservedCurve:
    """The curve with a model's background, less any break that its points can't determine."""
    if (degree := model.get("background_degree", 1)) not in range(1, HIGHEST_DEGREE + 1):
        raise UserError(_("background_degree must be 1 to {most}.", most=HIGHEST_DEGREE))
    curve = replace(curve, degree=min(int(degree), len(curve.x_m) - 2))
    for is_step, key in _BREAK_KEYS.items():
        places_m = model.get(key, ())
        if (
            not isinstance(places_m, list | tuple)
            or len(places_m) > MOST_BREAKS
            or not all(isinstance(x_m, int | float) and abs(x_m) <= FARTHEST_M for x_m in places_m)
        ):
            text = _("Give {key} as a list of up to {most} positions.", key=key, most=MOST_BREAKS)
            raise UserError(text)
        for x_m in places_m:
            broken = replace(curve, breaks=(*curve.breaks, TrendBreak(float(x_m), is_step)))
            if np.linalg.matrix_rank(broken.trend) == len(broken.trend) < len(curve.x_m):
                curve = broken
    return curve


def price_of_breaks(curve: ObservedCurve) -> float:
    return _BREAK_PRICE * float(np.log(len(curve.x_m))) * len(curve.breaks)


def likeliest_background(fitted: CurveFit, spare_points: int) -> tuple[ObservedCurve, ProfileNoise]:
    """The curve with the background that suits its bodies best, and the noise that is left.

    The bodies may move a little for each trial, along their derivatives.
    """
    x_m = fitted.curve.x_m
    rest_mv = fitted.curve.values_mv - potential_mv([body.values for body in fitted.bodies], x_m)
    moves, terms = main_derivatives(fitted), max(spare_points // _POINTS_PER_TERM, 1)

    def tried(curve: ObservedCurve) -> _Trial:
        noise = curve.noise_of(rest_mv, moves)
        return _Trial(noise.deviance + price_of_breaks(curve), curve, noise)

    def bent(trial: _Trial) -> _Trial:
        # A trend may be odd or even, so the next two degrees are tried.
        for degree in range(2, min(HIGHEST_DEGREE, terms) + 1):
            if degree <= trial.curve.degree + 2:
                trial = min(trial, tried(replace(trial.curve, degree=degree)), key=_score)
        return trial

    apart_m = max(_APART_POINTS * fitted.curve.step_m, _APART_SPANS * fitted.curve.span_m)
    straight = tried(replace(fitted.curve, degree=1, breaks=()))
    best = bent(straight)
    for _count in range(min(MOST_BREAKS, terms)):
        # A bend would hide a kink, so breaks are sought without one.
        curve, rows = straight.curve, np.vstack([straight.curve.trend, moves])
        places = likeliest_breaks(x_m, rest_mv, rows, straight.noise)
        trials = [
            tried(replace(curve, breaks=(*curve.breaks, place)))
            for place in places
            if all(abs(place.x_m - other.x_m) > apart_m for other in curve.breaks)
        ]
        if not trials or min(map(_score, trials)) >= straight.score:
            break
        straight = min(trials, key=_score)
        best = min(best, bent(straight), key=_score)
    return best.curve, best.noise


def _score(trial: _Trial) -> float:
    return trial.score
