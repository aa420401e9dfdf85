"""A minute of five channels at 2496 kHz, read from a WAV on disk: the time and the memory."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fieldapp.core.records import Station
from fieldapp.methods.rmt.formats.records import read_record, wav_files
from tests.time_series import recording, series, source

RATE_HZ, SECONDS = 2_496_000, 60
# A tenth of a second is repeated, so every frequency is a multiple of 10 Hz.
PIECES = 10
CASES = {
    "30 radio stations": (
        None,
        [source(153_000 + 27_000 * n, 20 + 47 * n % 140) for n in range(30)],
    ),
    "base 105 kHz": (105_000, [source(105_000 * n, 0, 0.01 / n) for n in range(1, 10, 2)]),
    "base 1.05 kHz, the longest window": (1050, [source(1050 * n, 0) for n in range(1, 40, 2)]),
}


def write(path, base_hz, sources):
    samples = series(sources, RATE_HZ // PIECES, 1e-4, rate_hz=RATE_HZ)
    piece = (samples * 2**15).round().astype("<i2").tobytes()
    described = recording(rate_hz=RATE_HZ, sample_type="<i2", base_hz=base_hz)
    chunks = itertools.repeat(piece, SECONDS * PIECES)
    stream, toml = wav_files(described, SECONDS * RATE_HZ, chunks, Station("rmt", "P1"))
    path.with_suffix(".toml").write_bytes(toml)
    with path.open("wb") as file:
        file.writelines(stream)


def measure(path):
    """In a process of its own, whose peak memory Linux keeps."""
    began = time.perf_counter()
    readings = read_record(path).station.readings
    seconds, core_s = time.perf_counter() - began, time.process_time()
    peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    worst = max(abs(one.values["rhoa_ohmm"] - 100) for one in readings)
    print(
        f"{seconds:.1f} s ({core_s:.1f} s of the core), {SECONDS / core_s:.1f} times",
        f"the recording's pace; {peak_kb * 1024 / 1e6:.0f} MB;",
        f"{len(readings)} readings within {worst:.2f} %",
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(Path(sys.argv[1]))
    else:
        for name, case in CASES.items():
            with tempfile.TemporaryDirectory() as folder:
                write(wav := Path(folder) / "minute.wav", *case)
                print(name, end=": ", flush=True)
                subprocess.run([sys.executable, "-m", "tests.benchmarks.spectra", wav], check=True)
