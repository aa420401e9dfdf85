"""Seeded self-potential profiles over known bodies."""

import numpy as np

from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.sp.interpretation import explain
from fieldapp.methods.sp.shapes import default_body
from fieldapp.physics.potential.polarised import potential_mv
from tests.fitting import fit_options

X_M = np.arange(0.0, 801.0, 5.0)
KINDS = ("stock", "bed", "equant")


def explained(x_m, values_mv, **options):
    return explain(AnomalyProfile(x_m, values_mv, {}), fit_options(**options))


def seeded_body(kind, random, x_m, top_m):
    between = random.uniform
    size = {"potential_mv": between(150, 450)}
    if kind == "equant":
        sizes = {"radius_m": top_m * between(0.8, 3), "negative_fraction": between(0.4, 0.7)}
        return default_body("octagon", x_m, top_m) | size | sizes
    negative_m = top_m * between(1, 2.2)
    size |= {"negative_m": negative_m, "positive_m": negative_m * between(1.8, 4)}
    if kind == "bed":
        sizes = {"width_m": top_m * between(0.5, 2), "dip_deg": between(55, 125)}
        return default_body("bed", x_m, top_m) | size | sizes
    return default_body("oblique", x_m, top_m) | {
        **size,
        "width_m": top_m * between(1, 3),
        "left_dip_deg": between(90, 105),
        "right_dip_deg": between(70, 90),
        "top_tilt_deg": between(-4, 4),
    }


def observed_mv(bodies, random, x_m=X_M, is_curved=False):
    """On a slope, perhaps with a swell of up to a tenth of the peak, and with 1 % of noise."""
    own_mv, along = potential_mv(bodies, x_m), (x_m - x_m[0]) / np.ptp(x_m)
    peak_mv = abs(own_mv).max()
    background = random.uniform(-0.2, 0.2) + random.uniform(-0.3, 0.3) * along
    if is_curved:
        size = random.choice([-1, 1]) * random.uniform(0.05, 0.1)
        background += size * np.sin(np.pi * along + random.uniform(-0.5, 0.5))
    return own_mv + peak_mv * (background + random.normal(0, 0.01, len(x_m)))


def one_body(kind, seed, is_curved):
    random = np.random.default_rng([seed, KINDS.index(kind), is_curved])
    body = seeded_body(kind, random, random.uniform(300, 500), random.uniform(10, 35))
    return body, observed_mv([body], random, is_curved=is_curved)


def row_of_beds(count, seed):
    """With 50 points to each."""
    random = np.random.default_rng(seed)
    x_m = 5.0 * np.arange(50 * count)
    bodies = [
        seeded_body("bed", random, 250 * n + random.uniform(100, 150), random.uniform(10, 20))
        for n in range(count)
    ]
    return bodies, x_m, observed_mv(bodies, random, x_m)
