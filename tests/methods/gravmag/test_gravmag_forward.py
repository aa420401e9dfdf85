import json

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.gravmag.forward import forward_grav, forward_mag
from tests.soundings import DATA

CASES = [
    (forward, json.loads(line))
    for forward, name in ((forward_grav, "grav"), (forward_mag, "mag"))
    for line in (DATA / "reference" / f"forward_{name}.jsonl").read_text().splitlines()
]


@pytest.mark.parametrize(("forward", "row"), CASES)
def test_the_reference_cases(forward, row):
    result = forward(row["case"])
    for key, expected in row["expected"].items():
        assert result[key] == pytest.approx(expected, abs=1e-6 * np.abs(expected).max()), key


@pytest.mark.parametrize(
    ("vertices_m", "cause"),
    [
        ([[0, 0], [5, 5], [-5, 5]], "corner"),
        ([[-5, 0], [5, 0], [0, 5]], "edge"),
        ([[0, 1], [5, 1], [0, 5], [9, 5]], "cross"),
        ([[0, 1], [1, 2], [2, 3]], "no area"),
        ([[1, 1], [1, 1], [1, 1]], "no area"),
        ([[3, -1], [5, 5], [9, 5]], "above the surface"),
        ([[0, 1], [1, 2]], "vertices_m"),
        ([[0, 1], [1, 2], [float("nan"), 3]], "vertices_m"),
    ],
)
def test_a_bad_body_is_refused(vertices_m, cause):
    with pytest.raises(UserError, match=cause):
        forward_grav({"bodies": [{"vertices_m": vertices_m, "density_kgm3": 1}], "x_m": [0]})


def test_a_closing_corner_changes_nothing():
    case = CASES[0][1]["case"]
    (body,) = case["bodies"]
    closed = {**body, "vertices_m": [*body["vertices_m"], body["vertices_m"][0]]}
    assert forward_grav({**case, "bodies": [closed]}) == forward_grav(case)


def test_the_latitude_stands_in_for_the_inclination():
    case = {**CASES[-1][1]["case"], "inclination_deg": None}
    expected = forward_mag({**case, "inclination_deg": 63.43494882})["dt_nt"]
    assert forward_mag({**case, "latitude": 45})["dt_nt"] == pytest.approx(expected)
    with pytest.raises(UserError, match="inclination_deg"):
        forward_mag(case)
