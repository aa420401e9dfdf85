import re
from pathlib import Path

import pytest

from tests.methods.grav.test_grav_networks import CG6, cg5
from tests.soundings import DATA

NOTED = (DATA / "samples" / "grav.cg5_notes.txt").read_text()
PLACED = re.sub(r"50.0000000(?=.* 4999)", "50.0010000", NOTED)
NUMBERED = cg5([{"point": n, "g": 5000 + n / 10} for n in (1, 2, 3, 1)])
LEGEND = re.compile(r"^/-.*\n", re.M)


def points(imported):
    return [
        reading.position["point"] for station in imported.stations for reading in station.readings
    ]


def route(first, second):
    return [first] * 4 + [second] * 3 + [first] * 4


def before_row(text, time, line):
    return re.sub(rf"^(?=.* {time} )", f"{line}\n", text, flags=re.M)


def test_points_that_are_named_in_notes_are_reduced_apart(stations):
    Path("a.txt").write_text(NOTED)
    (station,) = stations("qc", "a.txt")
    found = {point["point"]: point["relative_mgal"] for point in station["points"]}
    assert found == pytest.approx({"P1": 0, "P2": -0.4}, abs=1e-3)
    assert all(reading["used"] for reading in station["readings"])


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("P1 46.5 46.1", "P2 30 31", ("P1", "P2")),
        ("Station 1 h=0.21", "Station 2, windy", ("Station 1", "Station 2")),
        ("Base camp", "Old mill", ("Base camp", "Old mill")),
        ("0-071-01 46.5", "1002", ("0-071-01", "1002")),
        ("958.6\n/\tNote:\tBase", "P2\n/\tNote:\tsoft ground", ("Base", "P2")),
    ],
)
@pytest.mark.parametrize("text", [NOTED, PLACED])
def test_a_note_may_hold_more_than_the_name(read, text, first, second, names):
    assert points(read(text.replace("P1", first).replace("P2", second))) == route(*names)


@pytest.mark.parametrize("remark", ["windy", "a truck passed at 10 m", "958.6"])
def test_a_remark_within_a_visit_names_no_point(read, remark):
    imported = read(before_row(NOTED, "09:04:00", f"/\tNote:   \t{remark}"))
    assert points(imported) == route("P1", "P2")
    assert imported.stations[0].readings[2].notes == (remark,)


def test_notes_do_not_rename_points_that_the_rows_tell_apart(read):
    assert points(read(before_row(NUMBERED, "08:20:00", "/\tNote:\tP7"))) == ["1", "2", "3", "1"]
    remarked = re.sub(r"/\tNote.*\n", "", PLACED).replace("DATE\n", "DATE\n/\tNote:\tstart\n")
    assert points(read(remarked)) == route("50.0000000 20.0000000", "50.0010000 20.0000000")


def test_notes_name_the_points_where_the_number_was_never_changed(read):
    text = cg5([{"point": 1, "g": g} for g in (5000, 5001, 5000)])
    for time, name in (("08:00:00", "BASE"), ("08:20:00", "Mill"), ("08:40:00", "Base")):
        text = before_row(text, time, f"/\tNote:\t{name}")
    assert points(read(text)) == ["BASE", "Mill", "BASE"]


def test_a_point_that_nothing_names_does_not_vanish_as_outliers(stations):
    Path("a.txt").write_text(re.sub(r"/\tNote.*\n", "", NOTED))
    (station,) = stations("qc", "a.txt")
    assert "second_point" in [flag["code"] for flag in station["flags"]]
    assert station["verdict"] != "ok"


@pytest.mark.parametrize("text", [PLACED, NUMBERED, NUMBERED.replace("Line\t   1.000N\n", "")])
def test_a_cg5_with_no_legend_reads_as_with_one(read, text):
    def held(imported):
        return [
            (reading.position, reading.values, reading.utc)
            for reading in imported.stations[0].readings
        ]

    assert held(read(LEGEND.sub("", text))) == held(read(text))


def test_bare_rows_of_either_meter_are_recognised(read):
    assert len(set(points(read(re.sub(r"^/.*\n", "", PLACED, flags=re.M))))) == 2
    row = (
        "A\t2021-03-14\t08:00:00\t3000.1\t1" + "\t0.01" * 12 + "\t50\t10\t100\t--\t--\t--\t11011\n"
    )
    (reading,) = read(row).stations[0].readings
    assert (reading.values["gravity_mgal"], reading.origin.place.latitude) == (3000.1, 50)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" 1.0000000 2.0", "# 1.0000000 2.0"),
        (" 1.0000000 2.0", "/ 1.0000000 2.0"),
        (" 2.0000000 0.0000", " 2.0000000"),
        ("5000.200", "50x0.200"),
        ("5000.200", "50\x00\x000.200"),
        ("5000.200", "********"),
        ("5000.200", "99999999.9"),
        ("5000.200 0.01", "5000.200 -0.01"),
        ("08:20:00", "08:71:00"),
        ("08:20:00 1.5 0.0000 2021/03/14", "08:20:00 1.5 0.0000 2021/33/14"),
    ],
)
def test_a_bad_row_of_a_cg5_costs_only_itself(read, old, new):
    imported = read(NUMBERED.replace(old, new))
    assert points(imported) == ["1", "3", "1"]
    assert ["row 11:" in warning for warning in imported.warnings] == [True]
    assert "Rows used: 3. Rows left out: 1 (11)." in imported.read_notes


@pytest.mark.parametrize(("old", "new"), [("\t0.02\t1\t2", "\t0.02"), ("08:30:00", "8h?")])
def test_a_bad_row_of_a_cg6_costs_only_itself(read, old, new):
    imported = read(CG6.replace(old, new, 1))
    assert points(imported) == ["A 1", "A 1"]
    assert "row 4:" in imported.warnings[0]


def test_a_date_that_is_cut_short_makes_no_other_day(read):
    imported = read(NUMBERED[:-2])
    assert (len(imported.stations), points(imported)) == (1, ["1", "2", "3"])


def test_a_tilt_that_overflows_its_column_is_still_read(read):
    imported = read(NUMBERED.replace("0.5 1.0 -2.3", "0.5-1234.0 -2.3", 1))
    assert imported.stations[0].readings[0].values["tilt_y_arcsec"] == -1234


def test_each_header_s_zone_holds_for_its_own_rows(read):
    text = cg5([{"point": 1, "g": 5000}]) + cg5([{"point": 2, "g": 5001}], behind=2)
    assert [reading.utc[11:16] for reading in read(text).stations[0].readings] == ["08:00", "10:00"]


def test_an_evening_keeps_its_own_day_and_its_time_through_an_export(run, read):
    imported = read(cg5([{"point": 1, "g": 5000}], behind=20))
    assert [str(day) for day in imported.stations[0].days] == ["2021-03-14"]
    run("export", "day.csv", "--out", "out", "--format", "csv")
    (reading,) = read(next(Path("out").glob("*readings.csv")).read_bytes()).stations[0].readings
    assert reading.utc.startswith("2021-03-15T04:00")
