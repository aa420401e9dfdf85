"""Least squares for polarised bodies of known shapes, all at once, over a background."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.bodies.noise import ProfileNoise, estimate_noise
from fieldapp.methods.bodies.trend import TrendBreak, trend_rows
from fieldapp.methods.sp.shapes import KEYS
from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve
from fieldapp.physics.potential.polarised import (
    Numbers,
    Values,
    corners,
    polygon_derivatives,
    potential_mv,
)
from fieldapp.physics.scatter import neighbour_correlation, rms

# The corners' derivatives come from a complex step, which is exact to rounding.
_STEP = 1e-30
# A fitted body stays this far, as a share, from being impossible; the wall is stiff.
_MARGIN, _WALL = 0.03, 10.0
# Ratios that bodies usually have, with the spread of their logarithm. The data rule where they can.
_USUAL_RATIOS = (
    ("width_m", "top_m", 1.5, 0.7),
    ("radius_m", "top_m", 1.5, 0.8),
    ("negative_m", "top_m", 1.5, 0.5),
    ("positive_m", "negative_m", 2.7, 0.6),
    ("height_m", "negative_m", 3.5, 0.6),
)
_USUAL_VALUES = (
    ("dip_deg", 90.0, 30.0),
    ("left_dip_deg", 90.0, 30.0),
    ("top_tilt_deg", 0.0, 4.0),
    ("negative_fraction", 0.55, 0.1),
)
# A stock's sides part downwards by about so much.
_USUAL_FLARE_DEG, _FLARE_SPREAD_DEG = 15.0, 15.0
_USUAL_POTENTIAL_RANGES, _POTENTIAL_SPREAD = 1.5, 1.5
# Electrochemistry gives no more, and larger bodies would only cancel each other.
_MOST_POTENTIAL_MV = 1500.0
# In ranges of the curve: a thin, deep body shows only a small part of its potential.
_POTENTIAL_RANGES = (1e-4, 30)
# A body lies at most this part of the profile past an end, and no size is under that of a step.
_PAST_END_PARTS, _STEP_PARTS = 20, 50
# These keep a level curve, and residuals that are all alike, from dividing by zero.
_LEAST_RANGE_MV, _MOST_CORRELATION = 1e-3, 0.999
_LINEAR_BOUNDS = {"top_tilt_deg": (-25.0, 25.0), "negative_fraction": (0.02, 1.0)}
_DIP_BOUNDS_DEG = (15.0, 165.0)
# A top much shallower than the step touches one point; one deeper than a third of the profile is
# background.
_TOP_STEPS, _TOP_SPANS = 0.3, 1 / 3
# No body is a perfect polygon, so a misfit below this share of the range buys nothing.
MODEL_ERROR = 1e-3
# A body or a term of the background usually explains about this share of the curve.
_USUAL_SHARE = 0.15


@dataclass(frozen=True)
class TrialBody:
    """A body in a fit, with the keys of the values that the fit must leave alone."""

    values: Json
    """Keyed as in `forward`."""
    held: frozenset[str] = field(default_factory=frozenset)

    @property
    def shape(self) -> str:
        return str(self.values["shape"])


@dataclass(frozen=True, eq=False)
class ObservedCurve:
    """The curve to be fitted. The background, a polynomial with breaks, is projected out."""

    x_m: Floats
    values_mv: Floats
    degree: int = 1
    correlation: float = 0.0
    """The share of each residual that is put down to the one before it, and so isn't fitted."""
    breaks: tuple[TrendBreak, ...] = ()
    noise: ProfileNoise | None = None
    """Where it is given, it weights the residuals in place of `correlation`."""

    @cached_property
    def range_mv(self) -> float:
        return max(float(np.ptp(self.without_background(self.values_mv))), _LEAST_RANGE_MV)

    @cached_property
    def span_m(self) -> float:
        return float(np.ptp(self.x_m))

    @cached_property
    def step_m(self) -> float:
        return float(np.median(np.diff(self.x_m)))

    @cached_property
    def top_limits_m(self) -> tuple[float, float]:
        return _TOP_STEPS * self.step_m, _TOP_SPANS * self.span_m

    @cached_property
    def least_noise_mv(self) -> float:
        return MODEL_ERROR * max(float(np.ptp(self.values_mv)), 1.0)

    @cached_property
    def trend(self) -> Floats:
        """The curves [curve, point] that the background is a sum of."""
        return trend_rows(self.x_m, self.degree, self.breaks)

    @cached_property
    def _basis(self) -> Floats:
        return np.linalg.qr(self.trend.T)[0].astype(np.float64)

    def without_background(self, rows: Floats) -> Floats:
        return rows - (rows @ self._basis) @ self._basis.T

    @cached_property
    def _whitened_basis(self) -> Floats:
        return np.linalg.qr(self._whitened(self._basis.T).T)[0].astype(np.float64)

    def _whitened(self, rows: Floats) -> Floats:
        if self.noise:
            if self.noise.is_white:
                return rows
            return self.noise.whiten(rows) * self.noise.point_deviation
        return whiten(rows, self.correlation) if self.correlation else rows

    def to_fit(self, rows: Floats) -> Floats:
        """Rows as the fit compares them: whitened, and without the background."""
        rows = self._whitened(rows)
        return rows - (rows @ self._whitened_basis) @ self._whitened_basis.T

    def noise_of(self, residual_mv: Floats, moves: Floats) -> ProfileNoise:
        """The noise in a residual, where the background and these further curves are free."""
        rows, least_mv = np.vstack([self.trend, moves]), self.least_noise_mv
        return estimate_noise(residual_mv, rows, least_mv, spread=self._usual_norm_mv)

    @cached_property
    def _usual_norm_mv(self) -> float:
        along_m, rest_mv = self.x_m - self.x_m.mean(), self.values_mv - self.values_mv.mean()
        rest_mv -= along_m * (along_m @ rest_mv) / (along_m @ along_m)
        norm_mv = float(np.linalg.norm(rest_mv))
        return max(_USUAL_SHARE * norm_mv, self.least_noise_mv)

    def residual_mv(self, bodies: Sequence[TrialBody]) -> Floats:
        own_mv = potential_mv([body.values for body in bodies], self.x_m)
        return self.without_background(self.values_mv - own_mv)


def whiten(rows: Floats, correlation: float) -> Floats:
    """What is new at each point, which is white if the noise is first-order autoregressive."""
    new = rows.copy()
    new[..., 1:] -= correlation * rows[..., :-1]
    new[..., 0] *= np.sqrt(1 - correlation**2)
    return new


@dataclass(frozen=True, eq=False)
class CurveFit:
    """Bodies that were fitted to a curve, and the residual that they leave."""

    bodies: tuple[TrialBody, ...]
    curve: ObservedCurve
    residual_mv: Floats
    prior_penalty: float = 0.0
    """The priors' sum of squares."""

    @property
    def rms_mv(self) -> float:
        return rms(self.residual_mv)

    @cached_property
    def correlation(self) -> float:
        """The correlation of neighbouring residuals."""
        return float(np.clip(neighbour_correlation(self.residual_mv), 0, _MOST_CORRELATION))

    @cached_property
    def whitened_rms_mv(self) -> float:
        """The RMS of what is new in each residual."""
        return rms(whiten(self.residual_mv, self.correlation))

    @cached_property
    def noise(self) -> ProfileNoise:
        return self.curve.noise_of(self.residual_mv, main_derivatives(self))


def main_derivatives(fitted: CurveFit) -> Floats:
    """How the curve changes [change, point] with each body's place, top, potential and breadth."""
    rows = [np.empty((0, len(fitted.curve.x_m)))]
    for body in fitted.bodies:
        x_m, z_m = corners(body.values)
        unit, by_x, by_z = polygon_derivatives(x_m, z_m, fitted.curve.x_m)
        rows += [unit, by_x.sum(axis=0), by_z.sum(axis=0), (x_m - body.values["x_m"]) @ by_x]
    return np.vstack(rows)


def fit_bodies(
    curve: ObservedCurve, starts: Sequence[Sequence[TrialBody]], noise_mv: float, effort: FitLimits
) -> CurveFit:
    """The best fit from several starts, which share their shapes, signs and held values."""
    if not starts[0]:
        return CurveFit((), curve, curve.residual_mv([]))
    model = BodyProblem(curve, starts[0], noise_mv)
    found = solve(model.problem(), np.array([model.packed(start) for start in starts]), effort)
    points, predicted = len(curve.x_m), found.predicted[found.best]
    bodies = model.bodies(found.parameters[found.best])
    prior_penalty = float(np.sum((predicted[points:] * curve.range_mv / noise_mv) ** 2))
    return CurveFit(bodies, curve, curve.residual_mv(bodies), prior_penalty)


class _Group:
    """The bodies of one shape, which are worked out together.

    Parameters are of order 1: logarithms of sizes, radians, and the position in depths of the top.
    """

    def __init__(self, members: Sequence[int], bodies: Sequence[TrialBody], firsts: Sequence[int]):
        self.members = members
        member_values = [bodies[index].values for index in members]
        self.shape = member_values[0]["shape"]
        self.keys = KEYS[self.shape]
        self.columns = np.array([firsts[index] + np.arange(len(self.keys)) for index in members])
        self.is_log = np.array([key != "x_m" and key.endswith(("_m", "_mv")) for key in self.keys])
        self.units = np.array([[_unit(key, body) for key in self.keys] for body in member_values])

    def packed(self, values: Floats) -> Floats:
        scaled: Floats = values / self.units
        return np.where(self.is_log, np.log(np.maximum(scaled, 1e-12)), scaled)

    def unpacked(self, parameters: Numbers) -> dict[str, Any]:
        """From [..., body, key]."""
        values = np.where(self.is_log, np.exp(parameters * self.is_log), parameters) * self.units
        return {"shape": self.shape, **{key: values[..., n] for n, key in enumerate(self.keys)}}

    def stepped(self, parameters: Floats) -> dict[str, Any]:
        """Values [start, key, body], whose imaginary parts carry the derivative by that key."""
        steps = 1j * _STEP * np.eye(len(self.keys))[:, None, :]
        return self.unpacked(parameters[:, None, self.columns] + steps)


def _unit(key: str, body: Json) -> float:
    if key == "potential_mv":
        return -1.0 if body[key] < 0 else 1.0
    return body["top_m"] if key == "x_m" else 180 / np.pi if key.endswith("_deg") else 1.0


def _parts(stepped: Numbers) -> tuple[Floats, Floats]:
    """[start, key, body, n] as values [start, body, n] and derivatives [start, body, key, n]."""
    return stepped[:, 0].real, stepped.imag.swapaxes(1, 2) / _STEP


class BodyProblem:
    """Bodies as one vector of parameters. Its rows are the points, and then the priors."""

    def __init__(self, curve: ObservedCurve, bodies: Sequence[TrialBody], noise_mv: float):
        self.curve, self.start, self.noise = curve, bodies, noise_mv / curve.range_mv
        *firsts, self.size = np.cumsum([0, *(len(KEYS[body.shape]) for body in bodies)]).tolist()
        self.groups = [
            _Group([n for n, body in enumerate(bodies) if body.shape == shape], bodies, firsts)
            for shape in dict.fromkeys(body.shape for body in bodies)
        ]
        self.rows = len(curve.x_m) + sum(len(self._priors(body.values)) for body in bodies)

    def packed(self, bodies: Sequence[TrialBody]) -> Floats:
        """The bodies' values as one vector."""
        parameters = np.empty(self.size)
        for group in self.groups:
            values = [[bodies[n].values[key] for key in group.keys] for n in group.members]
            parameters[group.columns] = group.packed(np.array(values))
        return parameters

    def bodies(self, parameters: Floats) -> tuple[TrialBody, ...]:
        """The bodies that a vector stands for."""
        bodies = list(self.start)
        for group in self.groups:
            values = group.unpacked(parameters[group.columns])
            for place, index in enumerate(group.members):
                old = bodies[index]
                free = {key: float(values[key][place]) for key in group.keys if key not in old.held}
                bodies[index] = TrialBody({**old.values, **free}, old.held)
        return tuple(bodies)

    def problem(self) -> Problem:
        curve, observed = self.curve, np.zeros(self.rows)
        observed[: len(curve.x_m)] = curve.to_fit(curve.values_mv) / curve.range_mv
        lower, upper = (
            self.packed([self._end(body, end) for body in self.start]) for end in (0, 1)
        )
        return Problem(self.forward, observed, np.full(self.rows, 1 / self.noise), lower, upper)

    def forward(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The predicted rows and their Jacobian, for each start."""
        curve, starts = self.curve, len(parameters)
        row = points = len(curve.x_m)
        predicted = np.zeros((starts, self.rows))
        jacobian = np.zeros((starts, self.size, self.rows))
        for group in self.groups:
            body = group.stepped(parameters)
            anomalies, by_parameter = self._anomalies(body, group.keys.index("potential_mv"))
            predicted[:, :points] += curve.to_fit(anomalies.sum(axis=1))
            jacobian[:, group.columns.ravel(), :points] = curve.to_fit(
                by_parameter.reshape(starts, -1, points)
            )
            priors, slopes = _parts(np.stack(self._priors(body), axis=-1))
            rows = row + np.arange(priors[0].size).reshape(priors[0].shape)
            predicted[:, rows] = priors
            jacobian[:, group.columns[:, :, None], rows[:, None, :]] = slopes
            row += rows.size
        return predicted, jacobian.swapaxes(1, 2)

    def _anomalies(self, body: Values, potential_column: int) -> tuple[Floats, Floats]:
        (x_m, x_slopes), (z_m, z_slopes) = map(_parts, corners(body))
        unit, by_x, by_z = polygon_derivatives(x_m, z_m, self.curve.x_m)
        size = body["potential_mv"][:, 0, :, None].real / self.curve.range_mv
        anomalies = size * unit
        by_parameter = (x_slopes * size[..., None]) @ by_x + (z_slopes * size[..., None]) @ by_z
        by_parameter[:, :, potential_column] = anomalies
        return anomalies, by_parameter

    def _priors(self, body: Values) -> list[Any]:
        squared = (body["potential_mv"] / (_USUAL_POTENTIAL_RANGES * self.curve.range_mv)) ** 2
        rows = [np.log(squared + 1e-30) / (2 * _POTENTIAL_SPREAD)]
        rows += [
            np.log(body[key] / body[other] / ratio + 1e-12) / spread
            for key, other, ratio, spread in _USUAL_RATIOS
            if key in body
        ]
        rows += [(body[key] - mean) / spread for key, mean, spread in _USUAL_VALUES if key in body]
        if body["shape"] == "oblique":
            flare_deg = body["left_dip_deg"] - body["right_dip_deg"]
            rows.append((flare_deg - _USUAL_FLARE_DEG) / _FLARE_SPREAD_DEG)
        walls = [
            _WALL * (margin - _MARGIN) * (np.real(margin) < _MARGIN) for margin in _margins(body)
        ]
        return [row * self.noise for row in rows] + walls

    def _end(self, body: TrialBody, end: int) -> TrialBody:
        """The body with every free value at its lower or its upper bound."""
        free = (key for key in KEYS[body.shape] if key not in body.held)
        return TrialBody({**body.values, **{key: self._bounds(key, body)[end] for key in free}})

    def _bounds(self, key: str, body: TrialBody) -> tuple[float, float]:
        curve = self.curve
        if key == "x_m":
            past_m = curve.span_m / _PAST_END_PARTS
            return curve.x_m[0] - past_m, curve.x_m[-1] + past_m
        if key == "top_m":
            return curve.top_limits_m
        if key == "potential_mv":
            sign, most_mv = _unit(key, body.values), max(_MOST_POTENTIAL_MV, 2 * curve.range_mv)
            least, most = _POTENTIAL_RANGES
            return sign * least * curve.range_mv, sign * min(most * curve.range_mv, most_mv)
        if key.endswith("_m"):
            return curve.step_m / _STEP_PARTS, 2 * curve.span_m
        return _LINEAR_BOUNDS.get(key, _DIP_BOUNDS_DEG)


def _margins(body: Values) -> list[Any]:
    """Shares that are positive while the body is possible."""
    if "height_m" in body:
        return [1 - body["negative_m"] / body["height_m"]]
    if body["shape"] != "oblique":
        return []
    x_m, z_m = corners(body)
    return [
        z_m[..., 1] / body["top_m"],
        z_m[..., 2] / body["top_m"],
        (z_m[..., 3] - z_m[..., 2]) / body["negative_m"],
        (x_m[..., 4] - x_m[..., 5]) / (body["width_m"] + body["negative_m"]),
    ]
