"""RMT and loop soundings over graded ground, with noise that neighbouring frequencies share."""

import math

import numpy as np
import pytest

from fieldapp.methods.loop.station import LoopStation
from fieldapp.methods.rmt.station import RmtStation
from tests import em_ground, ground, loop_sweeps
from tests.fitting import fit_options


def interpret(station, **options):
    assess = LoopStation if station.method == "loop" else RmtStation
    return assess(station, fit_options(**options)).interpretation


@pytest.mark.parametrize("source", ["plane wave", "loop"])
def test_models_are_plausible_and_their_ranges_and_bands_hold_the_ground(source):
    held, in_band = [], []
    for kind in ("karst", "gravel"):
        for seed in range(3):
            sounding = em_ground.sounding(source, kind, seed)
            found = interpret(sounding.station, ranges=True)
            earth = found.earth
            assert not ground.is_absurd(earth.rho_ohmm, earth.thickness_m, sounding.earth.rho_ohmm)
            low_m, high_m = em_ground.base_range(found, sounding.target)
            held.append(low_m < sounding.base_m < high_m < 2.5 * low_m)
            in_band.append(em_ground.band_share(found.band, sounding.earth))
    assert sum(held) >= 5
    assert np.mean(in_band) > 0.7


@pytest.mark.parametrize("source", ["plane wave", "loop"])
def test_shared_noise_earns_no_deep_boundary(source):
    for seed in range(6):
        earth = interpret(em_ground.sounding(source, "no-base", seed).station).earth
        deep = np.abs(np.diff(np.log(earth.rho_ohmm)))[np.array(earth.depth_m) > 5]
        assert (deep < math.log(2.5)).all(), seed


def test_a_cable_over_graded_ground_gives_a_range_that_holds_the_base():
    sounding = em_ground.sounding("cable", "basement", 0)
    low_m, high_m = em_ground.base_range(interpret(sounding.station, ranges=True), "resistive")
    assert low_m < sounding.base_m < high_m < 2 * low_m


def over_an_insulator():
    earth = [30, 1e6], [10]
    return loop_sweeps.station(loop_sweeps.added(earth, loop_sweeps.WIDE_HZ, noise=0.02))


@pytest.mark.parametrize("layers", [None, 2])
def test_an_insulator_is_given_as_a_bound(layers):
    found = interpret(over_an_insulator(), layers=layers, ranges=True)
    low_ohmm, high_ohmm = found.bounds["rho2"]
    assert low_ohmm > 300 and high_ohmm is None
    assert found.ranges["rho_ohmm"][1] == found.bounds["rho2"]
    assert found.model_table().rows[1][1].startswith("over ")
    assert found.layer_rows()[1]["rho_bound"].startswith("over ")


def test_a_waiting_operator_gets_the_same_model_without_the_search_for_bounds():
    hurried = interpret(over_an_insulator(), is_hurried=True)
    assert hurried.earth == interpret(over_an_insulator()).earth
    assert not hurried.bounds


@pytest.mark.parametrize("source", ["plane wave", "loop"])
def test_a_fixed_thickness_has_no_range_and_results_repeat_exactly(source):
    station = em_ground.sounding(source, "basement", 1).station
    first, second = (interpret(station, fixed={"h1": 2.5}, ranges=True) for _run in range(2))
    assert first.ranges["thickness_m"][0] == first.ranges["depth_m"][0] == (2.5, 2.5)
    assert (first.earth, first.ranges, first.band) == (second.earth, second.ranges, second.band)
