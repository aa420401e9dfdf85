"""Titles in another order or with a qualifier, rows of units, and tables that lack a title."""

import re

import pytest

from fieldapp.core.errors import UserError
from fieldapp.formats.table import blocks
from fieldapp.methods.files import get_files
from fieldapp.methods.ves.values import reduce_reading


def reduced(imported):
    return [
        reduce_reading(reading) for station in imported.stations for reading in station.readings
    ]


def resistivities(imported):
    return [reading.rhoa_ohmm for reading in reduced(imported)]


@pytest.mark.parametrize(
    ("method", "key", "titles"),
    [
        (
            "ves",
            "rhoa",
            "Rho Apparent (Ohm.m)|Apparent Rho|Resistivity, apparent|RhoApparent|rho_app_mean|"
            "Rho (apparent)|Ohm.m Rho|Resistivity (ohm m) average|Сопротивление кажущееся, Ом·м|"
            "ρк ср.|ρ каж|Aparente resistividad|Rho aparente|Résistivité app. moyenne|R app|"
            "Resistivity apparent ρa (Ωm)|"
            "Mean apparent resistivity|Опір позірний|AppRho|Ro aparente (ohm-m)|VES 1 rho apparent",
        ),
        ("ves", "ab2", "AB half (m)|Spacing half AB|Semi AB|AB/2 (m) measured"),
        ("ves", "voltage", "V mean (mV)|Avg. voltage|mV U|U ср, мВ|Difference potential"),
        ("ves", "current", "I avg (mA)|Corriente media|Mean current"),
        ("ves", "resistance", "R mean|Average resistance (ohm)|Mean V/I"),
        ("ves", "factor", "Factor geometric|K calc"),
        (
            "mag",
            "field",
            "MAG_MEAN|MagMean|MAGAVG|mean_nT|Field total (nT)|Raw mag|TMI_corrected|"
            "Поле магнитное|Т ср, нТл|Campo total promedio|Intensity total magnetic",
        ),
        ("mag", "latitude", "Lat GPS|mean latitude"),
        ("grav", "gravity", "Gravity observed (mGal)|grav_mean|g avg|Gravedad observada"),
        ("grav", "bouguer", "Anomaly Bouguer|Буге аномалия"),
        ("sp", "sp", "SP mean (mV)|SP_avg|Potential self|ЕП ср."),
        ("rmt", "rhoa_xy", "Rho apparent XY|XY resistivity apparent"),
        ("rmt", "phase", "Phase impedance|Mean phase (deg)"),
        ("soil", "low", "Susceptibility magnetic|kappa mean|Mean MS (10^-5 SI)"),
        ("cable", "hy", "Hy mean|avg Hy (mV)"),
        ("loop", "inductance", "L mean (uH)"),
    ],
)
def test_another_order_or_a_qualifier(method, key, titles):
    meanings = {title: get_files(method).vocabulary.meaning(title) for title in titles.split("|")}
    keys = {title: meaning and meaning.quantity.key for title, meaning in meanings.items()}
    assert keys == dict.fromkeys(meanings, key)
    assert not any(meaning.unknown_unit for meaning in meanings.values())


@pytest.mark.parametrize(
    ("method", "title"),
    [
        ("ves", "I/U"),
        ("ves", "Rho model"),
        ("ves", "True resistivity"),
        ("ves", "Rho error"),
        ("ves", "mean a"),
        ("mag", "MAG_STD"),
        ("mag", "base_mag_mean"),
        ("grav", "gravity corrected"),
    ],
)
def test_a_word_that_makes_another_quantity_is_no_qualifier(method, title):
    meaning = get_files(method).vocabulary.meaning(title)
    assert meaning is None or meaning.quantity.key == "meter_gravity"


def test_a_qualified_title_keeps_its_unit_and_yields_to_a_plain_one(read):
    assert resistivities(read("AB/2,Rho apparent (kOhm m)\n3,0.04\n")) == [40]
    assert resistivities(read("AB/2,rho mean,rho\n3,50,40\n")) == [40]
    (stack,) = reduced(read("AB/2,MN/2,R1,R2,R mean\n3,1,2.0,2.2,2.1\n"))
    assert stack.values.resistances_ohm == (2.0, 2.2)


def test_two_qualified_titles_of_one_quantity_make_a_question(read):
    with pytest.raises(UserError, match="which of the columns 'MAG_RAW' and 'MAG_CORR'"):
        read("x_m,MAG_RAW,MAG_CORR\n0,50110,50100\n2,50114,50103\n")


@pytest.mark.parametrize(
    "head",
    [
        "AB/2,MN/2,V,I\nm,m,V,A",
        "AB/2,MN/2,U,I\n(m),(m),(V),(A)",
        "АВ/2,MN/2,ΔU,I\nм,м,В,А",
        "Line 3\n\nAB/2 (m),MN/2 (m),V,I\n,,V,A",
        "AB/2,MN/2,V,I,Notes\n[m],[m],[V],[A],-",
    ],
)
def test_a_row_of_units_that_look_like_titles(read, head):
    imported = read(f"{head}\n2,0.5,0.1749,0.05\n3,0.5,0.0700,0.05\n")
    assert resistivities(imported) == pytest.approx([41.2, 38.5], abs=0.05)


def test_such_a_row_under_other_lengths(read):
    assert resistivities(read("a,V,I\nm,V,A\n1,1,0.1\n")) == pytest.approx([62.83], abs=0.01)
    written = read("AB/2,MN/2,K,V,I,R\nm,m,m,V,A,ohm m\n4,1,23.56,0.83,0.2,97.8\n")
    assert resistivities(written) == pytest.approx([97.8], abs=0.05)
    positions = read("A,B,M,N,V,I\nm,m,m,m,V,A\n0,3,1,2,1,0.1\n")
    assert resistivities(positions) == pytest.approx([62.83], abs=0.01)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("L/2,A,V,I,R", "{},,,,{}"),
        ("AB/2;MN/2;U, мВ;I, мА;K;R", "{};;;;;{}"),
        ("AB/2,V,I,R", "{},-,-,{}"),
        ("AB/2,V,I,R", "{},0,0,{}"),
    ],
)
def test_r_on_a_form_with_nothing_else_filled_in_is_resistivity(read, header, row):
    imported = read("\n".join([header, *map(row.format, (2, 5, 12), (41.2, 31.9, 24.8))]))
    assert resistivities(imported) == [41.2, 31.9, 24.8]
    assert "'R' is read as apparent resistivity" in imported.warnings[0]
    assert any("'R' = rhoa" in line for line in imported.read_notes)


@pytest.mark.parametrize(
    "text",
    [
        "AB/2,R\n2,41.2\n5,31.9\n12,24.8\n",
        "AB/2,V,I,R (ohm)\n2,,,41.2\n5,,,31.9\n12,,,24.8\n",
        "AB/2,V,I,R\n2,,,3.5\n5,,,0.41\n12,,,0.055\n",
    ],
)
def test_r_that_may_be_a_resistance_is_still_a_question(read, text):
    with pytest.raises(UserError, match="reads as a resistance"):
        read(text)


def test_r_beside_wenners_a_is_a_resistance(read):
    assert resistivities(read("a,V,I,R\n1,,,10\n2,,,5\n")) == pytest.approx([62.83] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("pk,x,y,rho", "{0}0,50000{0},400000{0},31{0}"),
        ("ПК;ρк, Ом·м", "{0}0;31{0}"),
        ("pk,MN/2,U,I", "{0}0,5,31{0},20"),
        ("Distancia (m),Resistividad", "{0}0,31{0}"),
        ("lat,lon,App. Res.", "35.000{0},10.0,31{0}"),
        ("station,x,rho", "P{0},{0}0,31{0}"),
    ],
)
def test_a_profile_without_its_spacing_is_told_how_to_give_it(read, header, row):
    line = "AB/2 = 50"
    text = "\n".join([header, *map(row.format, range(1, 7))])
    with pytest.raises(UserError, match=f"profile of 6 pickets, and only its spacing .* {line}"):
        read(text)
    (station,) = read(f"{line}\n{text}").stations
    assert [reading.position["ab2_m"] for reading in station.readings] == [50] * 6
    assert len({reading.position["x_m"] for reading in station.readings}) == 6


def offered(read, text):
    with pytest.raises(UserError) as refusal:
        read(text)
    return re.findall(r"--columns[ =]([\w=,-]+)", str(refusal.value))


def test_a_profiles_spacing_may_be_under_an_unknown_title(read):
    text = "x,Auslage,rho\n0,50,310\n10,50,295\n20,50,140\n"
    (answer,) = offered(read, text)
    assert reduced(read(text, columns=answer))[0].spacing.ab2_m == 50


@pytest.mark.parametrize(
    ("text", "halves_m"),
    [
        ("2 1 41.2\n3 1 38.5\n5 1 31.9\n12 4 24.8\n", [1, 0.5]),
        ("2;1;41,2\n3;1;38,5\n5;1;31,9\n12;4;24,8\n", [1, 0.5]),
        ("1,2,1,41.2\n2,3,1,38.5\n3,5,1,31.9\n4,12,4,24.8\n", [1, 0.5]),
        ("1 2 41.2\n1 3 38.5\n1 5 31.9\n4 12 24.8\n", [1, 0.5]),
        ("2 1 175 50\n3 1 70 50\n5 1 20.5 50\n12 4 12 50\n", [1, 0.5]),
        ("Auslage,Sonde,Wert\n2,1,41.2\n3,1,38.5\n5,1,31.9\n", [1, 0.5]),
        # MN/2 can't be as long as AB/2, and K tells which it is.
        ("2 2 41.2\n3 2 38.5\n5 2 31.9\n12 4 24.8\n", [1]),
        ("2 1 11.8 41.2\n3 1 27.5 38.5\n5 1 77.8 31.9\n", [0.5]),
        ("2 1 4.71 8.7 41.2\n3 1 12.6 3.06 38.5\n5 1 37.7 0.85 31.9\n", [1]),
    ],
)
def test_every_command_that_is_offered_for_untitled_columns_works(read, text, halves_m):
    firsts = [reduced(read(text, columns=columns))[0] for columns in offered(read, text)]
    assert [(first.spacing.ab2_m, first.spacing.mn2_m) for first in firsts] == [
        (2, half) for half in halves_m
    ]


@pytest.mark.parametrize("header", ["AB/2,log10 rho", "AB/2,lg(ρк)", "ln AB/2,rho", "AB/2,rho_log"])
def test_logarithms_are_refused(read, header):
    with pytest.raises(UserError, match="holds logarithms"):
        read(f"{header}\n1,1.6\n2,1.5\n")


def test_a_logarithm_beside_its_values_is_passed_over(read):
    assert resistivities(read("AB/2,rho,log10 rho\n3,40,1.6\n")) == [40]


def test_a_header_that_is_marked_as_a_comment_by_a_slash(read):
    (station,) = read("/ X Y TMI\n0 5 50110\n10 5 50112\n20 5 50160\n").stations
    assert (station.method, len(station.readings)) == ("mag", 3)


@pytest.mark.parametrize("line", ["The crew moved on to site {}, and it rained", "{0},{0}.5,7,12"])
def test_a_table_is_found_under_any_amount_of_other_text(read, line):
    preamble = "\n".join(map(line.format, range(2000)))
    assert resistivities(read(f"{preamble}\n\nAB/2,rho\n3,40\n5,41\n")) == [40, 41]


@pytest.mark.parametrize("title", ["rho x 1000", "rho/100", "rho*10", "rho (x100)"])
def test_a_factor_in_a_title_is_no_stations_number(read, title):
    with pytest.raises(UserError, match="which is not one of"):
        read(f"AB/2,{title}\n3,40\n5,41\n")


@pytest.mark.parametrize(
    "line", ["2024-05-14T00:00:{0} site{0} 20000.1 500.2", "It rained on day{0}, so we left early"]
)
def test_the_search_for_a_header_does_not_grow_with_the_file(read, monkeypatch, line):
    tried, columns_of = [], blocks.columns_of
    monkeypatch.setattr(blocks, "columns_of", lambda *row: tried.append(1) or columns_of(*row))
    counts = []
    for rows in (500, 2000):
        with pytest.raises(UserError):
            read("\n".join(map(line.format, range(rows))))
        counts.append(len(tried))
        tried.clear()
    assert counts[0] == counts[1]
