"""How long a file of 6 MB takes to be read or refused, for several shapes of file.

Name some shapes to run only those. The time is the processor's, so other load hardly counts.
"""

import math
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.processing.reading import ReadOptions, read_file

SIZE_BYTES = 6_000_000
SENTENCE = "the crew laid a line of electrodes at station 12 and read 41.5 mV, then moved on"
WORDS = SENTENCE.split()


def _observatory(row):
    clock = f"{row // 3600 % 24:02d}:{row // 60 % 60:02d}:{row % 60:02d}.000"
    values = (base + 40 * math.sin(row / (900 + base / 99)) for base in (20000, 500, 45000, 50052))
    return f"2024-05-14 {clock} 135   " + "".join(f"{value:10.2f}" for value in values)


def _prose(row):
    words = (WORDS[(row * step + step**2) % len(WORDS)] for step in range(1, 9 + row % 7))
    return f"{' '.join(words)} in line{row}."


def _sounding(row):
    ab2_m = 1.5 * 1.4 ** (row % 20)
    return (
        f"VES {row // 20},{ab2_m:.2f},0.5,{900 / ab2_m + row % 977 / 100:.3f},{20 + row % 83:.2f}"
    )


def _values(row, width, gap):
    return gap.join(
        f"{40 + (row * 7919 + column * 104729) % 99991 / 100:.2f}" for column in range(width)
    )


def _syscal(row):
    a, step = row // 20, 1 + row % 20
    places = ",".join(f"{a + step * place}.00" for place in (0, 3, 1, 2))
    return f"Wenner,{places},50.00,0.1,{(795.775 + row % 997 / 1e3) / step:.3f},100.000"


# The head of each file, and what makes its rows.
SHAPES = {
    "damaged observatory file": ("DAT  TIM  DAY  ABCX  ABCY  ABCZ  ABCF |", _observatory),
    "prose": ("A report", _prose),
    "numbers with no header": ("", lambda row: f"{row % 977} " + _values(row, 6, " ")),
    "unknown titles": ("alpha,beta,gamma2,delta,epsilon,zeta", lambda row: _values(row, 6, ",")),
    "wide, unknown titles": (
        ",".join(f"band {column} nm" for column in range(1500)),
        lambda row: _values(row, 1500, ","),
    ),
    "ragged log": ("", lambda row: f"{row} INFO a={row % 7} " + _values(row, 1 + row % 9, "  ")),
    "a header for each sounding": (
        "",
        lambda row: _sounding(row) if row % 20 else "station,AB/2,MN/2,U (mV),I (mA)",
    ),
    "soundings": ("station,AB/2,MN/2,U (mV),I (mA)", _sounding),
    "soundings side by side": (
        "AB/2," + ",".join(f"VES {column}" for column in range(1500)),
        lambda row: f"{row + 1}," + _values(row, 1500, ","),
    ),
    "magnetic profile": (
        "date,time,x_m,field_nt",
        lambda row: (
            f"{_observatory(row)[:19].replace(' ', ',')},{row / 2},{50000 + row % 9973 / 100}"
        ),
    ),
    "Syscal download": ("El-array,xA(m),xB(m),xM(m),xN(m),Rho,Dev.,VMN (mV),IAB (mA)", _syscal),
}


def text_of(shape):
    head, row_of = SHAPES[shape]
    lines, size = [head], 0
    for row in count():
        lines.append(row_of(row))
        if (size := size + len(lines[-1]) + 1) >= SIZE_BYTES:
            break
    return "\n".join(lines)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.txt"
        for shape in sys.argv[1:] or SHAPES:
            path.write_text(text_of(shape))
            began_s = time.process_time()
            try:
                stations = read_file(path, ReadOptions()).stations
                outcome = f"{sum(len(station.readings) for station in stations)} readings"
            except UserError as refusal:
                outcome = f"refused: {str(refusal).removeprefix(f'{path}: ')[:50]}"
            print(f"{shape:28} {time.process_time() - began_s:5.1f} s  {outcome}", flush=True)


if __name__ == "__main__":
    main()
