"""What a layered earth adds to the resistance and the inductance of one circular loop.

The added flux per ampere is F = mu0 pi a n^2 times the integral over x = lambda a of
r exp(-2 x z / a) J1(x)^2, with r the earth's reflection. Then dL = Re F and dR = -w Im F. Time
goes as exp(+iwt). Displacement currents are neglected, so the loop must be far smaller than a
wavelength, and the ground conduct more than it polarises.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import MU0, Frequencies, keep_freed_memory
from fieldapp.physics.validation import check_layers, check_not_negative, check_positive

# The ln x that the weights cover: more than any loop, ground and meter call for.
_FIRST, _LAST = -20.0, 20.0
# J1^2 swings too fast for any grid beyond about this x, and there counts only by its mean.
_MEAN_FROM = 36.0


@dataclass(frozen=True)
class Loop:
    """A horizontal circular loop, on the ground or above it. A wrong size raises `ModelError`."""

    radius_m: float
    turns: float = 1
    height_m: float = 0.0

    def __post_init__(self) -> None:
        check_positive("radius_m", self.radius_m)
        check_positive("turns", self.turns)
        check_not_negative("height_m", self.height_m)

    @property
    def scale_h(self) -> float:
        """mu0 pi a n^2, the factor in front of the integral, in henries."""
        return MU0 * math.pi * self.radius_m * self.turns**2


@dataclass(frozen=True)
class Sampling:
    """How finely the integral is sampled.

    It holds the step in ln x, and the factors by which x goes past the earth's own wavenumbers.
    """

    step: float
    below: float
    above: float


EXACT = Sampling(0.2, 200.0, 1000.0)
FITTING = Sampling(0.3, 20.0, 100.0)
ROUGH = Sampling(0.55, 5.0, 15.0)
"""Good to about a per cent, which is enough to compare the starts of a fit."""


def increments(
    rho_ohmm: Sequence[float] | Floats,
    thickness_m: Sequence[float] | Floats,
    frequency_hz: Frequencies,
    radius_m: float,
    turns: float,
    height_m: float,
) -> tuple[Floats, Floats]:
    """Return dR in ohms and dL in henries, by frequency."""
    check_layers(rho_ohmm, thickness_m)
    hz = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    earth = np.array([rho_ohmm], dtype=float), np.array([thickness_m], dtype=float)
    flux_h = flux_response(*earth, hz, Loop(radius_m, turns, height_m))[0][0]
    return -2 * math.pi * hz * flux_h.imag, flux_h.real


def flux_response(
    rho_ohmm: Floats, thickness_m: Floats, hz: Floats, loop: Loop, sampling: Sampling = EXACT
) -> tuple[Complexes, Complexes]:
    """F of several earths, a row each, and its derivatives.

    These are indexed by earth, frequency and parameter: each ln rho, then each ln h.
    """
    keep_freed_memory()
    induction = (2 * math.pi * MU0 * loop.radius_m**2) * hz[:, None] / rho_ohmm.T[:, :, None, None]
    x, weights = _nodes(induction, loop, sampling)
    thickness = thickness_m.T[:, :, None, None] / loop.radius_m
    real = np.sqrt((np.sqrt(x**4 + induction**2) + x**2) / 2)
    vertical = real + 1j * (induction / (2 * real))
    layers = len(vertical)

    # Reflections from differences of squares, which keep their digits however weak they are.
    above = [x, *vertical[:-1]]
    inverse = [1 / (above[n] + vertical[n]) ** 2 for n in range(layers)]
    contrast = -1j * induction
    contrast[1:] += 1j * induction[:-1]
    reflection, steps = contrast[-1] * inverse[-1], []
    for n in reversed(range(layers - 1)):
        fading = np.exp(-2 * thickness[n] * vertical[n])
        boundary, echo = contrast[n] * inverse[n], reflection * fading
        share = 1 / (1 + boundary * echo)
        reflection = (boundary + echo) * share
        share *= share
        steps.append(((1 - echo * echo) * share, (1 - boundary * boundary) * share, echo, fading))

    slopes = np.empty((2 * layers - 1, *reflection.shape[:2]), dtype=complex)
    by_vertical = np.zeros_like(vertical)
    reach: Complexes | float = 1.0
    for n in range(layers):
        pull = 2 * reach * inverse[n]
        if n < layers - 1:
            by_boundary, by_echo, echo, fading = steps.pop()
            pull, by_echo = pull * by_boundary, by_echo * reach
            by_path = -2 * thickness[n] * by_echo * echo
            slopes[layers + n] = (by_path * vertical[n]) @ weights
            by_vertical[n] += by_path
            reach = by_echo * fading
        by_vertical[n] -= pull * above[n]
        if n:
            by_vertical[n - 1] += pull * vertical[n]
    slopes[:layers] = (by_vertical / vertical) @ weights * (-0.5j * induction[..., 0])
    return reflection @ weights, slopes.transpose(1, 2, 0)


def _nodes(induction: Floats, loop: Loop, sampling: Sampling) -> tuple[Floats, Floats]:
    """The x that matter for these squared induction numbers, and their weights in henries."""
    x, weights = _weights(sampling.step)
    lift = 2 * loop.height_m / loop.radius_m
    least = min(math.sqrt(induction.min()), 1 / (1 + lift)) / sampling.below
    most = max(math.sqrt(induction.max()), 1) * sampling.above
    kept = (x >= min(least, 1)) & (x <= most) & (x * lift < 30)
    return x[kept], weights[kept] * np.exp(-lift * x[kept]) * loop.scale_h


@cache
def _weights(step: float) -> tuple[Floats, Floats]:
    """Nodes x and weights w, so that w @ f(x) is the integral of f J1^2 for f smooth in ln x.

    Between the nodes f is a sum of tapered sinc functions, and each is integrated once here.
    """
    parts, taper = math.ceil(step / 0.01), 4.0
    offsets = np.arange(-5 * taper * parts, 5 * taper * parts + 1) / parts
    count = round((_LAST - _FIRST) / step)
    x = np.exp(_FIRST + step * (offsets[0] + np.arange(count * parts + len(offsets)) / parts))
    density = (1 + 3 / (8 * np.maximum(x, 1) ** 2)) / math.pi
    near = x < 2 * _MEAN_FROM
    # Poisson's integral, for which evenly spaced angles converge at once.
    angles = (np.arange(32) + 0.5) * math.pi / 64
    bessel = x[near] * (np.cos(x[near, None] * np.cos(angles)) * np.sin(angles) ** 2).mean(axis=1)
    as_mean = -np.expm1(-((x[near] / _MEAN_FROM) ** 8))
    density[near] = x[near] * bessel**2 * (1 - as_mean) + density[near] * as_mean
    pulse = np.sinc(offsets) * np.exp(-((offsets / taper) ** 2)) * step / parts
    windows = np.lib.stride_tricks.sliding_window_view(density, len(pulse))[::parts]
    return np.exp(_FIRST + step * np.arange(count + 1)), windows @ pulse
