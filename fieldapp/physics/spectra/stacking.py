"""Cross-spectra of a stream of frames, stacked in a memory that doesn't grow with the stream."""

from dataclasses import dataclass
from functools import lru_cache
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
# So many bins, evenly spread, tell a window's noise floor as well as all of them.
_FLOOR_BINS = _STRETCH_BINS * _MOST_STRETCHES
# So many samples are transformed at a time, and bins multiplied, to stay in the processor's cache.
_TRANSFORM_SAMPLES, _TILE_BINS = 131072, 4200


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


@dataclass(frozen=True)
class _Run:
    """A `PartialStack` in the form that is quickest to add to."""

    sums: Singles
    """By channel, channel and bin: imaginary parts above the diagonal, and real parts elsewhere."""
    weight: float
    windows: int

    def __add__(self, other: "_Run") -> "_Run":
        return _Run(
            self.sums + other.sums, self.weight + other.weight, self.windows + other.windows
        )

    def unpacked(self) -> PartialStack:
        products = np.zeros(self.sums.shape, np.complex64)
        for row, column in zip(*np.triu_indices(len(products)), strict=True):
            products[row, column].real = self.sums[column, row]
            if row != column:
                products[row, column].imag = self.sums[row, column]
                products[column, row] = products[row, column].conj()
        return PartialStack(products.transpose(2, 0, 1), self.weight, self.windows)


class Stacker:
    """Stacks the cross-spectra of samples as they arrive.

    Its Hann windows start `hop` frames apart, by default half their length. The result is the
    same however the stream is cut.
    """

    def __init__(self, channels: int, window: int, hop: int | None = None) -> None:
        self._window, self._hop = window, hop or window // 2
        self._block = np.empty((channels, (_BLOCK_WINDOWS - 1) * self._hop + window), np.float32)
        self._room = np.empty(channels * _BLOCK_WINDOWS * (window + 2), np.float32)
        self._filled = 0
        self._runs: list[_Run] = []

    def add(self, samples: Singles) -> None:
        """Take more samples, by channel and time."""
        size, overlap = self._block.shape[1], self._window - self._hop
        while count := min(samples.shape[1], size - self._filled):
            self._block[:, self._filled : self._filled + count] = samples[:, :count]
            self._filled += count
            samples = samples[:, count:]
            if self._filled == size:
                _extend(self._runs, _spectra(self._block, self._window, self._hop, self._room))
                self._block[:, :overlap] = self._block[:, size - overlap :]
                self._filled = overlap

    def stack(self) -> StackedSpectra | None:
        """Return the spectra so far.

        A short record gets a shorter window, and one too short for any window gets None.
        """
        window, runs = self._window, list(self._runs)
        while not runs and window * _LEAST_LENGTHS > self._filled:
            window //= 2
            if window < SHORTEST_WINDOW:
                return None
        if self._filled >= window:
            hop = self._hop * window // self._window
            _extend(runs, _spectra(self._block[:, : self._filled], window, hop, self._room))
        parts = [run.unpacked() for run in runs]
        powers = np.array([_power(part) / part.weight for part in parts])
        return StackedSpectra(window, tuple(parts), _quiet_weights(powers))


def _power(part: PartialStack) -> Singles:
    return np.asarray(np.einsum("bii->ib", part.products).real)


@lru_cache(maxsize=4)
def _taper(window: int) -> Singles:
    return np.asarray(2 / window * (1 - np.cos(2 * np.pi * np.arange(window) / window)), np.float32)


def _spectra(samples: Singles, window: int, hop: int, room: Singles) -> list[Products]:
    """For each channel, by window and bin. They lie in `room`, until it is used again.

    Fresh memory for each block would cost a fifth of the time, and only fftpack works in place.
    """
    from scipy.fftpack import rfft

    views = np.lib.stride_tricks.sliding_window_view(samples, window, axis=1)[:, ::hop]
    channels, windows, _frames = views.shape
    spectra = room[: channels * windows * (window + 2)].reshape(channels, windows, window + 2)
    step = max(_TRANSFORM_SAMPLES // window, 4)
    for channel in range(channels):
        for start in range(0, windows, step):
            # It gives the mean, and then real and imaginary parts in turn, but for the last zero.
            packed = spectra[channel, start : start + step, 1:-1]
            np.multiply(views[channel, start : start + step], _taper(window), out=packed)
            if not np.may_share_memory(done := rfft(packed, overwrite_x=True), packed):
                packed[:] = done
    spectra[..., 0] = spectra[..., 1]
    spectra[..., [1, -1]] = 0
    return list(spectra.view(np.complex64))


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


def _extend(runs: list[_Run], spectra: list[Products]) -> None:
    """Add a block's spectra to the runs. The spectra are changed."""
    step = max(spectra[0].shape[1] // _FLOOR_BINS, 1)
    sampled = np.stack([channel[:, ::step] for channel in spectra], axis=1)
    weights = _quiet_weights(np.abs(sampled) ** 2)
    for disturbed in np.flatnonzero(weights < 1):
        for channel in spectra:
            channel[disturbed] *= np.sqrt(weights[disturbed])
    start = 0
    while start < len(weights):
        size = max(runs[0].windows, 2) if runs else 2
        if len(runs) == _MOST_PARTS and runs[-1].windows == size:
            for index in range(_MOST_PARTS // 2):
                runs[index : index + 2] = [runs[index] + runs[index + 1]]
            continue
        room = size - runs[-1].windows if runs else 0
        taken = slice(start, start + (room or size))
        sums = _packed_sums([channel[taken] for channel in spectra])
        run = _Run(sums, float(weights[taken].sum()), len(weights[taken]))
        runs.append(runs.pop() + run if room else run)
        start = taken.stop


def _packed_sums(spectra: list[Products]) -> Singles:
    """The cross-spectra summed over the windows, packed as in `_Run`. The spectra are changed.

    Real products along the bins need no transposition, and only half of a Hermitian matrix.
    """
    channels, bins = len(spectra), spectra[0].shape[1]
    sums = np.empty((channels, channels, bins), np.float32)

    def add_up(first: Products, second: Products, out: Singles) -> None:
        pairs = np.einsum("wb,wb->b", first.view(np.float32), second.view(np.float32))
        np.add(pairs[::2], pairs[1::2], out=out)

    for start in range(0, bins, _TILE_BINS):
        tiles = [channel[:, start : start + _TILE_BINS] for channel in spectra]
        out = sums[..., start : start + _TILE_BINS]
        for row, tile in enumerate(tiles):
            for column in range(row + 1):
                add_up(tile, tiles[column], out[row, column])
        for row in range(channels - 1, 0, -1):
            tiles[row] *= np.complex64(1j)
            for column in range(row):
                add_up(tiles[column], tiles[row], out[column, row])
    return sums


# The names in release 0.1.
Part = PartialStack
Stack = StackedSpectra
