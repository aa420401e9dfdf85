"""What the methods share: times, the options that each heeds, and the limits of a walk."""

import json
import math

import numpy as np
import pytest

from fieldapp.core.errors import Refusal
from fieldapp.methods.bodies.draft import Body
from fieldapp.methods.gravmag.shapes import dense_shapes
from fieldapp.methods.registry import method_named
from fieldapp.methods.times import seconds_of, times_or_order
from fieldapp.physics.scatter import bends, robust_deviation


@pytest.mark.parametrize("text", ["1970-01-01T00:01:00", "1970-01-01T03:01:00+03:00"])
def test_a_time_with_no_zone_is_utc(text):
    assert seconds_of(text) == 60


@pytest.mark.parametrize("text", [None, "", "noon", "2024-13-01"])
def test_what_is_no_time_is_unknown(text):
    assert math.isnan(seconds_of(text))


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
    with pytest.raises(Refusal, match="last picket"):
        method_named(name).checked_setup("manual", {"first_m": "9999999", "step_m": "100"})


@pytest.mark.parametrize(("width_m", "moved_m"), [(2.0, 0.1), (2000.0, 20.0)])
def test_a_nudge_moves_a_body_by_its_top_or_else_by_its_width(width_m, moved_m):
    shape = dense_shapes()[0]
    body = Body(shape, {**shape.made(0.0, 2.0), "width_m": width_m})
    assert body.nudged(shape.parameters[0], 1).values["x_m"] == pytest.approx(moved_m)


def test_an_option_that_does_not_apply_is_named_and_not_refused(run, tmp_path):
    (tmp_path / "v.csv").write_text("ab2_m,rhoa_ohmm\n1.5,100\n3,90\n6,70\n12,40\n25,25\n50,21\n")
    done = run("interpret", "v.csv", "--layers", "2", "--anisotropic", "--bodies", "0", "--json")
    assert json.loads(done.stdout)
    said = [line for line in done.stderr.splitlines() if "doesn't apply" in line]
    assert said == ["--bodies doesn't apply to: VES.", "--anisotropic doesn't apply to: VES."]
