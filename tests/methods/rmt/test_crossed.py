"""Two cables, one after the other, give the whole tensor and tipper."""

import numpy as np
import pytest

from fieldapp.physics.em.layered import EmEarth, cable_fields, plane_wave_impedance_ohm
from tests.cable_records import EARTH, cable_keys, harmonics, turned, write_record
from tests.time_series import half_space_ohm, source

BASE_HZ = 10_500
# Strike along x, and then 30 degrees from it: 400 ohm m along, 64 across, and a tipper across.
ALONG_STRIKE = np.array([[0, 2], [-0.8 * np.exp(0.2j), 0]])
TURN = turned(np.eye(5), 30)[:2, :2]
TENSOR, TIPPER = TURN @ ALONG_STRIKE @ TURN.T, TURN @ [0, 0.3 - 0.1j]
FAR = [(400, 0, 3000, 0), (400, 3000, 0, 90)]


def elements(entry):
    values = {
        key: complex(entry[key]["real"], entry[key]["imag"]) for key in entry if key[0] in "zt"
    }
    return np.array(
        [
            [values["zxx"], values["zxy"]],
            [values["zyx"], values["zyy"]],
            [values["tx"], values["ty"]],
        ]
    )


def layered(cables, earth=EARTH, named=True):
    return [
        write_record(
            f"cable{n}",
            harmonics(BASE_HZ, cable, earth),
            seed=n,
            station="A",
            **({"base_hz": BASE_HZ, **cable_keys(cable)} if named else {}),
        )
        for n, cable in enumerate(cables)
    ]


def two_dimensional(fields=((0.1, 1), (1, 0.5j))):
    return [
        write_record(
            f"cable{n}",
            [
                source(order * BASE_HZ, tensor=TENSOR.tolist(), tipper=TIPPER, field=field)
                for order in (1, 3, 5, 7)
            ],
            seed=n,
            station="A",
            base_hz=BASE_HZ,
            **cable_keys(cable),
        )
        for n, (cable, field) in enumerate(zip(FAR, fields, strict=True))
    ]


def test_far_from_turned_cables_layers_give_the_plane_wave_and_no_diagonal(stations):
    earth = EmEarth((30.0, 5.0), (5.0,))
    (station,) = stations("qc", *layered([(200, 100, 500, 25), (200, 500, -100, 115)], earth))
    assert [entry["is_plane_wave"] for entry in station["tensor"]] == [True] * 5
    for entry in station["tensor"]:
        (plane,) = plane_wave_impedance_ohm(earth, np.array([entry["frequency_hz"]]))
        assert elements(entry)[:2] / plane == pytest.approx(np.array([[0, 1], [-1, 0]]), abs=0.01)


def test_near_the_cables_the_tensor_is_theirs_and_the_fit_still_finds_the_layers(stations):
    cables = [(200, 40, 90, 25), (200, 140, -40, 115)]
    (station,) = stations("interpret", *layered(cables))
    fields = np.column_stack(
        [
            turned(
                np.array(cable_fields(EARTH, np.array([BASE_HZ]), cable[0], cable[1:3])), cable[3]
            )
            for cable in cables
        ]
    )
    first = station["tensor"][0]
    expected = fields[[0, 1, 4]] @ np.linalg.inv(fields[2:4])
    assert (elements(first), first["is_plane_wave"]) == (pytest.approx(expected, abs=0.005), False)
    assert station["model"]["rho_ohmm"] == pytest.approx(EARTH.rho_ohmm, rel=0.03)
    used = {reading["source_azimuth_deg"] for reading in station["readings"] if reading["used"]}
    assert used == {25, 115}


def test_a_two_dimensional_tensor_and_tipper_are_recovered_within_their_errors(stations):
    (station,) = stations("qc", *two_dimensional())
    assert len(station["tensor"]) == 4
    for entry in station["tensor"]:
        expected = np.vstack([TENSOR * half_space_ohm(entry["frequency_hz"]), TIPPER])
        errors = np.reshape([entry[key]["error"] for key in entry if key[0] in "zt"], (3, 2))
        assert elements(entry) == pytest.approx(expected, rel=0.005)
        assert (abs(elements(entry) - expected) < 5 * errors).all()
    # The plain ratios of the two cables differ, as each takes in its share of the diagonal.
    xy = [line for line in station["readings"] if line["component"] == "xy" and line["used"]]
    assert [line["rhoa_ohmm"] for line in xy] == pytest.approx(
        [100 * abs(TENSOR[0, 1]) ** 2] * 8, rel=0.01
    )


def test_turning_to_the_strike_clears_the_diagonal(run, stations):
    run("import", "a.sqlite", *two_dimensional())
    run("export", "a.sqlite", "--out", "out", "--format", "edi")
    for sources in (["a.sqlite"], ["cable0.wav", "cable1.wav"]):
        entry = stations("qc", *sources, "--rotate", 30)[0]["tensor"][0]
        expected = np.vstack([ALONG_STRIKE * half_space_ohm(BASE_HZ), [0, 0.3 - 0.1j]])
        assert elements(entry) == pytest.approx(expected, abs=0.01)


def test_one_edi_holds_the_whole_tensor(run, stations, tmp_path):
    run("import", "a.sqlite", *two_dimensional())
    run("export", "a.sqlite", "--out", "out", "--format", "edi")
    (edi,) = (tmp_path / "out").rglob("*.edi")
    readings = stations("qc", edi, "--rotate", 30)[0]["readings"]
    found = {line["component"]: (line["rhoa_ohmm"], line["tipper_abs"]) for line in readings}
    assert found["xy"] == pytest.approx((400, abs(0.3 - 0.1j)), rel=0.01)
    assert found["yx"] == pytest.approx((64, 0), rel=0.01, abs=0.01)


def test_cables_whose_fields_point_one_way_give_no_tensor(stations):
    assert not stations("qc", *two_dimensional([(0.3, 1), (0.4, 1)]))[0].get("tensor")


def test_records_that_name_no_cable_are_told_apart_by_their_fields(run, stations):
    run("import", "a.sqlite", *layered([(200, 500, 0, 90), (200, 0, 500, 0)], named=False))
    run("place", "a.sqlite", "A", "--cable", "200 0 500; 200 500 0 90")
    (station,) = stations("qc", "a.sqlite")
    assert [record["cable"]["azimuth_deg"] for record in station["records"]] == [90, 0]
    assert len(station["tensor"]) == 5


def test_one_cable_can_not_replace_two_unasked(run):
    run("import", "a.sqlite", *two_dimensional())
    assert "2 cables" in run("place", "a.sqlite", "A", "--cable", "200 0 500", status=1).stderr
