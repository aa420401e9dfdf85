"""The receiver records alone, and the cable and the places are given later."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from fieldapp.core.records import Place
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.rmt.geometry import CableLayout
from fieldapp.physics.dc.layered import Earth
from fieldapp.processing.reading import ReadOptions, read_file
from fieldapp.storage.entries import place_entry, station_entries, strike_entry
from fieldapp.storage.survey import Survey
from simulators.catalogue import Scenario, start
from simulators.instruments import gnss
from tests.cable_records import cable_keys, harmonics, write_record
from tests.soundings import DATA
from tests.tui.driving import operating

SENT = {"length_m": 400, "offset_m": 150, "base_hz": [1050, 10500]}
DAY = Scenario(
    Earth((150.0, 20.0), (10.0,)), speed=500, stored_records=2, model={"transmitter": SENT}
)
HALF_DEG = 200 / gnss.METRES_PER_DEGREE
ENDS = " ".join(
    f"{gnss.ORIGIN_LATITUDE + side * HALF_DEG} {gnss.ORIGIN_LONGITUDE}" for side in (-1, 1)
)
CABLE = (400, 30, 150, 0)


@pytest.fixture
def receiver():
    with start("rmt5", "socket://127.0.0.1:0", DAY) as running:
        yield running


@pytest.fixture
def download(run, receiver):
    return lambda *more: run(
        "download", "a.sqlite", "--instrument", "rmt5", "--port", receiver.url, *more
    )


def codes(station):
    return {flag["code"] for flag in station["flags"]}


def cables(station):
    keys = ("source_length_m", "along_m", "offset_m", "source_azimuth_deg")
    return {tuple(reading[key] for key in keys) for reading in station["readings"]}


def rows(path="a.sqlite"):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("select * from entries order by tick").fetchall()


def two_records(**keys):
    return [
        write_record(f"{hz}", harmonics(hz, CABLE), rate_hz, station="RMT 1", **keys)
        for hz, rate_hz in ((1050, 39_000), (10_500, 312_000))
    ]


@pytest.mark.parametrize(
    ("ends", "azimuth_deg", "expected"),
    [
        ("0 -200 0 200", None, (400, 50, 300, 0)),
        ("0 200 0 -200", None, (400, -50, -300, 0)),
        ("-200 0 200 0", 0, (400, 300, -50, 90)),
    ],
)
def test_a_station_to_the_right_of_its_cable_has_a_positive_offset(ends, azimuth_deg, expected):
    layout = CableLayout(cable_ends_m=ends, azimuth_deg=azimuth_deg)
    (cable,) = layout.cables_at(Place(x_m=300, y_m=50))
    assert tuple(cable.as_json().values()) == expected


def test_a_download_finds_each_base_and_places_each_station_by_gnss(download, stations):
    report = json.loads(download("--cable-ends", ENDS, "--json").stdout)
    assert [record["base_hz"] for record in report["records"]] == pytest.approx(
        [1050, 10500] * 2, rel=1e-4
    )
    assert [place["x_m"] for place in report["places"]] == pytest.approx([0, 20], abs=0.2)
    found = stations("interpret", "a.sqlite")
    for station, offset_m in zip(found, (150, 170), strict=True):
        (cable,) = cables(station)
        assert cable == pytest.approx((400, 0, offset_m, 0), abs=1)
        assert station["model"]["rho_ohmm"] == pytest.approx([150, 20], rel=0.1)


def test_a_cable_that_comes_with_a_later_download_is_applied_but_replaces_none(download, stations):
    download()
    assert "cable_unknown" in codes(stations("qc", "a.sqlite")[0])
    assert "computed again" in download("--cable-ends", ENDS).stderr
    placed = stations("qc", "a.sqlite")
    assert all(reading["offset_m"] for station in placed for reading in station["readings"])
    assert "keeps the cable" in download("--cable", "200 0 900").stderr
    assert stations("qc", "a.sqlite") == placed


def test_a_base_that_shows_only_late_harmonics_is_flagged_until_it_is_given(run, stations):
    late = harmonics(2400, CABLE, count=9)[2:]
    run("import", "a.sqlite", write_record("RMT 1", late, band="D2"))
    run("place", "a.sqlite", "RMT 1", "--cable", "400 30 150")
    assert "no_transmitter" in codes(stations("qc", "a.sqlite")[0])
    run("place", "a.sqlite", "RMT 1", "--base", "2.4 24")
    (station,) = stations("qc", "a.sqlite")
    assert (cables(station), "no_transmitter" in codes(station)) == ({CABLE}, False)


def test_a_correction_only_adds_rows_and_keeps_the_operators_decisions(run, stations, tmp_path):
    run("import", "a.sqlite", *two_records())
    run("place", "a.sqlite", "--all", "--cable", "400 0 900")
    with Survey(tmp_path / "a.sqlite", "d") as survey:
        (station,) = survey.stations()
        survey.append([strike_entry(station.id, station.readings[2].id, "a fence")])
    run("interpret", "a.sqlite", "--save", "--layers", 1)
    before, (wrong,) = rows(), stations("qc", "a.sqlite")
    run("place", "a.sqlite", "RMT 1", "--cable", "400 30 150", "--set", "dipole_m=2")
    (right,) = stations("qc", "a.sqlite")
    assert rows()[: len(before)] == before
    assert [reading["struck"] for reading in right["readings"]] == [
        reading["struck"] for reading in wrong["readings"]
    ]
    assert right["readings"][0]["rhoa_ohmm"] == pytest.approx(wrong["readings"][0]["rhoa_ohmm"] / 4)
    with closing(sqlite3.connect("a.sqlite")) as db:
        in_force = db.execute("select count(*) from rmt_readings where not struck").fetchone()
    assert in_force == (len(right["readings"]) - 1,)
    run("place", "a.sqlite", "RMT 1", "--set", "dipole_m=1")
    assert len(stations("interpret", "a.sqlite")[0]["model"]["rho_ohmm"]) == 2
    after = rows()
    run("place", "a.sqlite", "RMT 1", "--cable", "400 30 150")
    assert rows() == after


def test_a_new_place_moves_the_station_from_its_cable(run, stations):
    run("import", "a.sqlite", *two_records())
    assert "no place" in run("place", "a.sqlite", "--all", "--cable-ends", ENDS).stdout
    assert "cable_unplaced" in codes(stations("qc", "a.sqlite")[0])
    north = gnss.ORIGIN_LATITUDE + 30 / gnss.METRES_PER_DEGREE
    run(
        "place",
        "a.sqlite",
        "RMT 1",
        "--latitude",
        north,
        "--longitude",
        gnss.ORIGIN_LONGITUDE + 0.002,
    )
    ((length_m, along_m, offset_m, _turn),) = cables(stations("qc", "a.sqlite")[0])
    assert (length_m, along_m, offset_m > 100) == (
        pytest.approx(400, abs=1),
        pytest.approx(30, abs=1),
        True,
    )


def test_two_devices_that_each_recompute_give_one_set_of_readings(
    run, stations, tmp_path, monkeypatch
):
    run("import", "a.sqlite", *two_records())
    (tmp_path / "b.sqlite").write_bytes((tmp_path / "a.sqlite").read_bytes())
    run("place", "a.sqlite", "RMT 1", "--cable", "400 30 150")
    count = len(stations("qc", "a.sqlite")[0]["readings"])
    monkeypatch.setenv("FIELDAPP_HOME", str(tmp_path / "other"))
    run("place", "b.sqlite", "RMT 1", "--cable", "400 30 160")
    run("merge", "a.sqlite", "b.sqlite")
    (station,) = stations("qc", "a.sqlite")
    assert (len(station["readings"]), len(cables(station))) == (count, 1)


def test_the_readings_of_a_table_take_a_corrected_cable(run, stations):
    run("import", "a.sqlite", DATA / "reference/sounding_csrmt.csv")
    run("place", "a.sqlite", "--all", "--cable", "200 10 250")
    assert cables(stations("qc", "a.sqlite")[0]) == {(200, 10, 250, 0)}


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--cable", "400 0"], 1, "along and off"),
        (["--cable", "-4 0 100"], 1, "length_m"),
        (["--cable-ends", "55 37 55 37"], 1, "0 m apart"),
        (["--cable-ends", "37 55 37.004 55"], 1, "latitude comes first"),
        (["--cable-ends", ENDS, "--cable", "400 0 100"], 1, "one way only"),
        (["--base", "0"], 1, "base frequencies"),
        (["--set", "seconds=3"], 1, "no setting"),
        (["--latitude", "55"], 2, "both a latitude"),
    ],
)
def test_a_bad_correction_is_refused_and_changes_nothing(run, options, status, words):
    run("import", "a.sqlite", two_records(latitude=55, longitude=37)[0])
    before = rows()
    assert words in run("place", "a.sqlite", "RMT 1", *options, status=status).stderr
    assert rows() == before


def test_the_form_corrects_the_cable_of_a_station_under_way(day, order, receiver):
    config = EquipmentConfig(instrument="rmt5", port=receiver.url)
    request = replace(
        order, method="rmt", config=config, setup={"cable": "400 0 900", "seconds": "0.5"}
    )
    day.begin(request).measure()
    view = day.begin(
        replace(request, setup={"cable_ends_m": "", "cable": "400 0 500; 400 500 0 90"})
    ).view
    assert {reading.position["cable"]["offset_m"] for reading in view.station.readings} == {500}
    assert [step.position["cable"]["azimuth_deg"] for step in view.station.plan] == [0] * 3 + [
        90
    ] * 3
    assert view.step == view.station.plan[1]


def test_the_ends_place_a_live_record_and_outlast_a_visit_by_keyboard(day, order, receiver):
    config = EquipmentConfig(instrument="rmt5", port=receiver.url)
    ends = "55.002 36.997 55.002 37.003"
    live = replace(order, method="rmt", config=config, setup={"cable_ends": ends, "seconds": "0.5"})
    day.begin(live).measure()
    typed = day.begin(replace(order, method="rmt")).view.station
    station = day.begin(replace(live, setup={})).view.station
    (offset_m,) = {reading.position["cable"]["offset_m"] for reading in station.readings}
    assert offset_m == pytest.approx(223, abs=15)
    assert (station.setup["cable_ends"], station.readings) == (ends, typed.readings)


def test_a_place_from_elsewhere_is_flagged_and_needs_no_samples_to_be_applied(
    run, stations, tmp_path
):
    path = two_records(base_hz=1050, x_m=150, y_m=30)[0]
    with Survey(tmp_path / "a.sqlite", "d") as survey:
        (station,) = read_file(path, ReadOptions()).stations
        survey.append(station_entries(station))
    run("place", "a.sqlite", "--all", "--set", "cable_ends_m=0 -200 0 200")
    assert cables(stations("qc", "a.sqlite")[0]) == {CABLE}
    with Survey(tmp_path / "a.sqlite", "d") as survey:
        survey.append([place_entry(station, {"x_m": 170})])
    assert "stale_geometry" in codes(stations("qc", "a.sqlite")[0])
    assert "another file" in run("place", "a.sqlite", "--all", "--set", "dipole_m=5").stdout
    assert cables(stations("qc", "a.sqlite")[0]) == {(400, 30, 170, 0)}


async def test_the_line_screen_shows_x_and_gives_the_whole_line_its_cable(
    order, download, stations, tmp_path
):
    download("--line", "1")
    request = replace(order, survey=tmp_path / "a.sqlite", method="rmt", station="RMT 1")
    async with operating(request) as operator:
        await operator.press("f3")
        await operator.sees("20.0")
        await operator.press("g")
        await operator.sees("Correct the place and the cable")
        operator.app.screen.query_one("#cable_ends").value = ENDS
        await operator.press("up", "right", "enter")
        await operator.sees("Saved. Readings computed again")
    assert [round(min(cables(station))[2], -1) for station in stations("qc", "a.sqlite")] == [
        150,
        170,
    ]


# --- Records of one station


def test_records_of_one_name_are_one_sounding_however_they_come(run, stations, tmp_path):
    first, second = two_records()
    run("import", "a.sqlite", first, second)
    run("import", "b.sqlite", second)
    assert "further record" in run("import", "b.sqlite", first).stdout
    run("export", "a.sqlite", "--out", "out", "--format", "edi")
    exported = sorted((tmp_path / "out").rglob("*.wav"))
    run("import", "c.sqlite", *exported)
    run("merge", "a.sqlite", "b.sqlite")
    for sources in (["a.sqlite"], ["b.sqlite"], ["c.sqlite"], [first, second], exported):
        (station,) = stations("qc", *sources)
        assert (len(station["records"]), len(station["readings"])) == (2, 20)


def test_a_record_that_joins_takes_the_stations_cable(run, stations):
    first, second = two_records()
    run("import", "a.sqlite", first)
    run("place", "a.sqlite", "RMT 1", "--cable", "400 30 150")
    run("import", "a.sqlite", second)
    assert cables(stations("qc", "a.sqlite")[0]) == {CABLE}


def test_the_same_samples_count_once_with_the_newer_description(run, stations):
    run("import", "a.sqlite", two_records()[0])
    run("import", "a.sqlite", two_records(base_hz=1050, **cable_keys(CABLE))[0])
    (station,) = stations("qc", "a.sqlite")
    assert [record["struck"] for record in station["records"]] == [True, False]


@pytest.mark.parametrize(
    "differences",
    [
        [{"station": "1", "line": line} for line in "AB"],
        [{"station": "1", "latitude": latitude, "longitude": 37} for latitude in (55, 55.001)],
        [{}, {}],
    ],
    ids=["other lines", "other places", "only the files' names are the same"],
)
def test_records_of_other_stations_stay_apart(stations, differences):
    paths = [
        write_record(f"{seed}/D2", harmonics(10_500, CABLE), seed=seed, **keys)
        for seed, keys in enumerate(differences)
    ]
    assert len(stations("qc", *paths)) == 2
