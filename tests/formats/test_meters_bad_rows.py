"""One bad row never refuses a download. Each sample is a Wenner sounding over 50 ohm m."""

import math
import re

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.values import reduce_reading

STING_HEAD = "Advanced Geosciences, Inc. SuperSting R1 S/N: X1\nRecords: 4\nUnit: meter\n"
# The head, the delimiter, a row, and the first number of its electrodes.
METERS = {
    "prosys 2": (
        " El-array Spa.1 Spa.2 Spa.3 Spa.4 Rho Dev. M Sp Vp In Date\n",
        " ",
        " Wenner VES {a} {b} {m} {n} 50.00 0.1 0.00 3.0 {u} {i} 01.01.2024 09:00:00",
    ),
    "prosys 3": (
        "El-array,xA (m),xB (m),xM (m),xN (m),Rho (Ohm.m),Dev. Rho (%),VMN (mV),IAB (mA)\n",
        ",",
        "Wenner,{a},{b},{m},{n},50.00,0.1,{u},{i}",
    ),
    "prosys tabs": (
        "\tSpa.1\tSpa.2\tSpa.3\tSpa.4\tRho\tVp\tIn\tDate\n",
        "\t",
        "\t{a}\t{b}\t{m}\t{n}\t50.00\t{u}\t{i}\t8/16/2011 9:12:33 AM",
    ),
    "supersting": (
        STING_HEAD,
        ",",
        "1,USER,20240101,09:00:00,{r},3,{i},50.00,L,{a},0,0,{b},0,0,{m},0,0,{n},0,0,Cmd=1",
    ),
    "lippmann": (
        "".join(f"* Electrode [ {x}] x y z (m) = {x},000 0,000 0,000\n" for x in range(1, 30))
        + "* num A B M N I U dU rho\n* mA mV % Ohmm\n",
        " ",
        "1 {a} {b} {m} {n} {i} {u} 0,1 50,00",
    ),
    "ohmpi": ("a,b,m,n,vmn_[mV],iab_[mA],nb_stack\n", ",", "{a},{b},{m},{n},{u},{i},2"),
}


def cells(spacing_m, current_ma=20.0):
    resistance_ohm = 50 / (2 * math.pi * spacing_m)
    a = 14 - (3 * spacing_m - 1) // 2
    return {
        **{key: a + step * spacing_m for step, key in enumerate("amnb")},
        "r": f"{resistance_ohm:.5f}",
        "u": f"{resistance_ohm * current_ma:.3f}",
        "i": f"{current_ma:.3f}",
    }


def changed(**changes):
    return lambda row, _delimiter: row.format(**cells(7) | changes)


FAULTS = {
    "a shared electrode": changed(m=4),
    "A on B": changed(b=4),
    "M on N": changed(n=11),
    "all zeros": changed(a=0, b=0, m=0, n=0),
    "no position": changed(m="-"),
    "a letter in a number": changed(i="2O.0"),
    "no current": changed(i="0.000"),
    "not a number": changed(u="NaN", r="NaN"),
    "an infinity": changed(u="-1.#INF", r="-1.#INF"),
    "a huge number": changed(u="9.9E+37", r="9.9E+37"),
    "a lost cell": lambda row, gap: row.replace("{m}" + gap, "").format(**cells(7)),
    "a gained cell": lambda row, gap: row.replace("{a}", f"7{gap}{{a}}").format(**cells(7)),
    "cut short": lambda row, _gap: row[: row.index("{m}")].format(**cells(7)),
    "two in one": lambda row, _gap: 2 * row.format(**cells(7)),
    "a message": lambda _row, _gap: "Error: line open",
    "lost bytes": lambda row, _gap: row.replace("{m}", "\0" * 500).format(**cells(7)),
    "noise": lambda _row, _gap: "\x02\x13~\x7f\x01",
}


def download(meter, rows):
    return METERS[meter][0] + "".join(f"{row}\n" for row in rows)


def good_rows(meter):
    return [METERS[meter][2].format(**cells(spacing_m)) for spacing_m in (1, 3, 5)]


def resistivities(imported):
    return [
        reduce_reading(reading).rhoa_ohmm
        for station in imported.stations
        for reading in station.readings
    ]


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("meter", METERS)
def test_a_bad_row_is_named_and_left_out(read, meter, fault, place):
    head, delimiter, row = METERS[meter]
    rows = good_rows(meter)
    rows.insert(place, FAULTS[fault](row, delimiter))
    imported = read(download(meter, rows), spacing=1)
    assert resistivities(imported) == pytest.approx([50] * 3, rel=1e-3)
    number = head.count("\n") + place + 1
    assert re.search(f"row {number}: .*, so it is left out", "\n".join(imported.warnings))


@pytest.mark.parametrize("y_m", [9, 5000])
def test_one_electrode_off_the_line_costs_its_row_alone(read, y_m):
    stray = METERS["supersting"][2].replace("{m},0", f"{{m}},{y_m}").format(**cells(7))
    imported = read(download("supersting", [stray, *good_rows("supersting")]))
    assert resistivities(imported) == pytest.approx([50] * 3, rel=1e-3)
    assert "row 4: an electrode stands off the line" in imported.warnings[0]


def test_two_parallel_lines_are_still_refused(read):
    rows = good_rows("supersting")
    with pytest.raises(UserError, match="on one line"):
        read(download("supersting", rows + [row.replace(",0,0", ",8,0") for row in rows]))


def test_a_spoilt_electrode_in_the_header_costs_only_its_rows(read):
    text = download("lippmann", good_rows("lippmann")).replace("= 13,000", "= 13,O00")
    assert resistivities(read(text)) == pytest.approx([50] * 1, rel=1e-3)


def test_downloads_joined_end_to_end_each_keep_their_columns_and_unit(read):
    turned = "m,n,a,b,iab_[mA],vmn_[mV],nb_stack\n{m},{n},{a},{b},{i},{u},2\n".format(**cells(7))
    imported = read(download("ohmpi", good_rows("ohmpi")) + turned, spacing=1)
    assert resistivities(imported) == pytest.approx([50] * 4, rel=1e-3)
    metres = download("supersting", good_rows("supersting")[:1])
    both = read(metres + metres.replace("meter", "feet"))
    assert sorted(resistivities(both)) == pytest.approx([50 * 0.3048, 50], rel=1e-3)


def test_lost_bytes_still_refuse_an_ordinary_table(read):
    with pytest.raises(UserError, match="not a text file"):
        read("ab2_m,rhoa\n2,40\n3,\0\0\n5,42\n")


def clipped_rows(imported):
    (station,) = imported.stations
    flags = [[flag.code for flag in judged.flags] for judged in VesSounding(station, None).judged]
    return [index for index, codes in enumerate(flags) if "clipping" in codes]


@pytest.mark.parametrize(
    ("currents_ma", "clipped"),
    [
        ((31.2, 44.1, 48, 48, 48), [2, 3, 4]),
        ((31.2, 47.9, 44.1, 40, 48.3), [1, 4]),
        ((48, 48, 48, 48, 48), [0, 1, 2, 3, 4]),
        ((11.2, 19.1, 24, 24, 24), [2, 3, 4]),
        ((20, 20, 20, 20, 20), []),
        ((10, 10, 20, 20, 20), []),
        ((31.2, 48, 61.5, 70.2, 83), []),
    ],
)
def test_an_ohmpis_current_at_its_ceiling_is_flagged(read, currents_ma, clipped):
    spreads = map(cells, (1, 3, 5, 7, 9), currents_ma)
    text = download("ohmpi", [METERS["ohmpi"][2].format(**own) for own in spreads])
    assert clipped_rows(read(text, spacing=1)) == clipped


@pytest.mark.parametrize(
    ("meter", "voltages_mv", "clipped"),
    [
        ("lippmann", (499.9, 310, 150, 90, 60), [0]),
        ("lippmann", (900, 700, 499.9, 90, 60), []),
        ("prosys 3", (15000, 15000, 15000, 9100, 6200), [0, 1, 2]),
    ],
)
def test_a_voltage_at_the_rail_is_flagged(read, meter, voltages_mv, clipped):
    rows = [
        METERS[meter][2].format(**cells(spacing_m, 20 + spacing_m) | {"u": f"{voltage_mv:.3f}"})
        for spacing_m, voltage_mv in zip((1, 3, 5, 7, 9), voltages_mv, strict=True)
    ]
    assert clipped_rows(read(download(meter, rows))) == clipped
