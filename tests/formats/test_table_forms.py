"""One sounding, in the many ways that people write it."""

import pytest

from fieldapp.methods.ves.values import reduce_reading

EXPECTED = [(1.5, 0.5, 104.0), (3.0, 0.5, 1200.5), (10.0, 1.0, 950.0)]
ROWS = "1.5,0.5,104\n3,0.5,1200.5\n10,1,950\n"
SEMICOLONS = "1,5;0,5;104\n3;0,5;1200,5\n10;1;950\n"
SPACES = "1.5 0.5 104\n3 0.5 1200.5\n10 1 950\n"
HEADER = "ab2_m,mn2_m,rhoa_ohmm\n"

FORMS = {
    "plain": HEADER + ROWS,
    "decimal commas": "AB/2;MN/2;rho\n" + SEMICOLONS,
    "tabs": "AB/2\tMN/2\trho\n" + SEMICOLONS.replace(";", "\t"),
    "tab stops": "AB/2\tMN/2\trho\n1.5\t\t0.5\t104\n3\t0.5\t\t1200.5\n10\t1\t950\n",
    "quoted commas": HEADER + '"1,5","0,5",104\n3,"0,5","1200,5"\n10,1,950\n',
    "thousands": HEADER + '1.5,0.5,104\n3,0.5,"1,200.5"\n10,1,950\n',
    "thousands spaces": "AB/2;MN/2;rho\n" + SEMICOLONS.replace("1200", "1\xa0200"),
    "exponents": HEADER + "1.5E+000,5e-1,1.04E2\n3,.5,1200.5\n10.,1,950\n",
    "one space": "AB/2 (m) MN/2 (m) App. Res. (Ohm m)\n" + SPACES,
    "comment header": "# ab2 mn2 rhoa\n" + SPACES,
    "spaces and commas": "AB/2 MN/2 rho\n" + SEMICOLONS.replace(";", " "),
    "aligned": (
        "This is a sounding\n\n"
        "Station   AB/2   MN/2   K      Apparent resistivity\n"
        "VES 1      1.5    0.5          104\n"
        "VES 1        3    0.5   27.5   1200.5\n"
        "VES 1       10      1          950\n"
    ),
    "markdown": (
        "```\n| AB/2 | MN/2 | rho |\n|---:|:--|---|\n"
        "| 1.5 | 0.5 | 104 |\n| 3 | 0.5 | 1200.5 |\n| 10 | 1 | 950 |\n```\n"
    ),
    "title and notes": f"Survey of 2024,,\nCrew: 3\n\n{HEADER}{ROWS}\nNote: AB/2 by tape, rain\n",
    "totals": "name,AB/2,MN/2,rho\nA,1.5,0.5,104\nA,3,0.5,1200.5\nA,10,1,950\nTotal,14.5,2,2254\n",
    "russian": "АВ/2, м;МN/2, м;ρк, Ом·м\n" + SEMICOLONS,
    "russian words": "Полуразнос АВ/2;MN/2;Кажущееся сопротивление\n1;2;3\n" + SEMICOLONS,
    "ukrainian": "Піврознос, м;MN/2, м;Позірний опір, Ом·м\n" + SEMICOLONS,
    "spanish": "AB/2 (m);MN/2 (m);RESISTIVIDAD APARENTE\n" + SEMICOLONS,
    "french": "AB/2 en m;MN/2 en m;Resistivite apparente (Ω.m)\n" + SEMICOLONS,
    "long titles": "Current electrode spacing AB/2 (m),MN/2,Apparent resistivity (ρa)\n" + ROWS,
    "r in ohm m": "L/2,MN/2,R [Ohm m]\n" + ROWS,
    "whole lengths": "rho,MN,AB\n104,1,3\n1200.5,1,6\n950,2,20\n",
    "units under": "AB/2,MN/2,rho\n(cm),m,kOhm m\n150,0.5,0.104\n300,0.5,1.2005\n1000,1,0.95\n",
    "units in cells": "AB/2,MN/2,rho\n1.5 m,50 cm,104\n3m,0.5 m,1200.5\n10 m,1 m,950 ohm m\n",
    "units beside": "AB/2,MN/2,unit,rho\n1.5,50,cm,104\n3,0.5,m,1200.5\n10,1,m,950\n",
    "units before": (
        "unit,AB/2,rho,Unit of MN/2,MN/2\nm,1.5,104,cm,50\nm,3,1200.5,m,0.5\ncm,1000,950,m,1\n"
    ),
    "units twice": "x_m (m),ab2_m,mn2_m,rhoa_ohmm\n,m,m,ohm m\n0," + ROWS.replace("\n", "\n0,", 2),
    "names on two lines": "Spacing,,Apparent\nAB/2,MN/2,resistivity\n" + ROWS,
    "mn where it changes": HEADER + "1.5,0.5,104\n3,,1200.5\n10,1,950\n",
    "header on each page": HEADER + "1.5,0.5,104\n3,0.5,1200.5\n\n" + HEADER + "10,1,950\n",
    "electrodes": "A,B,M,N,rho\n-1.5,1.5,-.5,.5,104\n-3,3,-.5,.5,1200.5\n-10,10,-1,1,950\n",
}


def curve(station):
    reduced = map(reduce_reading, station.readings)
    return [
        (reading.spacing.ab2_m, reading.spacing.mn2_m, reading.rhoa_ohmm) for reading in reduced
    ]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_sounding(read, form):
    (station,) = read(FORMS[form]).stations
    assert curve(station) == EXPECTED


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (ROWS, "ab2_m,mn2_m,rhoa_ohmm"),
        (SPACES, "AB/2, MN/2, rho"),
        ("p,q,w,z\n1.5,0.5,7,104\n3,0.5,7,1200.5\n10,1,7,950\n", "ab2_m,mn2_m,-,rhoa_ohmm"),
        ("AB,MN,R\n" + ROWS, "ab2_m,mn2_m,rhoa_ohmm"),
        ("AB/2,MN/2,R\n" + ROWS, "R=rhoa_ohmm"),
        ("AB/2,MN/2,R\n" + ROWS, "3=rhoa_ohmm"),
        ("Ort, m;MN/2;Wert (x)\n" + SEMICOLONS, "Ort, m=ab2_m,wert=rhoa_ohmm"),
        ("AB/2,MN/2,rho,rho\n" + ROWS.replace("\n", ",1\n"), "4=-"),
    ],
)
def test_the_user_names_the_columns(read, text, columns):
    (station,) = read(text, columns=columns).stations
    assert curve(station) == EXPECTED


@pytest.mark.parametrize(
    ("text", "rhoa_ohmm"),
    [
        ("AB/2;rho\n3;1,234\n6;2,345\n", [1.234, 2.345]),
        ("AB/2;rho\n4,5;950\n6;1.234\n", [950, 1234]),
        ("AB/2;rho\n4,5;950\n6;1,234\n", [950, 1.234]),
        ('AB/2,rho\n3,950\n6,"1,234"\n', [950, 1234]),
        ("AB/2,rho\n3,950\n6,1.234\n", [950, 1.234]),
    ],
)
def test_the_rest_of_the_table_settles_a_doubtful_number(read, text, rhoa_ohmm):
    assert [row[2] for row in curve(read(text).stations[0])] == rhoa_ohmm


SEVERAL = {
    "station column": "station,AB/2,rho\nVES 1,3,10\nVES 2,3,30\nVES 1,6,20\nVES 2,6,40\n",
    "name written once": "station,AB/2,rho\nVES 1,3,10\n,6,20\nVES 2,3,30\n,6,40\n",
    "profile column": "profile,AB/2,rho\nVES 1,3,10\nVES 1,6,20\nVES 2,3,30\nVES 2,6,40\n",
    "bare names": "AB/2,VES 1,VES 2\n3,10,30\n6,20,40\n",
    "bare names by spaces": "AB/2 VES 1 VES 2\n3 10 30\n6 20 40\n",
    "names in titles": "AB/2,VES 1 rho,rho VES 2 (ohm m)\n3,10,30\n6,20,40\n",
    "names above": ",VES 1,VES 2\nAB/2,rho,rho\n3,10,30\n6,20,40\n",
    "names below": "AB/2,rho,\n,VES 1,VES 2\n3,10,30\n6,20,40\n",
    "own spacings": "VES 1,,VES 2,\nAB/2,rho,AB/2,rho\n3,10,3,30\n6,20,6,40\n",
    "blocks": "VES 1\nAB/2,rho\n3,10\n6,20\n\nVES 2\nAB/2,rho\n3,30\n6,40\n",
    "blocks by spaces": "VES 1\nAB/2 rho\n3 10\n6 20\nVES 2\nAB/2 rho\n3 30\n6 40\n",
    "subheadings": "AB/2,rho\nVES 1\n3,10\n6,20\nVES 2\n3,30\n6,40\n",
    "forms": "Station: VES 1\nAB/2,rho\n3,10\n6,20\nStation,VES 2\nAB/2,rho\n3,30\n6,40\n",
}


@pytest.mark.parametrize("form", SEVERAL)
def test_soundings_are_told_apart(read, form):
    assert {station.name: curve(station) for station in read(SEVERAL[form]).stations} == {
        "VES 1": [(3, None, 10), (6, None, 20)],
        "VES 2": [(3, None, 30), (6, None, 40)],
    }


def test_spacings_that_start_again_after_a_gap_are_another_sounding(read):
    imported = read("AB/2,rho\n3,10\n30,20\n\n3,30\n30,40\n")
    assert [station.name for station in imported.stations] == ["day 1", "day 2"]
    assert "row 5: the spacings start again" in imported.warnings[0]


def test_stations_named_like_quantities(read):
    imported = read("AB/2,L1,L2,K1,C1,A1,B2\n3,1,2,3,4,5,\n")
    assert [station.name for station in imported.stations] == ["L1", "L2", "K1", "C1", "A1"]
    assert "column 'B2' is empty" in imported.warnings[0]


def test_a_resistance_over_bare_names_is_not_taken_for_a_resistivity(read):
    stations = read(",,U/I,\nAB/2,MN/2,VES 1,VES 2\n3,1,2.0,4.0\n").stations
    assert [station.readings[0].values["resistances_ohm"] for station in stations] == [[2.0], [4.0]]


def test_a_point_among_semicolons_is_a_decimal_with_a_warning(read):
    imported = read("AB/2;rho\n3;1.200\n6;1.450\n")
    assert imported.stations[0].readings[0].values["written_rhoa_ohmm"] == 1.2
    assert "row 2: '1.200' in column 'rho' is read as a decimal" in imported.warnings[0]
    assert not read("AB/2;rho\n1.5;1.200\n6;1.450\n").warnings


@pytest.mark.parametrize(("array", "names"), [("", ["A"]), ("wenner", ["A", "Total"])])
def test_an_export_may_gain_totals_or_have_a_station_of_that_name(read, array, names):
    rows = f"station,station_number,array,ab2_m,rhoa_ohmm\nA,1,wenner,3,10\nTotal,2,{array},3,10\n"
    assert [station.name for station in read(rows).stations] == names
