"""Self-potential as a crew works it, at the keyboard and on the simulators."""

import json
from pathlib import Path

import numpy as np
import pytest

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.sp.method import METHOD
from fieldapp.methods.sp.network import VoltageNetwork
from fieldapp.physics.potential.polarised import potential_mv
from simulators.catalogue import Scenario, SimulatorError, start
from simulators.grounds.polarised import USUAL_BODIES

LOOPBACK = "socket://127.0.0.1:0"
BODIES = [{**USUAL_BODIES[0], "x_m": 30.0, "top_m": 40.0}]


@pytest.fixture
def acquire(run):
    def acquire(lines, instrument=("manual",), **settings):
        words = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        start = "acquire", "s.sqlite", "--method", "sp", "--station", "A", "--plain", "--json"
        typed = "".join(f"{line}\n" for line in lines)
        printed = run(*start, "--instrument", *instrument, *words, typed=typed).stdout
        return [json.loads(line) for line in printed.splitlines()]

    return acquire


def judged(*rows, **setup):
    readings = tuple(
        Reading(position, row if isinstance(row, dict) else {"raw_mv": row}, Origin())
        for position, row in rows
    )
    return METHOD.assess(Station("sp", "A", setup=setup, readings=readings), None)


def codes(assessment):
    return {n: judged.flags[0].code for n, judged in enumerate(assessment.judged) if judged.flags}


def test_typed_numbers_are_the_potentials_of_the_pickets(acquire):
    readings = acquire(["-12.5", "0", "3,25", "1 2"])
    assert [(reading["x_m"], reading["sp_mv"]) for reading in readings[:3]] == [
        (0, -12.5),
        (10, 0),
        (20, 3.25),
    ]
    assert "mV" in readings[3]["error"]


def test_drift_is_straight_in_time_between_the_checks():
    rows = [({}, 2, 0), ({"x_m": 0}, 10, 10), ({"x_m": 10}, 10, 90), ({}, 6, 100)]
    station = judged(*((at, {"raw_mv": mv, "time_s": time_s}) for at, mv, time_s in rows))
    assert station.values == [None, 7.6, 4.4, None]


def test_leapfrogging_sums_the_legs_without_the_pair_s_alternating_voltage(acquire, stations):
    acquire([2, -8, -12, 7, 2], survey="leapfrog", pickets=4, check_every=10, base_mv=100)
    readings = stations("qc", "s.sqlite")[0]["readings"]
    assert [reading["sp_mv"] for reading in readings] == [None, 90, 80, 85, None]


def test_a_moved_base_carries_its_own_potential(acquire):
    readings = acquire([1, 5, 2, 3], pickets=4, move_base_every=2)
    assert [reading["sp_mv"] for reading in readings] == [1, 5, 7, 8]


def test_a_misclosure_is_shared_among_the_loop_s_own_legs():
    network = VoltageNetwork(
        {("", 0): 7, (0, 1): 10, (1, 2): 10, (2, 3): 10, (3, 0): -26, (2, 9): 1}
    )
    assert network.potentials_mv == pytest.approx({"": 0, 0: 7, 1: 16, 2: 25, 3: 34, 9: 26})
    assert [(closure.misclosure_mv, closure.legs) for closure in network.closures.values()] == [
        (4, 4)
    ]


def test_a_base_that_is_tied_later_lifts_its_earlier_readings():
    rows = [({"x_m": 0}, 1), ({"x_m": 10, "base": "B"}, 2), ({"tie": "B"}, 50)]
    assert codes(judged(*rows[:2])) == {1: "untied"}
    assert judged(*rows).values == [1, 52, 50]
    assert not codes(judged(*rows))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([({"x_m": 0}, {"raw_mv": 5, "deviation_mv": 3})], {0: "unsettled"}),
        ([({"x_m": 0}, {"raw_mv": 900, "deviation_mv": 3})], {}),
        ([({"x_m": 0}, 9000)], {0: "too_large"}),
        ([({}, 25)], {0: "pair_voltage"}),
        ([({}, 1), ({}, 9)], {1: "drift"}),
        ([({"x_m": 0}, 1), ({"x_m": 0}, 30)], {1: "repeat"}),
        ([({"x_m": x_m}, 90 * (x_m == 4)) for x_m in range(9)], {4: "outlier"}),
        ([({"x_m": 1, "from_m": 0}, 20), ({"x_m": 0, "from_m": 1}, 20)], {1: "closure"}),
    ],
)
def test_each_fault_has_its_flag(rows, expected):
    assert codes(judged(*rows)) == expected


def test_noisy_anomalies_raise_few_alarms():
    random, x_m = np.random.default_rng(1), np.arange(0.0, 500, 10)
    alarms = 0
    for top_m in random.uniform(5, 60, 40):
        true_mv = potential_mv([{**USUAL_BODIES[0], "top_m": top_m}], x_m)
        read_mv = random.normal(true_mv, 3)
        alarms += len(
            codes(judged(*(({"x_m": x}, mv) for x, mv in zip(x_m, read_mv, strict=True))))
        )
    assert alarms <= 4


@pytest.mark.parametrize("name", ["scpi-dmm", "sas1000"])
@pytest.mark.parametrize("survey", ["fixed", "leapfrog"])
def test_a_simulated_walk_gives_the_model_back(acquire, stations, name, survey):
    with start(name, LOOPBACK, Scenario(speed=2000, model={"bodies": BODIES})) as meter:
        settings = {"survey": survey, "pickets": 6, "check_every": 3, "closure": "yes"}
        acquire([""] * 10, (name, "--port", meter.url), **settings)
    [station] = stations("qc", "s.sqlite")
    placed = [
        (reading["x_m"], reading["sp_mv"])
        for reading in station["readings"]
        if reading["x_m"] is not None
    ]
    x_m, sp_mv = zip(*placed, strict=True)
    zero_mv = potential_mv(BODIES, 0)[0] * (survey == "leapfrog")
    assert sp_mv == pytest.approx(potential_mv(BODIES, x_m) - zero_mv, abs=1.5)
    assert (station["verdict"], len(station["closures"])) == ("ok", 1)


@pytest.mark.parametrize("fault", ["unsettled", "open-circuit", "overload", "garbled", "unplug"])
def test_the_picket_stays_after_a_fault(acquire, fault):
    with start("scpi-dmm", LOOPBACK, Scenario(speed=2000)) as meter:
        meter.inject(fault)
        bad, good = acquire(["", ""], ("scpi-dmm", "--port", meter.url))
    assert "error" in bad or bad["verdict"] == "redo"
    assert (good["x_m"], good["verdict"]) == (0, "ok")


def test_a_plan_s_pickets_are_leapfrogged_too(acquire):
    Path("plan.csv").write_text("x_m\n0\n7\n20\n")
    readings = acquire([1, 2], ("manual", "--plan", "plan.csv"), survey="leapfrog")
    assert [(reading["x_m"], reading["sp_mv"]) for reading in readings] == [(7, 1), (20, 3)]


@pytest.mark.parametrize("text", ["120", "120 110", "120 110 swapped", "pair"])
def test_a_position_is_typed_as_it_is_shown(text):
    assert METHOD.fieldwork.position_text(METHOD.fieldwork.typed_position(text, {}, None)) == text


@pytest.mark.parametrize("bodies", [3, [{"shape": "bed"}], ["bed"]])
def test_a_simulator_refuses_what_is_no_body(bodies):
    with pytest.raises(SimulatorError, match="bodies"):
        start("scpi-dmm", LOOPBACK, Scenario(model={"bodies": bodies}))
