"""A long-cable survey, from its table to its report, beside empymod; and how often it is right.

`python -m tests.benchmarks.zones 100` counts the mistakes on so many seeded surveys.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import json
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import empymod
import numpy as np
from click.testing import CliRunner

from fieldapp.cli.main import fieldapp
from fieldapp.formats.options import ReadOptions
from fieldapp.methods.assessment import full_result
from fieldapp.methods.cable.method import METHOD
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.processing.reading import read_file
from tests import cable_surveys as surveys
from tests.benchmarks.cable import median_s

# Two bodies under each cable position, which cross 3 and 4 of its 11 profiles.
CONDUCTORS = (
    *(surveys.Conductor(number, -260, 45) for number in (2, 3, 4)),
    *(surveys.Conductor(number, 200, 35) for number in (4, 5, 6, 7)),
)
SURVEY = surveys.Survey(CONDUCTORS, nearest_m=20, noise=0.005)
CABLES, SAMPLE = 4, 20
# The thresholds were chosen on lower seeds.
FIRST_SEED = 2000
# empymod's time grows with its points along the cable, and neither of these is enough near it.
POINTS = (11, 31)


def interpreted(path):
    done = CliRunner().invoke(fieldapp, ["interpret", str(path), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)["stations"]


def assessed(stations):
    fit = FitOptions(related=RelatedStations(stations))
    return [full_result(METHOD.assess(one, fit)).to_dict() for one in stations]


def peer_ratios(places_m, points):
    """abs(Hz/Hy) with empymod's default filter, a millimetre under the surface."""

    def field(place_m, azimuth, dip):
        return empymod.bipole(
            src=[-surveys.LENGTH_M / 2, surveys.LENGTH_M / 2, 0, 0, 1e-3, 1e-3],
            rec=[*place_m, 1e-3, azimuth, dip],
            depth=[0],
            res=[2e14, SURVEY.rho_ohmm],
            freqtime=surveys.FREQUENCY_HZ,
            mrec=True,
            srcpts=points,
            strength=1,
            verb=0,
        )

    return np.array([abs(field(place_m, 0, 90) / field(place_m, 90, 0)) for place_m in places_m])


def speed(path):
    profiles = [
        one for n in range(CABLES) for one in replace(SURVEY, seed=n).measured(f"A{n + 1}B{n + 1}")
    ]
    stations = interpreted(surveys.write_table(path, profiles))
    assert sum(len(one["zones"]) for one in stations) == CABLES * len(CONDUCTORS)
    places_m = np.array([(one.along_m, offset_m) for one in profiles for offset_m in one.offset_m])
    ours_s = median_s(partial(assessed, read_file(path, ReadOptions()).stations), 5)
    whole_s = median_s(partial(interpreted, path), 3)
    print(f"{len(places_m)} readings: {ours_s:.2f} s, or {whole_s:.2f} s from the CSV to the JSON")
    sample_m = np.random.default_rng(0).choice(places_m, SAMPLE, replace=False)
    _ex, hy, hz = half_space_fields(
        SURVEY.rho_ohmm, surveys.FREQUENCY_HZ, surveys.LENGTH_M, *sample_m.T
    )
    for points in POINTS:
        apart = np.abs(peer_ratios(sample_m, points) / abs(hz / hy) - 1)
        peer_s = median_s(partial(peer_ratios, sample_m, points), 1) * len(places_m) / SAMPLE
        print(
            f"empymod, {points} points: {peer_s:.1f} s, {peer_s / ours_s:.0f} of ours",
            f"or {peer_s / whole_s:.0f} of the whole;",
            f"{np.mean(apart < 0.01):.0%} of its ratios are within 1 %",
        )


def rate(path, count):
    wrong, profiles, conductors = [], 0, 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        survey = surveys.random_survey(seed)
        stations = interpreted(surveys.write_table(path, survey.measured()))
        if found := surveys.mistakes(survey.conductors, [one["zones"] for one in stations]):
            wrong.append(len(found))
            print(f"seed {seed}, noise {survey.noise:.1%}:", found[0])
        profiles, conductors = profiles + survey.profiles, conductors + len(survey.conductors)
    print(f"right: {count - len(wrong)} of {count} surveys with {conductors} conductors;", end=" ")
    print(f"{profiles - sum(wrong)} of {profiles} profiles")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "survey.csv"
        rate(table, int(sys.argv[1])) if sys.argv[1:] else speed(table)
