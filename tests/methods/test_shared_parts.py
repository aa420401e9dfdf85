"""What the methods share: times, the options that each heeds, and the limits of a walk."""

import json
import math
import tracemalloc

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.limits import BODIES
from fieldapp.methods.bodies.draft import EditableBody
from fieldapp.methods.gravmag.shapes import checked_bodies, dense_shapes
from fieldapp.methods.gridding import interpolate_map
from fieldapp.methods.registry import get_method
from fieldapp.methods.times import epoch_seconds, times_or_order
from fieldapp.physics.scatter import bends, robust_deviation


@pytest.mark.parametrize("text", ["1970-01-01T00:01:00", "1970-01-01T03:01:00+03:00"])
def test_a_time_with_no_zone_is_utc(text):
    assert epoch_seconds(text) == 60


@pytest.mark.parametrize("text", [None, "", "noon", "2024-13-01"])
def test_what_is_no_time_is_unknown(text):
    assert math.isnan(epoch_seconds(text))


@pytest.mark.parametrize(
    ("seconds", "filled"), [([10, np.nan, 30], [10, 20, 30]), ([5, np.nan, 5], [0, 1, 2])]
)
def test_missing_times_follow_from_the_neighbours_or_the_order(seconds, filled):
    assert times_or_order(np.array(seconds)).tolist() == filled


def test_a_blunder_does_not_move_the_robust_deviation():
    noise = np.random.default_rng(0).normal(0, 2, 10_000)
    assert robust_deviation(np.append(noise, 1e9)) == pytest.approx(2, rel=0.03)


def test_a_bend_is_measured_from_the_line_between_uneven_neighbours():
    assert bends(np.array([0.0, 1, 4]), np.array([0.0, -2, 4])).tolist() == [3]


@pytest.mark.parametrize("name", ["cable", "sp", "mag", "grav"])
def test_every_walk_refuses_a_last_picket_that_has_no_place(name):
    with pytest.raises(UserError, match="last picket"):
        get_method(name).fieldwork.checked_setup("manual", {"first_m": "9999999", "step_m": "100"})


@pytest.mark.parametrize(("width_m", "moved_m"), [(2.0, 0.1), (2000.0, 20.0)])
def test_a_nudge_moves_a_body_by_its_top_or_else_by_its_width(width_m, moved_m):
    shape = dense_shapes()[0]
    body = EditableBody(shape, {**shape.make_default(0.0, 2.0), "width_m": width_m})
    assert body.nudged(shape.parameters[0], 1).values["x_m"] == pytest.approx(moved_m)


def test_an_option_that_does_not_apply_is_named_and_not_refused(run, tmp_path):
    (tmp_path / "v.csv").write_text("ab2_m,rhoa_ohmm\n1.5,100\n3,90\n6,70\n12,40\n25,25\n50,21\n")
    done = run("interpret", "v.csv", "--layers", "2", "--anisotropic", "--bodies", "0", "--json")
    assert json.loads(done.stdout)
    said = [line for line in done.stderr.splitlines() if "doesn't apply" in line]
    assert said == ["--bodies doesn't apply to: VES.", "--anisotropic doesn't apply to: VES."]


def remarks(done):
    return [line for line in done.stderr.splitlines() if line.startswith("--")]


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("interpret", "--stitch=first"),
        ("interpret", "--refine"),
        ("interpret", "--automatic"),
        ("interpret", "--model=m.json"),
        ("qc", "--stitch=first"),
    ],
)
def test_a_method_with_no_model_names_each_option_of_a_fit(run, tmp_path, command, option):
    (tmp_path / "s.csv").write_text("horizon,depth_m,susceptibility_si\nA,0.1,0.0004\n")
    (tmp_path / "m.json").write_text('{"rho_ohmm": [10]}')
    done = run(command, "s.csv", option)
    assert remarks(done) == [f"{option.split('=')[0]} doesn't apply to: Soil."]


def test_a_resistivity_profile_has_no_layers_and_says_so(run, tmp_path):
    rows = "".join(f"{10 * n},50,5,{100 + n}\n" for n in range(8))
    (tmp_path / "p.csv").write_text("x_m,ab2_m,mn2_m,rhoa_ohmm\n" + rows)
    done = run("interpret", "p.csv", "--layers", "2")
    assert remarks(done) == ["--layers doesn't apply: none of these stations has a model."]


def test_a_joint_fit_names_the_station_that_has_no_partner(run, tmp_path):
    (tmp_path / "v.csv").write_text("station,ab2_m,rhoa_ohmm\nA,3,100\nA,6,100\nA,12,100\n")
    rows = "".join(f"{name},{hz},100,45\n" for name in "AB" for hz in (1e4, 3e4, 9e4))
    (tmp_path / "r.csv").write_text("station,frequency_hz,rhoa_ohmm,phase_deg\n" + rows)
    done = run("interpret", "v.csv", "r.csv", "--joint")
    assert remarks(done) == ["--joint: no VES is named 'B', so it is fitted alone."]


@pytest.mark.parametrize("name", ["sp", "mag", "grav"])
def test_every_method_with_bodies_lets_the_line_be_chosen(name):
    keys = [setting.key for setting in get_method(name).fit_settings()]
    assert (keys.count("line"), keys.count("corridor_m")) == (1, 1)


def test_a_given_model_of_too_many_bodies_is_refused():
    shapes = dense_shapes()
    with pytest.raises(UserError, match="at most"):
        checked_bodies({"bodies": [shapes[0].make_default(0.0, 2.0)] * (BODIES + 1)}, shapes)


def test_a_map_s_memory_grows_only_as_its_points():
    """A matrix of every point against every other would take 800 MB."""
    points_m = np.random.default_rng(0).uniform(0, 1000, (10_000, 2))
    tracemalloc.start()
    plot = interpolate_map(points_m, points_m[:, 0].tolist(), [""] * len(points_m), "nT", log=False)
    most_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plot.raster
    assert most_bytes < 100e6
