import math

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from tests.formats.edi_texts import BLOCKS, arrays, edi, held


@pytest.fixture
def station(read):
    return lambda *args, **options: read(edi(*args), **options).stations[0]


def test_each_frequency_gives_an_xy_and_a_yx_reading(station):
    found = station()
    assert (found.method, found.name, len(found.readings)) == ("rmt", "P1", 6)
    xy, yx = (reading.values for reading in found.readings[:2])
    assert (xy["rhoa_ohmm"], xy["phase_deg"], xy["error_pct"]) == pytest.approx((100, 53.1301, 1))
    assert (yx["rhoa_ohmm"], yx["phase_deg"]) == pytest.approx((400, 36.8699))
    assert (xy["tipper"], yx["tipper"]) == ([-0.4, 0.04], [0.1, 0.01])
    assert xy["diagonal_ohm"] == pytest.approx([4e-3 * math.pi, -4e-4 * math.pi])


def test_rising_frequencies_give_the_same_station(station):
    assert held(station({key: values[::-1] for key, values in BLOCKS.items()})) == held(station())


def test_a_tipper_alone_is_a_station(station):
    found = station({key: values for key, values in BLOCKS.items() if key[0] != "Z"})
    assert [reading.values for reading in found.readings] == [
        {"tipper": reading.values["tipper"]} for reading in station().readings
    ]


@pytest.mark.parametrize(
    ("empty", "blank"),
    [
        ("EMPTY=1.0e+32", "1.000000E+032"),
        ("EMPTY=0.1000000E+33", "1e32"),
        ("", "1.00000003D+32"),
        ("EMPTY = -999", "-9.990E+02"),
        ("", "NaN"),
        ("", "********"),
    ],
)
def test_a_blank_keeps_every_array_aligned(station, empty, blank):
    found = station({**BLOCKS, "ZXYR": [3000, blank, 300], "TXI.EXP": [blank, 0.02, 0.03]}, empty)
    expected = arrays(station())
    expected[1][1, 0, 1] = expected[2][1, 0, 1] = expected[3][0, 0, 0] = 0
    for ours, theirs in zip(arrays(found), expected, strict=True):
        np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.replace(">=MT", ">INFO\nСъёмка на поле\n>=MT").encode("cp1251"),
        lambda text: text.lower().replace(">", "  >"),
        lambda text: text.replace(" -", "-"),
        lambda text: text.replace("0.", "0,"),
        lambda text: text.replace(" //3\n", " // 3 "),
        lambda text: text.replace(" //3", ""),
        lambda text: text.replace(" 1500 ", "\n>! a remark !\n1500, "),
        lambda text: text.replace(".EXP", ""),
    ],
)
def test_the_way_it_is_written_does_not_count(read, station, change):
    assert held(read(change(edi())).stations[0]) == held(station())


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("-0:07:28.83", -0.124675),
        ("45:10:60.00", 45.183333),
        ("+45:30", 45.5),
        ("-34.646", -34.646),
        ("3.4E-01", 0.34),
        ("12:30:00S", -12.5),
        ('"12 30 00"', 12.5),
        ("95:00:00", None),
        ("12:75:00", None),
    ],
)
def test_latitudes(station, text, degrees):
    place = station(BLOCKS, f"LAT={text} LONG=350:00:00").place
    assert (place.latitude, place.longitude) == pytest.approx((degrees, degrees and -10), abs=1e-6)


@pytest.mark.parametrize("phases", [[30, 40, 95], [-150, -140, -85], [210, 220, 275]])
def test_written_yx_phases_come_to_the_first_quadrant(station, phases):
    found = station({"FREQ": [3, 2, 1], "RHOYX": [10, 20, 30], "PHSYX": phases})
    assert [reading.values["phase_deg"] for reading in found.readings] == [30, 40, 95]


def test_zrot_is_the_stations_azimuth_and_turns_nothing(station):
    found = station({**BLOCKS, "ZROT": [20, 20, 20]})
    assert (held(found), found.setup) == (held(station()), {"azimuth_deg": 20})


def test_a_frequency_in_other_axes_is_turned_into_the_stations(read, station):
    found = read(edi({**BLOCKS, "ZROT": [0, 0, -30]}))
    assert held(found.stations[0]) == held(station())[:4] + held(station(rotate=30))[4:]
    assert "angles differ" in found.warnings[0]


def test_rotation_by_30_degrees_equals_a_hand_calculation(station):
    plain = dict.fromkeys(("ZXXR", "ZXXI", "ZYYR", "ZYYI", "ZXYI", "ZYXI", "TXI", "TYI"), (0,))
    blocks = {"FREQ": [1], "ZROT": [10], "ZXYR": [8], "ZYXR": [-4], "TXR": [1], "TYR": [0]}
    found = station({**plain, **blocks}, rotate=30)
    _frequencies, z, _errors, tipper, _tipper_errors = arrays(found)
    # With c and s of 30 degrees: Zxx = 4cs, Zxy = 8cc + 4ss, Zyx = -8ss - 4cc, Zyy = -4cs.
    np.testing.assert_allclose(z[0], [[3**0.5, 7], [-5, -(3**0.5)]], atol=1e-12)
    np.testing.assert_allclose(tipper[0, 0], [3**0.5 / 2, -0.5])
    assert found.setup == {"azimuth_deg": 40}


def test_rotation_leaves_out_and_tells_of_a_frequency_without_its_tensor(read):
    found = read(edi({**BLOCKS, "ZXXR": [10, 1e32, 30]}), rotate=30)
    assert arrays(found.stations[0])[0].tolist() == [50000, 500]
    assert "no whole tensor: 2" in found.warnings[0]


def test_joined_files_are_two_stations(read):
    assert [station.name for station in read(edi() + edi(name="P 2")).stations] == ["P1", "P 2"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (edi({**BLOCKS, "ZXYI": [1, 2]}), {}, "row 13: block ZXYI has 2 numbers"),
        (edi({**BLOCKS, "ZXYI": [1, "2O", 3]}), {}, "row 14: '2O' in block ZXYI"),
        (edi({"ZXYR": [1]}), {}, "no FREQ"),
        (edi({"FREQ": [1]}), {}, "holds no impedances"),
        (edi()[:-7], {}, "breaks off"),
        (edi({**BLOCKS, "ZXXR": [1e29, 1, 1]}), {"rotate": 30}, "out of all range"),
        (edi(), {"method": "ves"}, "another method"),
        (edi(), {"rotate": math.nan}, "an angle"),
        (edi({"FREQ": [1], "ZXYR": [1], "ZXYI": [1]}), {"rotate": 30}, "all four"),
        ("ab2_m,rhoa_ohmm\n1,10\n2,20\n", {"rotate": 30}, "only RMT"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(read, text, options, message):
    with pytest.raises(UserError, match=message):
        read(text, **options)
