import math
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.processing.reading import ReadOptions, read_file

WORKBOOK = Path(__file__).parents[1] / "data/workbook"


def points(station):
    reduced = map(reduce_reading, station.readings)
    return [
        (reading.spacing.ab2_m, reading.spacing.mn2_m, reading.rhoa_ohmm) for reading in reduced
    ]


def lines(text):
    return "one\ntwo\n" + text.replace("/", "\n")


def test_the_workbooks_files():
    curves = read_file(WORKBOOK / "profile.dat", ReadOptions()).stations
    assert (curves[1].name, points(curves[1])[8]) == ("ВЭЗ-2", (100, None, 22.5))
    gated = read_file(WORKBOOK / "gates.dtg", ReadOptions())
    assert points(gated.stations[0])[-2:] == [(150, 20, 95), (225, 20, 98)]
    assert points(gated.stations[1])[4:6] == [(15, 1, 13.4), (15, 3, 12.3)]
    assert "announces 5 soundings, and the file holds 3" in gated.warnings[0]


@pytest.mark.parametrize(
    ("letter", "array", "ab2_m"),
    [
        ("", "schlumberger", 4),
        ("s", "schlumberger", 4),
        ("V", "wenner", 4),
        ("W", "wenner", 6),
        ("N", "wenner-beta", 4),
        ("D", "dipole", 4),
        ("U", "pole-pole", 4),
    ],
)
def test_each_letter(read, letter, array, ab2_m):
    (station,) = read(lines(f"1 0 2 {letter}/4 8 ! spacings/7/2/10/20")).stations
    assert (station.name, station.setup["array"]) == ("7", array)
    assert points(station) == [(ab2_m, None, 10), (2 * ab2_m, None, 20)]


@pytest.mark.parametrize(
    ("kind", "current", "currents", "factor_m"),
    [(4, "", "20 20", 4), (-4, "20", "", 4), (3, "", "20 20", 8), (-3, "20", "", 8)],
)
def test_voltages_and_currents(read, kind, current, currents, factor_m):
    (station,) = read(lines(f"1 0 2 0 {kind} S//1/3 6/{current}/A/2/40 10/{currents}")).stations
    assert points(station)[0] == (3, 1, pytest.approx(2 * factor_m * math.pi))


def test_narrow_gates_the_whole_mn_and_a_stop_within_a_gate(read):
    text = lines("2 0 3 1 0 S_/2/2 4/3 6 9/1/2/10 20/2/3/10 20 21 30")
    short, whole = read(text, full_mn=True).stations
    assert points(short) == [(3, 1, 10), (6, 1, 20)]
    assert points(whole) == [(3, 1, 10), (6, 1, 20), (6, 2, 21), (9, 2, 30)]


def test_chargeabilities_and_a_reading_not_taken(read):
    imported = read(lines("1 1 3 S/3 6 9/A/3 2/0 20 30/1.5 2.5"))
    found = [reading.values.get("chargeability_mvv") for reading in imported.stations[0].readings]
    assert found == [25, None]
    assert "row 7: the reading at AB/2 3 m is zero" in imported.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"1 0 2 {letter}/3 6/A/2/10 20", f"row 3: the letter {letter}") for letter in "LZBQ"),
        ("1 0 2 X/3 6/A/2/10 20", "row 3: 'X' is no array's letter"),
        ("1 0 2 0 2 S//1/3 6/A/2/10 20", "row 3: .* only with the kind"),
        ("1 0 2/6 3/A/2/10 20", "row 4: the spacings must rise"),
        ("1 0 2/3 6/A/3/10 20 30", "row 6: 'A' .* at most 2"),
        ("2 0 2/3 6/A/2/10/B/2/10 20", "row 7: the values of 'A' should be 2 numbers"),
        ("2 0 2/3 6/1/2/10/2/2/10 20", "row 10: "),
        ("1 0 2/3 6/A/2/10 20 30", "row 7: .* there are 3"),
        ("1 0 2/3 6/A/2/10 2O", "row 7: '2O' is not a number"),
        ("1 0 2 0 0 S//4/3 6/A/2/10 20", "--full-mn"),
        ("1 0 3 2 0 S/1 2/1 2 2.5/3 6 9/A/1/10", "row 4: gates must"),
    ],
)
def test_a_damaged_file(read, text, message):
    with pytest.raises(UserError, match=message):
        read(lines(text))
