"""A receiver's 16-bit time series: lines and noise, through its gains, with a fault if asked."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from simulators.grounds.ether import CHANNELS, COIL_V_PER_T, SpectralLines

FAULTS = (
    *("clipping", "dead-channel", "reversed-channel", "local-noise"),
    *(f"dead-{name}" for name in sorted(CHANNELS)),
    *("swapped-lines", "roll-off", "mains-hum"),
)
FULL_SCALE_V = 2.5
FULL_SCALE_COUNTS = 32768
SAMPLE_BYTES = 2
COIL_NOISE_T_PER_ROOT_HZ = 25e-15
# Our guesses: the contacts and the preamplifier, and the converter's own.
ELECTRODE_NOISE_V_PER_ROOT_HZ = 10e-9
CONVERTER_NOISE_COUNTS = 1.0
# Under `clipping`, a channel's standard deviation is this share of the full scale.
CLIPPING_RMS = 0.9
# Local noise beats with a line this slowly, in cycles a sample: no usual window parts the two.
LOCAL_BEAT = 1 / 20_000
# With its sensor off, a channel keeps this share of its noise: the amplifier's.
_AMPLIFIER_SHARE = 0.05
# Dry electrodes and the line's capacitance.
_ROLL_OFF_HZ = 50e3
# The odd harmonics of the mains within this reach of each line have this share of its amplitude.
_MAINS_HZ, _HUM_REACH_HZ, _HUM_SHARE = 50.003, 250.0, 0.3
# Sines are tabulated for one stretch, and turned in phase for each next one. So every frequency is
# exact, and a block of samples costs one product of small matrices.
_STRETCH_FRAMES = 512
_STRETCHES = 64
BLOCK_FRAMES = _STRETCH_FRAMES * _STRETCHES


class SyntheticSeries:
    """Generates a record's samples.

    The same seed gives the same bytes, from whichever offset they are asked for.
    """

    def __init__(
        self,
        lines: SpectralLines,
        rate_hz: float,
        gains: Sequence[float],
        noise: float,
        seed: int,
        fault: str | None = None,
    ) -> None:
        self._seed = seed
        self.frame_bytes = SAMPLE_BYTES * len(gains)
        self._counts_per_v = counts_per_v = np.array(gains) * FULL_SCALE_COUNTS / FULL_SCALE_V
        self._cycles = lines.frequency_hz / rate_hz
        self._counts = lines.volts[:, : len(gains)] * counts_per_v
        self._electric = np.array([name[0] == "e" for name in CHANNELS[: len(gains)]])
        density_v = np.where(
            self._electric, ELECTRODE_NOISE_V_PER_ROOT_HZ, COIL_NOISE_T_PER_ROOT_HZ * COIL_V_PER_T
        )
        sensors = density_v * math.sqrt(rate_hz / 2) * counts_per_v
        self._noise_counts = noise * np.hypot(sensors, CONVERTER_NOISE_COUNTS)
        self._apply_fault(fault, noise, rate_hz)
        angle = math.tau * np.outer(np.arange(_STRETCH_FRAMES), self._cycles)
        self._sines = np.hstack([np.cos(angle), -np.sin(angle)]).astype(np.float32)

    def peaks(self) -> list[float]:
        """The peak of each channel over a block, as a share of the full scale."""
        highest = np.abs(self._block(0).astype(float)).max(axis=0)
        return [float(counts) / FULL_SCALE_COUNTS for counts in highest]

    def chunks(self, offset_bytes: int, end_bytes: int) -> Iterator[bytes]:
        block_bytes = BLOCK_FRAMES * self.frame_bytes
        for index in range(offset_bytes // block_bytes, math.ceil(end_bytes / block_bytes)):
            start = index * block_bytes
            yield self._block(index).tobytes()[max(offset_bytes - start, 0) : end_bytes - start]

    def _apply_fault(self, fault: str | None, noise: float, rate_hz: float) -> None:
        # Ex or Hy, without which there is no sounding, so that the fault always matters.
        channel = CHANNELS.index(("ex", "hy")[self._seed % 2])
        if fault == "dead-channel":
            self._counts[:, channel] = 0
            self._noise_counts[channel] = noise * CONVERTER_NOISE_COUNTS
        elif fault == "reversed-channel":
            self._counts[:, channel] *= -1
        elif fault == "clipping":
            power = np.sum(np.abs(self._counts[:, channel]) ** 2) / 2
            rms_counts = math.sqrt(power + self._noise_counts[channel] ** 2)
            excess = CLIPPING_RMS * FULL_SCALE_COUNTS / max(rms_counts, 1.0)
            self._counts[:, channel] *= excess
            self._noise_counts[channel] *= excess
        elif fault == "local-noise":
            self._cycles = np.concatenate([self._cycles, self._cycles[::2] + LOCAL_BEAT])
            self._counts = np.concatenate([self._counts, self._counts[::2] * self._electric])
        elif fault and fault.removeprefix("dead-") in CHANNELS[: len(self._electric)]:
            channel = CHANNELS.index(fault.removeprefix("dead-"))
            self._counts[:, channel] = 0
            self._noise_counts[channel] = math.hypot(
                _AMPLIFIER_SHARE * self._noise_counts[channel], noise * CONVERTER_NOISE_COUNTS
            )
        elif fault == "swapped-lines":
            pair = np.flatnonzero(self._electric)
            gains = self._counts_per_v[pair]
            # All is scaled down alike, since the gains were set before the mistake.
            self._counts[:, pair] = self._counts[:, pair[::-1]] * gains / gains[::-1]
            self._counts *= gains.min() / gains.max()
        elif fault == "roll-off":
            response = 1 / (1 + 1j * self._cycles * rate_hz / _ROLL_OFF_HZ)
            self._counts[:, self._electric] *= response[:, None]
        elif fault == "mains-hum":
            self._add_hum(rate_hz)

    def _add_hum(self, rate_hz: float) -> None:
        """A power line's E and H are not in the ground's ratio, so each has its own phase."""
        rng = np.random.default_rng(self._seed)
        cycles, counts = [self._cycles], [self._counts]
        for line_hz, sizes in zip(self._cycles * rate_hz, abs(self._counts), strict=True):
            low, high = (round((line_hz + side * _HUM_REACH_HZ) / _MAINS_HZ) for side in (-1, 1))
            orders = np.arange(max(low, 1) | 1, high + 1, 2)
            cycles.append(orders * _MAINS_HZ / rate_hz)
            turns = np.exp(1j * math.tau * rng.random((len(orders), len(sizes))))
            counts.append(_HUM_SHARE * sizes * turns)
        # All is halved, since the gains were set without the hum.
        self._cycles, self._counts = np.concatenate(cycles), np.concatenate(counts) / 2

    def _block(self, index: int) -> NDArray[np.int16]:
        starts = index * BLOCK_FRAMES + _STRETCH_FRAMES * np.arange(_STRETCHES)
        turns = np.exp(1j * math.tau * (np.outer(starts, self._cycles) % 1))
        turned = turns[:, :, None] * self._counts
        weights = np.concatenate([turned.real, turned.imag], axis=1).astype(np.float32)
        counts = (self._sines @ weights).reshape(BLOCK_FRAMES, -1)
        rng = np.random.default_rng([self._seed, index])
        scatter = rng.standard_normal(counts.shape, dtype=np.float32)
        counts += scatter * self._noise_counts.astype(np.float32)
        np.clip(np.rint(counts, out=counts), -FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1, out=counts)
        return counts.astype("<i2")


Series = SyntheticSeries  # The name in release 0.1.
