"""The simulated cable, against closed forms and published ratios."""

import math
from contextlib import contextmanager

import pytest

from drivers.kan_emm import KanEmm
from drivers.meter import Control
from fieldapp.cli.simulating import find_simulator
from fieldapp.physics.dc.layered import Earth
from simulators.catalogue import Scenario, SimulatorError, start
from simulators.grounds.cable import CableGround, CableLayout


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
