import math
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.processing.reading import ReadOptions, read_file, read_plan

WORKBOOK = Path(__file__).parents[1] / "data/workbook"
# K for AB/2 = 3 m and MN/2 = 1 m.
FACTOR_M = 4 * math.pi


def first(imported):
    return reduce_reading(imported.stations[0].readings[0])


@pytest.mark.parametrize(
    ("titles", "cells", "resistance_ohm"),
    [
        ("u_mv,i_ma", "50,20", 2.5),
        ("voltage_v,current_a", "0.05,0.02", 2.5),
        ("∆V (Mv),I (Ma)", "50,20", 2.5),
        ("U,I", "50,20", 2.5),
        ("ΔU мкВ,I мА", "50000,20", 2.5),
        ("r_ohm", "2.5", 2.5),
        ("R1,R2,R3", "2.4,2.6,0", 2.5),
        ("V/I (mOhm)", "-2500", -2.5),
        ("K,U,I", "-12.57,-50,20", 2.5),
    ],
)
def test_a_reading_is_reduced(read, titles, cells, resistance_ohm):
    imported = read(f"AB/2,MN/2,{titles}\n3,1,{cells}\n")
    assert first(imported).rhoa_ohmm == pytest.approx(FACTOR_M * resistance_ohm)


@pytest.mark.parametrize(
    ("text", "array", "expected", "factor_m"),
    [
        ("a,R\n2,1\n", None, "wenner", 4 * math.pi),
        ("AB/2,MN/2,R\n3,1,1\n6,2,1\n", None, "wenner", 4 * math.pi),
        ("AB/2,MN/2,R\n3,1,1\n6,2,1\n", "schlumberger", "schlumberger", 4 * math.pi),
        ("Wenner array\nAB/2,R\n3,1\n", None, "wenner", 4 * math.pi),
        ("AB/2,R,array\n3,1,Wenner\n", None, "wenner", 4 * math.pi),
        ("a,R\n2,1\n", "pole-pole", "pole-pole", 4 * math.pi),
        ("a,n,R\n2,2,1\n", "dipole", "dipole", 48 * math.pi),
        ("AO,MN,R\n3,2,1\n", None, "three-electrode", 8 * math.pi),
        ("a_m,b_m,m_m,n_m,R\n0,,2,4,1\n", None, "three-electrode", 8 * math.pi),
        ("MN/2 = 1 m\nAB/2,R\n3,1\n", None, "schlumberger", 4 * math.pi),
        ("AB/2,K,R\n3,20,1\n", None, "schlumberger", 20),
    ],
)
def test_the_array_and_its_factor(read, text, array, expected, factor_m):
    imported = read(text, array=array)
    assert imported.stations[0].setup == {"array": expected}
    assert first(imported).rhoa_ohmm == pytest.approx(factor_m)


def test_what_was_worked_out_on_paper_is_kept_for_comparison(read):
    values = first(read("AB/2,MN/2,K,U,I,U/I,rho\n3,1,12.6,5.0,20,0.25,3.1\n")).values
    assert (values.voltage_v, values.current_a, values.resistances_ohm) == (0.005, 0.02, (0.25,))
    assert (values.written_factor_m, values.written_rhoa_ohmm) == (12.6, 3.1)
    assert (values.rounding_pct, values.written_rounding_pct) == pytest.approx((1, 2))


@pytest.mark.parametrize(("last", "rounding_pct"), [("0.031", 2.5), ("0.030", 25)])
def test_a_zero_that_a_spreadsheet_dropped_is_no_lost_digit(read, last, rounding_pct):
    rows = "".join(f"{n + 3},1,0.02{n + 1}\n" for n in range(7))
    imported = read(f"AB/2,MN/2,R\n2,1,0.02\n{rows}20,1,{last}\n")
    assert first(imported).values.rounding_pct == pytest.approx(rounding_pct)


@pytest.mark.parametrize(
    ("cells", "why"),
    [
        ("6,1,0.00,20", "the voltage is zero"),
        ("6,1,5,0", "the current is zero"),
        ("6,1,-,-", "it has no reading"),
        ("6,1,#DIV/0!,", "it has no reading"),
        ("6,1,5", "it has no current"),
        ("NaN,1,5,20", "it has no spacing"),
    ],
)
def test_a_reading_not_taken_is_named_and_left_out(read, cells, why):
    imported = read(f"Title\n\nAB/2,MN/2,U,I\n3,1,50,20\n{cells}\n9,1,4,20\n")
    assert [reading.origin.row for reading in imported.stations[0].readings] == [4, 6]
    (warning,) = imported.warnings
    assert f"day.csv: row 5: {why}" in warning
    assert imported.read_notes[-2] == "Rows used: 2. Rows left out: 1 (5)."


def test_without_mn_a_repeated_spacing_starts_a_segment(read):
    (station,) = read("3 10\n6 12\n9 14\n6 13\n9 15\n15 20\n15 22\n25 30\n40 44\n").stations
    assert [reading.position["segment"] for reading in station.readings] == [
        0,
        0,
        0,
        1,
        1,
        1,
        2,
        2,
        2,
    ]


def test_one_name_on_two_lines_is_two_stations(read):
    text = "line,station,x,y,z,lat,lon,AB/2,rho\n1,5,10,20,30,55.5,-3.25,3,9\n2,5,,,,0,0,3,8\n"
    first, other = read(text).stations
    assert (first.line, other.line, other.place.as_json()) == ("1", "2", {})
    assert first.place.as_json() == {
        "x_m": 10,
        "y_m": 20,
        "elevation_m": 30,
        "latitude": 55.5,
        "longitude": -3.25,
    }


@pytest.mark.parametrize(
    ("name", "stations", "readings", "first_ohmm"),
    [
        ("two_layers.csv", 5, 65, 104),
        ("grid.csv", 25, 282, 75),
        ("journals.csv", 20, 600, 11.6 * FACTOR_M),
        ("journal_as_printed.csv", 5, 150, 11.6 * FACTOR_M),
    ],
)
def test_the_workbook(name, stations, readings, first_ohmm):
    imported = read_file(WORKBOOK / name, ReadOptions())
    assert len(imported.stations) == stations
    assert sum(len(station.readings) for station in imported.stations) == readings
    assert first(imported).rhoa_ohmm == pytest.approx(first_ohmm)
    assert imported.content == (WORKBOOK / name).read_bytes()


@pytest.mark.parametrize(
    ("text", "array", "expected"),
    [
        ("ab2_m,mn2_m\n9,1\n3,1\n3,1\n", "schlumberger", [(9, 1), (3, 1), (3, 1)]),
        ("ab2_m,mn2_m\n3,1\n6,2\n", "schlumberger", [(3, 1), (6, 2)]),
        ("№;АВ/2, м;MN, м;I, мА\n1;4,5;1;много\n", "schlumberger", [(4.5, 0.5)]),
        ("a\n2\n4\n", "wenner", [(3, None), (6, None)]),
        ("AB/2\n4,5\n6\n7,5\n", "wenner", [(4.5, None), (6, None), (7.5, None)]),
    ],
)
def test_a_plan_is_followed_as_written(tmp_path, text, array, expected):
    (tmp_path / "plan.csv").write_bytes(text.encode())
    plan = read_plan(tmp_path / "plan.csv", "ves", {"array": array})
    assert [(position["ab2_m"], position.get("mn2_m")) for position in plan] == expected
    assert {position["array"] for position in plan} == {array}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ab2_m\n3\n", "row 2: this array needs MN/2"),
        ("ab2_m,mn2_m\n3,1\n,1\n", "row 3: it has no spacing"),
        ("ab2_m,mn2_m\n3,1\nsix,one\n9,1\n", "row 3: "),
        ("ab2_m,mn2_m\n3,5\n", "row 2: MN/2 of 5 m must be less"),
        ("3,1\n6,1\n9,1\n", "a plan needs a header"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(tmp_path, text, message):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        read_plan(tmp_path / "plan.csv", "ves", {"array": "schlumberger"})
