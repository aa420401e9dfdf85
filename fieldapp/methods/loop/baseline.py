"""The loop's own impedance, from a sweep over very resistive ground.

The loop is a resistance and an inductance in series, with a capacitance across them both.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.loop import limits
from fieldapp.methods.loop.increments import Increment
from fieldapp.physics.arrays import Complexes, Floats

# The capacitance shows at the highest frequencies, and the skin effect least there.
_TOP_FREQUENCIES = 6
# A cubic.
_STENCIL = 4


@dataclass(frozen=True)
class Resonance:
    capacitance_f: float = 0.0
    frequency_hz: float = math.inf

    def is_near(self, frequency_hz: float) -> bool:
        return frequency_hz >= limits.NEAR_RESONANCE * self.frequency_hz

    def removed(self, frequency_hz: float, impedance_ohm: complex) -> complex:
        """The impedance of the wire alone."""
        susceptance = 2 * math.pi * frequency_hz * self.capacitance_f
        return impedance_ohm / (1 - 1j * susceptance * impedance_ohm)


def resonance_of(impedances_ohm: Mapping[float, complex]) -> Resonance:
    """From how the inductance rises with frequency. One wrong reading is passed over."""
    inductive = sorted(hz for hz, ohm in impedances_ohm.items() if ohm.imag > 0 and ohm.real > 0)
    hz = np.array(inductive[-_TOP_FREQUENCIES:])
    if len(hz) < 3:
        return Resonance()
    omega, admittance = 2 * math.pi * hz, 1 / np.array([impedances_ohm[one] for one in hz])
    fits = [_fitted(omega, admittance)]
    if fits[0][0] > limits.RESONANCE_MISFIT and len(hz) > _STENCIL:
        fits += [_fitted(np.delete(omega, n), np.delete(admittance, n)) for n in range(len(hz))]
    _misfit, capacitance_f, inductance_h = min(fits)
    if capacitance_f * inductance_h * omega[-1] ** 2 < limits.LEAST_CAPACITIVE:
        return Resonance()
    return Resonance(capacitance_f, 1 / (2 * math.pi * math.sqrt(capacitance_f * inductance_h)))


def _fitted(omega: Floats, admittance: Complexes) -> tuple[float, float, float]:
    """The misfit, capacitance and inductance with which 1/L is level, but for the skin effect."""
    share = omega / omega[-1]
    shapes = np.array([-(share**2), np.ones_like(share), share**-0.5][: max(2, len(omega) - 2)]).T
    # Without losses, -w Im Y = 1/L - w^2 C, which is near enough to begin with.
    lossless = np.linalg.lstsq(shapes[-2:, :2], -(omega * admittance.imag)[-2:], rcond=None)[0]
    capacitance_f = max(float(lossless[0] / omega[-1] ** 2), 0.0)
    for _step in range(4):
        inverse = omega / (1 / (admittance - 1j * omega * capacitance_f)).imag
        terms = np.linalg.lstsq(shapes, inverse, rcond=None)[0]
        capacitance_f = max(capacitance_f + float(terms[0] / omega[-1] ** 2), 0.0)
    return float(np.abs(shapes @ terms / inverse - 1).max()), capacitance_f, 1 / float(inverse[-1])


@dataclass(frozen=True)
class Baseline:
    name: str
    resonance: Resonance
    own_ohm: Mapping[float, complex]
    """The wire's impedance without the capacitance, by frequency."""

    def increment(self, hz: float, measured_ohm: complex, accuracy_ohm: float) -> Increment | None:
        """None outside the sweep. Doubt in the interpolation counts against the accuracy."""
        away = {one: math.log(one / hz) for one in self.own_ohm}
        near = sorted(away, key=lambda one: abs(away[one]))[:_STENCIL]
        if near and abs(away[near[0]]) < limits.SAME_FREQUENCY:
            near = near[:1]
        elif not min(away.values(), default=0) < 0 < max(away.values(), default=0):
            return None
        own_ohm = self._through(near, hz)
        doubt_ohm = abs(own_ohm - self._through(near[:-1] or near, hz))
        added = self.resonance.removed(hz, measured_ohm) - own_ohm
        return Increment(hz, added.real, added.imag / (2 * math.pi * hz), accuracy_ohm + doubt_ohm)

    def _through(self, nodes_hz: list[float], hz: float) -> complex:
        """Lagrange's polynomial for R and L in the root of f, in which the skin effect is even."""
        found = 0j
        for node in nodes_hz:
            others = (math.sqrt(other) for other in nodes_hz if other != node)
            weight = math.prod((math.sqrt(hz) - one) / (math.sqrt(node) - one) for one in others)
            found += weight * complex(self.own_ohm[node].real, self.own_ohm[node].imag * hz / node)
        return found
