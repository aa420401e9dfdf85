"""The automatic model and the base on realistic ground, alone and with boreholes."""

import math
from dataclasses import replace

import numpy as np
import pytest

import fieldapp
from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves import ensemble
from fieldapp.methods.ves.method import METHOD
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.physics.dc.layered import Earth
from tests import ground
from tests.fitting import fit_options
from tests.soundings import FIELD, H_EARTH, PLAN, readings_over


def interpreted(station, related=(), target=None, **options):
    options = replace(
        fit_options(**options).with_layers(target=target), related=RelatedStations(related)
    )
    return VesSounding(station, options)


def over(earth, noise=0.0):
    return Station("ves", "A", readings=tuple(readings_over(earth, noise=noise)))


def log_width(target):
    return math.log(target.high_m / target.low_m)


@pytest.fixture(scope="module")
def site():
    """Five soundings, of which the first has a borehole."""
    first, *others = ground.site("karst", seed=2000)[:5]
    return [ground.drilled(first), *others]


@pytest.mark.parametrize("kind", ["karst", "gravel"])
def test_ranges_hold_the_base_on_ground_that_is_graded_and_bedded(kind):
    held = 0
    for sounding in ground.soundings(kind, 8, first_seed=2000):
        found = interpreted(sounding.station, target=sounding.target)
        target, earth = found.interpretation.target, found.fit.earth
        held += target.low_m <= sounding.base_m <= target.high_m
        assert target.high_m < 10 * target.low_m
        assert found.interpretation.base_m == pytest.approx(target.depth_m)
        assert not ground.is_absurd(earth.rho_ohmm, earth.thickness_m, found.curve.rhoa_ohmm)
    assert held >= 6


@pytest.mark.parametrize("kind", ["resistive", "conductive"])
def test_ground_with_no_base_has_none_down_to_what_the_sounding_sees(kind):
    for sounding in ground.soundings("no-base", 3, first_seed=2000):
        found = interpreted(sounding.station, target=kind)
        target = found.interpretation.target
        assert (target.probability < 0.5, target.depth_m, target.high_m) == (True, None, None)
        assert 1 / 15 < target.low_m / found.curve.ab2_m[-1] <= 0.34


def test_rock_just_under_the_soil_is_a_base():
    target = interpreted(over(Earth((80, 2000), (1.2,)), 0.02), target="resistive")
    assert target.interpretation.target.depth_m == pytest.approx(1.2, rel=0.2)


@pytest.mark.skipif(not FIELD.is_dir(), reason="other people's files are not here")
@pytest.mark.filterwarnings("ignore")
def test_no_real_sounding_gets_an_absurd_model():
    paths = [path for path in (FIELD / "ves").iterdir() if "zona" not in path.name]
    stations = [station for path in paths for station in fieldapp.interpret(path) if station.model]
    assert len(stations) > 15
    for station in stations:
        model = station.model
        assert not ground.is_absurd(model.rho_ohmm, model.thickness_m, station.curve.rhoa_ohmm)


@pytest.mark.parametrize(
    "earth", [Earth((30, 1e7), (40,)), Earth((500, 50, 5000, 5), (0.2, 6, 30)), H_EARTH]
)
def test_a_clean_curve_overrules_the_prior(earth):
    fit = interpreted(over(earth)).fit
    assert fit.misfit_pct < 0.1
    assert fit.earth.depth_m[-1] == pytest.approx(earth.depth_m[-1], rel=0.02)


def test_an_insulating_base_is_only_bounded_and_a_resolved_one_is_not():
    low, high = interpreted(over(Earth((30, 1e7), (40,)), 0.03)).interpretation.bounds["rho2"]
    assert (low > 1000, high) == (True, None)
    assert interpreted(over(H_EARTH, 0.03)).interpretation.bounds == {}


def test_results_repeat_exactly():
    station = ground.sounding("gravel", 2000).station
    first = interpreted(station, target="conductive", ranges=True).station_result()
    ensemble._recent.clear()
    assert interpreted(station, target="conductive", ranges=True).station_result() == first


def test_the_ranges_of_the_base_are_those_of_the_target():
    found = interpreted(ground.sounding("karst", 2001).station, target="resistive", ranges=True)
    target = found.interpretation.target
    assert (target.low_m, target.high_m) in found.interpretation.ranges["depth_m"]


def test_one_more_reading_updates_the_ensemble_to_about_the_same_answer():
    station = ground.sounding("karst", 2002).station
    before = interpreted(replace(station, readings=station.readings[:-1]), target="resistive")
    ensemble._recent.clear()
    hurried = VesSounding(station, fit_options(is_hurried=True).with_layers(target="resistive"))
    polls = []
    updated = hurried.completed(lambda: polls.append(1), before).interpretation.target
    quick = len(polls)
    fresh = hurried.completed(lambda: polls.append(1)).interpretation.target
    assert quick < (len(polls) - quick) * 0.7
    assert updated.depth_m == pytest.approx(fresh.depth_m, rel=0.15)


def test_a_further_spacing_narrows_a_short_sounding_more_than_a_long_one():
    station = over(H_EARTH, 0.03)
    short = replace(
        station, readings=tuple(r for r in station.readings if r.position["ab2_m"] < 45)
    )

    def narrowing(station):
        found = interpreted(station, target="resistive")
        last = found.curve.spacings[-1]
        return found.interpretation.narrowing(last.moved(1.5 * last.ab2_m, last.mn2_m))

    assert narrowing(short) > 0.05 > narrowing(station)


def test_a_borehole_sets_its_own_depth_and_narrows_the_others(site):
    stations = [sounding.station for sounding in site]
    own, *others = (interpreted(station, stations, target="resistive") for station in stations)
    assert own.interpretation.target.depth_m == stations[0].place.borehole_m
    assert own.interpretation.base_m == pytest.approx(stations[0].place.borehole_m)
    alone = [interpreted(station, target="resistive") for station in stations[1:]]
    shares = [
        log_width(after.interpretation.target) / log_width(before.interpretation.target)
        for before, after in zip(alone, others, strict=True)
    ]
    assert np.median(shares) < 0.85


def test_the_models_the_map_and_a_tied_line_give_one_depth(site):
    stations = [sounding.station for sounding in site]
    asked = [interpreted(station, stations, target="resistive") for station in stations]
    depths_m = [sounding.interpretation.target.depth_m for sounding in asked]
    unasked = [interpreted(station, stations) for station in stations]
    tied = METHOD.tie_line(unasked, fit_options(), PictureOptions(), 1.0)
    for soundings in (unasked, tied):
        points = METHOD.map("base", soundings, PictureOptions()).report["stations"]
        assert [point["base_depth_m"] for point in points] == pytest.approx(depths_m)
        assert [s.interpretation.base_m for s in soundings] == pytest.approx(depths_m)


@pytest.mark.parametrize("depth_m", [0.3, 60, 400])
def test_a_borehole_that_the_curve_cannot_bear_is_named_and_moves_no_model(depth_m):
    first, second = (replace(over(H_EARTH, 0.02), id=name, name=name) for name in ("S1", "S2"))
    wrong = replace(first, place=first.place.model_copy(update={"borehole_m": depth_m}))
    own, other = (interpreted(station, [wrong, second]) for station in (wrong, second))
    assert "borehole" in [flag.code for flag in own.flags]
    assert other.fit.earth == interpreted(second).fit.earth


@pytest.mark.parametrize("layers", [None, 3])
def test_a_fixed_depth_leaves_the_thicknesses_above_it_free(layers):
    found = interpreted(over(H_EARTH, 0.02), fixed={"depth2": 20}, layers=layers, ranges=True)
    assert found.fit.earth.depth_m[1] == pytest.approx(20)
    assert found.fit.earth.thickness_m[0] == pytest.approx(4, rel=0.15)
    ranges = found.interpretation.ranges
    assert ranges["depth_m"][1] == (20, 20)
    assert ranges["thickness_m"][0][0] < ranges["thickness_m"][0][1]


def test_a_depth_above_the_fixed_thicknesses_is_refused():
    with pytest.raises(UserError, match="depth2 can't be 5 m"):
        interpreted(over(H_EARTH), fixed={"h1": 8, "depth2": 5})


@pytest.mark.parametrize("fixed", [["depth2"], ["h1", "h2"]])
def test_tying_keeps_a_depth_that_was_fixed_in_a_saved_model(fixed):
    line = [replace(over(H_EARTH, 0.02), id=name, name=name) for name in ("PK 1", "PK 2", "PK 3")]
    saved = {"rho_ohmm": [120, 30, 600], "thickness_m": [4, 24], "fixed": fixed}
    line[1] = replace(line[1], models=(saved | {"readings": len(line[1].readings)},))
    tied = METHOD.tie_line(list(map(interpreted, line)), fit_options(), PictureOptions(), 1.0)
    assert tied[1].fit.earth.depth_m[1] == pytest.approx(28)


@pytest.mark.parametrize(
    ("thickness_m", "fixed", "is_own", "remarks"),
    [(21, [], True, []), (56, [], False, ["model_base"]), (56, ["depth2"], True, [])],
)
def test_someones_own_model_gives_the_depth_or_is_remarked_on(thickness_m, fixed, is_own, remarks):
    given = {"rho_ohmm": [120, 25, 600], "thickness_m": [4, thickness_m], "fixed": fixed}
    found = interpreted(over(H_EARTH, 0.02), target="resistive", given=given).interpretation
    assert (found.target.depth_m == pytest.approx(4 + thickness_m)) == is_own
    assert [flag.code for flag in found.flags] == remarks


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_wavy_curve_gets_its_layers_though_the_first_few_gain_nothing(noise):
    earth = Earth((300, 60, 500, 30, 2000), (2, 8, 40, 200))
    station = Station("ves", "A", readings=tuple(readings_over(earth, PLAN[:28], noise)))
    assert interpreted(station).fit.misfit_pct < 3
