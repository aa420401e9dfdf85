"""The simulated cable, against closed forms and published ratios."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

from drivers.kan_emm import KanEmm
from drivers.meter import Control
from fieldapp.cli.simulating import find_simulator
from fieldapp.physics.dc.layered import Earth
from simulators.catalogue import Scenario, SimulatorError, start
from simulators.grounds.cable import CableGround, CableLayout
from tests.soundings import DATA


def scenario(rho_ohmm=100.0, conductors=()):
    return Scenario(Earth((rho_ohmm,), ()), speed=1000, noise=0, model={"conductors": conductors})


@contextmanager
def crew(rho_ohmm=100.0):
    """The simulator, and a function that gives a reading at a place."""
    with start("kan-emm", "socket://127.0.0.1:0", scenario(rho_ohmm)) as simulator:
        receiver = KanEmm(simulator.url, speed=1000)

        def read(x_m=300, take=None, tuned_hz=312.5, **layout):
            find_simulator(simulator.url).place({"x_m": x_m, "take": take, **layout})
            return receiver.measure(tuned_hz, "mn" if take == "ex" else "coil", Control())

        yield simulator, read
        receiver.close(Control())


@pytest.mark.parametrize(("rho_ohmm", "ratio"), [(10, 0.49), (100, 1.39), (1000, 3.25)])
def test_the_ratio_is_the_half_spaces(rho_ohmm, ratio):
    with crew(rho_ohmm) as (_simulator, read):
        assert read(take="hz").amplitude_v / read().amplitude_v == pytest.approx(ratio, abs=0.006)


def test_over_an_insulator_hz_is_the_wires_own():
    field = CableGround(scenario(1e7)).amplitudes(CableLayout(x_m=100))
    assert field.hz == pytest.approx(1500 / math.hypot(1500, 100) / (math.tau * 100), rel=1e-3)


@pytest.mark.parametrize("x_m", [-200, 200])
def test_a_conductor_raises_hy_above_it_and_only_along_its_length(x_m):
    body = {"x_m": x_m, "depth_m": 40, "share": 0.04, "length_m": 100}
    plain, with_body = CableGround(scenario()), CableGround(scenario(conductors=[body]))
    above, beyond = CableLayout(x_m=x_m), CableLayout(x_m=x_m, along_m=300)
    raised = with_body.amplitudes(above).hy - plain.amplitudes(above).hy
    assert raised == pytest.approx(0.04 / (math.tau * 40), rel=0.15)
    assert with_body.amplitudes(beyond) == pytest.approx(plain.amplitudes(beyond), rel=1e-4)


def test_the_lines_voltage_grows_with_its_length():
    with crew() as (_simulator, read):
        short, long = (read(take="ex", mn_m=length_m).amplitude_v for length_m in (10, 40))
    assert long == pytest.approx(4 * short, rel=1e-3)


def test_the_cable_overloads_it_and_another_frequency_is_not_heard():
    with crew() as (_simulator, read):
        assert read(x_m=0).overload
        assert read(tuned_hz=625).amplitude_v == 0


def test_each_fault_does_what_its_name_says():
    with crew() as (simulator, read):
        hy, hz = read().amplitude_v, read(take="hz").amplitude_v
        simulator.inject("weak")
        assert read().amplitude_v < hy / 1000
        simulator.inject("overload")
        assert read().overload
        simulator.inject("swapped")
        assert (read().amplitude_v, read(take="hz").amplitude_v, read().amplitude_v) == (hz, hy, hy)
        simulator.inject("current-step")
        assert [read().amplitude_v, read().amplitude_v] == pytest.approx([0.7 * hy] * 2, rel=1e-3)


@pytest.mark.parametrize(
    ("conductors", "cause"),
    [
        ("deep", "must be a list"),
        ([{"x_m": 1}], "depth_m"),
        ([{"x_m": 1, "depth_m": 0}], "depth_m"),
    ],
)
def test_a_wrong_conductor_is_refused_by_name(conductors, cause):
    with pytest.raises(SimulatorError, match=cause):
        start("kan-emm", "socket://127.0.0.1:0", scenario(conductors=conductors))


BLOCK = {"x_m": 200, "depth_m": 50, "width_m": 20, "height_m": 20, "rho_ohmm": 2}
ROUGH = {
    "body": {"blocks": [BLOCK]},
    "salt": {"cover": {"rho_ohmm": 3, "x_m": [100, 100], "thickness_m": [0, 5]}},
    "hill": {"hills": [{"x_m": 250, "height_m": 10, "width_m": 70}]},
    "pipe": {"pipes": [{"x_m": 212.5, "depth_m": 1.25}]},
    "tilt": {"tilt_deg": 2, "conductors": []},
    "misplaced": {"cable_off_m": -19.5, "conductors": []},
}


def rough_ground(model):
    return CableGround(Scenario(Earth((150.0,), ()), model=model))


@pytest.mark.parametrize("name", ROUGH)
def test_rough_ground_gives_an_independent_programs_profile(name):
    table = DATA / "reference" / "rough" / f"cable_{name}.csv"
    rows = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(2, 5, 6))[250:300]
    ground = rough_ground(ROUGH[name])
    ours = np.array([ground.amplitudes(CableLayout(x_m=x_m))[:2] for x_m in rows[:, 0]])
    misses = abs(np.log(1e5 * ours / rows[:, 1:]))
    # The table has 1 % of noise. Its pipe's place and resistance are known only roughly.
    assert np.quantile(misses, 0.9) < 0.025


def test_a_block_lies_only_along_its_length_and_stays_when_the_cable_moves():
    plain = rough_ground({"conductors": []})
    rough = rough_ground({"blocks": [{**BLOCK, "length_m": 100}]})
    beyond, moved = CableLayout(x_m=200, along_m=60), CableLayout(x_m=200, cable_at_m=1000)
    assert rough.amplitudes(beyond) == plain.amplitudes(beyond)
    assert rough.amplitudes(moved).hy > 1.2 * plain.amplitudes(moved).hy


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"cover": {"rho_ohmm": 3, "x_m": [0, 9], "thickness_m": [5]}}, "a thickness for each"),
        ({"blocks": [{**BLOCK, "rho_ohmm": 0}]}, "blocks 0 rho_ohmm"),
        ({"hills": "high"}, "hills"),
        ({"tilt_deg": 90}, "tilt_deg"),
    ],
)
def test_wrong_rough_ground_is_refused_by_name(model, cause):
    with pytest.raises(SimulatorError, match=cause):
        rough_ground(model)
