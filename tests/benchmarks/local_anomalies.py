"""The error of the top over seeded bodies: python -m tests.benchmarks.local_anomalies [EACH [SEED]]

Each body lies under 151 points, 10 m apart, with noise of 1 % of its peak. Every other background
is curved. Half of the magnetic bodies have remanence that turns them by up to 40 degrees.
The last lines give the least error that any fit of these gravity profiles can expect.
"""

import sys
import time
from typing import NamedTuple

import numpy as np

from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.gravmag.interpretation import explain_gravity, explain_magnetic
from fieldapp.physics.potential.polygons import (
    TWO_G_MGAL,
    field_direction,
    gravity_mgal,
    total_field_nt,
)
from fieldapp.physics.potential.slabs import slab_integrals

X_M = np.arange(151) * 10.0
KINDS = ("stock", "level bed", "dipping bed", "equant")


class TrueBody(NamedTuple):
    top_m: float
    centre_m: float
    height_in_tops: float
    peak: float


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
    """A profile, and its body."""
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
    return AnomalyProfile(X_M, anomaly + abs(anomaly).max() * rest, setup), TrueBody(
        top_m, x_m + shift * top_m / 2, height, abs(anomaly).max()
    )


def trial(kind, is_magnetic, seed):
    """The top's error in per cent, whether its range holds the truth, and whether it is alone."""
    profile, (top_m, *_rest) = seeded_profile(kind, is_magnetic, seed)
    explain = explain_magnetic if is_magnetic else explain_gravity
    keys = explain(profile, FitOptions(ranges=True)).result.to_dict()
    if not keys["bodies"]:
        return 100.0, False, False
    main = np.argmin([abs(body["x_m"] - X_M.mean()) for body in keys["bodies"]])
    low_m, high_m = keys["ranges"][main]["top_m"]
    error_pct = 100 * (keys["bodies"][main]["top_m"] / top_m - 1)
    return error_pct, (low_m or 0) <= top_m <= (high_m or np.inf), len(keys["bodies"]) == 1


def ideal_error_pct(kind, seed):
    """The error of the Bayes estimate, which knows how the bodies, trends and noise are drawn.

    Forms are drawn as the true one was. Each is fitted for its place, top and contrast, and draws
    around that fit are weighted by their evidence. The weighted median has the least mean error.
    """
    profile, true = seeded_profile(kind, False, seed)
    random = np.random.default_rng(seed)
    width, height, dip_deg = np.array([size_in_tops(name, random) for name in KINDS * 150]).T
    slant, along = 1 / np.tan(np.radians(dip_deg)), X_M / X_M[-1]
    curves = np.sin(random.uniform(2, 4, (300, 1)) * along + random.uniform(0, 7, (300, 1))) / 2
    covariance = 1e-4 * np.eye(len(X_M)) + 4 / 3 * np.outer(along, along) + 100
    covariance += seed % 2 * curves.T @ curves / len(curves)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T / true.peak
    observed = profile.values @ whiten
    top_m = true.top_m * np.sqrt((1 + true.height_in_tops) / (1 + height))
    x_m = true.centre_m - slant * height * top_m / 2
    for _step in range(5):
        geometry = np.c_[x_m, top_m, width * top_m, height * top_m, slant]
        integral, slopes = slab_integrals(geometry, X_M, False)
        by_size = (slopes[:, 1:4] * geometry[:, 1:4, None]).sum(axis=1)
        rows = -TWO_G_MGAL * np.stack([integral, slopes[:, 0], by_size], axis=1).imag @ whiten
        density = rows[:, 0] @ observed / (rows[:, 0] ** 2).sum(axis=1)
        rows *= density[:, None, None]
        spread, residuals = np.linalg.inv(rows @ rows.mT), observed - rows[:, 0]
        step = (spread @ rows @ residuals[..., None])[..., 0]
        x_m = x_m + np.clip(step[:, 1], -top_m, top_m)
        top_m = top_m * np.exp(np.clip(step[:, 2], -0.3, 0.3))
    deviance = (residuals**2).sum(axis=1) - np.linalg.slogdet(spread).logabsdet
    scatter = np.linalg.cholesky(spread) @ random.normal(size=(len(top_m), 3, 30))
    tops_m = top_m[:, None] * np.exp(scatter[:, 2])
    densities = abs(density[:, None]) * np.exp(scatter[:, 0])
    # The priors are even in the top and the contrast, and the draws are in their logarithms.
    weights = np.exp((deviance.min() - deviance) / 2)[:, None] * densities * tops_m
    weights *= (abs(tops_m - 55) < 25) & (abs(densities - 350) < 250)
    # The error is a share of the true top, so a shallow top counts for more.
    median_m = np.quantile(tops_m, 0.5, weights=weights / tops_m + 1e-300, method="inverted_cdf")
    return 100 * abs(median_m / true.top_m - 1)


def print_ideal(seeds):
    errors = np.array([[ideal_error_pct(kind, seed) for seed in seeds] for kind in KINDS])
    for kind, of_kind in zip(KINDS, errors, strict=True):
        print(f"{kind:12} mean {of_kind.mean():4.1f} %")
    print(f"gravity at best: mean {errors.mean():.1f} +/- {errors.std() / errors.size**0.5:.1f} %")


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
    print_ideal(range(first, first + each))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
