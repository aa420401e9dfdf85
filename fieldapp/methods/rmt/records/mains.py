"""Harmonics of the mains under a transmitter's lines, and base frequencies that avoid them.

Hum at a line's own frequency is steady, so stacking doesn't lessen it and the coherence hardly
shows it. It is measured in one long spectrum, as the part of E that the line's impedance doesn't
explain: at the line, and at the harmonics of the mains on either side, which drift with it.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.methods.rmt.records.line_values import CHANNELS, HZ, ROWS, LineSpectra
from fieldapp.methods.rmt.records.samples import full_scale_fields
from fieldapp.methods.rmt.values import Recording
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.spectra.stacking import Singles

MAINS_HZ = (50, 60)
# The odd multiples of this lie 25 Hz from every harmonic of 50 Hz, and 15 Hz from those of 60 Hz.
# So do their own odd harmonics, and no other base does better for both.
_CLEAR_STEP_HZ = 75
# 13 s at 39 kHz, and a second of the two bands above it. It takes 10 MB.
_EXCERPT_FRAMES = 2**19
# A sine takes this many bins on each side of its own under a Hann window.
_LOBE_BINS = 2
# Odd harmonics of the mains are the strong ones, so a line is compared with every second one.
_NEIGHBOURS = (-4, -2, 2, 4)
_REACH_HZ = 330.0
# The floor is taken from the lower quartile, which is this share of the mean of noise.
_QUARTILE = -math.log(0.75)
# Multiples of the floor that noise all but never reaches in one lobe, and in two of four.
_SURE_IN_ONE, _SURE_IN_TWO = 7.0, 4.0
# A grid keeps its frequency within this share, and most keep it ten times better.
_DRIFT = 0.01
# A spectrum that repeats itself this well, two harmonics on, is the mains'.
_PERIODIC = 0.3
# Above this, what shares a line's frequency may be a radio station.
LOWEST_RADIO_HZ = 1e4
# A line whose neighbours have this share of its amplitude may itself be hum.
_AS_STRONG = 0.4
# A share of the other coil's power.
_NEAR_NULL = 0.2


def clear_base_hz(least_hz: float) -> float:
    """The next base frequency whose odd harmonics miss those of both 50 and 60 Hz.

    It is never lower, since a lower one might fall out of the receiver's band.
    """
    return float(_CLEAR_STEP_HZ * (math.ceil(least_hz / _CLEAR_STEP_HZ) | 1))


class Excerpt:
    """Keeps the last frames of a record, for one long spectrum."""

    def __init__(self) -> None:
        self._pieces: deque[Singles] = deque()
        self._frames = 0

    def add(self, shares: Singles) -> None:
        self._pieces.append(shares)
        self._frames += shares.shape[1]
        while self._frames - self._pieces[0].shape[1] >= _EXCERPT_FRAMES:
            self._frames -= self._pieces.popleft().shape[1]

    def spectrum(self) -> tuple[Complexes, int]:
        """Amplitudes by channel and bin, scaled as the stack's are, and the number of frames."""
        from scipy.fft import rfft

        samples = np.hstack(self._pieces)[:, -_EXCERPT_FRAMES:]
        frames = samples.shape[1]
        samples *= 2 / frames * (1 - np.cos(2 * np.pi * np.arange(frames) / frames))
        return rfft(samples).astype(complex), frames


@dataclass(frozen=True)
class _Hum:
    """The errors that hum gives one ratio of two channels, in the ratio's own unit."""

    at_line: float
    beside_line: float
    periodicity: Floats
    """For each of MAINS_HZ."""


def with_hum(
    recording: Recording, excerpt: Excerpt, lines: Sequence[LineSpectra], width_hz: float
) -> tuple[list[LineSpectra], int | None]:
    """The lines with the errors that the mains give them, and its frequency if they have any.

    `width_hz` is that of a bin of the stack that gave the lines.
    """
    if not lines or not recording.base_hz:
        return list(lines), None
    amplitudes, frames = excerpt.spectrum()
    bin_hz = recording.rate_hz / frames
    found = [
        _Surroundings(recording, amplitudes, bin_hz, line, width_hz).hum_by_pair() for line in lines
    ]
    hums = [(line, hum) for line, pairs in zip(lines, found, strict=True) for hum in pairs.values()]
    hums = [(line, hum) for line, hum in hums if hum.at_line or hum.beside_line]
    periodicity = np.max([hum.periodicity for _line, hum in hums] or [np.zeros(1)], axis=0)
    if periodicity.max() > _PERIODIC:
        mains_hz = MAINS_HZ[int(periodicity.argmax())]
    elif low := [line.frequency_hz for line, _hum in hums if line.frequency_hz < LOWEST_RADIO_HZ]:
        mains_hz = min(MAINS_HZ, key=lambda hz: sum(_off_harmonic(f, hz) for f in low))
        if min(_off_harmonic(hz, mains_hz) for hz in low) > _DRIFT:
            return list(lines), None
    else:
        return list(lines), None
    return [_with_errors(*each) for each in zip(lines, found, strict=True)], mains_hz


def _with_errors(line: LineSpectra, hums: Mapping[tuple[int, int], _Hum]) -> LineSpectra:
    errors = {pair: max(hum.at_line, hum.beside_line) for pair, hum in hums.items()}
    # Near a null, a component may be all hum and not show it. It has as much as the other.
    weak, strong = sorted((row[:2] for row in ROWS.values()), key=lambda row: line.power(row[1]))
    if weak in errors and (share := line.power(weak[1]) / line.power(strong[1])) < _NEAR_NULL:
        errors[weak] = max(errors[weak], errors.get(strong, 0.0) / math.sqrt(share))
    return replace(line, hum=errors)


def _off_harmonic(frequency_hz: float, mains_hz: float) -> float:
    """By what share the mains would have to drift, for a harmonic to have this frequency."""
    return abs(math.remainder(frequency_hz, mains_hz)) / frequency_hz


class _Surroundings:
    """The long spectrum about one line, in V/m and A/m."""

    def __init__(
        self,
        recording: Recording,
        amplitudes: Complexes,
        bin_hz: float,
        line: LineSpectra,
        width_hz: float,
    ) -> None:
        self._line, self._bin_hz = line, bin_hz
        self._line_bins = max(round(_LOBE_BINS * width_hz / bin_hz), _LOBE_BINS)
        reach = math.ceil((_REACH_HZ + width_hz) / bin_hz) + 2 * _LOBE_BINS
        middle = round(line.frequency_hz / bin_hz)
        bins = np.arange(max(middle - reach, 0), min(middle + reach + 1, amplitudes.shape[1]))
        self._fields = np.zeros((len(CHANNELS), len(bins)), complex)
        self._fields[[CHANNELS.index(name) for name in recording.channels]] = amplitudes[
            :, bins
        ] * full_scale_fields(recording, np.array([line.frequency_hz]))
        is_near = abs(bins - middle) <= max(width_hz / bin_hz, 1)
        magnetic = (abs(self._fields[[row[1] for row in ROWS.values()]]) ** 2).sum(axis=0)
        self._top = int(np.where(is_near, magnetic, -1).argmax())
        base_hz = recording.base_hz or math.inf
        from_harmonic_hz = ((bins - bins[self._top]) * bin_hz + base_hz / 2) % base_hz - base_hz / 2
        self._is_sent = abs(from_harmonic_hz) <= (_LOBE_BINS + 1) * bin_hz

    def hum_by_pair(self) -> dict[tuple[int, int], _Hum]:
        """For each output and coil whose ratio the line has."""
        line = self._line
        return {
            (output, coil): self._hum(output, coil, ratio.value)
            for electric, coil, _across in ROWS.values()
            if line.power(coil) > 2 * line.noise[coil]
            for output in (electric, HZ)
            if (ratio := line.ratio(line.products, output, coil))
        }

    def _hum(self, output: int, coil: int, ratio: complex) -> _Hum:
        signal = self._line.power(coil) - self._line.noise[coil]
        residual = abs(self._fields[output] - ratio * self._fields[coil]) ** 2
        floor = _floor(residual)
        at_line = _excess(residual, self._top, _LOBE_BINS, floor, _SURE_IN_ONE)
        # With the transmitter off or in its null, the line is only hum, which fits its own ratio.
        power = abs(self._fields[coil]) ** 2
        in_coil = max(self._beside(power), self._beside(power, self._line_bins))
        alike = abs(ratio) ** 2 * in_coil if in_coil > _AS_STRONG**2 * signal else 0.0
        logs = np.log1p(np.where(self._is_sent, floor, residual) / floor)
        logs -= logs.mean()
        lags = [max(round(2 * hz / self._bin_hz), 1) for hz in MAINS_HZ]
        periodicity = np.array([logs[lag:] @ logs[:-lag] for lag in lags]) / (logs @ logs or 1)
        beside_line = max(self._beside(residual), alike)
        return _Hum(math.sqrt(at_line / signal), math.sqrt(beside_line / signal), periodicity)

    def _beside(self, power: Floats, reach: int = _LOBE_BINS) -> float:
        """The power that the mains have at the line, if they have as much there as beside it."""
        floor, hz = _floor(power), self._line.frequency_hz
        power = np.where(self._is_sent, floor, power)
        found = 0.0
        for mains_hz in MAINS_HZ:
            is_on_harmonic = _off_harmonic(hz, mains_hz) <= _DRIFT
            step_hz = hz / round(hz / mains_hz) if is_on_harmonic else mains_hz
            places = (self._top + round(n * step_hz / self._bin_hz) for n in _NEIGHBOURS)
            # The second strongest, since one may be a radio station.
            powers = sorted(_excess(power, place, reach, floor, _SURE_IN_TWO) for place in places)
            found = max(found, powers[-2])
        return found


def _floor(power: Floats) -> float:
    return max(float(np.quantile(power, 0.25)) / _QUARTILE, 1e-200)


def _excess(power: Floats, place: int, reach: int, floor: float, sure: float) -> float:
    """The power about this bin, or zero if it doesn't stand so far above the floor."""
    lobe = power[max(place - reach, 0) : max(place + reach + 1, 0)]
    noise = floor * len(lobe)
    return float(lobe.sum() - noise) if lobe.sum() > sure * noise else 0.0
