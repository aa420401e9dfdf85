"""The error of the top over seeded bodies: python -m tests.benchmarks.local_anomalies [EACH [SEED]]

Each body lies under 151 points, 10 m apart, with noise of 1 % of its peak. Every other background
is curved. Half of the magnetic bodies have remanence that turns them by up to 40 degrees.
"""

import sys
import time

import numpy as np

from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.gravmag.interpretation import explain_gravity, explain_magnetic
from fieldapp.physics.potential.polygons import field_direction, gravity_mgal, total_field_nt

X_M = np.arange(151) * 10.0
KINDS = ("stock", "level bed", "dipping bed", "equant")


def size_in_tops(kind, random):
    """Width, height, and the dip in degrees."""
    if kind == "stock":
        return random.uniform(0.5, 1.5), random.uniform(2.5, 6), 90
    if kind == "level bed":
        return random.uniform(2, 6), random.uniform(0.15, 0.5), 90
    if kind == "dipping bed":
        return random.uniform(0.15, 0.4), random.uniform(2, 5), random.uniform(40, 140)
    side = random.uniform(0.7, 2)
    return side, side * random.uniform(0.8, 1.25), 90


def seeded_profile(kind, is_magnetic, seed):
    """A profile, and its body's top."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    top_m, x_m = random.uniform(30, 80), random.uniform(550, 950)
    width, height, dip_deg = size_in_tops(kind, random)
    shift = height / np.tan(np.radians(dip_deg))
    corners = [(0, 1), (width, 1), (width + shift, 1 + height), (shift, 1 + height)]
    setup = {"inclination_deg": random.uniform(50, 80), "azimuth_deg": random.uniform(0, 180)}
    induced_deg = np.degrees(np.angle(field_direction(**setup)))
    body = {
        "vertices_m": (np.array(corners) - [width / 2, 0]) * top_m + [x_m, 0],
        "density_kgm3": random.uniform(100, 600) * random.choice([-1, 1]),
        "magnetisation_am": random.uniform(0.2, 3),
        "magnetisation_dip_deg": induced_deg + random.uniform(-40, 40) * (seed // 2 % 2),
    }
    anomaly = total_field_nt([body], X_M, **setup) if is_magnetic else gravity_mgal([body], X_M)
    along = X_M / X_M[-1]
    curve = np.sin(random.uniform(2, 4) * along + random.uniform(0, 2 * np.pi)) * (seed % 2)
    rest = random.uniform(-2, 2) * along + curve / 2 + random.normal(0, 0.01, len(X_M))
    return AnomalyProfile(X_M, anomaly + abs(anomaly).max() * rest, setup), top_m


def trial(kind, is_magnetic, seed):
    """The top's error in per cent, whether its range holds the truth, and whether it is alone."""
    profile, top_m = seeded_profile(kind, is_magnetic, seed)
    explain = explain_magnetic if is_magnetic else explain_gravity
    keys = explain(profile, FitOptions(ranges=True)).result.to_dict()
    if not keys["bodies"]:
        return 100.0, False, False
    main = np.argmin([abs(body["x_m"] - X_M.mean()) for body in keys["bodies"]])
    low_m, high_m = keys["ranges"][main]["top_m"]
    error_pct = 100 * (keys["bodies"][main]["top_m"] / top_m - 1)
    return error_pct, (low_m or 0) <= top_m <= (high_m or np.inf), len(keys["bodies"]) == 1


def main(each=20, first=1000):
    for is_magnetic in (True, False):
        started_s, means = time.process_time(), []
        for kind in KINDS:
            trials = [trial(kind, is_magnetic, seed) for seed in range(first, first + each)]
            errors, covered, alone = np.array(trials).T
            means.append(abs(errors).mean())
            print(
                f"{kind:12} mean {means[-1]:4.1f} %, median {np.median(abs(errors)):4.1f} %, "
                f"bias {errors.mean():+5.1f} %, in range {covered.sum():.0f}/{each}, "
                f"one body {alone.sum():.0f}/{each}"
            )
        each_s = (time.process_time() - started_s) / each / len(KINDS)
        name = "magnetics" if is_magnetic else "gravity"
        print(f"{name}: mean {np.mean(means):.1f} %, {each_s:.2f} s of CPU a profile\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
