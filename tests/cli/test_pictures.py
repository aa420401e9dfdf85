"""Sections, maps, profiles and saved models, through the commands."""

import json
import math

import numpy as np
import pytest

from fieldapp.methods.ves.method import METHOD
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm
from tests.coverage import ONE_MN
from tests.soundings import WORKBOOK, typed

BOREHOLES = ["--borehole", "1=275", "--borehole", "9=300", "--borehole", "17=320"]


def write(path, earths, noise=0.0):
    """`earths` by (x, y). The ground slopes up by one in ten."""
    chance, rows = np.random.default_rng(1), ["station,x_m,y_m,elevation_m,ab2_m,mn2_m,rhoa_ohmm"]
    for number, ((x, y), earth) in enumerate(earths.items()):
        rhoa = apparent_resistivity_ohmm(earth, [spacing.electrodes for spacing in ONE_MN])
        rhoa *= np.exp(noise * chance.normal(size=len(rhoa)))
        rows += [
            f"S{number},{x},{y},{100 + x / 10},{spacing.ab2_m},0.5,{value:.6g}"
            for spacing, value in zip(ONE_MN, rhoa, strict=True)
        ]
    path.write_text("\n".join(rows))
    return path


def drawn(run, command, *arguments):
    return json.loads(run(command, *arguments, "--json").stdout)[f"{command}s"]


@pytest.mark.parametrize("kind", [kind for kind in METHOD.sections if kind != "chargeability"])
def test_every_section_of_the_workbooks_line_is_printed_and_drawn(run, tmp_path, kind):
    text = run("section", WORKBOOK / "line.csv", "--kind", kind, "--out", "figures").stdout
    assert "L8" in text
    assert (tmp_path / f"figures/line.{kind}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", METHOD.maps)
def test_every_map_of_the_workbooks_grid(run, tmp_path, kind):
    (found,) = drawn(
        run, "map", WORKBOOK / "grid.csv", "--kind", kind, *BOREHOLES, "--out", "figures"
    )
    assert len(found["stations"]) == 25
    assert (tmp_path / f"figures/grid.{kind}.png").exists()


def test_the_derivatives_of_uniform_earths_that_double_along_the_line(run, tmp_path):
    path = write(
        tmp_path / "a.csv", {(x, 0): Earth((100 * 2 ** (x / 200),), ()) for x in (0, 200, 400)}
    )
    vertical, horizontal = drawn(run, "section", path, "--kind", "vertical", "--kind", "horizontal")
    assert vertical["stations"][1]["slope"] == pytest.approx([0] * 17, abs=1e-4)
    assert horizontal["stations"][1]["pct_per_100_m"] == pytest.approx(
        [50 * math.log(2)] * 17, rel=1e-4
    )


def test_the_geoelectric_section_hangs_from_the_topography(tmp_path):
    from fieldapp.methods.fit_options import FitOptions
    from fieldapp.methods.interface import PictureOptions
    from fieldapp.processing.reading import ReadOptions, read_file

    path = write(tmp_path / "a.csv", {(x, 0): Earth((10, 1000), (20,)) for x in (0, 100, 200)})
    line = [
        METHOD.assess(station, FitOptions()) for station in read_file(path, ReadOptions()).stations
    ]
    plot = METHOD.section("geoelectric", line, PictureOptions()).plot

    def at(x_m, elevation_m):
        row = plot.raster.values[round(plot.y.share(elevation_m) * (len(plot.raster.values) - 1))]
        return row[round(plot.x.share(x_m) * (len(row) - 1))]

    assert math.isnan(at(0, 105))
    assert [at(0, 95), at(0, 85), at(200, 105), at(200, 95)] == pytest.approx(
        [10, 10, 10, 1000], rel=0.01
    )


def test_tying_settles_a_layer_that_one_sounding_cannot(stations, tmp_path):
    earth = Earth((100, 10, 500), (8, 10))
    path = write(tmp_path / "a.csv", {(50 * n, 0): earth for n in range(10)}, noise=0.03)

    def scatter(*options):
        found = stations("interpret", path, "--layers", "3", *options)
        assert max(station["misfit_pct"] for station in found) < 5
        return np.std(np.log([station["model"]["thickness_m"][1] for station in found]))

    assert scatter("--tie") < scatter() / 3


def test_the_s_method_finds_the_base_from_one_borehole_or_a_log(run, tmp_path):
    depths = {(x, y): 20 + x / 10 + y / 5 for x in (0, 100, 200) for y in (0, 100)}
    path = write(
        tmp_path / "a.csv", {at: Earth((30, 1e7), (depth,)) for at, depth in depths.items()}
    )
    for option in (["--borehole", "S0=20"], ["--logged", "30"]):
        (found,) = drawn(run, "map", path, *option)
        assert [station["base_depth_m"] for station in found["stations"]] == pytest.approx(
            list(depths.values()), rel=0.01
        )
        assert found["notes"] == []


def test_the_workbooks_boreholes_are_said_to_suit_neither_the_curves_nor_each_other(run):
    (found,) = drawn(run, "map", WORKBOOK / "grid.csv", *BOREHOLES)
    at = {station["name"]: station["longitudinal_ohmm"] for station in found["stations"]}
    assert [at["1"], at["9"], at["17"]] == pytest.approx([1300, 140, 155], rel=0.02)
    assert "boreholes disagree" in found["notes"][0]
    assert sum("doesn't suit its curve" in note for note in found["notes"]) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["map", WORKBOOK / "line.csv"], "x and y"),
        (["map", WORKBOOK / "grid.csv", "--kind", "base"], "needs a borehole"),
        (["map", WORKBOOK / "grid.csv", "--borehole", "99=5"], "exactly one station"),
        (["map", WORKBOOK / "grid.csv", "--at", "9000"], "No sounding reaches"),
        (["section", WORKBOOK / "line.csv", "--kind", "chargeability"], "No chargeability"),
        (["section", WORKBOOK / "grid.csv", "--line", "9"], "no line '9'"),
    ],
)
def test_what_cannot_be_drawn_says_why(run, arguments, words):
    assert words in run(*arguments, status=1).stderr.splitlines()[-1]


def test_places_and_models_are_kept_in_the_survey_and_reach_the_export(run, stations, tmp_path):
    run("import", "s.sqlite", WORKBOOK / "line.csv")
    run("place", "s.sqlite", "L2", "--elevation", "182.5")
    run("interpret", "s.sqlite", "--layers", "3", "--fix", "h1=4.5", "--save")
    second = stations("interpret", "s.sqlite")[1]
    assert (second["x_m"], second["elevation_m"], second["saved"]) == (150, 182.5, True)
    assert (second["model"]["thickness_m"][0], second["fixed"]) == (4.5, ["h1"])
    run(
        "export",
        "s.sqlite",
        "--out",
        "office",
        "--format",
        "csv",
        "--format",
        "sections",
        "--ranges",
    )
    names = {path.name for path in (tmp_path / "office").iterdir()}
    assert {"s.pseudo.png", "s.geoelectric.png"} <= names
    assert ",4.5," in (tmp_path / "office/s_3_layers.csv").read_text(encoding="utf-8-sig")


def test_a_profile_is_walked_picket_by_picket_and_a_slip_is_caught(run, stations, tmp_path):
    earth, spacings = Earth((80,), ()), [Spacing(ab2_m=50, mn2_m=10), Spacing(ab2_m=100, mn2_m=10)]
    good = [typed(earth, spacing) for spacing in spacings]
    script = [
        *good * 3,
        typed(earth, spacings[0], 10),
        *good,
        typed(earth, spacings[0], 3),
        good[1],
        *good,
    ]
    command = ["acquire", "s.sqlite", "--method", "ves", "--instrument", "manual", "--station", "P"]
    result = run(*command, "--walk", "50 10 100 10", "--step", "25", typed="\n".join(script))
    assert "NEXT x 25 m  AB/2 50 m  MN/2 10 m  (Move A -25; B +75; M +15; N +35)" in result.stderr
    (profile,) = stations("interpret", "s.sqlite")
    assert [reading["x_m"] for reading in profile["readings"]] == [
        0,
        0,
        25,
        25,
        50,
        50,
        75,
        75,
        75,
        100,
        100,
        125,
        125,
    ]
    flagged = {
        reading["x_m"]: reading["flags"][0]["code"]
        for reading in profile["readings"]
        if reading["flags"]
    }
    assert (flagged, profile["verdict"], profile["model"]) == (
        {75: "outlier", 100: "spike"},
        "check",
        None,
    )
    run("export", "s.sqlite", "--out", "office")
    (again,) = stations("qc", min((tmp_path / "office").glob("*.csv")))
    assert [reading["x_m"] for reading in again["readings"]] == [
        reading["x_m"] for reading in profile["readings"]
    ]


def test_profiles_over_an_area_make_a_map(run, tmp_path):
    rows = [f"P{y},{x},{y},50,10,{100 + x + y}" for y in (0, 50, 100) for x in range(0, 100, 20)]
    (tmp_path / "a.csv").write_text("\n".join(["profile,x_m,y_m,ab2_m,mn2_m,rhoa_ohmm", *rows]))
    (found,) = drawn(run, "map", "a.csv")
    assert [station["rhoa_ohmm"] for station in found["stations"]] == [
        100 + station["x_m"] + station["y_m"] for station in found["stations"]
    ]
    assert len(found["stations"]) == 15
