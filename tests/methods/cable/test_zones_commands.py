"""Zones, sections, maps and targets as the commands give them."""

import csv
import json

import pytest

from tests.cable_surveys import Conductor, Survey, mistakes, write_table
from tests.soundings import DATA

REFERENCE = DATA / "reference/survey_cable.csv"
CONDUCTORS = Conductor(2, -260, 45), Conductor(3, -250, 45)


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path / "area.csv", Survey(CONDUCTORS, profiles=3).measured())


def test_the_reference_survey_has_its_conductors_and_no_other_zone(stations):
    truth = json.loads((DATA / "reference/truth.json").read_text())["cable"]["conductors"]
    found = stations("interpret", REFERENCE)
    assert (
        mistakes(
            [Conductor(**conductor) for conductor in truth], [profile["zones"] for profile in found]
        )
        == []
    )
    assert sorted(target["rank"] for profile in found for target in profile["targets"]) == [1, 2, 3]


def test_one_line_keeps_the_ranks_of_the_whole_survey(run, stations, tmp_path):
    profiles = stations("interpret", REFERENCE)
    (section,) = json.loads(run("section", REFERENCE, "--line", 3, "--json").stdout)["sections"]
    ranks = sorted(target["rank"] for target in profiles[2]["targets"])
    assert ranks == [2, 3]
    assert sorted(target["rank"] for target in section["stations"][0]["targets"]) == ranks


def test_a_profile_too_short_for_zones_says_so(run, tmp_path):
    short = tmp_path / "short.csv"
    short.write_text("\n".join(REFERENCE.read_text().splitlines()[:9]))
    assert "Zones need 10 pickets" in run("interpret", short).stdout


def test_the_published_algorithm_is_a_setting(stations, table):
    found = stations("interpret", table, "--set", "algorithm=published")
    assert {(profile["algorithm"], profile["normal"]) for profile in found} == {
        ("published", "mean")
    }
    assert found[0]["zones"], "the mean prints a ghost on the empty profile"


def test_a_section_and_a_map_are_drawn(run, table, tmp_path):
    assert "conductive at -260 m" in run("section", table, "--line", 2, "--out", "figures").stdout
    assert "T1" in run("map", table, "--out", "figures").stdout
    assert len(list((tmp_path / "figures").glob("*.png"))) == 2


def test_a_lone_profile_has_no_map(run, tmp_path):
    table = write_table(tmp_path / "lone.csv", Survey(profiles=1).measured())
    assert "two profiles" in run("map", table, status=1).stderr


def test_the_targets_are_exported(run, table, tmp_path):
    run("export", table, "--out", "day", "--format", "csv")
    (path,) = (tmp_path / "day").rglob("*targets*.csv")
    (target,) = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    assert (target["body"], target["profiles"]) == ("T1", "2; 3")
    assert float(target["depth_m"]) == pytest.approx(45, rel=0.1)
