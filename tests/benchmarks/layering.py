"""How often `qc` says that RMT's ground isn't layered: over layers, and around buried bodies."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import sys
from collections import Counter

import numpy as np

from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.rmt.method import METHOD
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.section.mesh import Block
from tests.lateral_ground import noisy_station, over_blocks, over_layers, random_layered_station

STATIONS_M = [-120, -80, -50, -30, -20, -10, 0, 10, 20, 30, 50, 80, 120]


def is_flagged(station, line=()):
    flags = METHOD.assess(station, FitOptions(fits=False, related=RelatedStations(line))).flags
    return any(flag.code == "not_layered" for flag in flags)


def random_body(rng, is_pipe):
    """A pipe of 30 to 3000 S m, or a block that conducts 5 to 100 times better than its host."""
    host_ohmm, middle_m = 10 ** rng.uniform(1.3, 3), rng.choice([0, rng.uniform(1, 9)])
    if is_pipe:
        size_m, top_m, rho_ohmm = 0.5, rng.uniform(0.7, 4), 0.25 / 10 ** rng.uniform(1.5, 3.5)
    else:
        size_m, top_m = rng.uniform(5, 20), rng.uniform(2, 12)
        rho_ohmm = host_ohmm / 10 ** rng.uniform(0.7, 2)
    x_m = middle_m - size_m / 2, middle_m + size_m / 2
    return host_ohmm, Block(x_m, (top_m, top_m + size_m), rho_ohmm)


def around_bodies(rng, is_pipe, count):
    """Stations, and those flagged, by how far the body moves their resistivity."""
    stations, flagged = Counter(), Counter()
    for _line in range(count):
        host_ohmm, body = random_body(rng, is_pipe)
        host = np.array([row[1] for row in over_layers(EmEarth((host_ohmm,), ()))])
        rows = over_blocks(host_ohmm, [body], STATIONS_M)
        line = [noisy_station(rng, *pair) for pair in zip(rows, STATIONS_M, strict=True)]
        for station, own in zip(line, rows, strict=True):
            change = np.abs(np.log([row[1] for row in own] / host)).max()
            kind = "over 25 %" if change > 0.223 else "5 to 25 %" if change > 0.049 else "under 5 %"
            stations[kind] += 1
            flagged[kind] += is_flagged(station, line)
    return {kind: f"{flagged[kind]} of {stations[kind]}" for kind in sorted(stations)}


if __name__ == "__main__":
    rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 100)
    print("layers:", sum(is_flagged(random_layered_station(rng)) for _ in range(500)), "of 500")
    print("pipes:", around_bodies(rng, True, 15))
    print("blocks:", around_bodies(rng, False, 15))
