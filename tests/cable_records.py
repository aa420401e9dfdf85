"""Records of a grounded cable as WAV files, with fields from the layered response or by hand."""

import json
import math
from pathlib import Path

import numpy as np

from fieldapp.methods.rmt.formats.wav import wav_stream
from fieldapp.physics.em.layered import EmEarth, cable_fields
from tests.time_series import CHANNELS, RATE_HZ, UNIT, series

EARTH = EmEarth((150.0, 20.0), (10.0,))


def turned(fields, degrees):
    """Ex, Ey, Hx, Hy and Hz in axes from which the old x is so many degrees towards y."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turn = np.eye(5)
    turn[:2, :2] = turn[2:4, 2:4] = [[cos, -sin], [sin, cos]]
    return turn @ fields


def harmonics(base_hz, cable, earth=EARTH, count=5):
    """The sources of a cable that is given as its length, along, offset and turn."""
    frequency_hz = base_hz * np.arange(1, 2 * count, 2)
    fields = turned(np.array(cable_fields(earth, frequency_hz, cable[0], cable[1:3])), cable[3])
    return list(zip(frequency_hz, (0.002 * fields / abs(fields[2:4]).max(axis=0)).T, strict=True))


def write_samples(name, samples, rate_hz=RATE_HZ, tail="", **keys):
    path = Path(name).with_suffix(".wav")
    path.parent.mkdir(exist_ok=True)
    chunks = [samples.astype("<f4").tobytes()]
    path.write_bytes(b"".join(wav_stream("<f4", 5, rate_hz, len(samples), chunks)))
    table = {"channels": CHANNELS, "gain": 1, **UNIT, **keys}
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in table.items())
    path.with_suffix(".toml").write_text("".join(lines) + tail)
    return path


def write_record(name, sources, rate_hz=RATE_HZ, seed=0, **keys):
    """The converter's range is narrow enough for fields of this size."""
    samples = 30 * series(sources, frames=16384, noise=1e-5, seed=seed, rate_hz=rate_hz)
    largest = max(abs(samples).max() / 0.7, 1)
    return write_samples(name, samples / largest, rate_hz, **keys)


def cable_keys(cable):
    keys = ("source_length_m", "along_m", "offset_m", "source_azimuth_deg")
    return dict(zip(keys, cable, strict=True))
