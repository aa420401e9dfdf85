import json
from pathlib import Path

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.rmt.forward import forward
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import SourceCable, SpectralLine
from fieldapp.methods.rmt.zones import zone_of, zones_by_model
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.em.magnetotellurics import niblett_bostick

CASES = (Path(__file__).parents[2] / "data/reference/forward_rmt.jsonl").read_text().splitlines()
EARTH = EmEarth((40, 108.11, 10), (10, 20), (40, 292, 10), permittivity=4)
BROADSIDE = SourceCable(length_m=200, along_m=0, offset_m=200)
IN_LINE = SourceCable(length_m=200, along_m=300, offset_m=0)


@pytest.mark.parametrize("index", range(len(CASES)))
def test_forward_agrees_with_the_reference(index):
    reference = json.loads(CASES[index])
    found = forward(reference["case"])
    assert set(found) == set(reference["expected"])
    for key, expected in reference["expected"].items():
        tolerance = {"abs": 0.005} if key.endswith("_deg") else {"rel": 1e-4}
        assert found[key] == pytest.approx(expected, **tolerance), key


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"source_length_m": 200}, "both"),
        ({"source_length_m": 200, "receiver_m": [50, 0]}, "on the cable"),
        ({"source_length_m": 200, "receiver_m": [0, 9e5]}, "wavelengths"),
        ({"frequency_hz": [0]}, "frequency_hz"),
        ({"model": {"rho_ohmm": [10], "rho_vertical_ohmm": [10, 20]}}, "as many"),
        ({"model": {"rho_ohmm": [10, 20]}}, "one value fewer"),
    ],
)
def test_a_bad_case_is_refused(change, cause):
    with pytest.raises(UserError, match=cause):
        forward({"model": {"rho_ohmm": [10]}, "frequency_hz": [1e6]} | change)


def test_a_crossed_cable_gives_in_yx_what_a_parallel_one_gives_in_xy():
    crossed = BROADSIDE.model_copy(update={"azimuth_deg": 90})
    lines = [
        SpectralLine(frequency_hz=3e3, cable=BROADSIDE),
        SpectralLine(frequency_hz=3e3, component="yx", cable=crossed),
    ]
    (rhoa_ohmm, phase_deg, tipper), turned = responses(EARTH, lines)
    assert turned == pytest.approx((rhoa_ohmm, phase_deg, -tipper))


def test_on_a_line_of_symmetry_the_vanishing_component_has_its_limit():
    beside = BROADSIDE.model_copy(update={"along_m": 0.5})
    lines = [
        SpectralLine(frequency_hz=3e3, component="yx", cable=cable) for cable in (BROADSIDE, beside)
    ]
    on, near = responses(EARTH, lines)
    assert on[:2] == pytest.approx(near[:2], rel=1e-3)


@pytest.mark.parametrize(
    ("frequency_hz", "cable", "component", "zone"),
    [
        (1, None, "xy", "far"),
        (30, BROADSIDE, "xy", "near"),
        (1e3, BROADSIDE, "xy", "intermediate"),
        (2e4, BROADSIDE, "xy", "far"),
        (1e5, BROADSIDE, "xy", "wave"),
        (1e5, BROADSIDE, "yx", "far"),
        (1e5, IN_LINE, "xy", "far"),
        (2e5, IN_LINE, "xy", "wave"),
    ],
)
def test_zones_by_rule(frequency_hz, cable, component, zone):
    assert (
        zone_of(SpectralLine(frequency_hz=frequency_hz, component=component, cable=cable), 40)
        == zone
    )


def test_zones_by_model():
    lines = [SpectralLine(frequency_hz=hz, cable=BROADSIDE) for hz in (5, 1e4, 2e4, 1e5)]
    assert zones_by_model(lines, EARTH) == ["near", "intermediate", "far", "wave"]


def test_niblett_bostick_gives_a_half_space_back_and_nothing_out_of_quadrant():
    assert niblett_bostick(1e4, 100, 45) == pytest.approx((50.33 / np.sqrt(2), 100), rel=1e-3)
    assert niblett_bostick(1e4, 100, 95) is None
    assert niblett_bostick(1e4, None, 45) is None


def test_the_fields_give_the_impedance_and_the_tipper_and_grow_with_the_current():
    case = {"model": {"rho_ohmm": [100]}, "frequency_hz": [0.01, 1e4], "source_length_m": 200}
    case["receiver_m"] = [50, 300]
    plain, found = forward(case), forward(case | {"fields": True, "current_a": 2})
    assert {key: found[key] for key in plain} == plain
    ex, hy, hz = (np.array(found[key]) for key in ("ex_v_per_m", "hy_a_per_m", "hz_a_per_m"))
    assert (ex / hy) ** 2 / (8e-7 * np.pi**2 * np.array([0.01, 1e4])) == pytest.approx(
        plain["rhoa_ohmm"]
    )
    assert hz / hy == pytest.approx(plain["tipper_abs"])
    turn_deg = found["ex_phase_deg"][1] - found["hy_phase_deg"][1]
    assert turn_deg % 360 == pytest.approx(plain["phase_deg"][1])
    # Nearly direct current: the fields of two electrodes, and Biot and Savart's of the wire.
    to_ends_m = np.hypot([50, 150], 300)
    assert found["ey_v_per_m"][0] == pytest.approx(
        2 * 100 / (2 * np.pi) * 300 * (to_ends_m[0] ** -3 - to_ends_m[1] ** -3), rel=1e-3
    )
    assert hz[0] == pytest.approx(2 / (4 * np.pi * 300) * sum([50, 150] / to_ends_m), rel=1e-3)
    assert found["hz_phase_deg"][0] == pytest.approx(0, abs=0.1)


def test_a_plane_wave_has_no_fields_of_its_own():
    with pytest.raises(UserError, match="those of a cable"):
        forward({"model": {"rho_ohmm": [10]}, "frequency_hz": [1e4], "fields": True})
