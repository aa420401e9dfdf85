"""The flag for ground that isn't layered: over pipes and blocks, and never over layers."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.rmt.method import METHOD
from fieldapp.methods.rmt.values import LineValues, SourceCable, impedance_ohm
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.section.mesh import Block
from tests.lateral_ground import noisy_station, over_blocks, over_layers, random_layered_station

PIPE = Path(__file__).parents[2] / "data/reference/rough/rmt_pipe.csv"
UNIFORM = EmEarth((100,), ())


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def cause(station, line=(), fits=False):
    flags = METHOD.assess(station, FitOptions(fits=fits, related=RelatedStations(line))).flags
    return "".join(flag.cause for flag in flags if flag.code == "not_layered")


def with_values(station, values_of):
    readings = (
        replace(reading, values=reading.values | values_of(n))
        for n, reading in enumerate(station.readings)
    )
    return replace(station, readings=tuple(readings))


@pytest.mark.parametrize("command", ["qc", "interpret"])
def test_no_station_that_a_pipe_spoils_is_ok(stations, command):
    found = stations(command, PIPE)
    assert [station["verdict"] for station in found] == ["check"] * 5
    messages = [station["flags"][0]["message"] for station in found]
    assert all("--2d" in message for message in messages)
    assert "metal" in messages[0]
    assert "reaches 0.97" in messages[1]


def test_a_block_is_flagged_on_its_flanks_and_on_top_but_not_far_away(rng):
    places_m = [-150, -15, 0, 15, 150]
    rows = over_blocks(100, [Block((-5, 5), (4, 14), 3)], places_m)
    line = [noisy_station(rng, *pair) for pair in zip(rows, places_m, strict=True)]
    assert [bool(cause(station)) for station in line] == [False, True, False, True, False]
    assert [bool(cause(station, line)) for station in line] == [False, True, True, True, False]
    assert "'at 15'" in cause(line[2], line[2:]), "one flank is enough over a conductor"


def test_a_station_well_onto_the_conductive_side_of_a_contact_is_layered(rng):
    places_m = [-5, 70]
    rows = over_blocks(1000, [Block((0, math.inf), (0, math.inf), 10)], places_m)
    line = [noisy_station(rng, *pair) for pair in zip(rows, places_m, strict=True)]
    assert [bool(cause(station, line)) for station in line] == [True, False]


def test_layers_are_not_flagged_with_any_source_or_a_tilted_coil(rng):
    assert [found for _ in range(50) if (found := cause(random_layered_station(rng)))] == []


@pytest.mark.parametrize(
    "earth", [EmEarth((0.2,), ()), EmEarth((3000, 0.25), (6,)), EmEarth((50, 0.2, 200), (2, 1))]
)
def test_sea_water_is_no_metal(rng, earth):
    assert cause(noisy_station(rng, over_layers(earth)), fits=True) == ""


def test_a_model_near_a_cable_may_need_metal_too(rng):
    cable = SourceCable(length_m=200, along_m=0, offset_m=40)
    rows = over_layers(EmEarth((100, 0.02), (6,)), cable, frequency_hz=np.geomspace(1e2, 2e3, 8))
    assert cause(station := noisy_station(rng, rows, tipper_noise=0.001)) == ""
    assert "metal" in cause(station, fits=True)


def test_a_far_cable_s_tipper_is_allowed_for_and_a_pipe_s_is_not(rng):
    cable = SourceCable(length_m=400, along_m=0, offset_m=2000)
    station = noisy_station(rng, over_layers(UNIFORM, cable))
    assert cause(station) == ""
    assert "tipper" in cause(with_values(station, lambda n: {"tipper": [0.3, -0.3]}))


def test_stray_lines_and_tippers_within_their_errors_are_no_sign(rng):
    station = noisy_station(rng, over_layers(UNIFORM))
    stray = with_values(station, lambda n: {"tipper": [0.5, 0.5]} if n in (2, 7) else {})
    doubtful = with_values(station, lambda n: {"tipper": [0.2, 0.2], "tipper_error": 0.2})
    assert (cause(stray), cause(doubtful)) == ("", "")


def test_a_tipper_in_phase_is_a_tilt_unless_it_fades_with_the_frequency(rng):
    station = noisy_station(rng, over_layers(UNIFORM))
    assert cause(with_values(station, lambda n: {"tipper": [0.1, 0]})) == ""
    bearings = rng.uniform(0, math.pi, len(station.readings))
    assert cause(with_values(station, lambda n: {"tipper": [0.06 * np.cos(bearings[n]), 0]})) == ""
    assert "tipper" in cause(with_values(station, lambda n: {"tipper": [0.1 - 0.01 * n, 0]}))


def test_a_tilt_is_not_magnified_by_a_source_near_the_coil_s_null(rng):
    values = {"tipper": [0.3, 0.0], "h_ellipse": {"azimuth_deg": 8, "ratio": 0.0}}
    assert cause(with_values(noisy_station(rng, over_layers(UNIFORM)), lambda n: values)) == ""


@pytest.mark.parametrize(("share", "is_flagged"), [(0.1, False), (0.4, True)])
def test_a_large_diagonal(rng, share, is_flagged):
    rows = over_layers(UNIFORM)

    def diagonal(n):
        line, rhoa_ohmm, phase_deg, _tipper = rows[n]
        zxx = share * impedance_ohm(line, LineValues(rhoa_ohmm=rhoa_ohmm, phase_deg=phase_deg))
        return {"diagonal_ohm": [zxx.real, zxx.imag]}

    assert ("diagonal" in cause(with_values(noisy_station(rng, rows), diagonal))) == is_flagged


def test_a_damaged_neighbour_does_not_stop_the_checks(rng):
    own, other = (noisy_station(rng, over_layers(UNIFORM), x_m) for x_m in (0, 10))
    assert cause(own, [own, with_values(other, lambda n: {"tipper": "lost"})]) == ""


def test_numbers_out_of_all_range_are_no_sign(rng):
    huge = {"tipper": [1e308, -1e308], "diagonal_ohm": [1e308, 1e308], "tipper_error": 1e308}
    assert cause(with_values(noisy_station(rng, over_layers(UNIFORM)), lambda n: huge)) == ""


def test_a_section_of_layers_over_a_pipe_says_that_they_are_false(run):
    assert "these layers are false" in run("section", PIPE, "--kind", "geoelectric").stdout
