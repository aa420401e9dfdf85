"""From a record's bytes to shares of the full scale, and from those to fields."""

from collections.abc import Sequence

import numpy as np

from fieldapp.methods.rmt.values import ChannelLevel, Recording
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.spectra.stacking import Singles
from fieldapp.physics.units import MV_PER_V, NANOTESLA_T

# Within a 16-bit step of the full scale is at it, so a converter may be narrower than its type.
_FINEST_STEP = 2.0**-15
# Floats can pass the full scale. Beyond this they are rubbish, whose squares would overflow.
_LARGEST_SHARE = 1e6


def shares_of(frames: bytes, recording: Recording) -> Singles:
    """Samples as shares of the full scale, by channel and time.

    `frames` holds whole frames. What is no number counts as zero.
    """
    kind = np.dtype(recording.sample_type)
    counts = np.frombuffer(frames, kind).reshape(-1, len(recording.channels)).T
    if kind.kind == "f":
        with np.errstate(all="ignore"):
            shares = counts.astype(np.float32, order="C")
        shares[np.isnan(shares)] = 0
        return np.clip(shares, -_LARGEST_SHARE, _LARGEST_SHARE, out=shares)
    shares = counts.astype(np.float32, order="C")
    shares *= 2.0 ** (1 - 8 * kind.itemsize)
    if kind.kind == "u":
        shares -= 1
    return shares


class LevelMeter:
    """Accumulates each channel's peak, rms and clipping.

    The rms is about the mean, so a channel that is stuck at an offset has none.
    """

    def __init__(self, recording: Recording) -> None:
        self._channels = recording.channels
        self._limit = 1 - max(
            2.0 ** (1 - 8 * np.dtype(recording.sample_type).itemsize), _FINEST_STEP
        )
        self._peak, self._mean, self._scatter, self._clipped = np.zeros((4, len(self._channels)))
        self.frames = 0

    def add(self, shares: Singles) -> None:
        count, peak = shares.shape[1], np.maximum(shares.max(axis=1), -shares.min(axis=1))
        self._peak = np.maximum(self._peak, peak)
        if peak.max() >= self._limit:
            self._clipped += np.count_nonzero(np.abs(shares) >= self._limit, axis=1)
        mean = (shares @ np.ones(count, np.float32)).astype(float) / count
        scatter = np.vecdot(shares, shares) - count * mean**2
        if (scatter < count * mean**2).any():  # Single precision can't take off so large an offset.
            mean = shares.mean(axis=1, dtype=float)
            scatter = count * shares.var(axis=1, dtype=float)
        shift, share = mean - self._mean, count / (self.frames + count)
        self._scatter += scatter + shift**2 * self.frames * share
        self._mean += shift * share
        self.frames += count

    def levels(self) -> tuple[ChannelLevel, ...]:
        frames = max(self.frames, 1)
        return tuple(
            ChannelLevel(
                channel=channel,
                peak=float(self._peak[index]),
                rms=float(np.sqrt(self._scatter[index] / frames)),
                clipped=float(self._clipped[index] / frames),
            )
            for index, channel in enumerate(self._channels)
        )


def full_scale_fields(recording: Recording, frequency_hz: Floats) -> Complexes:
    """The V/m or A/m that the full scale stands for, by channel and frequency."""
    line_mv = MV_PER_V * recording.dipole_m
    coil = _response(recording.coil_table, frequency_hz, recording.coil_mv_per_nt)
    per_mv = {
        "ex": 1 / line_mv / _response(recording.ex_table, frequency_hz, 1.0),
        "ey": 1 / line_mv / _response(recording.ey_table, frequency_hz, 1.0),
    }
    return np.array(
        [
            recording.full_scale_mv / gain * per_mv.get(channel, NANOTESLA_T / MU0 / coil)
            for channel, gain in zip(recording.channels, recording.gain, strict=True)
        ]
    )


def _response(
    table: Sequence[tuple[float, float, float]], frequency_hz: Floats, flat: float
) -> Complexes:
    """A table is straight between its rows on log axes, and flat beyond its ends."""
    if not table:
        return np.full(len(frequency_hz), flat, complex)
    table_hz, sizes, phases_deg = np.array(sorted(table)).T
    logs = np.log(sizes) + 1j * np.unwrap(np.radians(phases_deg))
    return np.asarray(np.exp(np.interp(np.log(frequency_hz), np.log(table_hz), logs)))
