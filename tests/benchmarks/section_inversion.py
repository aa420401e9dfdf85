"""The 2D inversion of RMT lines: its time and memory, and what it makes of known ground.

Name the parts to run, out of `speed`, `references` and `random`. By default all are.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import fieldapp
from fieldapp.physics.section.mesh import Block
from tests.rough_lines import PIPE, SIMPEG_BLOCK, best_conductor, line_columns, mean_ohmm

LINES = 12


def inverted(source):
    return fieldapp.interpret(source, two_d=True, layers=1)[0]


def speed():
    """The whole command, in a process of its own."""
    columns = line_columns(
        np.arange(0.0, 291, 10),
        np.geomspace(1e4, 1e6, 20),
        ((60, 400), (6,)),
        [Block((70, 110), (8, 22), 8), Block((200, 230), (0, 10), 2000)],
        lambda x_m: 6 * np.sin(x_m / 45),
        permittivity=8,
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "line.csv"
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        for title, source in (("SimPEG's block", SIMPEG_BLOCK), ("30 by 20, rough", path)):
            command = [sys.executable, "-m", "fieldapp", "interpret", source, "--2d", "--json"]
            with subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as run:
                first = json.load(run.stdout)["stations"][0]
                usage = os.wait4(run.pid, 0)[2]
            print(
                f"{title}: {sum(usage[:2]):.0f} s, {usage.ru_maxrss / 1024:.0f} MB,"
                f" misfit {first['misfit_pct']:.1f} %, {first['misfit_all_pct']:.1f} % of all"
            )


def references():
    """Data from other programs."""
    station = inverted(PIPE)
    ground_ohmm = np.sort(station.section.rho_ohmm)[[1, -1]]
    print(f"Pipe: {station.section.pipes}, ground {ground_ohmm}, misfit {station.misfit_pct:.1f} %")
    section = inverted(SIMPEG_BLOCK).section
    print(
        f"Block: {mean_ohmm(section, (120, 160), (5, 20)):.1f} ohm m inside,"
        f" {mean_ohmm(section, (0, 100), (0, 50)):.1f} beside, lowest at {best_conductor(section)}"
    )


def random():
    """Lines of 10 stations over cover and a hill: with a block, a pipe, or nothing."""
    x_m, frequency_hz = np.arange(0.0, 73, 8), np.geomspace(1.5e4, 6e5, 8)
    for seed in range(LINES):
        rng, kind = np.random.default_rng([7, seed]), ("block", "pipe", "nothing")[seed % 3]
        host_ohmm, cover_ohmm = np.exp(rng.uniform(np.log([60, 40]), np.log([800, 400])))
        at_m, top_m, hill_m, hill_at_m = rng.uniform([20, 4, 0, 0], [52, 8, 5, 72])
        body = Block((at_m - 10, at_m + 10), (top_m, top_m + 10), host_ohmm / rng.uniform(8, 25))
        if kind == "pipe":
            body = Block((at_m - 0.2, at_m + 0.2), (top_m / 3 - 0.2, top_m / 3 + 0.2), 1e-3)
        columns = line_columns(
            x_m,
            frequency_hz,
            ((cover_ohmm, host_ohmm), (3,)),
            [body] * (kind != "nothing"),
            lambda x, high=hill_m, at=hill_at_m: high * np.exp(-(((x - at) / 25) ** 2)),
            rng.uniform(4, 15),
            noise=0.02,
            cell_m=(0.8 if kind == "pipe" else 1.6, 0.25),
            seed=seed,
        )
        shifts = {key: np.exp(0.1 * rng.normal()) for key in np.ndindex(len(x_m), 2)}
        columns["rhoa_ohmm"] *= np.array(
            [
                shifts[int(name[1:]), component == "xy"]
                for name, component in zip(columns["station"], columns["component"], strict=True)
            ]
        )
        section = inverted(columns).section
        deep = (np.array(section.depth_m) > 5) & (np.array(section.visibility) > 0.5)
        factors = np.array(section.rho_ohmm)[deep] / host_ohmm
        found = {
            "block": lambda s=section, b=body: (
                f"{mean_ohmm(s, b.x_m, b.depth_m) / b.rho_ohmm:.1f} times, lowest at"
                f" {np.round(best_conductor(s), 1)} for {np.round([*b.x_m, *b.depth_m], 1)}"
            ),
            "pipe": lambda b=body: f"at {np.mean(b.x_m):.1f} m, {np.mean(b.depth_m):.1f} m deep",
            "nothing": str,
        }[kind]()
        pipes = [(round(pipe.x_m, 1), round(pipe.depth_m, 1)) for pipe in section.pipes]
        print(
            f"{kind} {found}; pipes {pipes}; host times {factors.min():.2f} to {factors.max():.2f};"
            f" misfit {section.misfit_in_errors:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    for part in (speed, references, random):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
