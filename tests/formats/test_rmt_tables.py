import json
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.preview import preview
from fieldapp.processing.reading import ReadOptions, read_file, read_plan

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
BOTH = [(1000, "xy", 10, 40), (1000, "yx", 11, 41), (2000, "xy", 20, 50), (2000, "yx", 21, 51)]


def lines(station):
    return [
        (
            *(reading.position[key] for key in ("frequency_hz", "component")),
            *(reading.values.get(key) for key in ("rhoa_ohmm", "phase_deg")),
        )
        for reading in station.readings
    ]


def test_the_reference_sounding_keeps_its_cable_and_tipper():
    (station,) = read_file(REFERENCE / "sounding_csrmt.csv", ReadOptions()).stations
    first = station.readings[0]
    assert (station.name, station.setup, len(station.readings)) == ("P1", {"permittivity": 4}, 20)
    assert lines(station)[0] == (1000, "xy", 36.8284, 42.21036)
    cable = {"length_m": 200, "along_m": 0, "offset_m": 200, "azimuth_deg": 0}
    assert first.position["cable"] == cable
    assert first.values["tipper"] == pytest.approx([-0.390253, 0.210846], abs=1e-6)


def test_a_record_is_described_and_its_samples_come_in_pieces():
    imported = read_file(REFERENCE / "record_rmt.wav", ReadOptions())
    (record,) = imported.stations[0].records
    assert imported.digest
    assert len(imported.content) < 10_000
    assert sum(map(len, imported.series[record.id]())) == record.values["frames"] * 5 * 2


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,rhoa_ohmm,phase_deg\n1000,10,40\n2000,20,50\n",
        "Частота, кГц;ρк, Ом·м;Фаза, град\n1,0;10;40\n2,0;20;50\n",
        "Частота (Гц)\tПозірний опір\tФаза імпедансу\n1000\t10\t40\n2000\t20\t50\n",
        "Fase (°);Frecuencia (kHz);Resistividad aparente\n40;1;10\n50;2;20\n",
        "Période (ms);Résistivité apparente;Phase\n1;10;40\n0,5;20;50\n",
        "Line 3\n\nf     Rho     Phi\nkHz   ohm m   deg\n1     10      40\n2     20      50\n",
        "T (s),rho,phase\n0.001,10,40\nT (s),rho,phase\n0.0005,20,50\n",
    ],
)
def test_peoples_headers(read, text):
    (station,) = read(text).stations
    assert (station.method, lines(station)) == ("rmt", BOTH[::2])


@pytest.mark.parametrize(
    "text",
    [
        "f,RhoXY,PhsXY,RhoYX,PhsYX\n1000,10,40,11,41\n2000,20,50,21,51\n",
        "f;ρxy, Ом м;φxy;ρyx, Ом м;φyx\n1000;10;40;11;-139\n2000;20;50;21;-129\n",
        ",XY,,YX,\nf,rho,phase,rho,phase\n1000,10,40,11,41\n2000,20,50,21,51\n",
        "f,rho,,phase,\n,xy,yx,xy,yx\n1000,10,11,40,41\n2000,20,21,50,51\n",
        "f,comp,rho,phase\n1000,Zxy,10,40\n1000,YX,11,41\n2000,Ex/Hy,20,50\n2000,yx,21,51\n",
    ],
)
def test_both_components(read, text):
    (station,) = read(text).stations
    assert lines(station) == BOTH


@pytest.mark.parametrize(
    "options", [{"method": "rmt"}, {"columns": "frequency_hz,rhoa_ohmm,phase"}]
)
def test_an_option_settles_a_table_with_no_header(read, options):
    (station,) = read("1000 10 40\n2000 20 50\n4000 30 45\n", **options).stations
    assert lines(station)[:2] == BOTH[::2]


def test_a_ves_table_with_a_frequency_column_stays_ves(read):
    assert read("AB/2,f,rho\n1,4.88,10\n2,4.88,20\n").stations[0].method == "ves"


def test_a_row_not_taken_is_named(read):
    imported = read("f,rho,phase\n1000,10,40\n1500,0,0\n1700,-,-\n2000,20,50\n")
    assert lines(imported.stations[0]) == BOTH[::2]
    assert [text.split(": ")[1] for text in imported.warnings] == ["row 3", "row 4"]


def test_a_profile_at_one_frequency_is_a_station_at_each_place(read):
    stations = read("x_m,f,rho,phase\n0,2e4,10,40\n5,2e4,20,50\n").stations
    assert [(station.name, station.place.x_m) for station in stations] == [("x=0", 0), ("x=5", 5)]


def test_a_cable_may_stand_above_the_table(read):
    (station,) = read("Cable length: 400 m\nOffset: 1 km\nf,rho\n1000,10\n2000,20\n").stations
    assert [reading.position["cable"]["offset_m"] for reading in station.readings] == [1000, 1000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f,rho,comp\n1000,10,TE\n", "row 2: 'TE' is not a component"),
        ("f,rho\n-5,10\n", "row 2: frequency_hz is out of all range"),
        ("f,rho\n1000,1O\n2000,5\n", "row 2: '1O'"),
        ("f (mHz),rho\n1,10\n", "millihertz or megahertz"),
        ("f,rho,source_length_m\n1000,10,200\n", "along_m and offset_m"),
        ("frequency,gain\n1000,10\n", "no column is known to hold a resistivity"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


def test_the_preview_names_rmt_columns_as_the_reader_takes_them(read, tmp_path):
    text = "f (kHz),RhoXY,PhsXY,RhoYX,PhsYX\n1,10,40,11,41\n2,20,50,21,51\n"
    read(text)
    names = preview(tmp_path / "day.csv", ReadOptions()).names
    assert lines(read(text, columns=",".join(names)).stations[0]) == BOTH


@pytest.fixture
def plan(tmp_path):
    def read_text(text):
        (tmp_path / "plan").write_text(text, encoding="utf-8")
        return read_plan(tmp_path / "plan", "rmt", {})

    return read_text


_FIRST = {"band": "D1", "base_hz": 1050, "current_a": 3.2, "seconds": 2}


@pytest.mark.parametrize(
    "text",
    [
        "band,base_hz,current_a,seconds,source_length_m,offset_m,zone\n"
        "D1,1050,3.2,2,200,300,far\nD4,,,,,,\n",
        "Диапазон;base, kHz;Ток;seconds;source_length_m;offset_m\nд1;1,05;3,2;2;200;300\nd4\n",
        json.dumps(
            {"positions": [{**_FIRST, "source_length_m": 200, "offset_m": 300}, {"band": "D4"}]}
        ),
    ],
)
def test_plans(plan, text):
    cable = {"length_m": 200, "along_m": 0, "offset_m": 300, "azimuth_deg": 0}
    assert plan(text) == [{**_FIRST, "cable": cable}, {"band": "D4"}]


def test_a_plan_of_bands_alone(plan):
    assert plan("band\nD2\nD1\n") == [{"band": "D2"}, {"band": "D1"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("band\nD1\nD7\n", "row 3: its band"),
        ("band,base_hz\nD1,1050\nlow,10500\n", "row 3: its band"),
        ("band,seconds\nD1,-2\n", "row 2: seconds"),
        ("ab2_m,mn2_m\n1,0.5\n", "column named band"),
        ('{"positions": [1]}', "plan --json"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(plan, text, message):
    with pytest.raises(UserError, match=message):
        plan(text)
