"""A gravity anomaly as wide as its profile: trapezoids over a level or straight background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.gravmag.background import likeliest_background
from fieldapp.methods.gravmag.equivalence import RANGE_SHARES
from fieldapp.methods.gravmag.problem import DEEPEST_TOP, MOST_SLANT, SIZE, FitTarget
from fieldapp.methods.gravmag.rows import dip_deg, slant_of, vertices_m
from fieldapp.methods.gravmag.search import BodySearch, ScoredModel, independence
from fieldapp.methods.gravmag.shapes import BASIN, ROCK_CONTRASTS_KGM3
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.polygons import TWO_G_MGAL, polygon_gravity_mgal

Held = Sequence[Mapping[str, float]]
_KEYS = ("x_m", "top_m", "bottom_m", "width_m", "dip_deg", "far_dip_deg", "density_kgm3")
_MOST_CHOSEN, _STEPS = 3, 30
# Another body, and a slope in the background, must each cut the residuals to this share.
_BODY_SHARE, _SLOPE_SHARE = 0.5, 0.7
# No real basin is a trapezoid to better than this share of its anomaly.
_CLOSE_SHARE = 0.02
# A polynomial with bodies has more freedom, so it may fit this many times closer and yet lose.
_COMPARABLE_RATIO = 2.0
# If it still leaves more than noise, it is a patchwork, and loses to a misfit up to this share.
_ROUGH_SHARE = 0.05
# In deviance: about what a local body pays for its values and its place.
_BASIN_PRICE = 50.0
# A triangle's field doesn't change with a deeper bottom, so its fit starts from a blunted one.
_BLUNTED = 0.7
# A side of about 1 degree; and the spread of the logarithm of a top, which is mostly shallow.
_FLATTEST_SLANT, _TOP_SPREAD = 57.0, 1.5
_LEAST_TOP_IN_STEPS, _LEAST_CONTRAST_KGM3, _NOISE_FLOOR = 0.05, 10.0, 1e-3
_FIRST_DIPS_DEG = (60, 120)
_DRAWS = 400


@dataclass(frozen=True, eq=False)
class BasinFit:
    """Bodies that are fitted to the whole field, with their ranges if those are known."""

    target: FitTarget
    bodies: list[Json]
    ranges: list[dict[str, list[float]]]

    @property
    def field(self) -> Floats:
        return bodies_gravity_mgal(self.bodies, self.target.x_m)

    @property
    def residuals(self) -> Floats:
        return self.target.project(self.target.values - self.field)

    @property
    def rms(self) -> float:
        return float(self.residuals.std())

    @property
    def scored(self) -> ScoredModel:
        """The background alone, since these bodies aren't rows of the local search."""
        return ScoredModel(self.target, np.zeros((0, SIZE)), self.target.ignored.shape[1] - 1, 0.0)


def find_basins(search: BodySearch, local: ScoredModel, count: int | None) -> BasinFit | None:
    """Search for basins, where the anomaly is broad or the radius asks for them.

    None unless they explain the readings about as well as the local bodies do. A smooth bend that
    needs no local body may be the regional field's own, so it gets no basin unasked.
    """
    is_asked = search.radius_m >= np.ptp(search.target.x_m)
    is_broad = any(map(search.hides_broad_anomaly, (local.bodies, local.bodies[:0])))
    if not (is_asked or (is_broad and len(local.bodies))):
        return None
    level = _backgrounds(search.target)[0]
    close = _CLOSE_SHARE * np.ptp(level.values)
    local_residuals = search.target.residuals(local.bodies)
    local_rms = local_residuals.std()
    best = BasinFit(level, [], [])
    for number in range(1, (count or _MOST_CHOSEN) + 1):
        starts = [[*best.bodies, _start(best, sign)] for sign in (-1, 1)]
        more = min((improve(level, start, [{}] * number) for start in starts), key=lambda b: b.rms)
        if not count and best.bodies and more.rms > _BODY_SHARE * best.rms:
            break
        best = more
        if not count and best.rms < min(close, _COMPARABLE_RATIO * local_rms):
            break
    bare_rms = search.target.residuals(local.bodies[:0]).std()
    is_patchwork = independence(local_residuals) < 1 and (
        len(local.bodies) > 1 or local_rms > _BODY_SHARE * bare_rms
    )
    tolerated = _ROUGH_SHARE * np.ptp(level.values) if is_patchwork else 0.0
    is_close = best.rms <= max(_COMPARABLE_RATIO * local_rms, tolerated)
    is_wanted = is_patchwork or is_asked
    is_anomaly = len(local.bodies) or best.rms < _BODY_SHARE * bare_rms
    rest = search.target.values - best.field
    background = likeliest_background(search.target, rest, search.target.errors[:0], search.floor)
    is_likelier = background.deviance + _BASIN_PRICE * len(best.bodies) < local.score
    if not (is_likelier or (is_close and is_wanted and is_anomaly)):
        return None
    order = np.argsort([body["x_m"] for body in best.bodies])
    return BasinFit(best.target, [best.bodies[n] for n in order], [best.ranges[n] for n in order])


def evaluate(target: FitTarget, bodies: list[Json]) -> BasinFit:
    """The bodies as they are, on the background that suits them."""
    return _simplest([BasinFit(background, bodies, []) for background in _backgrounds(target)])


def improve(target: FitTarget, bodies: Sequence[Json], held: Held) -> BasinFit:
    """Fit the bodies on a level and on a sloping background, and keep the one that is needed."""
    fits = []
    for background in _backgrounds(target):
        fit = BasinFit(background, list(bodies), [])
        # The noise is what the fit leaves, so the second pass weighs the priors rightly.
        for _pass in range(2):
            fit = _refine(fit, held)
        fits.append(fit)
        bodies = fit.bodies
    return _simplest(fits)


def refit(target: FitTarget, bodies: Sequence[Json], held: Held) -> BasinFit:
    """Fit given bodies.

    A deep start tends to end as an overhang, so the last basin is also started afresh.
    """
    index = max(n for n, body in enumerate(bodies) if body["shape"] == BASIN)
    before, after = bodies[:index], bodies[index + 1 :]
    others = BasinFit(_backgrounds(target)[0], [*before, *after], [])
    fresh = _start(others, 1 if bodies[index]["density_kgm3"] > 0 else -1)
    fits = [improve(target, start, held) for start in (bodies, [*before, fresh, *after])]
    return min(fits, key=lambda fit: fit.rms)


def _backgrounds(target: FitTarget) -> list[FitTarget]:
    columns = np.linalg.qr(np.vander(target.x_m - target.x_m.mean(), 2, increasing=True)).Q
    return [replace(target, ignored=columns[:, :count]) for count in (1, 2)]


def _simplest(fits: Sequence[BasinFit]) -> BasinFit:
    level, sloping = fits
    return sloping if sloping.rms < _SLOPE_SHARE * level.rms else level


def bodies_gravity_mgal(bodies: Sequence[Json], x_m: Floats) -> Floats:
    """The summed field of bodies that are given by their sizes and dips."""
    fields = (polygon_gravity_mgal(vertices_m(body), body["density_kgm3"], x_m) for body in bodies)
    return sum(fields, np.zeros(len(x_m)))


def _start(before: BasinFit, sign: int) -> Json:
    """A slab as thick as the peak needs, under the part of the anomaly above half of the peak."""
    x_m, excess = before.target.x_m, sign * before.residuals
    excess = excess - (0 if before.bodies else excess.min())
    peak, step_m = np.argmax(excess), np.median(np.diff(x_m))
    outside_m = x_m[excess < excess[peak] / 2]
    left_m = outside_m[outside_m < x_m[peak]].max(initial=x_m[0])
    right_m = outside_m[outside_m > x_m[peak]].min(initial=x_m[-1])
    contrast = before.target.physics.usual_strength
    height_m = excess[peak] / (np.pi * TWO_G_MGAL * contrast)
    sizes = ((left_m + right_m) / 2, step_m, step_m + height_m, right_m - left_m + height_m)
    return {
        "shape": BASIN,
        **dict(zip(_KEYS, (*sizes, *_FIRST_DIPS_DEG, sign * contrast), strict=True)),
    }


def _encoded(body: Json, length_m: float) -> list[float]:
    sizes = [body["top_m"], body["bottom_m"] - body["top_m"], body["width_m"]]
    sizes[1] *= _BLUNTED if len(vertices_m(body)) == 3 else 1
    slants = [slant_of(body.get(key, body["dip_deg"])) for key in ("dip_deg", "far_dip_deg")]
    logs = np.log(np.maximum([*sizes, abs(body["density_kgm3"])], 1e-9))
    return [body["x_m"] / length_m, *logs[:3], *np.arcsinh(slants), logs[3]]


def _decoded(row: Floats, like: Json, held: Mapping[str, float], length_m: float) -> Json:
    top_m, height_m, width_m, contrast = np.exp(row[[1, 2, 3, 6]]).tolist()
    top_m = held.get("top_m", min(top_m, DEEPEST_TOP * held.get("bottom_m", np.inf)))
    dips = map(dip_deg, np.sinh(row[4:6]))
    density = contrast if like["density_kgm3"] > 0 else -contrast
    values = (float(row[0] * length_m), top_m, top_m + height_m, width_m, *dips, density)
    free = {key: value for key, value in zip(_KEYS, values, strict=True) if key in like}
    body = {**like, **free, **held}
    if "bottom_m" not in held:
        body["bottom_m"] = float(vertices_m(body)[:, 1].max())
    return body


def _bounds(x_m: Floats, body: Json) -> tuple[list[float], list[float]]:
    length_m, least = np.ptp(x_m), np.log(_LEAST_TOP_IN_STEPS * np.median(np.diff(x_m)))
    slant = np.arcsinh(_FLATTEST_SLANT if body["shape"] == BASIN else MOST_SLANT)
    most = abs(ROCK_CONTRASTS_KGM3[int(body["density_kgm3"] > 0)])
    lower = [x_m[0] / length_m, least, least, least, -slant, -slant, np.log(_LEAST_CONTRAST_KGM3)]
    sizes = np.log(length_m * np.array([0.5, 0.5, 2.0]))
    return lower, [x_m[-1] / length_m, *sizes, slant, slant, np.log(most) - 1e-9]


def _refine(start: BasinFit, held: Held) -> BasinFit:
    from scipy.optimize import least_squares

    target, physics = start.target, start.target.physics
    length_m, step_m = float(np.ptp(target.x_m)), np.median(np.diff(target.x_m))
    whole = float(np.ptp(target.values))
    scatter = float(np.clip(start.rms, _NOISE_FLOOR * whole, _CLOSE_SHARE * whole))
    noise = max(scatter / independence(start.residuals) ** 0.5, 1e-12)
    lower, upper = np.hstack([_bounds(target.x_m, body) for body in start.bodies])
    first = np.clip(np.ravel([_encoded(body, length_m) for body in start.bodies]), lower, upper)
    # But for the top and the contrast, the priors only keep what data can't tell from running away.
    centres = first.reshape(-1, SIZE).copy()
    centres[:, [1, 6]] = np.log([step_m, physics.usual_strength])
    spreads = np.array([1.0, _TOP_SPREAD, 2.0, 2.0, 2.0, 2.0, physics.strength_spread])

    def bodies_of(values: Floats) -> list[Json]:
        parts = zip(values.reshape(-1, SIZE), start.bodies, held, strict=True)
        return [_decoded(row, like, fixed, length_m) for row, like, fixed in parts]

    def rows(values: Floats) -> Floats:
        priors = (values.reshape(-1, SIZE) - centres) / spreads
        return np.append(BasinFit(target, bodies_of(values), []).residuals / noise, priors)

    end = least_squares(rows, first, bounds=(lower, upper), ftol=1e-3, max_nfev=_STEPS)
    root = np.linalg.inv(np.linalg.qr(np.asarray(end.jac, dtype=np.float64)).R)
    draws = end.x + np.random.default_rng(0).normal(size=(_DRAWS, len(first))) @ root.T
    drawn = [bodies_of(draw) for draw in np.clip(draws, lower, upper)]
    ranges = [
        {
            key: np.quantile([body[key] for body in alike], RANGE_SHARES).tolist()
            for key in _KEYS
            if key in alike[0]
        }
        for alike in zip(*drawn, strict=True)
    ]
    return BasinFit(target, bodies_of(end.x), ranges)
