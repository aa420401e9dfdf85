"""The layered fit, and the whole `interpret` command, beside pyGIMLi's VESManager."""

from tests.benchmarks import rig  # isort: skip

import csv
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from fieldapp.core.text import parse_number
from fieldapp.methods.ves.inversion import fit_layers
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.physics.dc.layered import forward_operator
from tests.soundings import WORKBOOK, reading

MN2_M = 0.5
FILES = {2: "two_layers.csv", 3: "three_layers.csv", 4: "four_layers.csv"}
SOUNDINGS = 400


def curves(name):
    found = {}
    for row in csv.DictReader((WORKBOOK / name).read_text().splitlines()):
        found.setdefault(row["station"], []).append((float(row["ab2_m"]), row["rhoa_ohmm"]))
    return found


def our_fit(curve, layers):
    """From the readings, with nothing cached: the geometry's matrix is built in the timed part."""
    readings = [
        reading((ab2_m, MN2_M), written_rhoa_ohmm=one.value, rounding_pct=one.rounding_pct)
        for ab2_m, one in ((ab2_m, parse_number(text)) for ab2_m, text in curve)
    ]
    reduced = list(map(reduce_reading, readings))
    forward_operator.cache_clear()
    began = time.perf_counter()
    fit = fit_layers(Observations.of(reduced), layers, {})
    return time.perf_counter() - began, fit.misfit_pct


def peer_fit(curve, layers):
    ab2_m, rhoa = [one for one, _text in curve], [float(text) for _one, text in curve]
    seconds, response = rig.pygimli_fit(ab2_m, [MN2_M] * len(curve), rhoa, layers)
    return seconds, 100 * np.sqrt(np.mean(np.log(response / rhoa) ** 2))


def compare_fits(layers):
    ours, peers, excess = [], [], []
    for curve in curves(FILES[layers]).values():
        peer_s, peer_misfit = peer_fit(curve, layers)
        runs = [our_fit(curve, layers) for _repeat in range(5)]
        ours.append(statistics.median(seconds for seconds, _misfit in runs))
        peers.append(peer_s)
        excess.append(runs[0][1] - peer_misfit)
    least = min(peer / our for peer, our in zip(peers, ours, strict=True))
    print(
        f"{layers} layers, {len(ours)} curves: {np.mean(ours) * 1e3:.2f} ms against",
        f"{np.mean(peers) * 1e3:.0f} ms, {sum(peers) / sum(ours):.0f} times",
        f"({least:.0f} at least);",
        f"misfit {min(excess):+.2f} to {max(excess):+.2f} points",
    )
    return ours, peers


def whole_command(peer_s):
    chance, originals = random.Random(0), list(curves(FILES[3]).values())
    rows = [
        f"S{number},{ab2_m},{MN2_M},{float(text) * chance.gauss(1, 0.02):.4g}\n"
        for number in range(SOUNDINGS)
        for ab2_m, text in originals[number % len(originals)]
    ]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        path = Path(folder) / "many.csv"
        path.write_text("station,ab2_m,mn2_m,rhoa_ohmm\n" + "".join(rows))
        command = [sys.executable, "-m", "fieldapp", "interpret", path, "--layers", "3", "--json"]
        began, memory = time.perf_counter(), 0
        child = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while child.poll() is None:
            with suppress(psutil.Error):
                memory = max(memory, child.memory_info().rss)
            time.sleep(0.02)
        each_s = (time.perf_counter() - began) / SOUNDINGS
        output.seek(0)
        assert len(json.load(output)["stations"]) == SOUNDINGS
    print(
        f"interpret --layers 3 on {SOUNDINGS} soundings: {each_s * 1e3:.1f} ms each,",
        f"{peer_s / each_s:.0f} times; {memory / 1e6:.0f} MB",
    )


if __name__ == "__main__":
    peer_fit(curves(FILES[2])["A1"], 2)  # Its imports and first call are not timed.
    times = {layers: compare_fits(layers) for layers in FILES}
    ours_s, peers_s = (sum(sum(pair[side]) for pair in times.values()) for side in (0, 1))
    print(f"all curves: {peers_s / ours_s:.0f} times")
    whole_command(np.mean(times[3][1]))
