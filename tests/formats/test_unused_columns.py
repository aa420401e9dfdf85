"""A column that isn't read, but could change what the others mean, makes a question."""

import math
import re
import shlex

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.values import reduce_reading

TABLES = {
    "ves": ("AB/2,MN/2,U,I", ["3,1,120,20", "5,1,41,20", "8,1,16,20"]),
    "rmt": ("frequency_hz,rhoa_ohmm,phase_deg", ["1e4,90,45", "2e4,91,45", "4e4,92,45"]),
    "cable": ("offset_m,hy,hz", ["100,5,9", "150,4,7", "200,3,5"]),
    "loop": ("radius_m,frequency_hz,delta_r_ohm", ["5,1e3,0.01", "5,2e3,0.03", "5,4e3,0.1"]),
    "sp": ("x_m,sp_mv", ["0,15", "10,22", "20,31"]),
    "mag": ("x_m,field_nt", ["0,50110", "10,50112", "20,50160"]),
    "grav": ("x_m,gravity_mgal", ["0,3100.12", "10,3100.10", "20,3100.02"]),
    "soil": ("depth_cm,kappa (10^-5 SI)", ["5,40", "15,35", "25,30"]),
}


def with_column(method, title, cells):
    header, rows = TABLES[method]
    rows = rows * (len(cells) // len(rows))
    return "\n".join([f"{header},{title}", *map(",".join, zip(rows, cells, strict=True))])


def offered(read, text, **options):
    """The values of `--columns` in the refusal."""
    with pytest.raises(UserError) as refusal:
        read(text, **options)
    found = re.findall(r'--columns[ =]("[^"]+"|[\w=,-]+)', str(refusal.value))
    return [shlex.split(option)[0] for option in found]


def readings(imported):
    return [
        reduce_reading(reading) for station in imported.stations for reading in station.readings
    ]


@pytest.mark.parametrize("method", TABLES)
@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Gain", ["1", "10", "10"]),
        ("Множитель", ["x1", "x1", "x100"]),
        ("factor de escala", ["0.1", "0.1", "0.1"]),
        ("Range", ["low", "low", "high"]),
        ("Polarity", ["+", "-", "+"]),
        ("rejected", ["", "x", ""]),
        ("valid", ["1", "0", "1"]),
        ("exponent", ["0", "-1", "-2"]),
    ],
)
def test_it_asks_and_the_offered_answer_works(read, method, title, cells):
    text = with_column(method, title, cells)
    (answer,) = offered(read, text)
    (station,) = read(text, columns=answer).stations
    assert (station.method, len(station.readings)) == (method, 3)


@pytest.mark.parametrize("method", TABLES)
@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Gain", ["1", "1", "1.0"]),
        ("Range", ["200 mV", "200 mV", "20 mV"]),
        ("Polarity", ["+", "+", "+"]),
        ("valid", ["yes", "yes", "yes"]),
        ("Land use", ["forest", "field", "road"]),
        ("Battery (V)", ["12.4", "12.3", "12.3"]),
        ("Grade", ["A", "B", "A"]),
        ("No.", ["1", "2", "3"]),
    ],
)
def test_a_harmless_column_makes_no_question(read, method, title, cells):
    assert len(read(with_column(method, title, cells)).stations[0].readings) == 3


@pytest.mark.parametrize("method", TABLES)
def test_a_column_that_tells_two_sets_apart_may_name_the_stations(read, method):
    text = with_column(method, "Messort", ["Nord"] * 3 + ["Süd"] * 3)
    as_stations, left_out = offered(read, text)
    assert [station.name for station in read(text, columns=as_stations).stations] == ["Nord", "Süd"]
    assert read(text, columns=left_out).stations


def test_numbered_runs_are_repeats(read):
    assert len(read(with_column("ves", "Run", ["1"] * 3 + ["2"] * 3)).stations) == 1


@pytest.mark.parametrize(
    ("title", "cells", "asks"),
    [
        ("Dipole length (m)", ["2", "2", "2"], True),
        ("OO'", ["10", "20", "30"], True),
        ("yM", ["0", "2", "2"], True),
        ("yM", ["0", "0", "0"], False),
        ("Anordnung", ["dipole-dipole"] * 3, True),
        ("Anordnung", ["Schlumberger"] * 3, False),
        ("Einheit", ["ft", "ft", "ft"], True),
        ("Contact AB (kOhm)", ["1.2", "2.5", "0.9"], False),
        ("Electrode type", ["steel", "steel", "copper"], False),
        ("Rho model", ["70", "71", "72"], False),
    ],
)
def test_what_may_change_a_soundings_geometry(read, title, cells, asks):
    text = with_column("ves", title, cells)
    columns = offered(read, text)[0] if asks else None
    assert len(read(text, columns=columns).stations[0].readings) == 3


def test_one_answer_covers_every_column_and_keeps_what_was_given(read):
    text = "AB/2,my value,gain,sign\n3,40,1,1\n5,41,10,-1\n"
    (answer,) = offered(read, text, columns="my value=rhoa_ohmm")
    assert answer == "my value=rhoa_ohmm,3=-,4=-"
    assert len(readings(read(text, columns=answer))) == 2


def test_a_question_is_not_taken_for_a_sign_of_another_method(read):
    with pytest.raises(UserError, match="'gain' is not read"):
        read("AB/2,frequency,rho,gain\n3,4.88,40,1\n5,4.88,41,10\n")


def test_a_unit_beside_one_length_may_be_that_of_both(read):
    with pytest.raises(UserError, match="may be the unit of 'AB/2' too"):
        read("AB/2,MN/2,unit,rho\n10,1,ft,40\n20,1,ft,41\n")


def factor_m(am, an, bm, bn):
    return (
        2
        * math.pi
        / sum(sign / far for sign, far in zip((1, -1, -1, 1), (am, an, bm, bn), strict=True) if far)
    )


@pytest.mark.parametrize(
    ("array", "distances", "lengths"),
    [
        ("dipole", [(8, 12, 4, 8), (12, 16, 8, 12)], [(4, 2), (6, 2)]),
        ("dipole", [(4, 8, 8, 12), (8, 12, 12, 16)], [(4, 2), (6, 2)]),
        ("schlumberger", [(9, 11, 11, 9), (19, 21, 21, 19)], [(10, 1), (20, 1)]),
        ("wenner", [(2, 4, 4, 2), (6, 12, 12, 6)], [(3, 1), (9, 3)]),
        ("three-electrode", [(9, 11, "", ""), (19, 21, "", "")], [(10, 1), (20, 1)]),
        ("three-electrode", [(9, 11, 999, 999), (19, 21, 999, 999)], [(10, 1), (20, 1)]),
    ],
)
@pytest.mark.parametrize(
    "titles",
    ["AM,AN,BM,BN", "АМ (м),АN (м),ВМ (м),ВN (м)", "C1P1,C1P2,C2P1,C2P2", "A-M,A-N,B-M,B-N"],
)
def test_four_distances_give_the_array(read, titles, array, distances, lengths):
    rows = [f"{','.join(map(str, own))},{100 / factor_m(*own):.6f}" for own in distances]
    found = readings(read("\n".join([f"{titles},R", *rows])))
    assert [(station.spacing.ab2_m, station.spacing.mn2_m) for station in found] == lengths
    assert {station.spacing.array for station in found} == {array}
    assert [station.rhoa_ohmm for station in found] == pytest.approx([100, 100], rel=1e-4)


def test_am_and_an_alone_need_the_arrays_name(read):
    text = "AM,AN,R\n9,11,1\n19,21,0.25\n"
    with pytest.raises(UserError, match="--array schlumberger or --array three-electrode"):
        read(text)
    symmetric, three = (
        readings(read(text, array=name))[0] for name in ("schlumberger", "three-electrode")
    )
    assert (symmetric.rhoa_ohmm, three.rhoa_ohmm) == pytest.approx((49.5 * math.pi, 99 * math.pi))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AM,AN,BM,BN,rho\n10,12,15,11,40\n20,22,25,21,40\n", "on one line"),
        ("AM,BN,rho\n8,8,40\n12,12,41\n", "AM, BN don't settle"),
        ("AO,AB,rho\n10,900,40\n20,900,41\n", "don't describe the same array"),
        ("AB,AM,rho\n4,8,40\n4,12,41\n", "don't describe the same array"),
        ("AB/2,MN/2,MN,rho\n10,1,1,40\n20,1,1,41\n", "don't describe the same array"),
        ("a,level,rho\n5,1,40\n5,2,41\n", "which length column 'a'"),
        ("a,b,rho\n10,1,40\n20,1,41\n", "which length column 'a'"),
        ("Wenner\na,n,rho\n5,1,40\n5,2,41\n", "which length column 'a'"),
    ],
)
def test_lengths_that_leave_the_array_open(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


def test_lengths_that_agree_make_no_question(read):
    found = readings(read("AB/2,AB,MN/2,AM,AN,rho\n10,20,1,9,11,40\n20,40,1,19,21,41\n"))
    assert [station.spacing.ab2_m for station in found] == [10, 20]


@pytest.mark.parametrize(
    ("array", "electrodes"),
    [
        ("schlumberger", (-12.5, 12.5, -2.5, 2.5)),
        ("three-electrode", (-12.5, None, -2.5, 2.5)),
        ("pole-pole", (-5, None, 5, None)),
    ],
)
def test_n_counts_beside_a_in_every_array_that_has_one(read, array, electrodes):
    found = readings(read("a,n,rho\n5,1,40\n5,2,41\n", array=array))
    assert found[1].spacing.electrodes == electrodes
