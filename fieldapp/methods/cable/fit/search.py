"""The search for the likeliest model of a section, by adding one explanation at a time.

About a fitted model the data are linear in everything, so the evidence for every place of a new
body, pipe or patch, under every kind of cover, has a closed form. Only the best few are fitted.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from fieldapp.methods.cable.fit.ground import (
    BODY_RADIUS,
    COVER_DEPTH,
    DEEPEST_SHARE,
    HOST,
    LAYERED_TREND,
    PIPE_RADIUS_M,
    PLAIN_TREND,
    SHALLOWEST_BODY_M,
    BandResponse,
    Cover,
    Feature,
    FeatureKind,
    GroundModel,
    cover_basis,
    line_kernels,
    own_ex,
    patch_shapes,
)
from fieldapp.methods.cable.fit.section import Band, GroundSection
from fieldapp.physics.arrays import Complexes, Floats

DULL: tuple[FeatureKind, ...] = ("patch", "pipe", "hill", "artefact")
EVERY: tuple[FeatureKind, ...] = ("body", *DULL)

# The covers that are tried: their lengths as shares of the profile's, and their deviations.
_COVER_LENGTHS = ((0.03, False), (0.06, False), (0.12, False), (0.06, True))
_COVER_DEVIATIONS = np.geomspace(0.01, 3, 9)
# What a score gains for the choice of one cover among these, of layers, or of a spike's place.
_COVER_CHOICE, _LAYERS_CHOICE, ARTEFACT_CHOICE = 5.0, 4.0, 12.0
# About what a new feature's own values add to the score, before it has been fitted.
_EXPECTED = {"body": 14.0, "pipe": 14.0, "patch": 14.0, "hill": 14.0, "artefact": 18.0}
# A start is fitted if it promises to come within this of the best.
_HOPE = 4.0
# A feature that lowers chi-squared by this much beside all the others is surely needed.
_NEEDED = 120.0
_MOST_FEATURES, _FITTED_STARTS = 7, 2
# A further feature needs so many readings beyond the model's values.
_SPARE_READINGS = 6
_TRIAL_DEPTHS, _MOST_TRIAL_EDGES = 7, 26
# A weak body and a strong one are tried, since induction in a strong one turns its phase.
_TRIAL_SIZES = 0.5, 4.0
_PIPE_OHM_PER_M = np.geomspace(1e-4, 0.1, 8)


def total_score(model: GroundModel) -> float:
    """The model's score, with the price of its discrete choices."""
    choices = _COVER_CHOICE * bool(model.cover) + _LAYERS_CHOICE * (model.trend > PLAIN_TREND)
    return model.score + choices + ARTEFACT_CHOICE * len(model.of_kind("artefact"))


class Start(NamedTuple):
    """A change to a model, and by how much it promises to lower the score."""

    gain: float
    cover: Cover | None
    feature: Feature | None = None
    effect: Floats | None = None
    """The feature's, on the weighted data."""


class Linearised:
    """A fitted model as a linear one, with everything but its random cover integrated out."""

    def __init__(self, model: GroundModel) -> None:
        self.model, self._noise = model, math.sqrt(model.excess)
        count = len(model.values) - len(model.weights)
        pulls = (model.values - model.priors[0]) / model.priors[1]
        self._data = model.residual / self._noise + model.scaled_slopes @ pulls
        self._slopes = model.scaled_slopes[:, :count]
        self._shapes, sizes, _rows = np.linalg.svd(self._slopes, full_matrices=False)
        self._absorbed = 1 - 1 / np.sqrt(1 + sizes**2)
        self._left = self._whitened(self._data[:, None])[:, 0]
        slopes = self._whitened(model.cover_slopes / self._noise)
        self._covers: list[Cover | None] = [None]
        self._spectra, scores = [], [np.array([self._left @ self._left])]
        for share, is_rough in _COVER_LENGTHS:
            length_m = share * model.section.span_m
            effects = slopes @ cover_basis(model.section, length_m, is_rough)
            powers, turns = np.linalg.eigh(effects.T @ effects)
            powers = np.maximum(powers, 1e-9)
            shapes = effects @ turns / np.sqrt(powers)
            raised = 1 + np.outer(_COVER_DEVIATIONS**2, powers)
            taken, seen = 1 - 1 / raised, self._left @ shapes
            self._spectra.append((shapes, taken, seen))
            scores.append(scores[0] - taken @ seen**2 + np.log(raised).sum(axis=1) + _COVER_CHOICE)
            self._covers += [Cover(float(size), length_m, is_rough) for size in _COVER_DEVIATIONS]
        every = np.concatenate(scores)
        self._gains = every[self._covers.index(model.cover)] - every

    def _whitened(self, columns: Floats) -> Floats:
        return np.asarray(columns - (self._shapes * self._absorbed) @ (self._shapes.T @ columns))

    def best_cover(self) -> Start:
        best = int(self._gains.argmax())
        return Start(float(self._gains[best]), self._covers[best])

    def best_body(self, first_m: float, last_m: float) -> Start:
        """The best new conductor between two offsets."""
        return self.best_feature("body", (first_m, last_m))

    def best_feature(self, kind: FeatureKind, near_m: tuple[float, float] | None = None) -> Start:
        """The best new feature of a kind, with the cover that suits it."""
        effects, values = _TRIALS[kind](self)
        whitened = self._whitened(effects / self._noise)
        matches, sizes = [(self._left @ whitened)[None]], [(whitened**2).sum(axis=0)[None]]
        for shapes, taken, seen in self._spectra:
            along = shapes.T @ whitened
            matches.append(matches[0] - (taken * seen) @ along)
            sizes.append(sizes[0] - taken @ along**2)
        match, size = np.vstack(matches), np.maximum(np.vstack(sizes), 0) + 1
        factors = np.ones_like(size) if kind == "pipe" else match / size
        gains = factors * (2 * match - factors * size) + self._gains[:, None]
        if near_m:
            gains[(factors < 0) | (values[:, 0] < near_m[0]) | (values[:, 0] > near_m[1])] = -np.inf
        cover, trial = np.unravel_index(gains.argmax(), gains.shape)
        factor = factors[cover, trial]
        if kind == "artefact":
            feature = Feature(kind, np.array([factor]), values[trial])
        else:
            feature = Feature(kind, values[trial].copy())
            feature.values[2 if kind in ("body", "pipe") else 3] *= factor
        gain = float(gains[cover, trial]) - _EXPECTED[kind]
        return Start(gain, self._covers[cover], feature, factor * effects[:, trial])

    def fitted(self, start: Start) -> GroundModel:
        """Make the change, with all other values where the linear model would put them, and fit."""
        model = self.model
        features = (*model.features, start.feature) if start.feature else model.features
        changed = replace(model, cover=start.cover)
        slopes = np.hstack([self._slopes, model.cover_slopes @ changed.basis / self._noise])
        data = self._data - (0 if start.effect is None else start.effect / self._noise)
        pulls = np.linalg.solve(slopes.T @ slopes + np.eye(slopes.shape[1]), slopes.T @ data)
        changed = replace(changed, weights=pulls[self._slopes.shape[1] :])
        linear = changed.with_values(changed.priors[0] + pulls * changed.priors[1])
        # Far from the data the linear model may overshoot.
        starts = [
            replace(each, features=each.features + features[len(model.features) :])
            for each in (linear, changed)
        ]
        starts = [each.with_values(each.values) for each in starts]
        return min(starts, key=lambda each: each.cost).fitted()

    @cached_property
    def roughness(self) -> Floats:
        """At each picket, how sharply the readings bend beyond what the features explain."""
        model, band = self.model, self.model.section.bands[0]
        response = model.responses[0]
        left = response.residual + response.cover_slopes @ (model.basis @ model.weights)
        shares = np.zeros(len(band.known))
        shares[band.known] = (
            left * band.error / np.maximum(band.amplitude, band.error * response.weighted)
        )
        bends = np.diff(np.pad(shares.reshape(2, -1), ((0, 0), (1, 1)), "edge"), 2)
        return np.asarray(np.hypot(*bends))


def _with_soundings(model: GroundModel, parts: list[Floats]) -> Floats:
    """The effects on the first bands, with none on the rest of the data."""
    effects = np.vstack(parts)
    return np.pad(effects, ((0, len(model.residual) - len(effects)), (0, 0)))


@lru_cache(maxsize=4)
def _trial_places(section: GroundSection) -> Floats:
    """Rows of offset, ln depth and no elongation, at which a body is tried."""
    least_m = max(SHALLOWEST_BODY_M * 1.5, 0.8 * section.step_m, section.span_m / 100)
    rows = []
    for depth_m in np.geomspace(
        least_m, max(DEEPEST_SHARE * section.span_m / 2.5, least_m), _TRIAL_DEPTHS
    ):
        count = round(section.span_m / max(depth_m / 2.5, least_m)) + 1
        places_m = np.linspace(section.pickets_m[0], section.pickets_m[-1], count)
        rows += [(at_m, math.log(depth_m), 0, 0) for at_m in places_m]
    return np.array(rows)


@lru_cache(maxsize=8)
def _trial_kernels(band: Band, ln_host: float, ln_depth: float) -> tuple[Complexes, ...]:
    nodes_m = band.section.nodes_m
    others = nodes_m, np.full(len(nodes_m), math.exp(ln_depth))
    return line_kernels(band, band.wavenumber(ln_host), _trial_places(band.section), others)


def _answers(response: BandResponse, found: tuple[Complexes, ...]) -> tuple[Complexes, Complexes]:
    """Ex at some new lines, and the field of one ampere in each, as columns."""
    coupling, field, driving = found
    seen = slice(coupling.shape[1])
    answer = (response.transfer[:, seen] * response.admittance[seen]) @ coupling.T
    return driving + coupling @ response.currents[seen], field.T * response.scale[:, None] + answer


def _body_trials(linear: Linearised) -> tuple[Floats, Floats]:
    model, parts = linear.model, []
    places = _trial_places(model.section)
    near = round(2 * model.common[HOST]) / 2, round(model.common[COVER_DEPTH])
    depth_m, sizes = np.exp(places[:, 1]), np.array(_TRIAL_SIZES)[:, None]
    for response in model.responses:
        ex, field = _answers(response, _trial_kernels(response.band, *near))
        ohm_per_m = 1 / (sizes * model.section.unit_s * depth_m)
        currents = ex / (
            ohm_per_m - own_ex(response.band, response.k, BODY_RADIUS * depth_m, depth_m)
        )
        parts.append(response.field_slopes(np.hstack([field * each for each in currents])))
    values = [(*place[:2], size, 0, 0, 0) for size in _TRIAL_SIZES for place in places]
    return _with_soundings(model, parts), np.array(values)


def _pipe_trials(linear: Linearised) -> tuple[Floats, Floats]:
    """A pipe may turn the field over, so each is computed whole, beside the roughest pickets."""
    model, parts = linear.model, []
    roughest_m = model.section.bands[0].offset_m[np.argsort(-linear.roughness, kind="stable")[:2]]
    places_m = np.add.outer(roughest_m, model.section.step_m * np.linspace(-0.9, 0.9, 19)).ravel()
    lines = np.zeros((len(places_m), 4))
    lines[:, 0], lines[:, 1:3] = places_m, (0.3, 0.02)
    phase = -0.2
    ohm_per_m = _PIPE_OHM_PER_M[:, None] * np.exp(-1j * phase)
    for response in model.responses:
        band, depth_m = response.band, np.exp(lines[:, 1])
        ex, field = _answers(response, line_kernels(band, response.k, lines, response.places))
        own = own_ex(band, response.k, np.full_like(depth_m, PIPE_RADIUS_M), depth_m)
        added = (field.T * (ex / (ohm_per_m - own))[..., None]).reshape(-1, len(field))
        parts.append((response.weighted_amplitudes(response.field + added) - response.weighted).T)
    values = [
        (*line[:2], -math.log(ohm), phase, line[2]) for ohm in _PIPE_OHM_PER_M for line in lines
    ]
    return _with_soundings(model, parts), np.array(values)


@lru_cache(maxsize=4)
def _trial_patches(section: GroundSection) -> tuple[Floats, Floats]:
    first_m, last_m = section.pickets_m[[0, -1]]
    count = min(len(section.pickets_m), _MOST_TRIAL_EDGES)
    inside_m, step_m = np.linspace(first_m, last_m, count, retstep=True)
    beyond_m = 2 * section.span_m
    edges_m = np.r_[first_m - beyond_m, inside_m, last_m + beyond_m]
    rows = [
        (left_m, right_m, math.log(share * step_m), 1, 0)
        for number, left_m in enumerate(edges_m)
        for right_m in edges_m[number + 1 :]
        for share in (0.25, 0.7, 1.8)
        if share < 0.5 or right_m - left_m < 4.5 * step_m or right_m - left_m > beyond_m
    ]
    fine_m = np.linspace(first_m, last_m, 4 * count - 3)
    sharp = math.log(section.widths_m.min() / 2)
    rows += [(at_m, last_m + beyond_m, sharp, 1, 0) for at_m in fine_m]
    rows += [(first_m - beyond_m, at_m, sharp, 1, 0) for at_m in fine_m]
    return patch_shapes(section.nodes_m, np.array(rows)).T, np.array(rows)


def _patch_trials(linear: Linearised) -> tuple[Floats, Floats]:
    shapes, values = _trial_patches(linear.model.section)
    return linear.model.cover_slopes @ shapes, values


def _hill_trials(linear: Linearised) -> tuple[Floats, Floats]:
    shapes, values = _trial_patches(linear.model.section)
    is_gentle = np.exp(values[:, 2]) > linear.model.section.span_m / 50
    height_m = 10.0
    return linear.model.hill_slopes @ shapes[:, is_gentle] * height_m, values[is_gentle] * [
        1,
        1,
        1,
        height_m,
        1,
    ]


def _artefact_trials(linear: Linearised) -> tuple[Floats, Floats]:
    """A spike in any reading or in both at a picket, and a step in the current after any picket."""
    response = linear.model.responses[0]
    count = len(response.band.offset_m)
    shapes = np.vstack(
        [np.eye(2 * count), np.tile(np.eye(count), 2), np.tile(np.tri(count - 1, count), 2)]
    )
    return _with_soundings(linear.model, [response.term_slopes(shapes)]), shapes


_TRIALS = {
    "body": _body_trials,
    "pipe": _pipe_trials,
    "patch": _patch_trials,
    "hill": _hill_trials,
    "artefact": _artefact_trials,
}


def with_best_cover(model: GroundModel) -> Linearised:
    """The fitted model under the cover that suits it best, which may be none."""
    linear = Linearised(model)
    for _change in range(2):
        if (start := linear.best_cover()).gain < 1:
            break
        if total_score(changed := linear.fitted(start)) >= total_score(linear.model):
            break
        linear = Linearised(changed)
    return linear


def improvements(
    linear: Linearised, kinds: Collection[FeatureKind], steps: int = _MOST_FEATURES + 2
) -> Iterator[GroundModel]:
    """The models that are fitted on the way from this one, as features of these kinds are added."""
    yield linear.model
    for _step in range(steps):
        model = linear.model
        starts = [linear.best_cover()]
        used = sum(len(feature.values) for feature in model.features)
        if (
            len(model.features) < _MOST_FEATURES
            and len(model.residual) > used + 12 + _SPARE_READINGS
        ):
            starts += [
                linear.best_feature(kind)
                for kind in kinds
                if kind != "hill" or not model.section.ground
            ]
        starts.sort(key=lambda start: -start.gain)
        hopeful = [start for start in starts if start.gain > (-_HOPE if start.feature else 1)]
        trials: list[GroundModel] = []
        for start in hopeful[:_FITTED_STARTS]:
            reached = min(map(total_score, trials), default=math.inf)
            if (
                not trials
                or start.gain > hopeful[0].gain / 2 - _HOPE
                or reached > total_score(model) - 1
            ):
                trials.append(linear.fitted(start))
        if not trials:
            break
        best = with_best_cover(min(trials, key=total_score))
        yield from (*trials, best.model)
        if total_score(best.model) > total_score(model) - 1:
            break
        linear = best
    if _suggests_layers(linear.model):
        yield with_best_cover(replace(linear.model, trend=LAYERED_TREND).fitted()).model


def _suggests_layers(model: GroundModel) -> bool:
    """Whether freer trends would lower the score, if all were linear."""
    if model.trend > PLAIN_TREND:
        return False
    freer = replace(model, trend=LAYERED_TREND)
    vars(freer).update(residual=model.residual, slopes=model.slopes)
    downhill = freer.scaled_slopes.T @ model.residual / math.sqrt(model.excess)
    downhill -= (model.values - freer.priors[0]) / freer.priors[1]
    return bool(
        total_score(freer) - downhill @ np.linalg.solve(freer.curvature, downhill)
        < total_score(model)
    )


def without(model: GroundModel, features: Collection[Feature]) -> GroundModel:
    rest = tuple(kept for kept in model.features if all(kept is not gone for gone in features))
    return replace(model, features=rest).fitted()


def _may_be_spare(model: GroundModel, feature: Feature) -> bool:
    """Whether the other values could take up most of a feature's effect, if all were linear."""
    rest = replace(model, features=tuple(kept for kept in model.features if kept is not feature))
    number = next(n for n, kept in enumerate(model.features) if kept is feature)
    first = (
        len(model.common) + model.factors.size + sum(len(f.values) for f in model.features[:number])
    )
    slopes = np.delete(model.scaled_slopes, slice(first, first + len(feature.values)), axis=1)
    effect = (rest.residual - model.residual) / math.sqrt(model.excess)
    taken = slopes.T @ effect
    left = effect @ effect - taken @ np.linalg.solve(slopes.T @ slopes + np.eye(len(taken)), taken)
    return bool(left < _NEEDED)


def pruned(model: GroundModel) -> GroundModel:
    """Remove any feature that was needed only until the later ones were found."""
    if len(model.features) + bool(model.cover) > 1:
        for feature in filter(partial(_may_be_spare, model), model.features):
            if total_score(trial := with_best_cover(without(model, [feature])).model) < total_score(
                model
            ):
                return pruned(trial)
    return model


def likeliest(start: GroundModel, kinds: Collection[FeatureKind] = EVERY) -> GroundModel:
    return pruned(min(improvements(Linearised(start), kinds), key=total_score))
