"""A cable's response, and the whole `interpret` command, beside empymod."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import count
from pathlib import Path

import empymod
import numpy as np

from fieldapp.physics.em.layered import EmEarth, cable_fields

SOUNDING = Path(__file__).parents[1] / "data/reference/sounding_csrmt.csv"
EARTH = EmEarth((40, 108.11, 10), (10, 20), (40, 292, 10), permittivity=4)
LENGTH_M, RECEIVER_M = 200, (0, 200)
FREQUENCY_HZ = np.geomspace(1e3, 1e6, 20)
# empymod's time grows with its points along the cable. Here 5 are the fewest that give 0.1 %.
POINTS = (5, 11)


def peer_fields(points):
    """Ex, Hy and Hz with empymod's default filter, a millimetre under the surface."""
    permittivity = [1, *[EARTH.permittivity] * 3]
    return [
        empymod.bipole(
            src=[-LENGTH_M / 2, LENGTH_M / 2, 0, 0, 1e-3, 1e-3],
            rec=[*RECEIVER_M, 1e-3, azimuth, dip],
            depth=[0, *EARTH.depth_m],
            res=[2e14, *EARTH.rho_ohmm],
            aniso=[1, *EARTH.anisotropy],
            epermH=permittivity,
            epermV=permittivity,
            freqtime=FREQUENCY_HZ,
            mrec=is_magnetic,
            srcpts=points,
            strength=1,
            verb=0,
        )
        for azimuth, dip, is_magnetic in ((0, 0, False), (90, 0, True), (0, 90, True))
    ]


def our_fields():
    fields = cable_fields(EARTH, FREQUENCY_HZ, LENGTH_M, RECEIVER_M)
    return fields.ex, fields.hy, fields.hz


def our_first_fields(millimetres):
    """The receiver moves on at each call, so nothing that depends on the geometry is cached."""
    return cable_fields(EARTH, FREQUENCY_HZ, LENGTH_M, np.add(RECEIVER_M, next(millimetres) / 1e3))


def median_s(work, repeats):
    """Processor time, so that other programs on the machine don't count."""
    work()  # Imports and compilation are not timed.
    times = []
    for _repeat in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return statistics.median(times)


def command_s(bytecode):
    """With its bytecode cached in that folder, as an installed program has it."""
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": bytecode}
    command = [sys.executable, "-m", "fieldapp", "interpret", SOUNDING, "--layers", "3"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [*command, "--anisotropic", "--json"], capture_output=True, check=True, env=env
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    model = json.loads(done.stdout)["stations"][0]["model"]
    assert abs(model["rho_vertical_ohmm"][1] / EARTH.vertical_ohmm[1] - 1) < 1e-3
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def in_turns_s(works, rounds=7):
    """Each work's time. They take turns, so that all meet the same load on the machine."""
    times = [[median_s(*work) for work in works] for _round in range(rounds)]
    return np.median(times, axis=0)


if __name__ == "__main__":
    works = [(our_fields, 30), (partial(our_first_fields, count(1)), 15)]
    ours_s, first_s, *peers_s = in_turns_s(works + [(partial(peer_fields, n), 1) for n in POINTS])
    print(f"a response: {ours_s * 1e3:.2f} ms, or {first_s * 1e3:.2f} ms with a new geometry")
    with tempfile.TemporaryDirectory() as folder:
        whole_s = statistics.median([command_s(folder) for _repeat in range(4)][1:])
    print(f"interpret: {whole_s:.2f} s")
    for points, peer_s in zip(POINTS, peers_s, strict=True):
        apart = np.abs(np.array(peer_fields(points)) / np.array(our_fields()) - 1)
        print(
            f"empymod, {points} points: {peer_s * 1e3:.0f} ms, {peer_s / ours_s:.0f} of ours,",
            f"or {peer_s / first_s:.0f} with a new geometry;",
            f"interpret costs {whole_s / peer_s:.0f} of them;",
            f"apart by {apart[:, 0].max():.0e} at 1 kHz and {apart.max():.0e} at most",
        )
