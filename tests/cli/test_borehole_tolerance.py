"""A borehole's tolerance is taken wherever its depth is, and is not lost on the way."""

import csv
from pathlib import Path

import pytest

from fieldapp.cli.pictures import with_boreholes
from fieldapp.core.errors import UserError
from fieldapp.core.records import Place
from fieldapp.processing.sources import SourcedStation
from fieldapp.storage.entries import Entry, EntryKind
from fieldapp.storage.survey import Survey
from fieldapp.tui.screens.line import LineScreen
from tests.crew_page import sounding, write
from tests.tui.driving import operating


def borehole(station):
    return station["borehole_m"], station["borehole_tolerance_m"]


def test_place_takes_it_with_the_depth_or_afterwards(run, stations):
    write(Path("hill.sqlite"), sounding("A", 3))
    refused = run("place", "hill.sqlite", "A", "--borehole-tolerance", "2", status=1)
    assert "'A' has no borehole depth" in refused.stderr
    run("place", "hill.sqlite", "A", "--borehole", "25", "--borehole-tolerance", "2")
    assert borehole(*stations("qc", "hill.sqlite")) == (25, 2)
    run("place", "hill.sqlite", "A", "--borehole-tolerance", "0,5")
    assert borehole(*stations("qc", "hill.sqlite")) == (25, 0.5)


@pytest.mark.parametrize("title", ["borehole_tolerance_m", "Допуск по скважине, м"])
def test_it_comes_from_a_table_and_returns_from_the_export(run, stations, title):
    with Path("site.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [("A", 3, 100, 25, 2), ("A", 6, 110, "", ""), ("B", 3, 90, "", "")]
        csv.writer(file).writerows([("station", "ab2_m", "rhoa_ohmm", "borehole_m", title), *rows])
    run("export", "site.csv", "--out", "out", "--format", "csv")
    for source in ("site.csv", min(Path("out").glob("*.csv"))):
        assert list(map(borehole, stations("qc", source))) == [(25, 2), (None, None)]


def test_a_map_takes_it_by_the_stations_name():
    found = [SourcedStation(Path(), sounding(name, 0)) for name in "AB"]
    (_, first), (_, second) = with_boreholes(found, {"A": 25}, {"A": 2})
    assert (first.place, second.place) == (Place(borehole_m=25, borehole_tolerance_m=2), Place())
    with pytest.raises(UserError, match="'B' has no borehole depth"):
        with_boreholes(found, {"A": 25}, {"B": 2})


def test_a_release_that_does_not_know_it_leaves_it_alone(tmp_path):
    station = sounding("A", 0, place=Place(borehole_m=25, borehole_tolerance_m=2))
    write(tmp_path / "hill.sqlite", station)
    whole_place = {"place": {"borehole_m": 25, "x_m": 7}}
    with Survey(tmp_path / "hill.sqlite", "old") as survey:
        survey.append([Entry(EntryKind.CORRECTION, station.id, whole_place, station.id)])
        assert survey.station(station.id).place == station.place.model_copy(update={"x_m": 7})


async def test_the_line_screen_takes_and_clears_it(tmp_path):
    write(path := tmp_path / "hill.sqlite", station := sounding("A", 3))

    def screen(controller):
        return LineScreen(controller, path, station)

    async with operating(screen, sign="elevation") as operator:
        await operator.press("b")
        await operator.enter("25 2")
        await operator.sees("25.0+-2")
        await operator.press("b", "enter")
        await operator.until(lambda: "25.0" not in operator.screen)
    with Survey(path) as survey:
        assert survey.station(station.id).place == Place()
