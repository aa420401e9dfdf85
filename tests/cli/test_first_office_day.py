"""Whole surveys, as a newcomer in the office asks for them."""

import json
from pathlib import Path

import pytest

from fieldapp.core.records import Station
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from tests.soundings import DATA, H_EARTH, readings_over


def write(*stations):
    with Survey(Path("hill.sqlite"), "one") as survey:
        for station in stations:
            survey.append(station_entries(station))


def sounding(name, count=None, crew=""):
    return Station("ves", name, "1", crew=crew, readings=tuple(readings_over(H_EARTH))[:count])


def test_a_short_station_does_not_hold_up_the_others(stations, run):
    write(sounding("short", 3), sounding("long"))
    short, long = stations("interpret", "hill.sqlite", "--layers", 3)
    assert "not_as_asked" in [flag["code"] for flag in short["flags"]]
    assert (len(long["model"]["rho_ohmm"]), long["flags"]) == (3, [])
    refused = run("interpret", "hill.sqlite", "--layers", 30, status=1)
    assert "station short: 30 layers" in refused.stderr


def test_two_crews_stations_of_one_name_are_told_apart(run):
    write(sounding("P1", crew="north"), sounding("P1", crew="south"), sounding("P2", crew="south"))
    section = run("section", "hill.sqlite").stdout
    run("export", "hill.sqlite", "--out", "day", "--format", "dat")
    assert ["P1 (north)" in section, "P1 (south)" in section, "P2 (" in section] == [1, 1, 0]
    assert "'P1 (south)' is written as" in Path("day/hill_notes.txt").read_text("utf-8")


def test_a_cable_survey_ends_with_all_its_targets_in_order(run):
    printed = run("interpret", DATA / "reference/survey_cable.csv").stdout
    _header, *rows = printed.partition("All drill targets, the best first")[2].strip().splitlines()
    assert rows
    assert [row.split()[0] for row in rows] == [f"T{n + 1}" for n in range(len(rows))]


def test_the_demo_walks_from_station_to_station(run):
    first, second, _third = json.loads(run("demo", "soil", "--json").stdout)["stations"]
    metres_a_degree = 63_850
    assert (second["longitude"] - first["longitude"]) * metres_a_degree == pytest.approx(
        100, abs=15
    )
