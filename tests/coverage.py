"""How often the stated range of a depth holds the true one."""

import math
import statistics
from dataclasses import dataclass

import numpy as np

from fieldapp.core.records import Station
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.dc.layered import Earth
from tests.soundings import PLAN, readings_over

ONE_MN = [Spacing(ab2_m=ab2_m, mn2_m=0.5) for ab2_m in sorted({spacing.ab2_m for spacing in PLAN})]


@dataclass
class Coverage:
    held: float
    held_by_boundary: list[float]
    median_factor_by_boundary: list[float]
    open_share: float


def depth_coverage(gated, earths=200, seed=0):
    """Three layers of 10 to 1000 ohm m, each at least twice or half the last, with 3 % noise."""
    chance, held, factors = np.random.default_rng(seed), [], []
    for number in range(earths):
        while min(abs(np.diff(log_rho := chance.uniform(1, 3, 3)))) < math.log10(2):
            pass
        top_m = 10 ** chance.uniform(0.3, 1)
        earth = Earth(tuple(10**log_rho), (top_m, top_m * 10 ** chance.uniform(0, 1)))
        readings = readings_over(earth, PLAN if gated else ONE_MN, 0.03, seed=(seed, number))
        sounding = VesSounding(
            Station("ves", "", readings=tuple(readings)),
            FitOptions(layers=LayerOptions(3), ranges=True),
        )
        ranges = [
            (low or 0, high or math.inf) for low, high in sounding.interpretation.ranges["depth_m"]
        ]
        held.append(
            [low <= true <= high for (low, high), true in zip(ranges, earth.depth_m, strict=True)]
        )
        factors.append([high / low if low else math.inf for low, high in ranges])
    medians = [statistics.median(column) for column in zip(*factors, strict=True)]
    return Coverage(
        np.mean(held), np.mean(held, axis=0).tolist(), medians, np.isinf(factors).mean()
    )
