"""Each fault raises its own flag, and sound profiles raise none."""

import json
import random

import numpy as np
import pytest

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.assessment import full_result
from fieldapp.methods.cable.method import METHOD
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import PictureOptions
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.em.layered import MU0
from tests.cable_surveys import random_survey

PICKETS_M = range(100, 401, 20)


def row(x_m, rho_ohmm=150, along_m=0):
    _ex, hy, hz = half_space_fields(rho_ohmm, 312.5, 3000, along_m, x_m)
    return {"hy": 1e6 * float(abs(hy)), "hz": 1e6 * float(abs(hz))}


def assess(rows, fit=None, **setup):
    readings = tuple(Reading({"x_m": x_m}, row, Origin(file="table")) for x_m, row in rows)
    return METHOD.assess(Station("cable", "1", setup=setup, readings=readings), fit)


def codes(profile):
    return {
        (judged.reading.position["x_m"], flag.code)
        for judged in profile.judged
        for flag in judged.flags
    }


def singly(rows):
    return [(x_m, {key: value}) for x_m, row in rows for key, value in row.items()]


SOUND, AT_200 = [(x_m, row(x_m)) for x_m in PICKETS_M], row(200)


@pytest.mark.parametrize(
    ("values", "code", "verdict"),
    [
        ({**AT_200, "hz": 0}, "missing", "check"),
        ({**AT_200, "hy": 0}, "missing", "check"),
        ({"hy": 0, "hz": 0}, "weak", "redo"),
        ({**AT_200, "hy": 0.01}, "weak", "redo"),
        ({**AT_200, "overload": True}, "overload", "redo"),
        ({**AT_200, "deviation_pct": 5}, "noisy", "check"),
        ({"hy": AT_200["hy"]}, "missing", "check"),
        ({}, "missing", "redo"),
        ({"hy": AT_200["hz"], "hz": AT_200["hy"]}, "swapped", "redo"),
        ({**AT_200, "hz": 1.4 * AT_200["hz"]}, "outlier", "redo"),
    ],
)
def test_one_bad_picket(values, code, verdict):
    rows = [(x_m, values if x_m == 200 else row) for x_m, row in SOUND]
    profile = assess(rows, FitOptions(), weak=0.05)
    assert (codes(profile), profile.verdict) == ({(200, code)}, verdict)
    assert profile.station_result().zones == []
    assert codes(assess([*rows, (200, AT_200)], weak=0.05)) <= {(200, code)}
    assert assess([*rows, (200, AT_200)], weak=0.05).verdict != "redo"


@pytest.mark.parametrize(
    ("x_m", "values", "along_m", "code"),
    [
        (0, {"hy": 2500, "overload": True}, 0, "on_cable"),
        (10, row(10), 0, "near_cable"),
        (100, row(100, along_m=1400), 1400, "near_end"),
        (300, row(300, rho_ohmm=20_000), 0, "lower_bound"),
        (300, {"hy": 1, "hz": 9}, 0, "no_half_space"),
    ],
)
def test_a_lone_picket_is_told_of_and_the_walk_goes_on(x_m, values, along_m, code):
    profile = assess([(x_m, values)], FitOptions(), along_m=along_m)
    assert codes(profile) == {(x_m, code)}
    assert profile.unfinished() is None


def test_repeats_that_disagree():
    again = {**AT_200, "hz": 1.07 * AT_200["hz"]}
    assert codes(assess([*SOUND, (200, again)])) == {(200, "repeat")}


@pytest.mark.parametrize("first", [12, 13])
def test_a_step_in_the_current_is_flagged_and_makes_no_zone(first):
    rows = [
        (x_m, {key: value * (0.7 if n >= first else 1) for key, value in row.items()})
        for n, (x_m, row) in enumerate(singly(SOUND))
    ]
    profile = assess(rows, FitOptions())
    assert codes(profile) == {(220, "current_step")}
    assert profile.reduced.rho_eff_ohmm == pytest.approx(150, rel=0.01)
    assert profile.station_result().zones == []


def test_a_logged_current_is_allowed_for():
    rows = [
        (200, {"hy": AT_200["hy"], "current_a": 2}),
        (200, {"hz": AT_200["hz"] / 2, "current_a": 1}),
    ]
    profile = assess(rows)
    assert codes(profile) == {(200, "current_step")}
    assert profile.reading_result(1).rho_eff_ohmm == pytest.approx(150, rel=1e-3)


def test_an_mn_line_needs_its_length_and_the_coil_s_sensitivity():
    ex, hy, _hz = half_space_fields(80, 312.5, 3000, 0, 300)
    rows = [(300, {"ex": float(abs(ex)) * 10 * 1e3, "hy": float(abs(hy)) * MU0 * 1e9 * 25})]
    known = assess(rows, sensor="mn", mn_m=10, coil_mv_per_nt=25)
    assert known.reading_result(0).rho_eff_ohmm == pytest.approx(80, rel=1e-3)
    assert [flag.code for flag in assess(rows, sensor="mn").flags] == ["no_calibration"]


def test_real_anomalies_and_noise_are_seldom_taken_for_faults():
    profiles = [profile for seed in range(40) for profile in random_survey(seed).measured()[:3]]
    alarms = pickets = 0
    for profile in profiles:
        rows = np.array([profile.x_m, profile.hy, profile.hz]).T.tolist()
        found = assess([(x, {"hy": hy, "hz": hz}) for x, hy, hz in rows], along_m=profile.along_m)
        alarms += sum(code not in ("lower_bound", "no_half_space") for _x_m, code in codes(found))
        pickets += len(rows)
    assert alarms < pickets / 1000


@pytest.mark.parametrize("seed", range(20))
def test_any_jumble_of_readings_gets_a_report(seed):
    chance = random.Random(seed)
    sizes = [None, 0, -3, 1e-25, 1, 2, 5, 1e15]
    rows = [
        (20 * chance.randint(-8, 8), {key: chance.choice(sizes) for key in ("hy", "hz", "ex")})
        for _row in range(chance.choice([0, 1, 5, 60]))
    ]
    setup = {"sensor": chance.choice(["coil", "mn"]), "mn_m": 10, "coil_mv_per_nt": 20}
    profile = assess(rows, FitOptions(), along_m=chance.choice([0, 1500, 9000]), **setup)
    assert len(
        json.loads(json.dumps(full_result(profile).to_dict(), allow_nan=False))["readings"]
    ) == len(rows)
    assert len(profile.table().rows) == len(rows)
    plot = profile.plot()
    assert plot is None or plot.y.low < plot.y.high


def test_a_verdict_does_not_wait_for_the_zones_but_a_section_has_them():
    hurried = assess(SOUND, FitOptions(is_hurried=True))
    assert (hurried.is_deferred, hurried.interpretation, hurried.summary()) == (True, None, "")
    drawn = METHOD.section("zones", [hurried], PictureOptions())
    assert drawn.table.rows == (("1", "16", assess(SOUND, FitOptions()).summary()),)
