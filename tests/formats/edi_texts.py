"""Small EDI files, and a station's numbers in the form that mt_metadata gives."""

import numpy as np

from fieldapp.methods.rmt.tensor import tensor_of
from fieldapp.methods.rmt.values import LineValues, SpectralLine
from fieldapp.physics.em.layered import MU0

# 0.2 abs(Z)^2 / f is 100 ohm m in xy and 400 in yx, at phases of 53.13 and 36.87 degrees.
BLOCKS = {
    "FREQ": [50000, 12500, 500],
    "ZXXR": [10, 20, 30],
    "ZXXI": [-1, -2, -3],
    "ZXYR": [3000, 1500, 300],
    "ZXYI": [4000, 2000, 400],
    "ZXY.VAR": [2500, 2500, 25],
    "ZYXR": [-8000, -4000, -800],
    "ZYXI": [-6000, -3000, -600],
    "ZYYR": [-40, -50, -60],
    "ZYYI": [4, 5, 6],
    "TXR.EXP": [0.1, 0.2, 0.3],
    "TXI.EXP": [0.01, 0.02, 0.03],
    "TYR.EXP": [-0.4, -0.5, -0.6],
    "TYI.EXP": [0.04, 0.05, 0.06],
}


def edi(blocks=BLOCKS, head="", name="P1"):
    data = "".join(
        f">{title} //{len(values)}\n {' '.join(map(str, values))}\n"
        for title, values in blocks.items()
    )
    return f'>HEAD\nDATAID="{name}"\n{head}\n>=MTSECT\n{data}>END\n'


def held(station):
    return [(reading.position, reading.values) for reading in station.readings]


def arrays(station):
    """Frequencies, Z, its errors, the tipper and its errors. What is missing is zero."""
    frequencies = sorted(
        {reading.position["frequency_hz"] for reading in station.readings}, reverse=True
    )
    values, errors = np.zeros((len(frequencies), 3, 2), complex), np.zeros((len(frequencies), 3, 2))
    for reading in station.readings:
        line = SpectralLine(**reading.position)
        for name, element in tensor_of(line, LineValues(**reading.values)).elements.items():
            row, scale = ("xy".index(name[0]), 1e3 * MU0) if len(name) == 2 else (2, 1)
            place = (frequencies.index(line.frequency_hz), row, "xy".index(name[-1]))
            values[place], errors[place] = element.value / scale, (element.error or 0) / scale
    return np.array(frequencies), values[:, :2], errors[:, :2], values[:, 2:], errors[:, 2:]


def by_mt_metadata(path):
    from mt_metadata.transfer_functions.io.edi import EDI

    return EDI(fn=path)


def assert_same_numbers(station, theirs, rtol=1e-7):
    expected = (theirs.frequency, theirs.z, theirs.z_err, theirs.t, theirs.t_err)
    for ours, other in zip(arrays(station), expected, strict=True):
        np.testing.assert_allclose(ours, other, rtol=rtol)
