"""The computed rough surveys against those of an independent finite-difference program."""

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
