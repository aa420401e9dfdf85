"""Cross-spectra of a stream of frames, stacked in a memory that doesn't grow with the stream."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Products = NDArray[np.complex64]

SHORTEST_WINDOW = 64
# This many lengths make 15 overlapping windows. With fewer, noise passes for a coherent line.
_LEAST_LENGTHS = 8
_BLOCK_WINDOWS = 32
# Enough parts for a median to tell the disturbed ones. Beyond it, neighbours are merged.
_MOST_PARTS = 16
# Over this many bins or more, steady noise has a floor that is steady to a quarter.
_STRETCH_BINS = 64
_MOST_STRETCHES = 8
# Steady noise all but never lifts a window's floor this far above the median one.
_DISTURBED = 2.5
# A power far under the step of any converter.
_SILENCE = 1e-30


@dataclass(frozen=True)
class PartialStack:
    """The weighted sum of cross-spectra over a run of windows.

    A sine of amplitude 1 has a power of 1 in each window.
    """

    products: Products
    """By bin, channel and channel: X_i conj(X_j)."""
    weight: float
    """The sum of the windows' weights."""
    windows: int

    def __add__(self, other: "PartialStack") -> "PartialStack":
        return PartialStack(
            self.products + other.products, self.weight + other.weight, self.windows + other.windows
        )


@dataclass(frozen=True)
class StackedSpectra:
    """A record's cross-spectra, in a few parts that follow each other in time."""

    window: int
    parts: tuple[PartialStack, ...]
    trust: Singles
    """Each part's weight beside the others, from its noise floor."""

    def power(self) -> NDArray[np.float64]:
        """The mean power, by channel and bin."""
        weights = self.trust.astype(float)
        total = np.tensordot(weights, [_power(part) for part in self.parts], 1)
        return np.asarray(total / (weights @ [part.weight for part in self.parts]))


class Stacker:
    """Stacks the cross-spectra of samples as they arrive.

    Its Hann windows overlap by half. The result is the same however the stream is cut.
    """

    def __init__(self, channels: int, window: int) -> None:
        self._window = window
        self._block = np.empty((channels, (_BLOCK_WINDOWS + 1) * window // 2), np.float32)
        self._filled = 0
        self._parts: list[PartialStack] = []

    def add(self, samples: Singles) -> None:
        """Take more samples, by channel and time."""
        size, hop = self._block.shape[1], self._window // 2
        while count := min(samples.shape[1], size - self._filled):
            self._block[:, self._filled : self._filled + count] = samples[:, :count]
            self._filled += count
            samples = samples[:, count:]
            if self._filled == size:
                _extend(self._parts, _spectra(self._block, self._window))
                self._block[:, :hop] = self._block[:, -hop:]
                self._filled = hop

    def stack(self) -> StackedSpectra | None:
        """Return the spectra so far.

        A short record gets a shorter window, and one too short for any window gets None.
        """
        window, parts = self._window, list(self._parts)
        while not parts and window * _LEAST_LENGTHS > self._filled:
            window //= 2
            if window < SHORTEST_WINDOW:
                return None
        if self._filled >= window:
            _extend(parts, _spectra(self._block[:, : self._filled], window))
        powers = np.array([_power(part) / part.weight for part in parts])
        return StackedSpectra(window, tuple(parts), _quiet_weights(powers))


def _power(part: PartialStack) -> Singles:
    return np.asarray(np.einsum("bii->ib", part.products).real)


def _spectra(samples: Singles, window: int) -> Products:
    """By window, channel and bin."""
    from scipy.fft import rfft

    taper = (2 / window * (1 - np.cos(2 * np.pi * np.arange(window) / window))).astype(np.float32)
    views = np.lib.stride_tricks.sliding_window_view(samples, window, axis=1)[:, :: window // 2]
    return np.asarray(rfft(views * taper, overwrite_x=True)).transpose(1, 0, 2)


def _quiet_weights(power: NDArray[np.floating[Any]]) -> Singles:
    """Weights for spectra by time, channel and bin, which fall where the noise floor is raised.

    The floor is a geometric mean, which lines hardly move: a transmitter that comes on is no
    disturbance, and a spark is.
    """
    times, channels, bins = power.shape
    stretches = min(max(bins // _STRETCH_BINS, 1), _MOST_STRETCHES)
    logs = np.log(power[..., bins % stretches :] + _SILENCE)
    floors = logs.reshape(times, channels * stretches, -1).mean(axis=2)
    usual = np.median(floors, axis=0)
    excess = np.where(usual > np.log(10 * _SILENCE), floors - usual, 0).max(axis=1)
    # The lower bound keeps a weight, and what is divided by it, within single precision.
    return np.asarray(np.exp(2 * np.clip(np.log(_DISTURBED) - excess, -12, 0)), np.float32)


def _extend(parts: list[PartialStack], spectra: Products) -> None:
    weights = _quiet_weights(np.abs(spectra) ** 2)
    by_bin = np.ascontiguousarray(spectra.transpose(2, 1, 0))
    weighted = by_bin.conj()
    weighted *= weights
    start = 0
    while start < len(weights):
        size = max(parts[0].windows, 2) if parts else 2
        if len(parts) == _MOST_PARTS and parts[-1].windows == size:
            for index in range(_MOST_PARTS // 2):
                parts[index : index + 2] = [parts[index] + parts[index + 1]]
            continue
        room = size - parts[-1].windows if parts else 0
        run = slice(start, start + (room or size))
        products = by_bin[..., run] @ weighted[..., run].transpose(0, 2, 1)
        part = PartialStack(products, float(weights[run].sum()), len(weights[run]))
        parts.append(parts.pop() + part if room else part)
        start = run.stop


# The names in release 0.1.
Part = PartialStack
Stack = StackedSpectra
