"""Soil tables as people write them."""

import math
from pathlib import Path

import pytest


@pytest.fixture
def read(stations):
    def read(text, *options):
        Path("t.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return stations("qc", "t.csv", *options)

    return read


def values(points, key="susceptibility_si"):
    return [sample[key] for point in points for sample in point["samples"]]


@pytest.mark.parametrize(
    ("title", "unit_si"),
    [
        ("susceptibility (10^-5 SI)", 1e-5),
        ("kappa_1e-6_si", 1e-6),
        ("k (x10-3 SI)", 1e-3),
        ("MS (SI x 10^-5)", 1e-5),
        ("κ, 10⁻⁵ ед. СИ", 1e-5),
        ("Магнитная восприимчивость, n·10-5 СИ", 1e-5),
        ("æ·10^6 СГС", 4e-6 * math.pi),
        ("susceptibility_si", 1),
        ("susceptibility", 1e-5),
    ],
)
def test_the_scale_is_read_from_the_title(read, title, unit_si):
    assert values(read(f"horizon;{title}|A;8|B;4")) == pytest.approx([8 * unit_si, 4 * unit_si])


def test_a_russian_journal(read):
    points = read(
        "Участок;Площадка;Разрез;Рельеф;Горизонт;Глубина, см;κ НЧ;κ ВЧ;Масса, г|"
        "Луг;1;Р1;склон;A;0-10;80,0;72,0;12,5|;;;;B;30–50;40;38;|;;Р2;пойма;A;5;60;57;10"
    )
    assert [
        (point["site"], point["plot"], point["name"], point["landscape"]) for point in points
    ] == [
        ("Луг", "1", "Р1", "склон"),
        ("Луг", "1", "Р2", "пойма"),
    ]
    assert values(points, "depth_m") == [0.05, 0.4, 0.05]
    assert values(points, "frequency_dependence_pct") == pytest.approx([10, 5, 5])
    assert values(points, "mass_susceptibility_m3kg") == pytest.approx([64e-8, None, 60e-8])
    top, _below, whole = points[0]["plot_statistics"]
    assert (top["mean_si"], top["deviation_si"]) == pytest.approx((70e-5, 200**0.5 * 1e-5))
    assert (whole["samples"], whole["median_si"]) == (3, pytest.approx(60e-5))


def test_air_beside_a_sample_is_in_its_unit(read):
    points = read("horizon,air before,k (1e-3 SI),air after|A,0.01,1.02,0.03")
    assert values(points) == pytest.approx([1e-3])


def test_air_between_points_serves_them_all_by_time_and_over_midnight(read):
    points = read("point,time,kappa|air,23:58,0|P1,23:59,101|P2,00:01,103|air,00:02,4")
    assert [point["name"] for point in points] == ["P1", "P2"]
    assert values(points) == pytest.approx([100e-5, 100e-5])


def test_each_frequency_has_its_own_air(read):
    points = read("horizon,freq,kappa|air,LF,0|air,HF,5|A,LF,100|A,HF,95|air,LF,0|air,HF,5")
    assert values(points, "frequency_dependence_pct") == pytest.approx([10])


@pytest.mark.parametrize(("reading", "kappa"), [(1, 51), (51, 50)])
def test_the_air_is_taken_off_once_and_never_off_a_row_s_number(read, reading, kappa):
    points = read(f"reading,air before,kappa,air after|{reading},1,{kappa},1")
    assert values(points) == pytest.approx([50e-5])


def test_repeats_in_a_row_are_one_reading(read):
    (point,) = read("horizon,kappa 1,kappa 2,kappa 3|A,50,51,52|B,30,40,50")
    assert values([point]) == pytest.approx([51e-5, 40e-5])
    assert [reading["verdict"] for reading in point["readings"]] == ["ok", "check"]


def test_mass_susceptibility_alone_is_not_taken_for_volume(read):
    points = read("depth_cm,Xlf (10-8 m3/kg),Xhf (10-8 m3/kg),density|10,50,45,1.2|20,40,38,")
    assert values(points) == pytest.approx([60e-5, None])
    assert values(points, "mass_susceptibility_m3kg") == pytest.approx([50e-8, 40e-8])
    assert values(points, "frequency_dependence_pct") == pytest.approx([10, 5])


@pytest.mark.parametrize(
    "text",
    [
        "point,depth_cm,Xlf,Xhf|P,10,50,45|P,20,40,38",
        "horizon,air before,kappa 1,kappa 2,air after,mass_g|A,1,50,60,2,12|B,2,30,30,,13",
    ],
)
def test_an_export_of_a_table_reads_back(read, run, stations, text):
    (before,) = read(text)
    run("export", "t.csv", "--out", "out", "--format", "csv")
    (after,) = stations("qc", next(Path("out").glob("*readings.csv")))
    assert after["samples"] == [pytest.approx(row) for row in before["samples"]]
    assert [reading["flags"] for reading in after["readings"]] == [
        reading["flags"] for reading in before["readings"]
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("horizon,kappa|A,0.0008|B,0.0004", "has no unit"),
        ("depth,kappa|0.1,80|0.4,40", "has no unit"),
        ("horizon,kappa (furlongs)|A,8", "furlongs"),
        ("depth_cm,kappa|-5,8", "row 2"),
        ("horizon,kappa,frequency|A,8,medium", "neither LF nor HF"),
        ("depth_cm,kappa P1,kappa P2|10,80,40", "side by side"),
    ],
)
def test_what_is_unclear_is_refused(run, text, cause):
    Path("t.csv").write_text(text.replace("|", "\n"))
    assert cause in run("qc", "t.csv", status=1).output


def test_a_plan_begins_with_zeroing(run, stations):
    Path("plan.csv").write_text("horizon,depth_cm,mass_g\nAp,15,12.5\n")
    order = "--method", "soil", "--instrument", "manual", "--station", "P", "--plan", "plan.csv"
    run("acquire", "s.sqlite", *order, "--plain", typed="0\n50\n0\n")
    assert values(stations("qc", "s.sqlite"), "mass_susceptibility_m3kg") == pytest.approx([40e-8])
