"""The RMT fit's permittivity, static shifts and tipper-only models, on random ground.

python -m tests.benchmarks.rmt_fit --parts shift --count 10
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import argparse
import math
import time
from dataclasses import replace

import numpy as np

from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.values import SourceCable
from fieldapp.physics.em.layered import EmEarth
from tests.rmt_ground import CABLE_HZ, RADIO_HZ, distortions, small_body, station_over, ves_over


def random_earth(rng, lowest_ohmm, highest_ohmm):
    """One to three layers, each three to ten times more or less resistive than the last."""
    layers = rng.integers(1, 4)
    steps = rng.uniform(0.5, 1, layers - 1) * rng.choice([-1, 1]) * (-1) ** np.arange(layers - 1)
    top = rng.uniform(math.log10(lowest_ohmm), math.log10(highest_ohmm))
    rho_ohmm = 10 ** (top + np.r_[0, steps.cumsum()])
    thickness_m = np.sqrt(rho_ohmm[:-1]) * rng.uniform(0.3, 0.8, layers - 1) * [1, 2][: layers - 1]
    return EmEarth(tuple(rho_ohmm), tuple(thickness_m))


def random_cable(rng):
    return SourceCable(length_m=200, along_m=rng.uniform(0, 80), offset_m=rng.uniform(120, 350))


def fitted(station, **options):
    return RmtStation(station, FitOptions(**options)).interpretation


def is_right(found, earth):
    """It has the true number of layers, and the top one's resistivity within 10 %."""
    ratio = found.earth.rho_ohmm[0] / earth.rho_ohmm[0]
    return len(found.earth.rho_ohmm) == len(earth.rho_ohmm) and abs(ratio - 1) < 0.1


def permittivity(seeds):
    for source in ("radio", "cable"):
        rows = []
        for seed in seeds:
            rng = np.random.default_rng(seed)
            earth = random_earth(rng, 500, 8000)
            earth = replace(earth, permittivity=tuple(rng.uniform(4, 20, len(earth.rho_ohmm))))
            station = station_over(
                earth, random_cable(rng) if source == "cable" else None, seed=seed
            )
            row = []
            for choices in ({}, {"permittivity": "1"}):
                began = time.process_time()
                found = fitted(station, choices=choices)
                error = abs(found.earth.permittivities[0] / earth.permittivities[0] - 1)
                row.append((is_right(found, earth), error, time.process_time() - began))
            rows.append(row)
        (right, errors, seconds), (right_without, _, seconds_without) = np.transpose(
            rows, (1, 2, 0)
        )
        print(
            f"permittivity, {source}: right {right.sum():.0f} of {len(right)},",
            f"with it held at 1 {right_without.sum():.0f}; the top layer's is off by a median",
            f"{np.median(errors):.1%}; {seconds.mean():.2f} s, held {seconds_without.mean():.2f} s",
        )


def shift(seeds):
    errors, invented = {"ves": [], "tipper": [], "neighbours": []}, {}
    missed = {hold: [] for hold in errors}
    stations_m = np.arange(-60.0, 61, 20)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        earth, cable = random_earth(rng, 30, 500), random_cable(rng)
        body = small_body(0, earth.rho_ohmm[0] * rng.uniform(1.4, 3) ** rng.choice([-1, 1]))
        radio = distortions(earth, [body], stations_m, RADIO_HZ)
        (of_cable,) = distortions(earth, [body], [0.0], CABLE_HZ)
        joint = LayerOptions(partners=(ves_over(earth, seed),))
        for has_body in (True, False):
            line = [
                station_over(earth, None, factors**has_body, 10 * seed + n, x_m=x_m)
                for n, (x_m, factors) in enumerate(zip(stations_m, radio, strict=True))
            ]
            by_hold = {
                "ves": fitted(line[3], layers=joint),
                "tipper": fitted(station_over(earth, cable, of_cable**has_body, seed)),
                "neighbours": fitted(line[3], related=RelatedStations(line)),
            }
            for hold, found in by_hold.items():
                factors = [shift.factor for shift in found.static_shifts]
                if has_body:
                    errors[hold] += [abs(factor / abs(radio[3, 0]) ** 2 - 1) for factor in factors]
                    missed[hold] += [abs(radio[3, 0]) ** 2] * (not factors)
                else:
                    invented[hold] = invented.get(hold, 0) + len(factors)
    for hold, found in errors.items():
        print(
            f"shift by {hold}: found {len(found)} of {len(seeds)}, off by a median",
            f"{np.median(found):.1%} and at most {max(found):.1%}; invented {invented[hold]};",
            f"missed the factors {np.round(sorted(missed[hold]), 2)}",
        )


def tipper(seeds):
    right = {"all": 0, "tipper": 0, "tipper-first": 0}
    scatters = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        earth = random_earth(rng, 10, 1000)
        station = station_over(earth, random_cable(rng), seed=seed)
        for data in right:
            found = fitted(station, choices={"data": data})
            right[data] += int(is_right(found, earth))
            scatters += [found.fit.scatter] * (data == "tipper")
    print(f"right of {len(seeds)}: {right}; tippers miss by up to {max(scatters):.1f} errors")


def main():
    parts = {part.__name__: part for part in (permittivity, shift, tipper)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--count", type=int, default=20, help="earths for each part")
    parser.add_argument(
        "--first-seed", type=int, default=1000, help="those under 1000 are for tuning"
    )
    given = parser.parse_args()
    for name in given.parts:
        parts[name](range(given.first_seed, given.first_seed + given.count))


if __name__ == "__main__":
    main()
