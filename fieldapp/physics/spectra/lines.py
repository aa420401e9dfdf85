"""Lines in a power spectrum: carriers, and the harmonics of a transmitter. Places are in bins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.physics.arrays import Floats

DETECTION_RATIO = 5.0
"""A line counts from this many times the noise floor. Noise stacked over 15 windows stays under it,
and a coherence of 0.8 asks as much."""

# An offset leaks into the bins below this one.
_FIRST_BIN = 3
# The floor is a low quantile of its neighbourhood, since lines may fill half of it.
_FLOOR_BINS = 65
_FLOOR_RANK = 20
# What lies 90 dB under a channel's strongest line is the converter's own distortion.
_DYNAMIC_RANGE = 1e-9
# A peak stands this many times above the dip towards a higher one, or it is of the same station.
_PROMINENCE = 4.0
# A modulated carrier takes the bins that have this share of its peak.
_SHOULDER = 0.1
# How far a transmitter's clock may be off. A generator set by hand is within it.
_CLOCK_ERROR = 0.01
# A weak harmonic's centre is found to a few tenths of a bin.
_MATCH_BINS = 0.5
# A Hann window can't part odd harmonics whose base is fewer bins than this.
_LEAST_BASE_BINS = 2.0
_CLOCK_WITNESSES = 24


@dataclass(frozen=True)
class Peak:
    """A line in a power spectrum: its centre, the bins that it takes, and its height."""

    centre: float
    bins: slice
    height: float
    """As a multiple of the noise floor, in the channel where that is greatest."""


def noise_floor(power: Floats) -> Floats:
    """The power between the lines, by channel and bin. A silent channel's is tiny, never zero."""
    reach = _FLOOR_BINS // 2
    padded = np.pad(power, ((0, 0), (reach, reach)), mode="reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, _FLOOR_BINS, axis=1)
    floor = np.array(
        [np.partition(channel, _FLOOR_RANK)[:, _FLOOR_RANK].copy() for channel in around]
    )
    least = _DYNAMIC_RANGE * power[:, _FIRST_BIN:].max(axis=1) + 1e-12 * power[:, 0] + 1e-36
    return np.asarray(np.maximum(floor, least[:, None]))


def find_peaks(power: Floats, floor: Floats) -> list[Peak]:
    """Return the lines that stand out in any of the channels, by rising frequency."""
    ratios = power / floor
    height = ratios.max(axis=0)
    inner = np.arange(_FIRST_BIN, len(height) - 2)
    is_top = (height[inner] > height[inner - 1]) & (height[inner] >= height[inner + 1])
    return [
        _peak(power[channel] - floor[channel, top], int(top), float(height[top]))
        for top in inner[is_top & (height[inner] > DETECTION_RATIO)]
        if _stands_out(height[top:]) and _stands_out(height[top::-1])
        for channel in [ratios[:, top].argmax()]
    ]


def _stands_out(onward: Floats) -> bool:
    """Whether the first height is followed by a deep dip before any higher one."""
    deep = onward < onward[0] / _PROMINENCE
    return bool(deep.any() and onward[: deep.argmax()].max() <= onward[0])


def _peak(excess: Floats, top: int, height: float) -> Peak:
    low, high = top - 1, top + 1
    shoulder = _SHOULDER * excess[top]
    while low > _FIRST_BIN and shoulder < excess[low - 1] < 2 * excess[low]:
        low -= 1
    while high < len(excess) - 2 and shoulder < excess[high + 1] < 2 * excess[high]:
        high += 1
    # One more bin on each side holds the rest of a sine, unless a neighbour rises there.
    weights = np.maximum(excess[low - 1 : high + 2], 0)
    weights[[0, -1]] = np.minimum(weights[[0, -1]], weights[[1, -2]])
    centre = low - 1 + np.arange(len(weights)) @ weights / (weights.sum() or 1)
    return Peak(float(centre), slice(low, high + 1), height)


def find_harmonics(
    peaks: Sequence[Peak], base: float, band: tuple[float, float]
) -> tuple[float, dict[int, Peak]]:
    """The base as it was really sent, and its harmonics among the peaks, by their order."""
    if base < _LEAST_BASE_BINS:
        return base, {}
    trials = [base] + [
        peak.centre / order
        for peak in sorted(peaks, key=lambda peak: -peak.height)[:_CLOCK_WITNESSES]
        for nearest in [round(peak.centre / base)]
        for order in range(max(nearest - 2, 1), nearest + 3)
        if abs(peak.centre / order / base - 1) <= _CLOCK_ERROR
    ]
    combs = [_comb(peaks, _refine_base(_comb(peaks, trial), trial)) for trial in trials]
    odd_in_band = len(range(int(np.ceil(band[0] / base)) | 1, int(band[1] / base) + 1, 2))
    best = max(
        (comb for comb in combs if _is_transmitter(comb, odd_in_band)),
        key=lambda comb: (len(comb), -abs(_refine_base(comb, base) - base)),
        default={},
    )
    return _refine_base(best, base), best


def _comb(peaks: Sequence[Peak], base: float) -> dict[int, Peak]:
    found = {
        order: peak
        for peak in peaks
        if (order := round(peak.centre / base)) and abs(peak.centre - order * base) <= _MATCH_BINS
    }
    # An uneven wave has many even harmonics. A lone one is a radio station that happens to fit.
    return {
        order: peak
        for order, peak in found.items()
        if order % 2 or order == 2 or any(order + step in found for step in (-4, -2, 2, 4))
    }


def _refine_base(comb: dict[int, Peak], base: float) -> float:
    if not comb:
        return base
    weights = [order**2 * min(peak.height, 1e4) for order, peak in comb.items()]
    return float(np.average([peak.centre / order for order, peak in comb.items()], weights=weights))


def _is_transmitter(comb: dict[int, Peak], odd_in_band: int) -> bool:
    """With the transmitter off, a few radio stations fit some comb, but not a run of its teeth."""
    odd = sorted(order for order in comb if order % 2)
    has_run = any(third - first <= 6 for first, third in zip(odd, odd[2:], strict=False))
    return 1 in comb or has_run or 2 * len(odd) >= max(odd_in_band, 1)


HEARD = DETECTION_RATIO  # The name in release 0.1.
