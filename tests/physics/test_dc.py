import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.hankel import j0_transform
from fieldapp.physics.dc.layered import (
    Earth,
    apparent_chargeability,
    apparent_resistivity_ohmm,
    forward_operator,
    geometric_factor_m,
    sheet_length_m,
)
from tests.soundings import DATA

CASES = list(map(json.loads, (DATA / "reference/forward_ves.jsonl").read_text().splitlines()))
ARRAYS = {array: [spacing.electrodes for spacing in default_plan(array)[0]] for array in Array}

earths = st.integers(1, 6).flatmap(
    lambda layers: st.builds(
        Earth,
        st.tuples(*[st.floats(1, 1e3)] * layers),
        st.tuples(*[st.floats(0.5, 100)] * (layers - 1)),
    )
)


@pytest.mark.parametrize(
    ("electrodes", "factor_m"),
    [
        ((-10, 10, -1, 1), math.pi * 99 / 2),
        ((0, 30, 10, 20), 2 * math.pi * 10),
        ((-10, None, -1, 1), math.pi * 99),
        ((0, None, 10, None), 2 * math.pi * 10),
        ((10, 0, 40, 50), math.pi * 10 * 3 * 4 * 5),
        ((-10, 10, 1, -1), -math.pi * 99 / 2),
    ],
    ids=["schlumberger", "wenner", "three", "pole-pole", "dipole n=3", "swapped"],
)
def test_geometric_factor_is_the_textbook_one(electrodes, factor_m):
    assert geometric_factor_m(electrodes) == pytest.approx(factor_m)


@pytest.mark.parametrize("electrodes", [(0, 10, 0, 5), (0, None, -1, 1), (None, None, 0, 1)])
def test_some_layouts_have_no_factor(electrodes):
    with pytest.raises(ValueError, match=r"coincide|same potential"):
        geometric_factor_m(electrodes)


def test_transform_of_an_exponential_is_the_inverse_distance():
    distances = np.array([0.1, 1, 7.3, 2000])
    wavenumbers, matrix = j0_transform(distances, density=2)
    assert matrix @ np.exp(-3 * wavenumbers) == pytest.approx(1 / np.hypot(distances, 3), rel=1e-8)


@pytest.mark.parametrize("line", CASES)
def test_reference_cases(line):
    model, electrodes = line["case"]["model"], map(tuple, line["case"]["electrodes_m"])
    earth = Earth(tuple(model["rho_ohmm"]), tuple(model["thickness_m"]))
    found = apparent_resistivity_ohmm(earth, list(electrodes))
    assert found == pytest.approx(line["expected"]["rhoa_ohmm"], rel=1e-5)


@pytest.mark.parametrize("array", Array)
def test_a_uniform_earth_is_itself(array):
    assert apparent_resistivity_ohmm(Earth((500,), ()), ARRAYS[array]) == pytest.approx(
        500, rel=1e-9
    )


@pytest.mark.parametrize("array", Array)
@pytest.mark.parametrize("rho_ohmm", [(100, 10), (1, 1e4), (1e4, 1)])
def test_two_layers_match_the_image_series(array, rho_ohmm):
    top, bottom = rho_ohmm
    images = np.arange(1, 150_001)
    strengths = ((bottom - top) / (bottom + top)) ** images

    def potential(source, receiver):
        if source is None or receiver is None:
            return 0
        distance = abs(source - receiver)
        return top * (1 / distance + 2 * (strengths / np.hypot(distance, 14 * images)).sum())

    electrodes = ARRAYS[array][::2]
    expected = [
        geometric_factor_m((a, b, m, n))
        * (potential(a, m) - potential(a, n) - potential(b, m) + potential(b, n))
        / (2 * math.pi)
        for a, b, m, n in electrodes
    ]
    found = apparent_resistivity_ohmm(Earth(rho_ohmm, (7,)), electrodes)
    assert found == pytest.approx(expected, rel=1e-5)


@given(earths)
def test_swapping_current_and_potential_electrodes_changes_nothing(earth):
    swapped = [(m, n, a, b) for a, b, m, n in ARRAYS[Array.SCHLUMBERGER]]
    direct = apparent_resistivity_ohmm(earth, ARRAYS[Array.SCHLUMBERGER])
    assert apparent_resistivity_ohmm(earth, swapped) == pytest.approx(direct, rel=1e-6)


@given(earths)
def test_derivatives_match_differences(earth):
    spread, layers = forward_operator(tuple(ARRAYS[Array.SCHLUMBERGER])), len(earth.rho_ohmm)
    logs = np.log(earth.rho_ohmm + earth.thickness_m)

    def forward(rows):
        return spread.forward(np.exp(rows[:, :layers]), np.exp(rows[:, layers:]))

    nudges = 1e-4 * np.eye(len(logs))
    differences = (forward(logs + nudges)[0] - forward(logs - nudges)[0]).T / 2e-4
    rhoa, derivatives = forward(logs[None])
    assert derivatives[0] / rhoa.T == pytest.approx(differences / rhoa.T, abs=1e-5)


@given(earths)
def test_a_uniform_chargeability_is_itself(earth):
    found = apparent_chargeability(earth, [20] * len(earth.rho_ohmm), ARRAYS[Array.WENNER])
    assert found == pytest.approx(20, rel=1e-6)


@pytest.mark.parametrize("array", Array)
@pytest.mark.parametrize(("contrast", "tolerance"), [(100, 2e-5), (1e4, 2e-3)])
def test_the_fast_grid_is_near_the_exact_one(array, contrast, tolerance):
    fast, _slopes = forward_operator(tuple(ARRAYS[array])).forward(
        np.array([[contrast, 1.0]]), np.array([[7.0]])
    )
    exact = apparent_resistivity_ohmm(Earth((contrast, 1), (7,)), ARRAYS[array])
    assert fast[0] == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize("base_ohmm", [1e9, 1e14])
def test_over_an_insulator_the_curve_ends_on_the_45_degree_line(base_ohmm):
    electrodes = [(-1000, 1000, -1, 1)]
    assert sheet_length_m(electrodes[0]) == pytest.approx(1000, rel=1e-5)
    assert apparent_resistivity_ohmm(Earth((10, base_ohmm), (2,)), electrodes) == pytest.approx(
        [5000], rel=1e-4
    )
