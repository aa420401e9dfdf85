"""Each sample is a Wenner spread with a = 2 m, about x = 3 m, and U/I = 5 ohm."""

import math

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.values import reduce_reading

PROSYS_2 = " El-array Spa.1 Spa.2 Spa.3 Spa.4 Rho Dev. M Sp Vp In Date\n"
PROSYS_3 = "El-array,xA(m),xB(m),xM(m),xN(m),Rho (Ohm.m),Dev.,VMN (mV),IAB (mA)\n"
STING = "Advanced Geosciences, Inc. SuperSting R1 S/N: X1\nRecords: 1\nUnit: {unit}\n"
STING_ROW = "1,USER,20240101,09:00:00,5.000,3,20,62.83,L,0,0,0,6,0,0,2,0,0,4,0,0\n"
LIPPMANN = (
    "".join(f"* Electrode [ {n + 1}] x y z (m) = {2 * n},000 0,000 12,000\n" for n in range(4))
    + "* num A B M N I U dU rho n\n* mA mV % Ohmm -\n1 1 4 2 3 20,0 100,00 0,1 62,83 0\n"
)
OHMPI = "a,b,m,n,vmn_[mV],iab_[mA],nb_stack\n1,4,2,3,100.0,20.0,2\n"


def first(imported):
    return reduce_reading(imported.stations[0].readings[0])


@pytest.mark.parametrize(
    "text",
    [
        PROSYS_2 + " Wenner VES 0 6 2 4 62.83 0.1 0.00 3.0 100.000 20.000 01.01.2024 09:00:00\n",
        PROSYS_3 + "Wenner,0,6,2,4,62.83,0.1,100.000,20.000\n",
        PROSYS_3.replace(",", ";") + "Wenner;0;6;2;4;62,83;0,1;100,000;20,000\n",
        STING.format(unit="meter") + STING_ROW,
        LIPPMANN,
        OHMPI,
    ],
)
def test_each_meter(read, text):
    imported = read(text, spacing=2)
    reading = first(imported)
    assert (reading.spacing.electrodes_m, imported.stations[0].place.x_m) == ((0, 6, 2, 4), 3)
    assert (reading.spacing.ab2_m, reading.spacing.mn2_m, reading.values.chargeability_mvv) == (
        3,
        1,
        None,
    )
    assert reading.rhoa_ohmm == pytest.approx(20 * math.pi)


def test_a_row_of_totals_is_no_reading(read):
    imported = read(PROSYS_3 + "Wenner,0,6,2,4,62.83,0,100,20\nTotal,1,9,3,5,70,0,100,20\n")
    assert [len(station.readings) for station in imported.stations] == [1]
    assert "row 3: it sums up" in imported.warnings[0]


def test_feet_and_elevations(read):
    assert first(read(STING.format(unit="feet") + STING_ROW)).spacing.ab2_m == pytest.approx(0.9144)
    assert read(LIPPMANN).stations[0].place.elevation_m == 12


def test_a_remote_electrode_and_a_sounding_given_by_its_lengths(read):
    remote = first(read(PROSYS_3 + "Pole-Dipole,0,9999999,2,4,125.7,0,100,20\n"))
    assert (remote.spacing.array, remote.spacing.electrodes) == ("three-electrode", (0, None, 2, 4))
    lengths = first(read(PROSYS_3 + "Schlum. VES,3,1,0,0,62.83,0,100,20\n"))
    assert lengths.spacing.electrodes == (-3, 3, -1, 1)


def test_rows_are_grouped_by_midpoint(read):
    rows = ["2,5,3,4,100,20", "1,7,3,5,50,20", "3,6,4,5,0,20", "1,6,3,4,40,20"]
    imported = read(OHMPI + "".join(f"{row},2\n" for row in rows), spacing=1)
    found = [(station.place.x_m, len(station.readings)) for station in imported.stations]
    assert found == [(1.5, 1), (2.5, 2), (3, 1)]
    assert "row 5: the voltage is zero" in imported.warnings[0]
    assert any("multi-electrode line" in line for line in imported.read_notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OHMPI, "row 1: .* --spacing"),
        (PROSYS_3, "row 1: no row has"),
        (PROSYS_3 + "Wenner,0,6,2,4,62.8", "row 2: its cells don't match"),
        (
            PROSYS_3 + "Wenner,0,6,0,4,62.8,0,100,20",
            "row 2: .* no geometric factor, and no other row",
        ),
        (PROSYS_3 + "Wenner,0,6,2,4,62.8,0,1O0,20", "row 2: '1O0' is not a number"),
        (PROSYS_2 + " Wenner O.0 6 2 4 62.8 0 0 3 100 20 1 2\n", "row 2: 'O.0' is not"),
        (LIPPMANN.replace("1 1 4", "1 1 9"), "row 7: .* electrode 9"),
        (STING.format(unit="meter") + STING_ROW.replace("2,0,0,4", "2,3,0,4"), "on one line"),
    ],
)
def test_a_damaged_download(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)
