"""An observatory's IAGA-2002 record, and a GSM-19's dumps."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from tests.soundings import DATA

IAGA = DATA / "samples" / "mag.iaga.min"
DUMP = (DATA / "samples" / "mag.gsm19_dump.txt").read_text()
CAPTURE = "".join(f"1015{n:02d}.0  {52310 + n}.47 99\r\n" for n in range(4))


def iaga(letters, *rows, step_s=60):
    start = datetime(2024, 5, 14, tzinfo=UTC)
    head = " Format  IAGA-2002 |\n IAGA CODE  ABC |\n Geodetic Latitude  40.1 |\n"
    head += " Geodetic Longitude  254.8 |\n # A comment of 2024 |\n"
    head += f"DATE       TIME         DOY  {'  '.join('ABC' + letter for letter in letters)} |\n"
    return head + "".join(
        f"{start + timedelta(seconds=step_s * n):%Y-%m-%d %H:%M:%S}.000 135 "
        + "".join(f"{value:10.2f}" for value in row)
        + "\n"
        for n, row in enumerate(rows)
    )


def fields(imported):
    return [
        reading.values["field_nt"] for station in imported.stations for reading in station.readings
    ]


def rover(hour):
    rows = (f"2024-05-14,{hour}:0{n}:00,{5 * n},50110\n" for n in range(1, 5))
    Path("rover.csv").write_text("date,time,x_m,field_nt\n" + "".join(rows))
    return "rover.csv"


def variations(station):
    return [reading["variation_nt"] for reading in station["readings"]]


def test_an_observatory_serves_as_the_base(stations):
    (station,) = stations("qc", rover(10), "--base", IAGA)
    assert (station["correction"], station["base_stations"]) == ("base", ["ABC"])
    assert variations(station) == pytest.approx([-0.6, -0.2, 0.2, 0.6])


@pytest.mark.parametrize(
    ("letters", "row", "field_nt"),
    [
        ("XYZF", (18000, 24000, 40000, 50052), 50052),
        ("HDZF", (30000, 512, 40000, 50052), 50052),
        ("XYZF", (18000, 24000, 40000, 88888), 50000),
        ("HDZF", (30000, 512, -40000, 99999), 50000),
        ("DHZF", (512, 30000, 40000, 88888), 50000),
        ("HEZF", (18000, 24000, 40000, 88888), 50000),
        ("XYZG", (18000, 24000, 40000, -2.5), 50002.5),
        ("HDZG", (30000, 512, 40000, 88888), 50000),
        ("XYZG", (99999, 99999, 99999, -50003), 50003),
    ],
)
def test_the_total_field_comes_from_whatever_is_reported(read, letters, row, field_nt):
    imported = read(iaga(letters, row, row))
    assert fields(imported) == [field_nt] * 2
    assert imported.stations[0].place.as_json() == {"latitude": 40.1, "longitude": -105.2}


def test_gaps_and_damaged_rows_are_named_and_left_out(read):
    rows = [(18000, 24000, 40000, f) for f in (50010, 99999, 88888, 50011, 50012, 50013, 50014)]
    imported = read(iaga("XYZF", *rows).replace("50012.00", "5x012.00")[:-5])
    assert fields(imported) == [50010, 50011, 50013]
    assert "Rows used: 3. Rows left out: 4 (8-9, 11, 13)." in imported.read_notes


@pytest.mark.parametrize(
    ("row", "cause"), [((99999,) * 4, "only gaps"), ((12, -3, 5, 88888), "variations")]
)
def test_a_record_with_no_total_field_is_refused(read, row, cause):
    with pytest.raises(UserError, match=cause):
        read(iaga("XYZF", row, row))


def test_a_rover_in_local_time_meets_a_whole_day_at_the_right_hour(run, stations):
    """The field rises by 0.1 nT a minute, and is at its median at noon."""
    Path("day.min").write_text(iaga("XYZF", *((1, 1, 1, 5e4 + n / 10) for n in range(1441))))
    assert "--set clock_h" in run("qc", rover(13), "--base", "day.min").stderr
    Path("dump.txt").write_text(DUMP)
    Path("zoned.csv").write_text(Path("rover.csv").read_text().replace(":00,", ":00+03:00,"))
    for source in (("rover.csv", "--set", "clock_h=3"), ("zoned.csv",), ("dump.txt",)):
        (station,) = stations("qc", *source, "--base", "day.min")
        assert variations(station) == pytest.approx([-11.9, -11.8, -11.7, -11.6])


def test_a_day_of_seconds_is_applied(stations):
    rows = ((1, 1, 1, 5e4 + n // 60 / 10) for n in range(86_400))
    Path("day.sec").write_text(iaga("XYZF", *rows, step_s=1))
    (station,) = stations("qc", rover(12), "--base", "day.sec")
    assert variations(station) == pytest.approx([0.15, 0.25, 0.35, 0.45])


def test_a_dump_gives_its_line_places_and_date(read):
    imported = read(DUMP)
    (station,) = imported.stations
    assert (station.line, station.setup["role"], imported.warnings) == ("17", "rover", ())
    assert [reading.position["x_m"] for reading in station.readings] == pytest.approx(
        [0, 5, 10, 15], abs=0.02
    )
    assert station.readings[1].values == {
        "field_nt": 50114.8,
        "gradient_ntm": -2.18,
        "quality": 99,
        "time": "2024-05-14T13:02:00",
    }


def test_one_dump_may_hold_the_base_and_the_rover(read):
    base = (
        "Gem Systems GSM-19W 1000002 v6.0 24 X 2003\nID 1 file 01 .b   14VIII24\ndatum  48000.00\n"
    )
    mobile = (
        "/Gem Systems GSM-19T 1000001 v7.0\n/ID 1 file 02.m 14VIII24\n/time line station nT sq\n"
    )
    mobile += "101500.0 00100N 00010.00W 52400.10 99\n101502.0 00100N 00005.00E 52401.10 99\n"
    first, second = read(base + CAPTURE + mobile).stations
    assert (first.setup["role"], first.readings[0].values["time"]) == (
        "base",
        "2024-08-14T10:15:00",
    )
    assert [reading.position["x_m"] for reading in second.readings] == [-10, 5]


def test_a_row_with_no_satellites_has_no_place(read):
    imported = read(DUMP.replace(" 08 130300.0", " 00 130300.0"))
    assert "x_m" not in imported.stations[0].readings[2].position
    assert "row 9" in imported.warnings[0]


@pytest.mark.parametrize("new", ["50114.80", "5011", "50\x0014.80 -0002.18 99", "50114.80 1x 99"])
def test_a_bad_row_of_a_dump_costs_only_itself(read, new):
    imported = read(DUMP.replace("50114.80 -0002.18 99", new))
    assert fields(imported) == [50110.2, 50121.5, 50120.1]
    assert "row 8:" in imported.warnings[0]


@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize("new", ["low battery", "107503.0  52310.47 99", "1015\x0103.0  52310.47"])
def test_a_bad_row_of_a_short_capture_costs_only_itself(read, row, new):
    lines = CAPTURE.splitlines()
    imported = read("\n".join([*lines[:row], new, *lines[row + 1 :]]))
    assert len(fields(imported)) == 3
    assert f"row {row + 1}:" in imported.warnings[0]


def test_stray_bytes_around_a_whole_line_cost_nothing(read):
    imported = read("".join(f"\x02{line}\x03\r\n" for line in CAPTURE.splitlines()))
    assert (len(fields(imported)), imported.warnings) == (4, ())


def test_the_titles_of_a_geometrics_export_are_known(read):
    text = "X Y READING_1 TIME DATE\n0 0 50100.1 10:00:01.20 05/14/24\n"
    text += "0 1 50101.1 10:00:02.20 05/14/24\n"
    assert fields(read(text)) == [50100.1, 50101.1]


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ",")])
def test_a_record_that_a_spreadsheet_has_saved_is_read(read, delimiter, decimal):
    text = re.sub(" +", delimiter, IAGA.read_text().replace(".00\n", "\n")).replace(".", decimal)
    assert fields(read(text))[:2] == [50052, 50052.4]


def test_a_record_with_no_titles_is_named(read):
    with pytest.raises(UserError, match="IAGA-2002 record lacks"):
        read(IAGA.read_text().replace("DATE", "#"))


def test_a_crew_s_own_table_with_a_day_of_the_year_is_no_observatory_s(read):
    text = "DATE TIME DOY x y z field\n2024-05-14 10:00:00 135 1 2 3 50100\n"
    assert fields(read(text)) == [50100]
