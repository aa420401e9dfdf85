"""Gravity from files: the tide, the adjustment, the checks and the readers."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.grav.method import METHOD
from fieldapp.physics.inversion.network import Visits, solve_network
from fieldapp.physics.potential.tide import tide_mgal
from fieldapp.processing.reading import ReadOptions, read_file
from tests.soundings import FIELD

GRAV = FIELD / "grav"
in_the_field = pytest.mark.skipif(not GRAV.is_dir(), reason="the field files are absent")
TRUTH = {"B": 0.0, "P1": 0.5, "P2": -1.25, "P3": 2.0}
ROUTE = ["B", "P1", "P2", "B", "P3", "P1", "B", "P2", "P3", "B"]
MORNING = datetime(2021, 3, 14, 8, tzinfo=UTC)

CG5 = """
/\tCG-5 SURVEY
/\tInstrument S/N:\t77
/\tLONG:        \t{longitude}
/\tLAT:         \t33.0000000 S
/\tGMT DIFF.:   \t{behind}
/\tTide Correction:    {tide}
Line\t   1.000N
/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ-----TIME----DEC.TIME+DATE--TERRAIN---DATE
"""
CG5_ROW = " {line}.0000000 {point}.0000000 0.0000 {g:.3f} {sd} {tilt} 1.0 -2.3 0.000 60 0 "
CG5_ROW += "{at:%H:%M:%S} 1.5 0.0000 {at:%Y/%m/%d}\n"
CG6 = """/\t\tCG-6 Survey
/Station\tDate\tTime\tCorrGrav\tLine\tStdDev\tX\tY\tTideCorr\tLatUser\tLonUser\tElevUser\t\
Corrections[drift-temp-na-tide-tilt]
A 1\t2021-03-14\t08:00:00\t3000.0000\t1\t0.02\t1\t--\t0.05\t50\t10\t100\t11011
A 2\t2021-03-14\t08:30:00\t2999.0100\t1\t0.02\t1\t2\t0.05\t50\t10\t105\t11011
A 2\t2021-03-14\t08:31:00\t--\t1\t0.02\t1\t2\t0.05\t50\t10\t105\t11011
A 1\t2021-03-14\t09:00:00\t3000.0200\t1\t0.02\t1\t2\t0.05\t50\t10\t100\t11011
"""


def tide_at(moment, latitude, longitude):
    return float(tide_mgal(np.array(moment.timestamp()), np.array(latitude), np.array(longitude)))


def table(route=ROUTE, start=MORNING, errors=(), longitude=20.0):
    """Half an hour from point to point, with drift and tide."""
    rows = ["point,time,gravity_mgal,latitude,longitude"]
    for n, name in enumerate(route):
        at = start + timedelta(minutes=30 * n)
        value = 3000 + TRUTH[name] + 0.02 * n - tide_at(at, 45, longitude) + dict(errors).get(n, 0)
        rows.append(f"{name},{at:%Y-%m-%d %H:%M},{value:.4f},45,{longitude}")
    return "\n".join(rows) + "\n"


def cg5(rows, longitude="70.0000000 W", behind=0, tide="YES"):
    usual = {"line": 1, "sd": 0.01, "tilt": 0.5}
    return CG5.format(longitude=longitude, behind=behind, tide=tide) + "".join(
        CG5_ROW.format(**{**usual, "at": MORNING + timedelta(minutes=20 * n), **row})
        for n, row in enumerate(rows)
    )


@pytest.fixture
def qc(stations):
    def qc(text, *options, command="qc"):
        Path("day.txt").write_text(text)
        return stations(command, "day.txt", *options)

    return qc


def values(station, key="relative_mgal"):
    return {point["point"]: point[key] for point in station["points"]}


def codes(station):
    chosen = [(None, flag["code"]) for flag in station["flags"]]
    return chosen + [
        (n, f["code"]) for n, reading in enumerate(station["readings"]) for f in reading["flags"]
    ]


def test_the_adjustment_equals_plain_weighted_least_squares():
    random = np.random.default_rng(1)
    point, hours = np.r_[np.arange(6), random.integers(0, 6, 20)], np.arange(26) / 3
    read, error = random.normal(size=26), random.uniform(0.5, 2, 26)
    design = np.c_[np.eye(6)[point], hours] / error[:, None]
    known = np.linalg.lstsq(design, read / error)[0]
    found = solve_network(Visits(point, np.zeros(26, int), hours, read, error))
    assert found.relative_mgal == pytest.approx(known[:6] - known[0])
    assert (found.drift_mgal_h[0], found.redundancy) == (pytest.approx(known[6]), 19)


@pytest.mark.parametrize(("hour", "longitude"), [(8, 20.0), (22, 20.0), (22, 150.0)])
def test_drift_and_tide_go_and_midnight_parts_nothing(qc, hour, longitude):
    (station,) = qc(table(start=MORNING.replace(hour=hour), longitude=longitude))
    assert values(station) == pytest.approx(TRUTH, abs=2e-4)
    assert (station["drift_mgal_h"], codes(station)) == (pytest.approx(0.04, abs=1e-4), [])


def test_each_day_is_a_station_named_by_its_local_date(qc, run, stations):
    days = [table(start=MORNING + timedelta(days=n, hours=14), longitude=150.0) for n in (0, 1)]
    found = qc(days[0] + days[1].partition("\n")[2])
    assert [item["name"] for item in found] == ["day 2021-03-15", "day 2021-03-16"]
    run("import", "s.sqlite", "day.txt")
    assert [station["points"] for station in stations("qc", "s.sqlite")] == [
        item["points"] for item in found
    ]


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ({3: 1.0}, [(3, "closure")]),
        ({9: -9.0}, [(9, "closure")]),
        (dict.fromkeys(range(5, 10), 0.4), [(5, "jump")]),
    ],
)
def test_a_blunder_or_a_jump_is_flagged_and_kept_out_of_the_values(qc, errors, expected):
    (station,) = qc(table(errors=errors))
    assert codes(station) == expected
    assert values(station) == pytest.approx(TRUTH, abs=1e-3)


def test_a_single_loop_that_closes_badly_is_flagged(qc):
    (station,) = qc(table(ROUTE[:4], errors={3: 0.3}))
    assert codes(station) == [(3, "closure")]


def test_no_repeated_visit_gives_values_and_says_so(qc):
    (station,) = qc(table(ROUTE[:3]), command="interpret")
    assert values(station) == pytest.approx({"B": 0, "P1": 0.52, "P2": -1.21}, abs=2e-4)
    assert (codes(station), station["bodies"]) == ([(None, "no_drift")], [])


def test_without_times_the_order_stands_in(qc):
    (station,) = qc("station;g, mGal\n1;10,00\n2;11,01\n3;12,02\n1;10,03\n")
    assert values(station) == pytest.approx({"1": 0, "2": 1, "3": 2})
    assert codes(station) == [(None, "no_time")]


def test_a_cg5_in_local_time_gets_the_tide_that_it_left_out(qc):
    rows = [{"point": n, "g": 5000.0} for n in (1, 20, 1)]
    (station,) = qc(cg5(rows, behind=4, tide="NO"))
    first = station["readings"][0]
    assert (first["point"], first["gravity_mgal"]) == ("1", 5000)
    assert first["added_tide_mgal"] == pytest.approx(tide_at(MORNING.replace(hour=12), -33, -70))
    assert qc(cg5(rows))[0]["readings"][0]["added_tide_mgal"] == 0


def test_tilt_scatter_and_an_odd_reading_are_flagged(qc):
    rows = [{"point": 1, "g": 5000.0, "at": MORNING + timedelta(minutes=n)} for n in range(6)]
    rows[1]["tilt"], rows[2]["sd"], rows[3]["g"] = 45, 0.2, 5000.5
    assert codes(qc(cg5(rows))[0]) == [(1, "tilt"), (2, "scatter"), (3, "outlier")]


def test_lines_that_number_their_points_anew_are_told_apart(qc):
    rows = [{"line": line, "point": n, "g": 5000 + line * n} for line in (1, 2) for n in (1, 2)]
    assert list(values(qc(cg5(rows))[0])) == ["1/1", "1/2", "2/1", "2/2"]


def test_a_damaged_row_is_named(run):
    text = cg5([{"point": n, "g": 5000} for n in (1, 2, 1)])
    Path("day.txt").write_text(text.replace(" 2.0000000 0.0000", " 2.0000000"))
    assert "row 11" in run("qc", "day.txt").stderr


def test_a_cg6_with_heights_gets_free_air_and_bouguer_values(qc):
    (station,) = qc(CG6, "--set", "density_gcm3=2")
    assert values(station)["A 2"] == pytest.approx(-1)
    assert values(station, "free_air_mgal")["A 2"] == pytest.approx(-1 + 5 * 0.3086)
    assert values(station, "bouguer_mgal")["A 2"] == pytest.approx(-1 + 5 * (0.3086 - 0.0838))
    assert qc(CG6.replace("11011", "11001"))[0]["readings"][0]["added_tide_mgal"] != 0


def test_a_bouguer_anomaly_is_not_corrected_again(qc):
    (station,) = qc("x_m,elevation_m,bouguer_mgal\n0,100,1.5\n7,110,1.7\n90,120,1.4\n")
    assert [reading["profile_mgal"] for reading in station["readings"]] == [1.5, 1.7, 1.4]


@pytest.mark.parametrize("x_m", [[0, 10, 20], [0, 3, 11, 20, 24, 30, 200, 215, 220, 244, 250]])
def test_a_short_or_broken_profile_gets_a_result(qc, x_m):
    text = "# x g\n" + "".join(f"{x} {x / 1000}\n" for x in x_m)
    (station,) = qc(text, command="interpret")
    assert (station["method"], station["bodies"], len(station["points"])) == ("grav", [], len(x_m))


@pytest.mark.parametrize("text", [table(errors={3: 1.0}), CG6, "x,g\n0,1\n10,2\n20,4\n"])
def test_the_exported_readings_read_back(qc, run, stations, text):
    (before,) = qc(text)
    run("export", "day.txt", "--out", "out", "--format", "csv")
    (after,) = stations("qc", next(Path("out").glob("*readings.csv")))
    assert (after["points"], codes(after)) == (before["points"], codes(before))
    assert len(next(Path("out").glob("*2_points.csv")).read_text().splitlines()) > 2


@in_the_field
def test_the_cg5_loops_agree_with_pygrav(stations):
    days = stations("qc", GRAV / "scintrex_cg5_loops.txt")
    rows = np.loadtxt(GRAV / "pygrav_adjusted_2013-09-15.dat", skiprows=1)
    assert values(days[0]) == pytest.approx({f"{n:g}": g for n, g, _sd in rows}, abs=0.005)
    assert [len(day["readings"]) for day in days] == [487, 534, 510, 565]
    assert [code for day in days for _n, code in codes(day)] == ["scatter"] * 2


@in_the_field
@pytest.mark.parametrize("name", ["scintrex_cg5_loops.txt", "scintrex_cg6.dat"])
def test_the_tide_agrees_with_the_meters_own(name):
    readings = [
        reading
        for day in read_file(GRAV / name, ReadOptions()).stations
        for reading in day.readings
    ]
    place = readings[0].origin.place
    ours = [
        tide_at(datetime.fromisoformat(reading.utc), place.latitude, place.longitude)
        for reading in readings
    ]
    assert ours == pytest.approx(
        [reading.values["meter_tide_mgal"] for reading in readings], abs=0.002
    )


@in_the_field
@pytest.mark.parametrize(
    ("name", "count"), [("scintrex_cg6.dat", 43), ("hartousov_profile.txt", 176)]
)
def test_a_field_file_is_read_whole_with_no_alarm(stations, name, count):
    (station,) = stations("qc", GRAV / name)
    assert (station["method"], len(station["readings"]), codes(station)) == ("grav", count, [])


@pytest.mark.parametrize(
    ("elevation_m", "columns"),
    [
        (None, ["easting_m", "northing_m", "elevation_m"]),
        (100.0, ["elevation_m", "easting_m", "northing_m"]),
    ],
)
def test_the_column_of_heights_is_in_the_place_or_after_it(elevation_m, columns):
    origin = Origin(place=Place(x_m=0, y_m=0, elevation_m=elevation_m))
    reading = Reading({"point": "A"}, {"gravity_mgal": 10.0}, origin)
    assessment = METHOD.assess(Station("grav", "G", readings=(reading,)), None)
    assert list(assessment.reading_result(0).method_values())[2:5] == columns
