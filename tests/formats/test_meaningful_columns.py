"""Columns that change what the others mean, in the tables of methods other than VES."""

import pytest

from fieldapp.core.errors import UserError
from tests.methods.grav.test_grav_networks import CG6, cg5

TABLES = {
    "rmt": ("freq,rho,phase", "1000,100,45", "2000,100,45"),
    "grav": ("point,time,gravity", "A,09:00,3100.1", "B,09:10,3100.2"),
    "mag": ("x,time,field", "0,11:59,50100", "5,1:02,50110"),
    "sp": ("x,sp_mv", "0,1", "5,2"),
    "loop": ("radius_m,turns,frequency_hz,R,L", "10,1,1000,1,0.001", "10,1,2000,1,0.001"),
    "soil": ("depth_cm,kappa (10^-5 SI)", "10,35", "20,30"),
}


def table(method, *column):
    return "".join(f"{row},{cell}\n" for row, cell in zip(TABLES[method], column, strict=True))


@pytest.mark.parametrize(
    ("method", "title", "first", "second"),
    [
        ("rmt", "direction", "xy", "yx"),
        ("rmt", "Tx-Rx distance", 200, 200),
        ("rmt", "static shift", 1.4, 1.4),
        ("rmt", "skip", 1, 0),
        ("grav", "instrument height", 0.2, 0.9),
        ("grav", "tide correction", 0.05, 0.06),
        ("grav", "meter", "G1", "G2"),
        ("grav", "UTC offset", -7, -7),
        ("mag", "sensor", "top", "bottom"),
        ("mag", "datum", 50000, 50000),
        ("sp", "tip to tip", 3, 4),
        ("loop", "circuit", "parallel", "parallel"),
        ("soil", "sensor", "MS2D", "MS2F"),
    ],
)
def test_such_a_column_makes_a_question_that_can_be_answered(read, method, title, first, second):
    text = table(method, title, first, second)
    with pytest.raises(UserError, match=f"'{title}' is not read"):
        read(text)
    (station,) = read(text, columns=f"{title}=-").stations
    assert (station.method, len(station.readings)) == (method, 2)


@pytest.mark.parametrize(
    ("method", "title", "first", "second"),
    [
        ("rmt", "Tx current", 2, 3),
        ("rmt", "log10(rho)", 2, 2),
        ("grav", "instrument height", 0.2, 0.2),
        ("grav", "sensor temp", 43.1, 43.2),
        ("mag", "sensor temperature", 20, 21),
        ("mag", "datum", "WGS84", "WGS84"),
        ("soil", "sensor", "MS2D", "MS2D"),
    ],
)
def test_a_harmless_column_makes_none(read, method, title, first, second):
    assert len(read(table(method, title, first, second)).stations[0].readings) == 2


@pytest.mark.parametrize("header", ["log10 f,rho,phase", "freq,log10(rho),phase", "f,lg rho,phase"])
def test_logarithms_are_not_taken_for_the_values(read, header):
    with pytest.raises(UserError, match="logarithms"):
        read(f"{header}\n3,2,45\n4,2,45\n")


def test_am_and_pm_count_in_a_column_of_their_own(read):
    (station,) = read(table("mag", "AM/PM", "AM", "PM")).stations
    assert [reading.values["time"] for reading in station.readings] == ["11:59:00", "13:02:00"]


def test_hemispheres_count_in_columns_of_their_own(read):
    text = "lat,N/S,lon,E/W,field_nt\n35.0,S,105.0,W,50100\n35.0001,S,105.0,W,50101\n"
    place = read(text).stations[0].place
    assert (place.latitude, place.longitude) == (-35, -105)


def test_two_gravimeters_make_two_networks(read):
    rows = [{"point": n, "g": 5000 + n} for n in (1, 2)]
    dumps = cg5(rows) + cg5(rows).replace("\t77", "\t78")
    for text, names in (
        (dumps, ("77", "78")),
        (table("grav", "gravimeter", "G1", "G2"), ("G1", "G2")),
    ):
        assert [station.name for station in read(text).stations] == [f"day {n}" for n in names]


def test_a_cg6_whose_own_height_varies_gets_a_warning(read):
    text = CG6.replace("\tX\t", "\tInstrHeight\t").replace("0.02\t1\t--", "0.02\t0.5\t--")
    assert any("InstrHeight varies by 0.50 m" in warning for warning in read(text).warnings)


def test_a_base_of_self_potential_is_found_in_another_spelling(read):
    text = "point,x_m,sp_mv,base\nMill,0,1,\nFord,10,5,\nOak,20,2,FORD\n"
    assert read(text).stations[0].readings[2].position["from_m"] == 10
