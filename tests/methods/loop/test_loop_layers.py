"""The layered fit of a loop sounding, and sections of its models."""

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.loop.sections import KINDS, section
from tests.loop_sweeps import (
    TWO_LAYERS,
    WIDE_HZ,
    added,
    assess,
    baseline,
    measured,
    seeded,
    station,
)
from tests.soundings import codes


def values(assessed):
    model = assessed.station_result().model
    return model.rho_ohmm + model.thickness_m


@pytest.mark.parametrize("seed", range(12))
def test_seeded_earths_are_found_with_no_options(seed):
    earth, loop = seeded(seed)
    found = assess(station(added(earth, WIDE_HZ, loop), **loop))
    assert values(found) == pytest.approx(earth[0] + earth[1], rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_noise_earns_no_layer(seed):
    found = assess(station(added(TWO_LAYERS, WIDE_HZ, noise=0.01, seed=seed)))
    assert values(found) == pytest.approx([80, 8, 12], rel=0.1)


def test_nine_ranges_in_ten_hold_the_truth():
    held = []
    for seed in range(20):
        sounding = station(added(TWO_LAYERS, WIDE_HZ, noise=0.01, seed=seed))
        ranges = assess(sounding, layers=2, ranges=True).station_result().ranges
        ends = zip(ranges.rho_ohmm + ranges.thickness_m, [80, 8, 12], strict=True)
        held += [low < true < high for (low, high), true in ends]
    assert 0.8 <= np.mean(held) < 1


def test_a_meters_sweep_gives_the_earth():
    found = assess(station(measured(TWO_LAYERS)), baseline(measured(None)))
    assert values(found) == pytest.approx([80, 8, 12], rel=0.02)


def test_a_fixed_value_is_held():
    found = assess(station(added(TWO_LAYERS)), layers=2, fixed={"h1": 11})
    assert values(found)[2] == 11
    assert found.station_result().fixed == ["h1"]


def test_too_few_layers_are_flagged():
    assert codes(assess(station(added(TWO_LAYERS)), layers=1)) == ["misfit"]


def test_a_given_model_is_kept_or_refined():
    sounding, given = station(added(TWO_LAYERS)), {"rho_ohmm": [50, 12], "thickness_m": [9]}
    assert values(assess(sounding, given=given)) == [50, 12, 9]
    assert values(assess(sounding, given=given, refine=True)) == pytest.approx(
        [80, 8, 12], rel=0.01
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"layers": 5}, "9 unknowns"), ({"layers": 2, "fixed": {"h2": 3}}, "h2 can't be fixed")],
)
def test_what_cannot_be_fitted_is_refused(options, cause):
    with pytest.raises(UserError, match=cause):
        assess(station(added(TWO_LAYERS)[:3]), **options)


def test_one_reading_gives_a_half_space_and_none_no_model():
    assert values(assess(station(added(([30], []))[:1]))) == pytest.approx([30], rel=1e-3)
    assert assess(station([])).station_result().model is None


def test_a_sounding_with_nothing_to_fit_says_so():
    assert codes(assess(station(measured(([1e5], []))), baseline(measured(None)))) == ["no_model"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_section_leaves_the_baseline_out(kind):
    line = [assess(station(added(([80, 8], [h])), f"P{h}", x_m=10 * h)) for h in (8, 14)]
    picture = section(kind, [assess(baseline(measured(None))), *line], PictureOptions())
    assert [result["name"] for result in picture.report["stations"]] == ["P8", "P14"]
    with pytest.raises(UserError, match="two soundings"):
        section(kind, [assess(baseline(measured(None))), line[0]], PictureOptions())
