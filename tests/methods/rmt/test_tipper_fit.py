"""Models from a cable's tipper alone, and the impedance's fit that starts from them."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import fieldapp
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.values import SourceCable
from fieldapp.physics.em.layered import EmEarth
from tests.rmt_ground import station_over

BENCHMARK = Path(__file__).parents[2] / "data/reference/sounding_csrmt.csv"
CABLE = SourceCable(length_m=200, along_m=0, offset_m=150)


def test_a_table_of_tippers_alone_gives_the_benchmarks_horizontal_resistivities():
    rows = list(csv.DictReader(BENCHMARK.read_text().splitlines()))
    kept = [key for key in rows[0] if key not in {"rhoa_ohmm", "phase_deg"}]
    (station,) = fieldapp.interpret({key: [row[key] for row in rows] for key in kept}, layers=3)
    assert station.model.rho_ohmm == pytest.approx([40, 108.11, 10], rel=0.01)
    assert station.model.thickness_m == pytest.approx([10, 20], rel=0.01)


def test_the_tipper_and_then_the_impedance_recover_the_benchmark():
    (station,) = fieldapp.interpret(
        BENCHMARK, layers=3, anisotropic=True, set={"data": "tipper-first"}
    )
    assert station.model.rho_ohmm == pytest.approx([40, 108.11, 10], rel=0.003)
    assert station.model.rho_vertical_ohmm[1] == pytest.approx(292, rel=0.003)


@pytest.mark.parametrize("earth", [EmEarth((3.0,), ()), EmEarth((900.0, 90.0), (25.0,))])
def test_a_station_of_tippers_gets_a_model_far_from_usual_ground(earth):
    station = RmtStation(station_over(earth, CABLE, noise=0.004, only_tipper=True), FitOptions())
    assert station.interpretation.earth.rho_ohmm == pytest.approx(earth.rho_ohmm, rel=0.15)
    assert "tipper only" in station.summary()


def test_the_option_passes_over_a_bad_impedance_and_a_saved_model():
    station = station_over(EmEarth((60.0,), ()), CABLE, distortion=2 + 1j)
    saved = {"rho_ohmm": [5], "thickness_m": [], "readings": len(station.readings)}
    found = RmtStation(replace(station, models=(saved,)), FitOptions(choices={"data": "tipper"}))
    assert found.interpretation.earth.rho_ohmm == pytest.approx([60], rel=0.05)
    assert found.station_result().misfit_all_pct > 100


def test_a_station_with_no_tipper_says_that_its_impedance_was_fitted():
    found = RmtStation(station_over(EmEarth((60.0,), ())), FitOptions(choices={"data": "tipper"}))
    assert "no tipper from a cable" in found.model_table().legend
    assert found.interpretation.earth.rho_ohmm == pytest.approx([60], rel=0.05)
