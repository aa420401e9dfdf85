"""Records made of sines, whose fields are known by hand."""

import cmath
import math

import numpy as np

from fieldapp.methods.rmt.records.processing import RecordProcessor
from fieldapp.methods.rmt.values import Recording
from fieldapp.physics.em.layered import MU0

RATE_HZ = 312_000
CHANNELS = ("ex", "ey", "hx", "hy", "hz")
# With these, the full scale is 1 V/m and 1 A/m.
UNIT = {"full_scale_mv": 1000, "dipole_m": 1, "coil_mv_per_nt": 1e-6 / MU0}


def half_space_ohm(frequency_hz, rho_ohmm=100):
    return cmath.sqrt(2j * math.pi * frequency_hz * MU0 * rho_ohmm)


def source(frequency_hz, bearing_deg=45, size=0.002, tensor=None, tipper=(0, 0), field=None):
    """A frequency and the five amplitudes. The tensor is in units of a 100 ohm m half-space."""
    turn = math.radians(bearing_deg)
    magnetic = size * np.array(field or [-math.sin(turn), math.cos(turn)])
    electric = half_space_ohm(frequency_hz) * np.array(tensor or [[0, 1], [-1, 0]]) @ magnetic
    return frequency_hz, np.array([*electric, *magnetic, np.dot(tipper, magnetic)])


def series(sources, frames=65536, noise=1e-5, seed=0, rate_hz=RATE_HZ):
    """By time and channel."""
    time_s = np.arange(frames) / rate_hz
    samples = np.random.default_rng(seed).normal(size=(frames, 5)) * noise
    for frequency_hz, amplitudes in sources:
        samples += np.outer(np.exp(2j * np.pi * frequency_hz * time_s), amplitudes).real
    return samples


def recording(**changes):
    plain = {"rate_hz": RATE_HZ, "channels": CHANNELS, "gain": (1,) * 5, "sample_type": "<f4"}
    return Recording(**plain | UNIT | changes)


def processed(samples, **changes):
    processor = RecordProcessor(recording(**changes))
    processor.feed(samples.astype(changes.get("sample_type", "<f4")).tobytes())
    return processor.result()
