"""Static shifts, made by small bodies in the two-dimensional solver, and what holds them."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from fieldapp.core.records import Place
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.values import SourceCable
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.section.mesh import Block
from tests.rmt_ground import CABLE_HZ, RADIO_HZ, distortions, small_body, station_over, ves_over

EARTH = EmEarth((150.0, 30.0), (8.0,))
CABLE = SourceCable(length_m=200, along_m=0, offset_m=180)
STATIONS_M = np.arange(-45.0, 46, 15)


def line_of(earths, factors):
    return [
        station_over(earth, None, factor, seed, x_m=x_m)
        for seed, (earth, factor, x_m) in enumerate(zip(earths, factors, STATIONS_M, strict=True))
    ]


def result(station, line=(), partner=None, ranges=False, **choices):
    layers = LayerOptions(partners=(partner,) if partner else ())
    options = FitOptions(
        related=RelatedStations(line), layers=layers, choices=choices, ranges=ranges
    )
    return RmtStation(station, options).station_result()


@pytest.fixture(scope="module")
def patch():
    return distortions(EARTH, [small_body(0, 50)], STATIONS_M, RADIO_HZ)


def assert_corrected(found, factors, hold):
    (shift,) = found.static_shifts
    assert abs(factors[0]) ** 2 < 0.7
    assert (shift.component, shift.held_by) == ("xy", hold)
    assert shift.factor == pytest.approx(abs(factors[0]) ** 2, rel=0.06)
    assert found.model.rho_ohmm == pytest.approx(EARTH.rho_ohmm, rel=0.1)
    assert found.model.thickness_m == pytest.approx(EARTH.thickness_m, rel=0.1)
    assert found.misfit_all_pct < 4


def test_a_ves_holds_it(patch):
    found = result(station_over(EARTH, None, patch[3]), partner=ves_over(EARTH), ranges=True)
    assert_corrected(found, patch[3], "ves")
    low_m, high_m = found.ranges.depth_m[0]
    assert 6 < low_m < 8 < high_m < 10


def test_a_shift_of_eight_times_is_found_too():
    (shift,) = result(station_over(EARTH, None, 8**-0.5), partner=ves_over(EARTH)).static_shifts
    assert shift.factor == pytest.approx(1 / 8, rel=0.05)


def test_a_misplaced_cable_is_named_as_the_other_cause():
    station, stated = station_over(EARTH, CABLE), CABLE.as_json() | {"offset_m": 220}
    moved = (
        replace(line, position={**line.position, "cable": stated}) for line in station.readings
    )
    legend = RmtStation(replace(station, readings=tuple(moved)), FitOptions()).model_table().legend
    assert int(re.search(r"in truth (\S+) %", legend)[1]) == pytest.approx(-18, abs=3)


def test_a_cables_tipper_holds_it():
    (factors,) = distortions(EARTH, [small_body(0, 50)], [0.0], CABLE_HZ)
    assert_corrected(result(station_over(EARTH, CABLE, factors)), factors, "tipper")


def test_the_neighbours_hold_it_and_get_none_themselves(patch):
    line = line_of([EARTH] * 7, patch)
    found = [result(station, line) for station in line]
    assert_corrected(found.pop(3), patch[3], "neighbours")
    assert not any(other.static_shifts for other in found)


def test_with_no_hold_there_is_none(patch):
    line = line_of([EARTH] * 7, patch)
    unplaced = [replace(station, place=Place()) for station in line]
    for found in (
        result(line[3]),
        result(line[3], line[3:]),
        result(unplaced[3], unplaced),
        result(line[3], line, shift="off"),
        result(station_over(EARTH, CABLE, patch[3]), data="impedance"),
    ):
        assert found.static_shifts == []


def test_other_ground_is_no_shift():
    """At a contact, on a trend, and over blocks that are far wider than the skin depth."""
    uniform = EmEarth((100.0,), ())
    contact = Block((7.0, math.inf), (0.0, math.inf), 300)
    lines = [
        line_of(
            [uniform] * 7,
            distortions(uniform, [replace(contact, depth_m=(0.0, 500.0))], STATIONS_M, RADIO_HZ),
        ),
        line_of([EmEarth((rho,), ()) for rho in (100, 100, 100, 100, 300, 300, 300)], [1] * 7),
        line_of([EmEarth((40 * 1.3**n,), ()) for n in range(7)], [1] * 7),
        line_of([EmEarth((rho,), ()) for rho in (1, 1, 1, 3, 1, 1, 1)], [1] * 7),
    ]
    for line in lines:
        assert not any(result(station, line).static_shifts for station in line[2:6])


def test_anisotropy_is_no_shift():
    bedded = EmEarth((150.0, 30.0), (8.0,), (150.0, 120.0))
    assert result(station_over(bedded), partner=ves_over(bedded)).static_shifts == []
    assert result(station_over(bedded, CABLE)).static_shifts == []


def test_each_component_has_its_own():
    station, across = station_over(EARTH), station_over(EARTH, distortion=1.3, seed=1)
    turned = (
        replace(line, position={**line.position, "component": "yx"}) for line in across.readings
    )
    both = replace(station, readings=(*station.readings, *turned))
    (shift,) = result(both, partner=ves_over(EARTH)).static_shifts
    assert (shift.component, shift.factor) == ("yx", pytest.approx(1.69, rel=0.05))


def test_it_is_stated_and_saved_with_the_model(patch):
    station = station_over(EARTH, None, patch[3])
    joint = RmtStation(station, FitOptions(layers=LayerOptions(partners=(ves_over(EARTH),))))
    assert "by the VES" in joint.model_table().legend
    saved = joint.model_to_save() | {"readings": len(station.readings)}
    assert_corrected(result(replace(station, models=(saved,))), patch[3], "ves")
