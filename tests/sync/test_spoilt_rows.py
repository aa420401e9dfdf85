"""A well-formed row gets in, whatever its method makes of it. It spoils only its own station."""

import json
from pathlib import Path

import pytest

from fieldapp.core.records import Origin, Reading, Station
from tests.crew_page import sounding, write
from tests.fuzz.messages import rows
from tests.fuzz.targets import KEPT


def spoilt(name):
    return Station("sp", name, readings=(Reading({"x_m": 0.0}, {"raw_mv": 1e9}, Origin()),))


def test_the_other_stations_are_still_judged_and_exported(run, stations):
    write(Path("all"), spoilt("A"), sounding("B"))
    first, second = stations("qc", "all")
    assert (first["flags"][0]["code"], second["verdict"]) == ("unjudged", "ok")
    assert "raw_mv" in json.dumps(first["flags"])
    exported = json.loads(run("export", "all", "--out", "day", "--format", "csv", "--json").stdout)
    assert "These can't be judged, and have a table of their own: A." in exported["notes"]


def test_with_no_other_station_it_is_refused_by_name(run):
    write(Path("all"), spoilt("A"))
    assert "station A: raw_mv" in run("qc", "all", status=1).stderr


@pytest.mark.parametrize("name", ["planned-picket-is-text", "uneven-spectrum"])
def test_a_station_that_cannot_be_drawn_does_not_stop_the_figures(name, error_log):
    rows((KEPT / "rows" / name).read_bytes(), ["png", "sections"])
