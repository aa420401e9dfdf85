"""A ratio back to its half-space."""

import numpy as np
import pytest

from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.em.effective_resistivity import (
    HalfSpaceTables,
    InversionOutcome,
    PicketGeometry,
)


def effective(ratio):
    return HalfSpaceTables([PicketGeometry(312.5, 3000, 0, 300)], "hz").effective([0], [ratio])[0]


@pytest.mark.parametrize(("ratio", "rho_ohmm"), [(0.49, 10), (1.39, 100), (3.25, 1000)])
def test_known_ratios(ratio, rho_ohmm):
    assert effective(ratio) == (pytest.approx(rho_ohmm, rel=0.02), InversionOutcome.EXACT)


def test_near_the_ceiling_it_is_a_lower_bound():
    rho_ohmm, answer = effective(4.8)
    assert answer is InversionOutcome.AT_LEAST
    assert 5000 < rho_ohmm < 10_000


def test_no_half_space_gives_these():
    assert effective(7) == (None, InversionOutcome.TOO_HIGH)
    assert effective(1e-4) == (None, InversionOutcome.TOO_LOW)


@pytest.mark.parametrize("second", ["hz", "ex"])
def test_seeded_half_spaces_come_back_within_a_tenth_of_a_per_cent(second):
    random, count = np.random.default_rng(1), 300
    rho_ohmm = 10 ** random.uniform(0, 4, count)
    columns = (
        random.choice([312.5, 1250, 10_000], count),
        random.uniform(2000, 4000, count),
        random.uniform(-600, 600, count),
        random.choice([-1, 1], count) * random.uniform(20, 1000, count),
    )
    ex, hy, hz = half_space_fields(rho_ohmm, *columns)
    ground = HalfSpaceTables(
        [PicketGeometry(*place) for place in zip(*columns, strict=True)], second
    )
    found = ground.effective(range(count), abs((hz if second == "hz" else ex) / hy))
    values = np.array([effective.rho_ohmm for effective in found])
    is_exact = np.array([effective.outcome is InversionOutcome.EXACT for effective in found])
    assert is_exact.mean() > 0.9
    assert values[is_exact] == pytest.approx(rho_ohmm[is_exact], rel=1e-3)
    assert (values[~is_exact] < rho_ohmm[~is_exact]).all()
