"""Weigh the explanations of a sounding's departures from a layered curve.

Near a fitted earth, ln rho_a is Gaussian: a sum of the layers' response, a step for each MN, and
noise. The sizes of these are unknown, so a grid of them is carried along, and the sounding itself
says which are likely. On top of that come rare events, each of which moves some readings together:
a slip, a patch of odd ground under A or B, a wide step at a new MN, or a contact that A or B has
crossed. A reading's chance of being a slip is the share of the evidence among all the sets of
events that include that slip.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Floats, Mask

# The work grows with the cube of the readings, so more than this are dealt out into several curves.
_MOST_READINGS = 80
# A set of events is extended if its evidence is within this of the best, in ln, and counted if it
# is within the second.
_WORTH_EXTENDING, _WORTH_COUNTING = 2.5, 7.0
# So many sets are extended beyond those that lead straight to the best one.
_SPARE_EXTENSIONS = 6
# The deviation of a curve's level, and of a slip once it is believed: wide enough to be no limit.
_UNBOUNDED = 4.0


@dataclass(frozen=True)
class LinearCurve:
    """ln rho_a as `offset + by_contrast @ contrasts`, each contrast being ln of rho over rho."""

    offset: Floats
    by_contrast: Floats


@dataclass(frozen=True)
class Explanation:
    """What the evidence says. The arrays have a value for each reading, except `steps`."""

    slip_chance: Floats
    is_slip: Mask
    """It is a slip in the likeliest set of events, which the other arrays take for granted."""
    log_smooth: Floats
    log_off: Floats
    log_contact: Floats
    steps: Floats


def explain(
    observations: Observations, repeated: Mask, curve: LinearCurve, nearby: Floats | None
) -> Explanation:
    """Explain readings whose agreeing repeats have been taken out. `repeated` ones had some.

    `nearby` is the ln rho_a that the neighbouring soundings would read at the same electrodes.
    """
    count = len(observations.error)
    if count <= _MOST_READINGS:
        return _Evidence(observations, repeated, curve, nearby).explanation()
    order, hands = np.argsort(observations.ab2_m), math.ceil(count / _MOST_READINGS)
    dealt = [order[hand::hands] for hand in range(hands)]
    parts = [
        explain(
            observations.only(rows),
            repeated[rows],
            LinearCurve(curve.offset[rows], curve.by_contrast[rows]),
            None,
        )
        for rows in dealt
    ]
    back = np.argsort(np.concatenate(dealt))
    return Explanation(
        np.concatenate([part.slip_chance for part in parts])[back],
        np.concatenate([part.is_slip for part in parts])[back],
        np.concatenate([part.log_smooth for part in parts])[back],
        np.concatenate([part.log_off for part in parts])[back],
        np.concatenate([part.log_contact for part in parts])[back],
        np.mean([part.steps for part in parts], axis=0),
    )


@dataclass(frozen=True)
class _Events:
    """The rare events, a column each: first a slip of each reading, then a step at each new MN."""

    moves: Floats
    """Which readings each event moves."""
    chance: Floats
    deviation: Floats
    """Of each event's size. A slip's sizes are in `limits.SLIP_SIZES`."""
    first_contact: int
    """The contacts come last."""

    @classmethod
    def of(cls, observations: Observations, repeated: Mask) -> "_Events":
        count, segment = len(observations.error), observations.segment
        lengths_m = np.unique(observations.ab2_m)
        is_short = lengths_m <= limits.SHORT_SPACING_M
        is_new_mn = np.diff(np.maximum.accumulate(segment), prepend=segment[0]) > 0
        slip = np.where(is_new_mn, limits.NEW_MN_SLIP, limits.SLIP)
        kinds = (
            (np.eye(count), np.where(repeated, limits.REPEATED_SLIP, slip), _UNBOUNDED),
            (observations.shifts, *limits.WIDE_STEP),
            (observations.ab2_m[:, None] == lengths_m[is_short], *limits.SHORT_PATCH),
            (observations.ab2_m[:, None] == lengths_m[~is_short], *limits.PATCH),
            # With one spacing on a side, a contact would be a patch.
            (observations.ab2_m[:, None] >= lengths_m[2:-1], *limits.CONTACT),
        )
        return cls(
            np.hstack([moves for moves, _chance, _deviation in kinds]),
            np.concatenate([np.full(moves.shape[1], chance) for moves, chance, _size in kinds]),
            np.concatenate([np.full(moves.shape[1], size) for moves, _chance, size in kinds]),
            count + len(observations.step_error) + len(lengths_m),
        )


@dataclass(frozen=True)
class _State:
    """The Gaussian model with a set of events allowed for. Arrays have a row per grid point."""

    weights: Floats
    precision: Floats
    """The inverse of the readings' covariance."""
    pull: Floats
    """That inverse times the readings' departures from their mean."""
    stiffness: Floats
    """The precision along each event's direction."""


class _Evidence:
    """The sets of events that a sounding's readings speak for."""

    def __init__(
        self, observations: Observations, repeated: Mask, curve: LinearCurve, nearby: Floats | None
    ) -> None:
        self._observations, self._count = observations, len(observations.error)
        self._events = _Events.of(observations, repeated)
        self._slip_sizes = _slip_sizes(observations)
        ground_prior, self._means, self._layered = map(
            np.array, zip(*_grounds(observations, curve, nearby), strict=True)
        )
        noise_prior, noises = _noises(observations)
        # A curve with one MN has no steps, whose sizes would only triple the work.
        step_sizes = limits.STEP_SIZES if len(observations.step_error) else ((1.0, 1.0),)
        step_prior, step_size = np.array(step_sizes).T
        prior = ground_prior[:, None, None] * noise_prior[:, None] * step_prior
        self._ground, _noise, step = np.indices(prior.shape).reshape(3, -1)
        self._step_size = step_size[step]

        precision, log_determinant = _inverses_with_steps(
            self._layered[:, None] + noises, observations.shifts, step_size
        )
        departures = observations.log_rhoa - self._means[self._ground]
        pull = (precision @ departures[:, :, None])[:, :, 0]
        log_weights = np.log(prior.ravel()) - (log_determinant + (pull * departures).sum(1)) / 2
        moves = self._events.moves
        stiffness = np.einsum("gre,re->ge", precision @ moves, moves)
        self._start = _State(log_weights, precision, pull, stiffness)

    def explanation(self) -> Explanation:
        evidence, best, state = self._search()
        slip_chance, total = np.zeros(self._count), 0.0
        for events, log_evidence in evidence.items():
            total += (weight := math.exp(log_evidence - evidence[best]))
            for event in events:
                if event < self._count:
                    slip_chance[event] += weight

        weights, pull = _shares(state.weights), state.pull
        by_ground = (self._ground == np.arange(len(self._means))[:, None]) * weights
        layered = (self._layered @ (by_ground @ pull)[:, :, None]).sum(axis=0)[:, 0]
        variance = np.where(
            np.isin(np.arange(len(self._events.chance)), list(best)), self._events.deviation**2, 0
        )
        sizes = variance * (weights @ pull @ self._events.moves)
        shifts = self._observations.shifts
        steps = (weights * self._step_size**2) @ pull @ shifts
        contacts = slice(self._events.first_contact, None)
        return Explanation(
            slip_chance / total,
            variance[: self._count] > 0,
            by_ground.sum(axis=1) @ self._means + layered,
            weights @ (pull / state.stiffness[:, : self._count]),
            self._events.moves[:, contacts] @ sizes[contacts],
            steps + sizes[self._count :][: len(steps)],
        )

    def _search(self) -> tuple[dict[frozenset[int], float], frozenset[int], _State]:
        """Give ln of the evidence for each likely set of events, and the best with its state."""
        best: frozenset[int] = frozenset()
        evidence = {best: float(_log_sum(self._start.weights))}
        best_state, spare = self._start, _SPARE_EXTENSIONS
        waiting: list[tuple[float, int, frozenset[int], _State, int, Floats]] = []
        events, state = best, self._start
        while True:
            extended = self._extended_weights(state)
            totals = _log_sum(extended)
            if sum(event < self._count for event in events) >= self._count // 2:
                totals[: self._count] = -np.inf
            floor = max(evidence[best], totals.max()) - _WORTH_COUNTING
            for event in np.flatnonzero(totals > floor).tolist():
                if (larger := events | {event}) not in evidence:
                    evidence[larger] = total = float(totals[event])
                    entry = -total, len(evidence), larger, state, event, extended[:, event]
                    heapq.heappush(waiting, entry)
            if not waiting or -waiting[0][0] < evidence[best] - _WORTH_EXTENDING:
                return evidence, best, best_state
            is_best = -waiting[0][0] > evidence[best]
            if not is_best and (spare := spare - 1) < 0:
                return evidence, best, best_state
            events, smaller, event, weights = heapq.heappop(waiting)[2:]
            state = self._allowing(smaller, event, weights)
            if is_best:
                best, best_state = events, state

    def _extended_weights(self, state: _State) -> Floats:
        """ln of the weight of each grid point (a row) with each further event (a column)."""
        events, count = self._events, self._count
        pull, stiffness = state.pull @ events.moves, np.maximum(state.stiffness, 1e-9)
        gain = _log_gain(pull, stiffness, 0.0, events.deviation**2)
        # The commonest slips have known sizes, which readings seldom match by chance.
        log_shares, centres, variances = self._slip_sizes
        by_size = _log_gain(pull[:, :count], stiffness[:, :count], centres, variances)
        gain[:, :count] = _log_sum(by_size + log_shares)
        weights: Floats = state.weights[:, None] + gain + np.log(events.chance)
        return weights

    def _allowing(self, state: _State, event: int, weights: Floats) -> _State:
        """Allow for one more event, which changes the precision by a matrix of rank one."""
        moves = self._events.moves
        column = state.precision @ moves[:, event]
        give = 1 / (self._events.deviation[event] ** -2 + state.stiffness[:, event, None])
        return _State(
            weights,
            state.precision - (give * column)[:, :, None] * column[:, None, :],
            state.pull - give * column * (state.pull @ moves[:, event, None]),
            state.stiffness - give * (column @ moves) ** 2,
        )


def _slip_sizes(observations: Observations) -> Floats:
    """ln of the share, the centre and the variance of each kind of slip, for each reading."""
    shares, centres, deviations = np.array((*limits.SLIP_SIZES, limits.PREVIOUS_MN_SLIP)).T
    sizes = np.array([np.log(shares), centres, deviations**2])[:, :, None, None]
    sizes = np.repeat(sizes, len(observations.error), axis=3)
    # M and N that were left where they stood give a voltage that is smaller by as much as MN is.
    mn2_m = np.array([spacing.mn2_m or 1.0 for spacing in observations.spacings])
    known_m = np.unique(mn2_m)
    previous_m = known_m[np.maximum(np.searchsorted(known_m, mn2_m) - 1, 0)]
    sizes[1, -1] = np.log(previous_m / mn2_m)
    sizes[0, -1, 0, (previous_m == mn2_m) | (observations.segment == 0)] = -np.inf
    return sizes


def _grounds(
    observations: Observations, curve: LinearCurve, nearby: Floats | None
) -> Iterator[tuple[float, Floats, Floats]]:
    """Each view of the layers: its chance, and the mean and the covariance of its curves."""
    by_contrasts = curve.by_contrast @ curve.by_contrast.T
    for chance, contrast in limits.CONTRASTS:
        yield chance, curve.offset, _UNBOUNDED**2 + contrast**2 * by_contrasts
    if nearby is not None:
        log_ab2 = np.log(observations.ab2_m)
        drift = np.exp(-((log_ab2[:, None] - log_ab2) ** 2) / 2) + 1
        for chance, difference in limits.LIKE_NEIGHBOURS:
            yield chance, nearby, difference**2 * (by_contrasts + drift / 4)


def _noises(observations: Observations) -> tuple[Floats, Floats]:
    """The chance and the covariance of each kind of noise."""
    chances, shared, own = np.array(limits.NOISES).T
    log_ab2 = np.log(observations.ab2_m)
    # The two readings of a gate have A and B in common, and so all of the shared noise.
    correlation = np.exp(-np.abs(log_ab2[:, None] - log_ab2) / limits.NOISE_LENGTH)
    stated = np.maximum(observations.error**2 - (limits.ERROR_FLOOR_PCT / 100) ** 2, 0)
    covariances = np.multiply.outer(shared**2, correlation)
    rows = np.arange(len(stated))
    covariances[:, rows, rows] += own[:, None] ** 2 + stated
    return chances, covariances


def _inverses_with_steps(
    covariances: Floats, shifts: Floats, step_sizes: Floats
) -> tuple[Floats, Floats]:
    """The inverse and ln of the determinant of each covariance, with steps of each size added.

    The steps are few, so Woodbury's identity spares inverting the whole for each size.
    """
    count, steps = shifts.shape
    covariances = covariances.reshape(-1, 1, count, count)
    inverses = np.linalg.inv(covariances)
    by_step = inverses @ shifts * step_sizes[:, None, None]
    inner = np.eye(steps) + shifts.T @ by_step * step_sizes[:, None, None]
    with_steps = -by_step @ np.linalg.inv(inner) @ by_step.swapaxes(2, 3)
    with_steps += inverses
    log_determinants = np.linalg.slogdet(covariances)[1] + np.linalg.slogdet(inner)[1]
    return with_steps.reshape(-1, count, count), log_determinants.ravel()


def _log_gain(pull: Floats, stiffness: Floats, centre: Floats | float, variance: Floats) -> Floats:
    """ln of the factor by which an event of normally distributed size raises the likelihood."""
    widening = 1 + variance * stiffness
    exponent = variance * pull**2 + centre * (2 * pull - centre * stiffness)
    gain: Floats = (exponent / widening - np.log(widening)) / 2
    return gain


def _log_sum(logs: Floats) -> Floats:
    """ln of the sum of exponentials along the first axis."""
    peak = logs.max(axis=0)
    total: Floats = peak + np.log(np.exp(logs - peak).sum(axis=0))
    return total


def _shares(logs: Floats) -> Floats:
    return np.exp(logs - _log_sum(logs))
