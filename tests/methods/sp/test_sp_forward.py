import json

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.sp.shapes import as_oblique, default_body, forward, shapes
from tests.soundings import DATA

CASES = list(map(json.loads, (DATA / "reference/forward_sp.jsonl").read_text().splitlines()))


def response(body):
    return forward({"bodies": [body], "x_m": [-30, 0, 50]})["sp_mv"]


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    expected = np.array(case["expected"]["sp_mv"])
    assert abs(forward(case["case"])["sp_mv"] - expected).max() < 1e-6 * abs(expected).max()


@pytest.mark.parametrize("shape", shapes(), ids=lambda shape: shape.name)
def test_a_usual_body_has_its_parameters_and_a_negative_anomaly(shape):
    body = shape.make_default(0.0, 10.0)
    assert body.keys() == {"shape", *(parameter.key for parameter in shape.parameters)}
    assert response(body)[1] < 0


def test_a_bed_may_be_written_with_either_set_of_keys():
    bed = default_body("bed", 0, 10) | {"dip_deg": 60}
    assert (
        response(bed) == response(as_oblique(bed)) == response(as_oblique(bed) | {"shape": "bed"})
    )


@pytest.mark.parametrize(
    ("shape", "change", "cause"),
    [
        ("bed", {"shape": "ball"}, "shape must be one of"),
        ("bed", {"top_m": -1}, "top_m must be a number"),
        ("bed", {"width_m": "wide"}, "width_m must be a number"),
        ("bed", {"dip_deg": float("nan")}, "dip_deg must be a number"),
        ("octagon", {"radius_m": None}, "radius_m is missing"),
        ("syncline", {"negative_m": 500}, "below its bottom"),
        ("oblique", {"left_dip_deg": 50, "right_dip_deg": 130}, "sides cross"),
        ("oblique", {"width_m": 200, "top_tilt_deg": 20}, "reaches the surface"),
        ("oblique", {"negative_m": 1, "top_tilt_deg": 20}, "above the right end"),
    ],
)
def test_an_impossible_body_is_refused(shape, change, cause):
    with pytest.raises(UserError, match=f"Body 1: .*{cause}"):
        response(default_body(shape, 0, 10) | change)
