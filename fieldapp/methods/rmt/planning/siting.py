"""What a receiver would get from a cable over an expected earth, place by place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import ConfigDict, Field

from drivers import gts1, rmt5
from fieldapp.core.records import FrozenModel
from fieldapp.methods.rmt.records.mains import clear_base_hz
from fieldapp.methods.rmt.values import ERROR_FLOOR_PCT, TIPPER_FLOOR
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import (
    MU0,
    EmEarth,
    cable_response,
    is_within_reach,
    plane_wave_impedance_ohm,
)
from fieldapp.physics.units import M_PER_KM, MA_PER_A

LEAST_CURRENT_A, _MOST_CURRENT_A = gts1.CURRENT_A
# These cover the receiver's range without overlap.
_BANDS = [rmt5.BANDS[name] for name in ("D1", "D2", "D4")]
LOWEST_HZ, HIGHEST_HZ = _BANDS[0].low_hz, _BANDS[-1].high_hz
COIL_NOISE_T = 25e-15
"""In one hertz of bandwidth."""
# A line this many times the coils' noise stays coherent under some noise of the site's own.
ENOUGH_SIGNAL = 5.0
# A base this far above a round frequency keeps its harmonics off the radio stations' channels.
_OFF_ROUND = 1.05
# Coherence is judged window by window, so the noise is that in one bin. A bin takes in about
# this share of the sampling rate, and no less than this.
_BIN_PER_RATE, _NARROWEST_BIN_HZ = 1.5 / 8192, 75.0
# A wire on the ground has about 2 mH a kilometre. At high frequencies it acts as a transmission
# line instead, of some 400 ohm.
_WIRE_H_PER_M, _LINE_OHM = 2e-6, 400.0

Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Length = Annotated[float, Field(ge=1, le=1e4, strict=True)]
Coordinate = Annotated[float, Field(ge=-1e5, le=1e5, strict=True)]


class RmtGear(FrozenModel):
    """The equipment and the limits of a planned survey.

    The defaults are a GTS-1 on a usual cable, and the whole range of an RMT-5.
    """

    model_config = ConfigDict(extra="forbid")

    source_length_m: Length = 400.0
    offset_m: Annotated[float, Field(ge=1, le=1e5, strict=True)] | None = None
    lowest_hz: Positive = LOWEST_HZ
    highest_hz: Positive = HIGHEST_HZ
    grounding_ohm: Positive = 90.0
    """Of both ends together."""
    wire_ohm_per_km: Annotated[float, Field(ge=0, le=1e6, strict=True)] = 10.0
    most_current_ma: Annotated[float, Field(ge=LEAST_CURRENT_A * MA_PER_A, strict=True)] = (
        _MOST_CURRENT_A * MA_PER_A
    )
    source_v: Positive = gts1.MAX_VOLTAGE_V
    source_w: Positive = gts1.MAX_POWER_W
    target_depth_m: Positive | None = None

    @property
    def load_ohm(self) -> float:
        return self.grounding_ohm + self.wire_ohm_per_km * self.source_length_m / M_PER_KM

    def most_current_a(self, frequency_hz: float) -> float:
        """The greatest current that the source drives through the cable at this frequency."""
        reactance_ohm = 2 * math.pi * frequency_hz * _WIRE_H_PER_M * self.source_length_m
        impedance_ohm = math.hypot(self.load_ohm, min(reactance_ohm, _LINE_OHM))
        return min(
            _MOST_CURRENT_A,
            self.most_current_ma / MA_PER_A,
            min(self.source_v, gts1.MAX_VOLTAGE_V) / impedance_ohm,
            math.sqrt(min(self.source_w, gts1.MAX_POWER_W) / self.load_ohm),
        )


@dataclass(frozen=True)
class BaseFrequency:
    """A frequency of the square wave, and its odd harmonics in one band."""

    band: str
    base_hz: float
    current_a: float
    harmonics: tuple[int, ...]


def bases_of(gear: RmtGear) -> list[BaseFrequency]:
    """A base frequency for each band that the frequencies of interest enter."""
    bases: list[BaseFrequency] = []
    for band in _BANDS:
        low_hz, top_hz = max(band.low_hz, gear.lowest_hz), min(band.high_hz, gear.highest_hz)
        # A range that only touches a band is left to the neighbour that holds the rest of it.
        if low_hz > top_hz or (low_hz == top_hz and (bases or gear.highest_hz > top_hz)):
            continue
        base_hz = min(max(band.low_hz * _OFF_ROUND, low_hz), top_hz)
        if (clear_hz := clear_base_hz(base_hz)) <= top_hz:
            base_hz = clear_hz
        tenths_a = math.floor(gear.most_current_a(base_hz) * 10 + 1e-9)
        harmonics = tuple(range(1, int(top_hz / base_hz) + 1, 2))
        bases.append(
            BaseFrequency(band.name, base_hz, max(tenths_a / 10, LEAST_CURRENT_A), harmonics)
        )
    return bases


class Harmonics:
    """All harmonics of the bases, in rising order, and what a plane wave gives at them."""

    def __init__(self, earth: EmEarth, bases: Sequence[BaseFrequency], length_m: float) -> None:
        self.earth, self.length_m = earth, length_m
        pairs = [(base, number) for base in bases for number in base.harmonics]
        self.bands = [base.band for base, _number in pairs]
        self.frequency_hz = np.array([base.base_hz * number for base, number in pairs])
        # The root mean square of a square wave's harmonic.
        self.current_a = np.array([8**0.5 / math.pi * base.current_a / n for base, n in pairs])
        bins_hz = np.array(
            [rmt5.BANDS[base.band].rate_hz * _BIN_PER_RATE for base, _number in pairs]
        )
        self.noise_t = COIL_NOISE_T * np.sqrt(np.maximum(bins_hz, _NARROWEST_BIN_HZ))
        self.plane_ohm = plane_wave_impedance_ohm(earth, self.frequency_hz)
        self.depth_m: Floats = np.abs(self.plane_ohm) / (2 * math.pi * self.frequency_hz * MU0)
        """The Niblett-Bostick depth, sqrt(rho_a / (w mu0))."""
        self.skin_depth_m: Floats = math.sqrt(2) * self.depth_m

    def reaches(self, receiver_m: tuple[float, float]) -> bool:
        """Whether the cable's field can be computed there at every frequency."""
        highest_hz = float(self.frequency_hz[-1])
        return is_within_reach(highest_hz, self.earth.permittivity, self.length_m, receiver_m)


class ReceiverSite:
    """A receiver at (along, offset) from the cable's middle, measuring Zxy."""

    def __init__(self, lines: Harmonics, receiver_m: tuple[float, float]) -> None:
        self.lines, self.receiver_m = lines, receiver_m
        response = cable_response(lines.earth, lines.frequency_hz, lines.length_m, receiver_m)
        self._ex, self._hy, self._hz = response[0], response[3], response[4]
        self.impedance_ohm: Complexes = self._ex[0] / self._hy[0]
        self.signal_t: Floats = MU0 * np.abs(self._hy[0]) * lines.current_a
        self.signal_to_noise: Floats = self.signal_t / lines.noise_t

    @cached_property
    def vertical_errors(self) -> Floats:
        """The standard error of each ln rho_v, with all else free and known beforehand to 1.

        The mere slope would favour the cable's side, where a thickness can stand in for rho_v.
        """
        by_hy = self._hy[1:] / self._hy[0]
        by_impedance = self._ex[1:] / self._ex[0] - by_hy
        by_tipper = (self._hz[1:] - self._hz[0] * by_hy) / self._hy[0]
        weighted = np.hstack(
            [
                by_impedance / np.hypot(ERROR_FLOOR_PCT / 100, 1 / self.signal_to_noise),
                by_tipper / np.hypot(TIPPER_FLOOR, 1 / self.signal_to_noise),
            ]
        )
        normal = (weighted @ weighted.conj().T).real + np.eye(len(weighted))
        errors: Floats = np.sqrt(np.diag(np.linalg.inv(normal)))[-len(self.lines.earth.rho_ohmm) :]
        return errors
