"""Radio stations over a model's blocks and hills."""

import csv

import numpy as np
import pytest

from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import MU0, EmEarth
from simulators.grounds.cable_section import RoughSection
from simulators.grounds.ether import hill_height_m, lines_in
from simulators.grounds.rough_line import rough_response
from simulators.scenario import Scenario
from simulators.source import Source
from tests.rough_lines import SIMPEG_BLOCK

BLOCK = {"x_m": 140, "depth_m": 12.5, "width_m": 40, "height_m": 15, "rho_ohmm": 10}


@pytest.mark.parametrize("x_m", [110, 140])
def test_a_block_answers_as_simpeg_computed(x_m):
    rows = csv.DictReader(SIMPEG_BLOCK.read_text().splitlines())
    rows = [row for row in rows if float(row["x_m"]) == x_m]
    hz = tuple(float(row["frequency_hz"]) for row in rows)
    found = rough_response(RoughSection.of({"blocks": [BLOCK]}), EmEarth((100,), ()), x_m, hz)
    impedance = np.where([row["component"] == "xy" for row in rows], found[0], found[1])
    rhoa_ohmm = np.abs(impedance) ** 2 / (2 * np.pi * np.array(hz) * MU0)
    assert rhoa_ohmm == pytest.approx([float(row["rhoa_ohmm"]) for row in rows], rel=0.05)


def test_the_tipper_changes_its_sign_across_a_hill_and_layers_have_none():
    def tipper(model, source):
        scenario = Scenario(Earth((10.0,), ()), model=model)
        volts = lines_in(scenario, source, 1e5, 2e5).volts
        return (volts[0, 4] / volts[0, 3]).real

    model = {"hills": [{"x_m": 50, "height_m": 8, "width_m": 30}], "station_m": 30}
    assert tipper(model, Source()) < -0.1 < 0.1 < tipper(model, Source(x_m=70))
    assert tipper({}, Source(x_m=70)) == 0
    assert hill_height_m(Scenario(model=model), 50) == 8
