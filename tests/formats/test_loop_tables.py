from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.reading import ReadOptions, read_file, read_plan

REFERENCE = Path(__file__).parents[1] / "data" / "reference" / "sounding_loop.csv"
LOOP = {"radius_m": 20, "turns": 2, "height_m": 0, "ground": "survey"}
MEASURED = ("resistance_ohm", "inductance_h")
SWEEP_BESIDE_BASELINE = (
    "station,side_m,turns,f_khz,R_ohm,L_uH,{own}\n"
    "A,40,2,1,2.5,300,2.4,301\nA,40,2,2,2.7,299,2.5,301\nB,40,2,1,2.6,298,2.4,301\n"
)


def numbers(station, keys=("delta_r_ohm", "delta_l_h")):
    rows = [
        (reading.position["frequency_hz"], *map(reading.values.get, keys))
        for reading in station.readings
    ]
    return [pytest.approx(row, rel=1e-9, abs=0) for row in rows]


def test_the_reference_sounding():
    (station,) = read_file(REFERENCE, ReadOptions()).stations
    assert (station.method, station.name, station.setup) == ("loop", "P1", LOOP)
    assert (len(station.readings), numbers(station)[0]) == (14, (300, 0.00243769, -3.12506e-07))


@pytest.mark.parametrize(
    "text",
    [
        "Радиус петли, м: 20\nЧисло витков: 2\n\nЧастота, кГц;ΔR, мОм;ΔL, мкГн\n"
        "1,0;2,5;-0,3\n2,0;5,5;-0,6\n".encode("utf-16"),
        "Диаметр, м;Витки;f, Гц;dR, Ом;dL, нГн\n40;2;1000;0,0025;-300\n;;2000;0,0055;-600\n".encode(
            "cp1251"
        ),
        "Loop radius = 20 m\nTurns = 2\nf (kHz),dR (mOhm),dL (uH)\n1,2.5,-0.3\n2,5.5,-0.6\n",
        "radius_m,n,f (kHz),dR (mOhm),-dL (uH)\n20,2,1,2.5,0.3\n20,2,2,5.5,0.6\n",
        "N,radius_m,turns,f_khz,dR,dL\n1,20,2,1,0.0025,-3e-7\n2,20,2,2,0.0055,-6e-7\n",
        "Radius\tTurns\tf\tΔR\tΔL\nm\t\tkHz\tmΩ\tµH\n20\t2\t1\t2.5\t-0.3\n20\t2\t2\t5.5\t-0.6\n",
        "radius_m,turns,f,dR,dL\n20,2,1 kHz,2.5 mOhm,-0.3 uH\n20,2,2 kHz,5.5 mOhm,-0.6 uH\n",
    ],
)
def test_one_sweep_as_people_write_it(read, text):
    imported = read(text)
    (station,) = imported.stations
    assert (station.setup, imported.warnings) == (LOOP, ())
    assert numbers(station) == [(1000, 0.0025, -3e-7), (2000, 0.0055, -6e-7)]


def test_an_n_that_counts_the_rows_is_not_the_turns(read):
    imported = read("n,radius_m,h (m),f_hz,dR\n1,20,0.5,1000,1\n2,20,0.5,2000,2\n")
    assert [station.setup for station in imported.stations] == [
        {**LOOP, "turns": 1, "height_m": 0.5}
    ]
    assert "turns is not given" in imported.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Пикет;Радиус, м;Витки;f, Гц;R, Ом;L, мГн\n"
        "Опорная;20;2;1000;2,4;0,31\n1;20;2;1000;2,5;0,3\n",
        "station,baseline,radius_m,turns,f_hz,Rs,Ls (uH)\n"
        "A,yes,20,2,1000,2.4,310\nB,,20,2,1000,2.5,300\n",
        "radius_m,turns,f_hz,R (ohm),L (uH),R0 (ohm),L0 (uH)\n20,2,1000,2.5,300,2.4,310\n",
    ],
)
def test_a_measured_sweep_and_its_baseline(read, text):
    baseline, sweep = read(text).stations
    assert (baseline.setup, sweep.setup) == ({**LOOP, "ground": "baseline"}, LOOP)
    assert numbers(baseline, MEASURED) == [(1000, 2.4, 310e-6)]
    assert numbers(sweep, MEASURED) == [(1000, 2.5, 300e-6)]


@pytest.mark.parametrize("own", ["R0_ohm,L0_uH", "baseline_r_ohm,baseline_l_uh"])
def test_a_baseline_beside_several_stations_is_read_once(read, own):
    stations = read(SWEEP_BESIDE_BASELINE.format(own=own)).stations
    assert [station.name for station in stations] == ["day baseline", "A", "B"]
    assert numbers(stations[0], MEASURED) == [(1000, 2.4, 301e-6), (2000, 2.5, 301e-6)]


def test_an_overload_is_a_status_and_an_empty_row_is_named(read):
    imported = read("radius_m,turns,f,Rs,Ls\n20,2,1000,9.9e37,9.9e37\n20,2,2000,2,3e-4\n,,3000,,\n")
    values = [reading.values for reading in imported.stations[0].readings]
    assert values == [{"status": 1}, {"resistance_ohm": 2, "inductance_h": 3e-4}]
    assert "row 4" in imported.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency_hz,delta_r_ohm\n1000,1\n", "size is not given"),
        ("radius_m,frequency_hz,delta_r_ohm\n-20,1000,1\n", "row 2: radius_m"),
        ("radius_m,turns,frequency_hz,delta_r_ohm\n20,1.5,1000,1\n", "row 2: turns"),
        ("radius_m,turns,frequency_hz,dL\n20,2,1000,-0.3\n", "too large to be in henries"),
        ("radius_m,turns,frequency_hz\n20,2,1000\n", "no column"),
    ],
)
def test_a_table_that_can_not_be_trusted_is_refused(read, text, cause):
    with pytest.raises(UserError, match=cause):
        read(text)


def test_a_plan_is_followed_as_written(tmp_path):
    (path := tmp_path / "plan.csv").write_text("f (kHz)\n10\n2.5\n")
    assert read_plan(path, "loop", {}) == [{"frequency_hz": 1e4}, {"frequency_hz": 2500}]


@pytest.mark.parametrize("text", [REFERENCE.read_text(), SWEEP_BESIDE_BASELINE], ids=["dR", "R"])
def test_our_export_reads_back(run, stations, tmp_path, text):
    def essence(source):
        keys = ("frequency_hz", "delta_r_ohm", "delta_l_h", "radius_m", "side_m", "baseline")
        found = stations("qc", source)
        return [
            [[reading[key] for key in keys] for reading in station["readings"]] for station in found
        ]

    (tmp_path / "day.csv").write_text(text.format(own="R0_ohm,L0_uH"))
    run("export", "day.csv", "--out", "out", "--format", "csv")
    (exported,) = (
        path for path in (tmp_path / "out").glob("*.csv") if "delta_r" in path.read_text()
    )
    expected = [[pytest.approx(reading) for reading in station] for station in essence("day.csv")]
    assert essence(str(exported)) == expected
