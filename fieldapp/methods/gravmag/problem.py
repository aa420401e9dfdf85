"""Bodies under a profile as a least-squares problem.

A body is a row of seven numbers, in the order of the constants below. The fitter moves them in
other units, in which steps are comparable and the valleys of equivalent bodies nearly straight.

Averaging spreads each reading's noise over its window. Weighting the local anomaly for that
undoes the averaging, but for the regional field that it removes. So the refinement compares
the readings themselves, with every smooth regional field projected out of data and model alike.
Both are whitened first, since neighbouring readings also share noise of their own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fieldapp.methods.bodies.noise import ProfileNoise
from fieldapp.physics.arrays import Floats, Indices
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve
from fieldapp.physics.potential.slabs import slab_integral, slab_integrals

X, TOP, WIDTH, HEIGHT, SLANT, STRENGTH, DIRECTION = range(7)
"""The slant is the dip's cotangent. The direction is in radians: 0 or pi for a density."""
SIZE = 7
_LOGS = [TOP, WIDTH, HEIGHT, STRENGTH]
# What a prior speaks of, from the logarithms of a row: the top, the size in tops, the aspect,
# and the rest as they are.
PRIOR_ROWS = np.eye(SIZE)
PRIOR_ROWS[WIDTH, [TOP, WIDTH, HEIGHT]] = -1.0, 0.5, 0.5
PRIOR_ROWS[HEIGHT, [WIDTH, HEIGHT]] = 1.0, -1.0
OPEN = 1e9
"""The spread of a prior that says nothing."""
# A top nearer than this to the surface, in steps, could hide between two points.
_LEAST_TOP_IN_STEPS, _LEAST_SIZE_IN_STEPS = 0.25, 0.01
MOST_SLANT = 5.0
"""A dip of 11 degrees. A flatter body is a level bed."""
DEEPEST_TOP = 0.99
"""As a share of a bottom that is held."""
# A bound on the logarithm of a strength, which only keeps it finite.
_STRENGTH_REACH = 60.0


@dataclass(frozen=True)
class FieldKind:
    """What differs between a fit of gravity and a fit of the magnetic field."""

    is_magnetic: bool
    factor: complex
    """The field is the real part of this, times the complex strength, times the area integral."""
    usual_strength: float
    strength_spread: float
    """Of its logarithm."""
    induced: float = 0.0
    """The direction of a magnetisation along the main field."""


class _Discount(NamedTuple):
    """How a target's ignored columns and errors act on whitened values."""

    columns: Floats
    """They are projected out, in whole or in part."""
    estimator: Floats
    log_determinant: float


@dataclass(frozen=True, eq=False)
class FitTarget:
    """The readings that are to be fitted, with their noise."""

    physics: FieldKind
    x_m: Floats
    values: Floats
    noise: ProfileNoise
    ignored: Floats
    """Columns that count for nothing, such as a slope. `project` needs them orthonormal."""
    errors: Floats
    """Rows that the readings may hold some multiple of, with a standard deviation of 1."""

    def whiten(self, values: Floats) -> Floats:
        """The values [..., point] in a form whose sum of squares is chi-squared."""
        flat = self.noise.whiten(values.reshape(-1, len(self.x_m)))
        columns = self._discounted.columns
        rest: Floats = (flat - (flat @ columns) @ columns.T).reshape(values.shape)
        return rest

    def error_multiples(self, values: Floats) -> Floats:
        """The likeliest multiple of each of the errors in these values."""
        multiples: Floats = self._discounted.estimator @ self.noise.whiten(values)
        return multiples

    def deviance(self, values: Floats) -> float:
        """Chi-squared, with the price of the freedom that the ignored columns and errors give."""
        return float((self.whiten(values) ** 2).sum() + self._discounted.log_determinant)

    @cached_property
    def _discounted(self) -> _Discount:
        free, triangle = np.linalg.qr(self.noise.whiten(self.ignored.T).T)
        errors = self.noise.whiten(self.errors)
        mixes, sizes, curves = np.linalg.svd(errors - errors @ free @ free.T, full_matrices=False)
        spreads = np.hypot(1, sizes)
        return _Discount(
            np.c_[free, curves.T * np.sqrt(1 - 1 / spreads)],
            mixes * sizes / spreads**2 @ curves,
            2 * np.log(np.r_[abs(triangle.diagonal()), spreads]).sum(),
        )

    def project(self, values: Floats) -> Floats:
        """The values less the errors that they seem to hold, and less the ignored columns."""
        if len(self.errors):
            values = values - self.error_multiples(values) @ self.errors
        rest: Floats = values - self.ignored @ (values @ self.ignored)
        return rest

    def field(self, bodies: Floats) -> Floats:
        integral = slab_integral(bodies[:, :STRENGTH], self.x_m, self.physics.is_magnetic)
        strengths = bodies[:, STRENGTH] * np.exp(1j * bodies[:, DIRECTION])
        field: Floats = (self.physics.factor * strengths @ integral).real
        return field

    def residuals(self, bodies: Floats) -> Floats:
        return self.project(self.values - self.field(bodies))

    def response(self, bodies: Floats) -> tuple[Floats, Floats]:
        """Each body's field, and its derivatives by the row's logarithms as [..., value, point]."""
        physics = self.physics
        integral, slopes = slab_integrals(bodies[..., :STRENGTH], self.x_m, physics.is_magnetic)
        strength = physics.factor * bodies[..., STRENGTH] * np.exp(1j * bodies[..., DIRECTION])
        field = strength[..., None] * integral
        factors = strength[..., None] * bodies[..., :STRENGTH]
        factors[..., X] = factors[..., SLANT] = strength
        by_direction = -field.imag * physics.is_magnetic
        rest = np.stack([field.real, by_direction], axis=-2)
        return field.real, np.concatenate([(factors[..., None] * slopes).real, rest], axis=-2)


@dataclass(frozen=True, eq=False)
class StartingBodies:
    """Starting bodies with their priors.

    Each is [start, body, value]. The priors are normal, and of `PRIOR_ROWS`.
    """

    bodies: Floats
    centres: Floats
    spreads: Floats


@dataclass(frozen=True, eq=False)
class FittedBodies:
    """Where the fit ended, for each start."""

    bodies: Floats
    cost: Floats
    """Chi-squared, with the priors'."""
    information: Floats
    """The inverse covariance of the rows' logarithms, for each start."""


def to_logarithms(bodies: Floats) -> Floats:
    """The rows with their sizes and strengths as logarithms."""
    logs = bodies.copy()
    logs[..., _LOGS] = np.log(np.maximum(bodies[..., _LOGS], 1e-30))
    return logs


def with_weak_priors(bodies: Floats, physics: FieldKind) -> StartingBodies:
    """Starts whose prior only keeps what the data can't tell from running away."""
    centre = [0.0, 0.0, 0.3, 0.0, 0.0, np.log(physics.usual_strength), 0.0]
    spread = [OPEN, OPEN, 1.0, 2.0, 0.7, physics.strength_spread, OPEN]
    return StartingBodies(bodies, np.zeros_like(bodies) + centre, np.zeros_like(bodies) + spread)


def nothing_held(count: int) -> Floats:
    return np.full((count, SIZE), np.nan)


def refine_starts(
    target: FitTarget, starts: StartingBodies, held: Floats, steps: int = 40
) -> FittedBodies:
    """Fit the bodies from each start.

    `held` has a row for each body: NaN where free, and the bottom in place of the height.
    """
    fitting = _Fitting(target, starts, held)
    count = len(starts.bodies)
    observed = np.r_[target.whiten(target.values), np.zeros(held.size)]
    problem = Problem(fitting.forward, observed, np.ones(len(observed)), *fitting.bounds())
    # The fitter drops starts as they end, so each carries its number, to find its own prior by.
    first = np.c_[fitting.encoded(starts.bodies).reshape(count, -1), np.arange(count)]
    effort = FitLimits(steps, gain=0.02 / len(observed), cost_floor=len(observed))
    ends = solve(problem, first, effort)
    bodies = fitting.decoded(ends.parameters)[0]
    jacobian = fitting.rows(bodies, np.arange(count))[1] @ fitting.tied(bodies)
    return FittedBodies(bodies, ends.cost, jacobian.transpose(0, 2, 1) @ jacobian)


class _Fitting:
    """The fitter's units: x in tops, and the strength times area over bottom, which data fix."""

    def __init__(self, target: FitTarget, starts: StartingBodies, held: Floats) -> None:
        self.target, self.starts, self.held = target, starts, held
        self.is_free = np.isnan(held)
        self.unit_m = np.median(starts.bodies[..., TOP], axis=0)

    def bounds(self) -> tuple[Floats, Floats]:
        x_m = self.target.x_m
        step_m, length_m = np.median(np.diff(x_m)), np.ptp(x_m)
        least = np.log(step_m * np.array([_LEAST_TOP_IN_STEPS, *[_LEAST_SIZE_IN_STEPS] * 2]))
        most = np.log(length_m * np.array([0.5, 2.0, 2.0]))
        lower = np.tile([x_m[0], *least, -MOST_SLANT, -_STRENGTH_REACH, -OPEN], (len(self.held), 1))
        upper = np.tile([x_m[-1], *most, MOST_SLANT, _STRENGTH_REACH, OPEN], (len(self.held), 1))
        lower[:, X] /= self.unit_m
        upper[:, X] /= self.unit_m
        upper[:, TOP] = np.fmin(upper[:, TOP], np.log(DEEPEST_TOP * self.held[:, HEIGHT]))
        return np.r_[np.minimum(lower, upper).ravel(), -OPEN], np.r_[upper.ravel(), OPEN]

    def encoded(self, bodies: Floats) -> Floats:
        parameters = to_logarithms(bodies)
        parameters[..., X] /= self.unit_m
        parameters[..., STRENGTH] += np.log(_bulk_m(bodies))
        return parameters

    def decoded(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The bodies, and the derivatives of their logarithms by the parameters."""
        bodies = parameters[:, :-1].reshape(len(parameters), -1, SIZE).copy()
        bodies[..., _LOGS] = np.exp(bodies[..., _LOGS])
        bodies[..., X] *= self.unit_m
        bodies = np.where(self.is_free, bodies, self.held)
        bodies[..., HEIGHT] -= np.where(self.is_free[:, HEIGHT], 0.0, bodies[..., TOP])
        bodies[..., STRENGTH] /= np.where(self.is_free[:, STRENGTH], _bulk_m(bodies), 1.0)
        chain = self._ties(bodies)
        chain[..., X, X] *= self.unit_m
        share = (bodies[..., TOP] / (bodies[..., TOP] + bodies[..., HEIGHT]))[..., None]
        by_bulk = chain[..., WIDTH, :] + share * (chain[..., HEIGHT, :] - chain[..., TOP, :])
        chain[..., STRENGTH, :] -= by_bulk * self.is_free[:, STRENGTH, None]
        return bodies, _blocks(chain)

    def tied(self, bodies: Floats) -> Floats:
        return _blocks(self._ties(bodies))

    def _ties(self, bodies: Floats) -> Floats:
        """What is held doesn't move, and over a held bottom the height follows the top."""
        ties: Floats = np.eye(SIZE) * (self.is_free * np.ones_like(bodies))[..., None, :]
        follows = self.is_free[:, TOP] & ~self.is_free[:, HEIGHT]
        ties[..., HEIGHT, TOP] = -bodies[..., TOP] / bodies[..., HEIGHT] * follows
        return ties

    def rows(self, bodies: Floats, which: Indices) -> tuple[Floats, Floats]:
        target, count = self.target, len(bodies)
        fields, slopes = target.response(bodies)
        spreads = self.starts.spreads[which]
        priors = (to_logarithms(bodies) @ PRIOR_ROWS.T - self.starts.centres[which]) / spreads
        predicted = np.c_[target.whiten(fields.sum(axis=1)), priors.reshape(count, -1)]
        slopes = target.whiten(slopes).reshape(count, self.held.size, -1)
        by_priors = _blocks(PRIOR_ROWS / spreads[..., None])
        return predicted, np.concatenate([slopes.transpose(0, 2, 1), by_priors], axis=1)

    def forward(self, parameters: Floats) -> tuple[Floats, Floats]:
        bodies, chain = self.decoded(parameters)
        predicted, jacobian = self.rows(bodies, parameters[:, -1].astype(np.intp))
        return predicted, jacobian @ np.concatenate([chain, 0 * chain[..., :1]], axis=2)


def _bulk_m(bodies: Floats) -> Floats:
    return bodies[..., WIDTH] * bodies[..., HEIGHT] / (bodies[..., TOP] + bodies[..., HEIGHT])


def _blocks(blocks: Floats) -> Floats:
    """For each start, the matrix with its bodies' blocks on the diagonal."""
    starts, count = blocks.shape[:2]
    spread: Floats = blocks[:, :, :, None, :] * np.eye(count)[:, None, :, None]
    return spread.reshape(starts, count * SIZE, count * SIZE)
