"""The computed rough surveys against those of an independent finite-difference program."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.rough_cable import Body, Cover, RoughSurvey, hill, random_survey
from tests.soundings import DATA

KNOWN = {
    "body": RoughSurvey(body=Body(200, 50)),
    "salt": RoughSurvey(cover=Cover.flat(3, 5, from_m=100)),
    "hill": RoughSurvey(elevation_m=hill(250, 10, 70)),
    "tilt": RoughSurvey(tilt_deg=2),
}


def amplitudes(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(5, 6))


@pytest.mark.parametrize("name", KNOWN)
def test_a_reference_survey_is_reproduced_within_its_noise(name, tmp_path):
    ours = amplitudes(replace(KNOWN[name], noise=0).write(tmp_path / "ours.csv"))
    theirs = amplitudes(DATA / "reference" / "rough" / f"cable_{name}.csv")
    assert np.sqrt(np.mean(np.log(ours / theirs) ** 2)) < 0.011


def test_a_seed_gives_one_survey(tmp_path):
    first, again = (random_survey(7).write(tmp_path / name, 1250).read_text() for name in "ab")
    assert first == again
    assert len(first.splitlines()) == 1 + 2 * 11 * 50


def station_flags(stations, name):
    profiles = stations("qc", DATA / "reference" / "rough" / f"cable_{name}.csv")
    return [flag for profile in profiles for flag in profile["flags"]]


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("tilt", "coil_tilt", "tilted by 2 degrees. Level it. It dips towards the higher"),
        ("misplaced", "cable_misplaced", "cross at picket -(19|20) m"),
    ],
)
def test_the_crew_is_told_what_it_can_mend(stations, name, code, words):
    flags = station_flags(stations, name)
    assert [flag["code"] for flag in flags] == [code] * 11
    assert sum(bool(re.search(words, flag["message"])) for flag in flags) > 5


@pytest.mark.parametrize("name", ["body", "salt", "hill", "pipe", "overburden"])
def test_the_ground_is_not_blamed_on_the_crew(stations, name):
    assert station_flags(stations, name) == []


def test_a_tilt_is_told_during_the_walk(run):
    hy, hz = RoughSurvey(tilt_deg=-3).amplitudes(6)[:, 19:31]
    typed = "".join(f"{pair[0]:.5g} {pair[1]:.5g}\n" for pair in zip(hy, hz, strict=True))
    options = "--method cable --instrument manual --station 1 --set first_m=-120 --plain"
    result = run("acquire", "day.sqlite", *options.split(), typed=typed + "q\n")
    before, after = result.stderr.split("The coil seems tilted")[:2]
    assert "lower pickets" in after
    assert "Picket 120 m" in after and "Picket 120 m" not in before
