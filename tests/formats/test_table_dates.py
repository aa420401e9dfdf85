"""The dates in a table or a download reach its readings, so that an export can choose a day."""

import pytest

from tests.formats.test_meters import LIPPMANN, PROSYS_2, STING, STING_ROW


def days(imported):
    return [reading.origin.day for station in imported.stations for reading in station.readings]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("AB/2,rho", ("3,40", "5,41", "8,42")),
        ("frequency_hz,rhoa_ohmm,phase_deg", ("1e4,90,45", "2e4,91,45", "4e4,92,45")),
        ("offset_m,hy,hz", ("100,5,9", "150,4,7", "200,3,5")),
        ("radius_m,frequency_hz,delta_r_ohm", ("5,1e3,0.01", "5,2e3,0.03", "5,4e3,0.1")),
        ("x_m,sp_mv", ("0,15", "10,22", "20,31")),
        ("x_m,field_nt", ("0,50110", "10,50112", "20,50160")),
        ("x_m,gravity_mgal", ("0,3100.12", "10,3100.10", "20,3100.02")),
        ("depth_cm,kappa (10^-5 SI)", ("5,40", "15,35", "25,30")),
    ],
)
def test_every_method_takes_a_column_or_a_field(read, header, rows):
    for title, cells in {
        "Дата": ("14.03.2021", "", "15.03.2021"),
        "timestamp": ("2021-03-14T09:00", "2021-03-14 09:10:00", "2021-03-15 08:00"),
    }.items():
        text = "\n".join([f"{header},{title}", *map(",".join, zip(rows, cells, strict=True))])
        assert days(read(text)) == ["2021-03-14", "2021-03-14", "2021-03-15"]
    assert days(read("\n".join(["Date: 14 March 2021", header, *rows]))) == ["2021-03-14"] * 3


@pytest.mark.parametrize(
    ("cell", "day", "warning"),
    [("31.02.2021", None, "is not a date"), ("01/02/2024", "2024-02-01", "the day first")],
)
def test_a_doubtful_date_is_told_and_refuses_nothing(read, cell, day, warning):
    imported = read(f"AB/2,rho,date\n3,40,{cell}\n")
    assert days(imported) == [day]
    assert warning in imported.warnings[0]


@pytest.mark.parametrize("clock", ["09:10", "110822", "11.08.22"])
def test_a_time_of_day_is_no_date(read, clock):
    imported = read(f"AB/2,rho,time\n3,40,{clock}\n")
    assert (days(imported), imported.warnings) == ([None], ())


@pytest.mark.parametrize(
    "text",
    [
        PROSYS_2 + " Wenner 0 6 2 4 62.83 0.1 0.00 3.0 100.000 20.000 1/21/2024 9:00:00 AM\n",
        STING.format(unit="meter") + STING_ROW.replace("20240101", "20240121"),
        LIPPMANN.replace("rho n", "rho Date").replace("62,83 0", "62,83 2024.01.21"),
        "time,a,b,m,n,vmn_[mV],iab_[mA],nb_stack\n2024-01-21T10:00:00.25,1,4,2,3,100.0,20.0,2\n",
    ],
)
def test_a_meters_download(read, text):
    assert days(read(text, spacing=2)) == ["2024-01-21"]
