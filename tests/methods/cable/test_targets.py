"""Firm and doubtful targets, on ground that was computed in two dimensions."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import fieldapp
from fieldapp.core.plot import SeriesRole
from fieldapp.methods.cable.fit import kernels
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.registry import get_method
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.processing.station_index import StationIndex
from fieldapp.storage.survey import Survey
from tests import rough_cable as rough
from tests.cable_surveys import Conductor, interpret
from tests.cable_surveys import Survey as LineCurrents
from tests.soundings import DATA

# One noisy profile can't tell either of these from the other.
BODY = rough.RoughSurvey(body=rough.Body(240, 32, 20, 20, 22), noise=0.012, seed=3)
VALLEY = rough.RoughSurvey(
    cover=rough.Cover("valley", 30, rough.hill(240, 9, 45)), noise=0.012, seed=3
)


def targets_of(*sources):
    found = [station.to_dict() for station in fieldapp.interpret(*sources)]
    return [target for station in found for target in station.get("targets") or []]


def reference(name):
    return [
        station.to_dict()
        for station in fieldapp.interpret(DATA / f"reference/rough/cable_{name}.csv")
    ]


@pytest.mark.parametrize("name", ["body", "body_and_overburden"])
def test_the_reference_body_is_the_one_firm_target(name):
    (target,) = (target for station in reference(name) for target in station["targets"])
    assert (target["confidence"], target["rivals"], target["advice"]) == ("firm", [], None)
    assert (target["offset_m"], target["depth_m"]) == pytest.approx((200, 50), abs=5)
    assert target["hole_m"] > 60
    assert len(target["profiles"]) == 11


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("tilt", "tilt_deg", pytest.approx(2, abs=0.2)),
        ("misplaced", "cable_shift_m", pytest.approx(-19.5, abs=0.5)),
        ("pipe", "pipes_x_m", pytest.approx([212], abs=3)),
        ("hill", "cover_s", []),
        ("salt", "cover_s", pytest.approx([0] * 29 + [0.8] + [1.63] * 20, abs=0.3)),
        ("overburden", "pipes_x_m", []),
    ],
)
def test_dull_reference_ground_is_explained_and_has_no_target(name, key, expected):
    stations = reference(name)
    assert [station["targets"] for station in stations] == [[]] * 11
    assert stations[0]["explanation"][key] == expected


def test_a_pipe_under_a_picket_is_no_redo_and_leaves_a_body_firm(tmp_path):
    survey = rough.RoughSurvey(body=rough.Body(-260, 50), pipe=rough.Pipe(199))
    (station,) = fieldapp.interpret(survey.write(tmp_path / "a.csv", profiles=[6]))
    assert "shallow_conductor" in {flag.code for each in station.readings for flag in each.flags}
    assert [(round(target.x_m, -1), target.rivals) for target in station.targets] == [(-260, [])]


def test_a_hollow_that_no_elevations_show_is_no_target(tmp_path):
    path = rough.RoughSurvey(elevation_m=rough.hill(280, -10, 90)).write(tmp_path / "a.csv")
    path.write_text("\n".join(row.rpartition(",")[0] for row in path.read_text().splitlines()))
    assert targets_of(path) == []


@pytest.mark.parametrize("survey", [BODY, VALLEY], ids=["body", "valley"])
def test_a_body_that_cover_would_explain_is_doubtful(survey, tmp_path):
    (target,) = targets_of(survey.write(tmp_path / "a.csv", profiles=[6]))
    assert (target["confidence"], target["rivals"][0], target["hole_m"]) == (
        "doubtful",
        "cover",
        None,
    )
    assert f"sounding at picket {target['x_m']:.0f} of profile 6" in target["advice"]


def test_a_second_frequency_settles_a_doubt(tmp_path):
    (target,) = targets_of(BODY.write(tmp_path / "a.csv", 2500, [6]))
    assert (target["confidence"], target["evidence"]) == ("firm", ["2500 Hz"])
    assert targets_of(VALLEY.write(tmp_path / "b.csv", 2500, [6])) == []


def sounding(path, rho_ohmm, thickness_m, x_m=240):
    ab2_m = np.geomspace(1.5, 100, 12)
    electrodes_m = [[-half_m, half_m, -0.3, 0.3] for half_m in ab2_m]
    model = {"rho_ohmm": rho_ohmm, "thickness_m": thickness_m}
    curve = fieldapp.forward({"method": "ves", "model": model, "electrodes_m": electrodes_m})
    rows = (
        f"V1,6,{x_m},{half_m:.3f},0.3,{rho:.4g}"
        for half_m, rho in zip(ab2_m, curve["rhoa_ohmm"], strict=True)
    )
    path.write_text("\n".join(["station,line,x_m,ab2_m,mn2_m,rhoa_ohmm", *rows]))
    return path


def test_a_sounding_at_the_picket_settles_a_doubt(tmp_path):
    bare, covered = (
        sounding(tmp_path / "v.csv", [150], []),
        sounding(tmp_path / "w.csv", [30, 150], [9]),
    )
    (target,) = targets_of(BODY.write(tmp_path / "a.csv", profiles=[6]), bare)
    assert (target["confidence"], target["evidence"]) == ("firm", ["V1"])
    assert targets_of(VALLEY.write(tmp_path / "b.csv", profiles=[6]), covered) == []


def test_the_screens_use_a_sounding_as_soon_as_it_is_in_the_survey(run, tmp_path):
    path, method = tmp_path / "both.sqlite", get_method("cable")
    run("import", path, BODY.write(tmp_path / "a.csv", profiles=[6]))
    with Survey(path) as survey:
        station, index = survey.station(survey.outlines(method="cable")[0].id), StationIndex(survey)
        assert index.related(method, station).other_methods == ()
        run("import", path, sounding(tmp_path / "v.csv", [150], []))
        index.catch_up()
        found = method.assess(station, FitOptions(related=index.related(method, station)))
    assert [target.confidence for target in found.station_result().targets] == ["firm"]


def test_a_sounding_elsewhere_settles_nothing(tmp_path):
    elsewhere = sounding(tmp_path / "v.csv", [150], [], x_m=-300)
    (target,) = targets_of(BODY.write(tmp_path / "a.csv", profiles=[6]), elsewhere)
    assert target["confidence"] == "doubtful"


def test_a_doubtful_target_has_no_hole_in_any_output(run, tmp_path):
    table = VALLEY.write(tmp_path / "a.csv", profiles=[6])
    printed = " ".join(run("interpret", table).stdout.split())
    assert "(doubtful)" in printed
    assert "Make a VES or RMT sounding" in printed
    (section,) = json.loads(run("section", table, "--json").stdout)["sections"]
    assert section["stations"][0]["targets"][0]["hole_m"] is None
    run("export", table, "--out", "day", "--format", "csv")
    (path,) = (tmp_path / "day").rglob("*targets*.csv")
    (row,) = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    assert (row["confidence"], row["hole_m"], row["rivals"][:5]) == ("doubtful", "", "cover")


def test_nothing_on_a_profile_to_be_redone_is_firm_and_three_doubts_are_listed():
    conductors = [
        Conductor(n, offset_m, 40)
        for n, sign in ((1, 1), (2, -1))
        for offset_m in (sign * 170, sign * 390)
    ]
    profiles = LineCurrents(tuple(conductors), profiles=2).measured()
    assert [target.rivals for target in interpret(profiles)[0].area.targets] == [()] * 4
    found = interpret([replace(profile, must_be_redone=True) for profile in profiles])
    assert [(target.rivals, target.hole_m) for target in found[0].area.targets] == [
        (("redo",), None)
    ] * 3
    plot = found[0].plot(None)
    assert SeriesRole.PROPOSED not in {series.role for series in plot.series}
    assert all(mark.text.endswith("?") for mark in plot.marks)


def test_the_published_algorithm_proposes_no_hole_at_its_ghosts():
    profiles = LineCurrents((Conductor(1, 200, 40),), profiles=3, in_phase=True).measured()
    targets = [t for found in interpret(profiles, algorithm="published") for t in found.targets]
    (firm,) = (target for target in targets if target.hole_m)
    assert (firm.best.line, firm.best.x_m) == ("1", pytest.approx(200, abs=15))
    assert len(targets) <= 4


def test_the_kernels_give_the_field_of_a_very_long_cable():
    offset_m, k = np.array([-300.0, 40, 500]), np.sqrt(2 * np.pi * 312.5 * 4e-7 * np.pi / 150)
    ex, hy, hz = half_space_fields(150, 312.5, 60_000, 0, offset_m)
    field = kernels.free_field(1 / offset_m + 0j) + kernels.induced_field(k, offset_m, 0.0)
    assert field == pytest.approx(np.array([hy, hz]), rel=0.005)
    assert -1j * k * k * 150 * kernels.surface_ex(k, offset_m, 0.0) == pytest.approx(ex, rel=0.005)
