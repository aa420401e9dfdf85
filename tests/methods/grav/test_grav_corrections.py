"""The corrections of gravity for latitude and terrain."""

from pathlib import Path

import numpy as np
import pytest

from fieldapp.physics.potential.corrections import normal_gravity_mgal, terrain_correction_mgal
from fieldapp.physics.potential.polygons import gravity_mgal

X_M = np.arange(81) * 10.0
TWO_G = 2 * 6.6743e-3
"""In mGal for each metre and g/cm3."""
RELIEFS = {
    "hill": lambda x_m: 30 * np.exp(-(((x_m - 350) / 90) ** 2)),
    "ridge": lambda x_m: np.maximum(25 - abs(x_m - 400) / 4, 0),
    "valley": lambda x_m: -20 / (1 + ((x_m - 500) / 50) ** 2),
    "slope": lambda x_m: 0.15 * np.clip(x_m, -600, 1100),
    "terrace": lambda x_m: 12 * np.tanh((x_m - 300) / 40),
}


def measured_mgal(relief, density_gcm3=2.67, bodies=()):
    """Free air, and the pull of the ground as thin columns that reach far beyond the profile."""
    edges_m = 400 + 600 * np.sinh(np.linspace(-7, 7, 14_001))
    middles_m, heights_m = (edges_m[1:] + edges_m[:-1]) / 2, relief(X_M)[:, None]
    squares = (middles_m - X_M[:, None]) ** 2
    lacking_m = np.log1p((relief(middles_m) - heights_m) ** 2 / squares) @ np.diff(edges_m) / 2
    pull_m = np.pi * relief(X_M) - lacking_m
    return TWO_G * density_gcm3 * pull_m - 0.3086 * relief(X_M) + gravity_mgal(bodies, X_M)


@pytest.fixture
def station_of(stations):
    def station_of(command, *options, **columns):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(Path("line.csv"), rows, "%.7f", ",", header=",".join(columns), comments="")
        (station,) = stations(command, "line.csv", *options)
        return station

    return station_of


def profile_mgal(station):
    return np.array([reading["profile_mgal"] for reading in station["readings"]])


def reasons(station):
    return {correction["name"]: correction["reason"] for correction in station["corrections"]}


def test_normal_gravity_has_the_values_of_grs_80():
    expected = [978_032.67715, 980_619.9203, 983_218.63685, 980_619.9203]
    assert normal_gravity_mgal(np.array([0.0, 45, 90, -45])) == pytest.approx(expected, abs=1e-3)


def test_level_ground_needs_no_terrain_correction():
    assert terrain_correction_mgal(X_M, 0 * X_M + 700, 2.67) == pytest.approx(0, abs=1e-9)


def test_the_edge_and_the_foot_of_a_cliff_need_half_a_slab():
    found = terrain_correction_mgal(np.array([0, 1e-6]), np.array([0, 10.0]), 2.0)
    assert found == pytest.approx(np.pi * TWO_G * 2.0 * 10 / 2, rel=1e-4)


def test_the_crest_of_a_ridge_has_the_pull_of_its_triangle():
    x_m, elevation_m = np.array([-80.0, 0, 30]), np.array([0, 20.0, 0])
    triangle = {"vertices_m": [(-80, 20), (0, 1e-7), (30, 20)], "density_kgm3": 1000}
    lacking = np.pi * TWO_G * 20 - gravity_mgal([triangle], [0.0])[0]
    assert terrain_correction_mgal(x_m, elevation_m, 1.0)[1] == pytest.approx(lacking, rel=1e-5)


@pytest.mark.parametrize("name", ["hill", "ridge", "terrace"])
def test_the_relief_leaves_a_level_profile_and_the_bouguer_value_stays_simple(station_of, name):
    heights_m, values = RELIEFS[name](X_M), measured_mgal(RELIEFS[name])
    station = station_of("qc", x_m=X_M, elevation_m=heights_m, gravity_mgal=values)
    simple = values - values[0] + (0.3086 - 0.0419 * 2.67) * (heights_m - heights_m[0])
    assert [point["bouguer_mgal"] for point in station["points"]] == pytest.approx(simple, abs=1e-5)
    assert np.ptp(profile_mgal(station)) < 0.02 * np.ptp(simple)
    assert (station["verdict"], reasons(station)["terrain"]) == ("ok", None)


@pytest.mark.parametrize(("start", "decimals"), [(52.0, 7), (-33.0, 7), (52.0, 3)])
def test_a_walk_to_the_north_is_levelled_even_by_rounded_latitudes(station_of, start, decimals):
    latitudes = start + X_M / 111_200
    places = {"latitude": latitudes.round(decimals), "longitude": 0 * X_M + 20}
    values = 0.000812 * np.sin(np.radians(2 * start)) * X_M
    station = station_of("qc", x_m=X_M, gravity_mgal=values, **places)
    assert np.ptp(profile_mgal(station)) < (0.003 if decimals > 3 else 0.02)
    assert station["points"][-1]["relative_mgal"] == pytest.approx(values[-1], abs=1e-6)


def test_northings_need_the_latitude_of_the_site(station_of):
    columns = {"easting": 0 * X_M, "northing": X_M, "gravity_mgal": 0.000813 * X_M}
    assert "not set" in reasons(station_of("qc", **columns))["latitude"]
    station = station_of("qc", "--set=latitude=45", "--set=longitude=9", **columns)
    assert np.ptp(profile_mgal(station)) < 0.002


@pytest.mark.parametrize(
    ("column", "options", "reason"),
    [
        ("bouguer_mgal", [], "the values are an anomaly already"),
        ("gravity_mgal", ["--set=heights=applied"], "the values are an anomaly already"),
        ("bouguer_mgal", ["--set=terrain_correction=on"], None),
        ("gravity_mgal", ["--set=terrain_correction=off"], "it is switched off"),
    ],
)
def test_an_anomaly_is_corrected_only_on_request(station_of, column, options, reason):
    columns = {"x_m": X_M, "elevation_m": RELIEFS["hill"](X_M), column: 0 * X_M}
    station = station_of("qc", *options, **columns)
    assert reasons(station)["terrain"] == reason
    assert (station["points"][35]["terrain_correction_mgal"] is None) == bool(reason)


def test_the_table_says_what_could_not_be_applied(station_of, run):
    station_of("qc", x_m=X_M[:5], gravity_mgal=X_M[:5] / 1e3)
    for command in ("qc", "interpret"):
        shown = run(command, "line.csv").stdout
        assert "no: there are no heights" in shown
        assert "no: the points have no coordinates of their own" in shown


def test_an_area_gets_no_terrain_correction(station_of):
    east_m, north_m = np.mgrid[:100:20, :100:20].reshape(2, -1)
    columns = {"easting": east_m, "northing": north_m, "elevation_m": east_m / 9}
    station = station_of("qc", **columns, gravity_mgal=-east_m / 45)
    assert reasons(station)["terrain"] == "the points cover an area"


def test_a_mistyped_height_spoils_no_other_point(station_of):
    heights_m = RELIEFS["hill"](X_M)
    heights_m[60] += 90
    values = measured_mgal(RELIEFS["hill"])
    station = station_of("qc", x_m=X_M, elevation_m=heights_m, gravity_mgal=values)
    assert [n for n, reading in enumerate(station["readings"]) if reading["flags"]] == [60]
    assert np.ptp(np.delete(profile_mgal(station), 60)) < 0.02


def bodies_under(station_of, name, density_gcm3, bodies=()):
    noise = np.random.default_rng(0).normal(0, 0.004, len(X_M))
    values = measured_mgal(RELIEFS[name], density_gcm3, bodies) + noise
    columns = {"x_m": X_M, "elevation_m": RELIEFS[name](X_M), "gravity_mgal": values}
    return station_of("interpret", **columns)["bodies"]


@pytest.mark.parametrize(
    ("name", "density_gcm3"),
    [("hill", 2.0), ("ridge", 2.3), ("valley", 3.0), ("slope", 2.2), ("terrace", 1.9)],
)
def test_bare_relief_gives_no_body_even_with_a_wrong_density(station_of, name, density_gcm3):
    assert bodies_under(station_of, name, density_gcm3) == []


def test_a_body_beside_a_hill_is_still_found(station_of):
    block = {"vertices_m": [(560, 25), (600, 25), (600, 70), (560, 70)], "density_kgm3": 500}
    (body,) = bodies_under(station_of, "hill", 2.3, [block])
    assert (body["x_m"], body["top_m"]) == (pytest.approx(580, abs=8), pytest.approx(25, rel=0.25))


def test_a_body_in_values_with_no_heights_gets_a_remark(station_of):
    values = 0.2 / (1 + ((X_M - 400) / 50) ** 2)
    station = station_of("interpret", x_m=X_M, gravity_mgal=values)
    assert [flag["code"] for flag in station["flags"]] == ["relief_unknown"]
    assert not station_of("interpret", x_m=X_M, bouguer_mgal=values)["flags"]
