"""Tables of self-potential, and the points that all profiles share."""

from pathlib import Path

import pytest

from tests.soundings import DATA, FIELD

TONGARIRO = FIELD / "sp" / "tongariro_xy_mV.dat"
TABLES = {
    "russian": ("Профиль: 3\nПК, м;ЕП, мВ\n0;-1,5\n10;2", [(0, -1.5), (10, 2)]),
    "difference": ("Пикет;ΔU, мВ\n0;4\n10;2", [(0, 4), (10, 2)]),
    "volts": ("Distance (m),SP (V)\n0,0.012\n5,-0.1", [(0, 12), (5, -100)]),
    "plain voltage": ("x_m,voltage_mv\n0,4\n10,2\n20,1", [(0, 4), (10, 2), (20, 1)]),
    "counted": ("№;Пикет;U, мВ\n1;0;5\n2;10;3", [(0, 5), (10, 3)]),
    "stack": ("x,SP1,SP2,SP3\n0,1,2,4\n5,3,3,3", [(0, 2), (5, 3)]),
    "numbered": ("station,x_m,sp_mv\n1,0,4\n2,7,2\n3,90,1", [(0, 4), (7, 2), (90, 1)]),
    "coordinates": ("easting,northing,sp\n500,100,1\n503,104,2", [(0, 1), (5, 2)]),
    "local grid": ("x,y,sp\n50,20,1\n60,20,2", [(50, 1), (60, 2)]),
    "degrees": ("lat,lon,sp\n0,30,1\n0.001,30,2", [(0, 1), (111.194927, 2)]),
    "legs": ("from_m,to_m,dv_mv\n0,10,5\n10,20,-2", [(10, 5), (20, 3)]),
    "gradient": ("x_m,gradient_mv\n0,\n10,5\n20,-2\n20,-2", [(10, 5), (20, 3), (20, 3)]),
    "titled legs": ("Способ градиента\nПК;ΔU, мВ\n10;5\n20;1", [(10, 5), (20, 6)]),
    "loop": ("x_m,gradient_mv\n0,0\n10,5\n20,5\n0,-7", [(0, 0), (10, 4), (20, 8), (0, 0)]),
    "midnight": (
        "x_m,time,sp_mv\nbase,23:50,0\n10,23:55,11\n20,00:05,13\nbase,00:10,4",
        [(None, None), (10, 10), (20, 10), (None, None)],
    ),
    "return": ("x_m,sp_mv\n0,1\n10,12\n20,13\n0,4", [(0, 0), (10, 10), (20, 10), (0, 0)]),
    "two bases": (
        "x_m,base,sp_mv\n0,A,1\n10,,8\n10,B,0.5\n20,,2",
        [(0, 1), (10, 8), (10, 8), (20, 9.5)],
    ),
    "base on a point": (
        "point,x_m,base,sp_mv\nP1,0,A,1\nP2,10,A,8\nP3,20,P2,2",
        [(0, 1), (10, 8), (20, 10)],
    ),
}


def saved(text):
    Path("t.csv").write_text(text, encoding="utf-8")
    return "t.csv"


def curve(station):
    return [(reading["x_m"], reading["sp_mv"]) for reading in station["readings"]]


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_recognised_and_comes_back_from_its_export(run, stations, name):
    text, expected = TABLES[name]
    [station] = stations("qc", saved(text))
    assert (station["method"], curve(station)) == ("sp", expected)
    run("export", "t.csv", "--out", "out", "--format", "csv")
    [again] = stations("qc", next(Path("out").glob("*readings.csv")))
    assert (again["name"], curve(again)) == (station["name"], expected)


def test_the_reference_profile_needs_no_option(stations):
    [station] = stations("qc", DATA / "reference" / "profile_sp.csv")
    assert (station["method"], station["verdict"], len(station["readings"])) == ("sp", "ok", 161)


@pytest.mark.parametrize("title", ["station", "profile", "line"])
def test_a_column_tells_profiles_apart(stations, title):
    found = stations("qc", saved(f"{title},x_m,sp_mv\nA,0,1\n,5,2\nB,0,3\nB,5,4"))
    assert [(entry["name"], len(entry["readings"])) for entry in found] == [("A", 2), ("B", 2)]


def test_a_heading_between_rows_opens_a_profile(stations):
    found = stations("qc", saved("x_m,sp_mv\nProfile 1\n0,1\n5,2\nProfile 2\n0,3\n5,4"))
    assert [(entry["name"], len(entry["readings"])) for entry in found] == [("1", 2), ("2", 2)]


def test_numbered_points_ask_for_their_spacing(run, stations):
    assert "--spacing" in run("qc", saved("point,sp_mv\n1,5\n2,6")).stderr
    assert curve(stations("qc", "t.csv", "--spacing", 20)[0]) == [(20, 5), (40, 6)]


def test_three_points_are_told_to_be_too_few(run):
    assert "points along a line" in run("interpret", saved("x_m,sp_mv\n0,1\n3,-9\n50,2")).stdout


def test_a_base_column_of_yes_and_no_marks_the_returns(stations):
    [station] = stations("qc", saved("x_m,sp_mv,base\n0,1,yes\n10,-8,no\n0,3,yes"))
    assert [reading["pair"] for reading in station["readings"]] == [True, False, True]
    assert station["readings"][1]["sp_mv"] == pytest.approx(-10)


def test_a_wild_number_is_refused_by_its_row(run):
    assert "row 3" in run("qc", saved("x_m,sp_mv\n0,1\n5,1e30"), status=1).stderr


@pytest.mark.skipif(not TONGARIRO.exists(), reason="needs the shared field files")
def test_a_file_with_no_header_needs_its_method(run, stations):
    assert "--method" in run("qc", TONGARIRO, status=1).stderr
    [station] = stations("qc", TONGARIRO, "--method", "sp")
    first = station["readings"][0]
    assert (len(station["readings"]), first["sp_mv"], first["easting_m"]) == (679, -10.7, 1829990.7)
