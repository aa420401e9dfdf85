"""The loop's own impedance, from a sweep over very resistive ground."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.loop import limits
from fieldapp.methods.loop.values import Increment
from fieldapp.physics.em.loop_reduction import (
    fit_capacitance,
    interpolate_impedance_ohm,
    wire_impedance_ohm,
)

# The capacitance shows at the highest frequencies, and the skin effect least there.
_TOP_FREQUENCIES = 6
# A cubic.
_STENCIL = 4


@dataclass(frozen=True)
class Resonance:
    """The capacitance across a loop, and the frequency at which it resonates with it."""

    capacitance_f: float = 0.0
    frequency_hz: float = math.inf

    def is_near(self, frequency_hz: float) -> bool:
        return frequency_hz >= limits.NEAR_RESONANCE * self.frequency_hz

    def wire_ohm(self, frequency_hz: float, impedance_ohm: complex) -> complex:
        """The impedance of the wire alone."""
        return wire_impedance_ohm(frequency_hz, impedance_ohm, self.capacitance_f)


def resonance_of(impedances_ohm: Mapping[float, complex]) -> Resonance:
    """Find the resonance from the inductance's rise with frequency, despite one bad reading."""
    inductive = sorted(hz for hz, ohm in impedances_ohm.items() if ohm.imag > 0 and ohm.real > 0)
    hz = np.array(inductive[-_TOP_FREQUENCIES:])
    if len(hz) < 3:
        return Resonance()
    omega, admittance = (
        2 * math.pi * hz,
        1 / np.array([impedances_ohm[frequency] for frequency in hz]),
    )
    fits = [fit_capacitance(omega, admittance)]
    if fits[0][0] > limits.RESONANCE_MISFIT and len(hz) > _STENCIL:
        fits += [
            fit_capacitance(np.delete(omega, n), np.delete(admittance, n)) for n in range(len(hz))
        ]
    _misfit, capacitance_f, inductance_h = min(fits)
    if capacitance_f * inductance_h * omega[-1] ** 2 < limits.LEAST_CAPACITIVE:
        return Resonance()
    return Resonance(capacitance_f, 1 / (2 * math.pi * math.sqrt(capacitance_f * inductance_h)))


@dataclass(frozen=True)
class Baseline:
    """A baseline sweep, reduced: what the loop reads with no ground under it."""

    name: str
    resonance: Resonance
    wire_ohm: Mapping[float, complex]
    """The wire's impedance without the capacitance, by frequency."""

    def increment(self, hz: float, measured_ohm: complex, accuracy_ohm: float) -> Increment | None:
        """What the ground adds to a measured impedance, or None outside the baseline's sweep.

        Doubt in the interpolation counts against the accuracy.
        """
        away = {node: math.log(node / hz) for node in self.wire_ohm}
        near = sorted(away, key=lambda node: abs(away[node]))[:_STENCIL]
        if near and abs(away[near[0]]) < limits.SAME_FREQUENCY:
            near = near[:1]
        elif not min(away.values(), default=0) < 0 < max(away.values(), default=0):
            return None
        wire_ohm = self._interpolated(near, hz)
        doubt_ohm = abs(wire_ohm - self._interpolated(near[:-1] or near, hz))
        added = self.resonance.wire_ohm(hz, measured_ohm) - wire_ohm
        return Increment(hz, added.real, added.imag / (2 * math.pi * hz), accuracy_ohm + doubt_ohm)

    def _interpolated(self, nodes_hz: list[float], hz: float) -> complex:
        return interpolate_impedance_ohm({node: self.wire_ohm[node] for node in nodes_hz}, hz)
