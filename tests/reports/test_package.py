"""The package as the office gets it, read back by other people's parsers."""

import csv
import hashlib
import json
import sqlite3
import wave
from contextlib import closing
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import speaking
from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.registry import get_method
from fieldapp.reports.export import ExportOptions, export
from fieldapp.reports.projection import Projection
from fieldapp.reports.source import survey_source
from fieldapp.storage.survey import Survey

SPACINGS = [(3, 1), (6, 1), (15, 1), (25, 1)]
AWKWARD = [
    "=1+1",
    "<script>",
    "../x",
    "a\x00\x1b\uffffb",
    "Я" * 300,
    "<r><b</r>",
    "History",
    "A!B1",
]
KML = "{http://www.opengis.net/kml/2.2}"


def judged(station):
    return get_method(station.method).assess(station, None)


def placed(assessment, latitude, longitude):
    return judged(replace(assessment.station, place=Place(latitude=latitude, longitude=longitude)))


def rows_of(path, sheet):
    head, *rows = CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()
    return [dict(zip(head, row, strict=True)) for row in rows]


def features(path):
    return json.loads(path.read_bytes())["features"]


@pytest.fixture
def survey(sounding, tmp_path):
    """A sounding on each of two days, at noon so that the time zone doesn't matter."""
    stations = []
    for day in (1, 9):
        station = placed(sounding(f"VES {day}", SPACINGS), 60, 30 + day / 1000).station
        readings = (
            replace(reading, utc=f"2025-06-0{day}T11:00:00Z") for reading in station.readings
        )
        stations.append(replace(station, readings=tuple(readings)))
    with Survey(tmp_path / "hill.sqlite", "device") as file:
        file.add_file("first", b"1", stations)
    return tmp_path / "hill.sqlite"


def test_a_days_whole_package_in_a_zip(run, survey, tmp_path):
    run("export", survey, "--out", "out/day.zip", "--day", "2025-06-09")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["day.zip"]
    assert not list(tmp_path.glob(".export*"))
    with ZipFile(tmp_path / "out/day.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    kinds = {name.rpartition(".")[2] for name in files}
    assert kinds >= {"csv", "xlsx", "dat", "dtg", "geojson", "kml", "html", "pdf", "sqlite"}
    sums = files.pop("hill_2025-06-09_checksums.sha256").decode().splitlines()
    assert sums == [f"{hashlib.sha256(files[name]).hexdigest()}  {name}" for name in files]
    (feature,) = json.loads(files["hill_2025-06-09_stations.geojson"])["features"]
    assert feature["properties"]["name"] == "VES 9"
    assert feature["geometry"]["coordinates"] == [30.009, 60]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--day", "2025-06-05"], 1, "2025-06-01, 2025-06-09"),
        (["--day", "monday"], 2, "YYYY-MM-DD"),
        (["--crs", "mercator"], 1, "no projection"),
        (["--crs", "EPSG:4326"], 1, "not a projection"),
        (["--crs", "EPSG:1"], 1, "not a known"),
    ],
)
def test_wrong_options_leave_nothing(run, survey, tmp_path, options, status, message):
    before = set(tmp_path.iterdir())
    assert message in run("export", survey, "--out", "out", *options, status=status).output
    assert set(tmp_path.iterdir()) == before


def test_a_zip_is_never_overwritten_or_left_in_part(sounding, tmp_path):
    stations, mine = [sounding("A", SPACINGS)], tmp_path / "day.zip"
    mine.write_text("mine")

    def cancel(done, _total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export(stations, mine, "day", ["csv"], cancel)
    assert list(tmp_path.iterdir()) == [mine]
    exported = export(stations, tmp_path, "day", ["csv"], export_options=ExportOptions(zipped=True))
    assert (exported.files, mine.read_text()) == ((tmp_path / "day-2.zip",), "mine")


def test_the_copy_matches_the_files_while_the_crew_works_on(sounding, survey, tmp_path):
    with Survey(survey, "device") as live:
        live.add_file("second", b"2", [sounding("only in the -wal", SPACINGS).station])
        with survey_source(survey, tmp_path / "out") as source:
            live.add_file("third", b"3", [sounding("too late", SPACINGS).station])
            stations = list(map(judged, source.stations))
            (copy,) = export(
                stations, tmp_path / "out", "hill", ["survey"], export_options=ExportOptions(source)
            ).files
    with closing(sqlite3.connect(copy)) as db:
        assert db.execute("pragma journal_mode").fetchone() == ("delete",)
    with Survey(copy) as again:
        assert again.stations() == [station.station for station in stations]
    assert stations[-1].station.name == "only in the -wal"


@pytest.mark.parametrize("from_survey", [False, True])
def test_raw_records_come_back_sample_for_sample(run, tmp_path, from_survey):
    tone = np.sin(2 * np.pi * 20e3 / 312e3 * np.arange(70_000))[:, None] * [9000, 5000]
    samples = (tone + np.random.default_rng(1).normal(0, 20, tone.shape)).astype("<i2").tobytes()
    with wave.open(str(tmp_path / "r.wav"), "wb") as file:
        file.setparams((2, 2, 312_000, 0, "NONE", ""))
        file.writeframes(samples)
    (tmp_path / "r.toml").write_text(
        'station = "../x"\nchannels = ["ex", "hy"]\ngain = 1\nfull_scale_mv = 2500\n'
        "dipole_m = 20\ncoil_mv_per_nt = 20\nsimulated = true\n"
    )
    if from_survey:
        run("import", "r.sqlite", "r.wav")
    run("export", "r.sqlite" if from_survey else "r.wav", "--out", "out", "--format", "edi")
    with wave.open(str(tmp_path / "out/r___x_record1.wav")) as file:
        assert file.readframes(10**6) == samples
    (station,) = json.loads(run("qc", "out/r___x_record1.wav", "--json").stdout)["stations"]
    assert (station["name"], station["simulated"]) == ("../x", True)


def test_the_journal(sounding, tmp_path):
    station = sounding("A", SPACINGS, simulated=True).station
    first, *rest = station.readings
    struck = replace(first, struck=True, strike_reason="=cow")
    control = replace(rest[0], id="control", control=True)
    stations = [judged(replace(station, readings=(struck, *rest, control)))]
    stations += [sounding("B", SPACINGS, fit=True), sounding("empty", [])]
    (path,) = export(stations, tmp_path, "day", ["xlsx"]).files
    assert rows_of(path, "VES readings")[1]["rhoa_ohmm"] == pytest.approx(106.1)
    assert {row["station"] for row in rows_of(path, "VES models")} == {"B"}
    (strike,) = rows_of(path, "Strike-outs")
    assert (strike["Station"], strike["Reason"], strike["Simulated"]) == ("A", "=cow", "yes")
    book = openpyxl.load_workbook(path)
    head, row = list(book["Control readings"].values)[2:]
    assert dict(zip(head, row, strict=True)).items() >= {("Method", "VES"), ("Controlled", 1)}
    assert (book["Summary"]["A4"].value, book["A"]["A3"].value) == ("SIMULATED",) * 2
    assert book["Summary"]["A7"].hyperlink.location == "'B'!A1"
    (chart,) = book["B"]._charts
    assert chart.x_axis.scaling.logBase == chart.y_axis.scaling.logBase == 10
    cells = book["Chart data"][chart.series[0].xVal.numRef.f.split("!")[1].replace("$", "")]
    assert [cell.value for (cell,) in cells] == pytest.approx(stations[1].plot().series[0].x)


def test_the_journal_s_summary_is_in_the_reader_s_words(sounding, tmp_path):
    with speaking("ru"):
        station = placed(sounding("A", SPACINGS), 60, 30)
        (path,) = export([station], tmp_path, "day", ["xlsx"]).files
    head, row = list(openpyxl.load_workbook(path)["Сводка"].values)[4:]
    assert [title for title in head if title.isascii()] == []
    assert row[head.index("Метод")] == "ВЭЗ"
    assert row[head.index("Оценка")] in {"ОК", "ПРОВЕРЬ"}


def test_a_large_surveys_pages_share_sheets(sounding, tmp_path):
    stations = [sounding(f"V{number}", []) for number in range(61)]
    (path,) = export(stations, tmp_path, "day", ["xlsx"]).files
    names = CalamineWorkbook.from_path(path).sheet_names
    assert names[-4:-1] == ["V0 - V24", "V25 - V49", "V50 - V60"]


def test_awkward_names_stay_text(sounding, tmp_path):
    stations = [placed(sounding(name, SPACINGS, simulated=True), 60, 30) for name in AWKWARD]
    export(stations, tmp_path, "day", ["xlsx", "geojson", "kml", "csv"])
    shown = [name.replace("\x00\x1b\uffff", "   ") for name in AWKWARD]
    book = openpyxl.load_workbook(tmp_path / "day_journal.xlsx")
    assert [cell.value.strip() for cell in book["Summary"]["A"][5:]] == shown
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert "History" not in book.sheetnames
    properties = [station["properties"] for station in features(tmp_path / "day_stations.geojson")]
    assert [(row["name"], row["simulated"]) for row in properties] == [(n, True) for n in AWKWARD]
    marks = list(ElementTree.parse(tmp_path / "day_stations.kml").iter(f"{KML}Placemark"))
    assert [mark.findtext(f"{KML}name") for mark in marks] == shown
    assert marks[1].findtext(f"{KML}description").startswith("SIMULATED<br>station: &lt;script&gt;")
    assert marks[0].findtext(f".//{KML}coordinates") == "30.00000000,60.00000000"
    lines = (tmp_path / "day_stations.csv").read_text("utf-8-sig").splitlines()
    assert next(csv.DictReader(lines))["station"] == "'=1+1"


def test_stations_with_no_position_are_named_and_not_drawn(sounding, tmp_path):
    stations = [sounding("A", SPACINGS), placed(sounding("B", SPACINGS), 0, 0)]
    exported = export(stations, tmp_path, "day", ["geojson", "kml"])
    assert exported.notes == ("No latitude and longitude, so not on the map: A, B.",)
    assert features(exported.files[0]) == []
    assert not list(ElementTree.parse(exported.files[1]).iter(f"{KML}Placemark"))


def test_a_profiles_points_are_a_layer_of_their_own(sounding, tmp_path):
    like = sounding("", SPACINGS).station.readings[0]
    readings = tuple(
        Reading(
            {**like.position, "x_m": 10.0 * n},
            like.values,
            Origin(place=Place(latitude=50 + n / 1e4, longitude=9)),
            struck=n == 2,
        )
        for n in range(3)
    )
    export([judged(Station("ves", "P", readings=readings))], tmp_path, "day", ["geojson"])
    points = features(tmp_path / "day_stations_points.geojson")
    assert [point["geometry"]["coordinates"] for point in points] == [[9, 50], [9, 50.0001]]
    assert [point["properties"]["easting"] for point in points] == [500_000, 500_000]
    (station,) = features(tmp_path / "day_stations.geojson")
    assert station["geometry"] == points[0]["geometry"]


# On a central meridian the northing is the meridian's arc: to 45 degrees 4 984 944.4 m on WGS 84,
# and to 60 degrees 6 654 189.1 m on Krasovsky's ellipsoid. The datum shift moves a point by
# about 120 m west and 10 m north or south there.
@pytest.mark.parametrize(
    ("name", "point", "crs", "expected", "tolerance_m"),
    [
        ("utm", (33, 45), "EPSG:32636", (500_000, 0.9996 * 4_984_944.4), 0.1),
        ("utm", (-69, -45), "EPSG:32719", (500_000, 1e7 - 0.9996 * 4_984_944.4), 0.1),
        ("utm", (0, 90), "EPSG:32661", (2e6, 2e6), 0.1),
        ("EPSG:3857", (90, 0), "EPSG:3857", (6_378_137 * np.pi / 2, 0), 0.1),
        ("gk", (33, 60), "EPSG:28406", (6_500_120, 6_654_189), 15),
    ],
)
def test_known_coordinates(name, point, crs, expected, tolerance_m):
    projected, (note,) = Projection(name).project([point])
    assert projected[point].crs == crs
    found = projected[point].easting, projected[point].northing
    assert found == pytest.approx(expected, abs=tolerance_m)
    assert ("datum shift from WGS 84 is good to" in note) == (name == "gk")


def test_a_survey_across_a_zones_edge_keeps_one_grid():
    projected, _notes = Projection("utm").project([(29.99, 60), (30.01, 60), (30.02, 60), (9, 9)])
    assert [point.crs[5:] for point in projected.values()] == ["32636"] * 3 + ["32632"]


def test_gauss_kruger_says_where_it_does_not_hold():
    projected, notes = Projection("gk").project([(-70, -12), (96, 16)])
    assert list(projected) == [(96, 16)]
    assert "No datum shift" in notes[0]
    assert "only in degrees: 1" in notes[1]


def test_a_day_goes_into_the_names(sounding, tmp_path):
    export_options = ExportOptions(day=date(2025, 6, 1))
    exported = export(
        [sounding("A", SPACINGS)], tmp_path, "hill", ["dat"], export_options=export_options
    )
    assert exported.files[0].name == "hill_2025-06-01.dat"
    with pytest.raises(UserError, match="Name another format"):
        export([sounding("A", SPACINGS)], tmp_path, "hill", ["checksums"])
