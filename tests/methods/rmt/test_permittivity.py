"""The permittivity: fitted where the data need it, and set, fixed, saved and edited by layer."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fieldapp
from fieldapp.core.errors import UserError
from fieldapp.methods.fit_options import FitOptions, LayerOptions, StartingModel
from fieldapp.methods.layers.draft import LayersDraft
from fieldapp.methods.rmt.fit_problem import RmtObservations
from fieldapp.methods.rmt.formats.exported import layer_cells
from fieldapp.methods.rmt.parameters import FurtherParameters
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.values import SourceCable
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth
from tests.rmt_ground import station_over
from tests.soundings import readings_over

ROUGH = Path(__file__).parents[2] / "data/reference/rough"
CABLE = SourceCable(length_m=200, along_m=30, offset_m=150)
SAND = EmEarth((1500.0, 200.0), (14.0,), permittivity=(5.0, 20.0))


def interpreted(name, **options):
    (station,) = fieldapp.interpret(ROUGH / f"rmt_{name}.csv", **options)
    return station


def assessed(station, given=None, refine=False, **options):
    return RmtStation(station, FitOptions(start=StartingModel(given, refine), **options))


def test_granite_is_one_layer():
    station = interpreted("granite", ranges=True, smooth=True)
    assert station.model.rho_ohmm == pytest.approx([5000], rel=0.03)
    assert station.model.permittivity == pytest.approx([6], rel=0.05)
    ((low, high),) = station.ranges.permittivity
    assert 5 < low < 6 < high < 7
    assert station.smooth.rho_ohmm[:10] == pytest.approx([5000] * 10, rel=0.15)


def test_spare_layers_that_were_asked_for_do_not_mimic_the_permittivity():
    assert interpreted("granite", layers=3).model.rho_ohmm == pytest.approx([5000] * 3, rel=0.1)


def test_sand_is_two_layers_and_the_lower_permittivity_is_not_claimed():
    station = interpreted("sand", ranges=True)
    assert station.model.rho_ohmm == pytest.approx([1000, 150], rel=0.05)
    assert station.model.thickness_m == pytest.approx([11], rel=0.05)
    assert station.model.permittivity[0] == pytest.approx(10, rel=0.1)
    assert station.unresolved == ["eps2"]
    assert station.ranges.permittivity[1] == (None, None)


@pytest.mark.parametrize(
    ("earth", "cable"),
    [
        (SAND, CABLE),
        (EmEarth((250.0,), (), permittivity=30), None),
        (EmEarth((1100.0, 8800.0), (11.0,), permittivity=(11, 5)), None),
    ],
)
def test_other_ground_of_the_kind(earth, cable):
    found = assessed(station_over(earth, cable)).interpretation.earth
    assert found.rho_ohmm == pytest.approx(earth.rho_ohmm, rel=0.15)
    assert found.permittivities[0] == pytest.approx(earth.permittivities[0], rel=0.2)


@pytest.mark.parametrize(
    "earth", [replace(SAND, permittivity=1), EmEarth((30.0, 8.0), (4.0,), permittivity=15)]
)
def test_where_the_data_need_none_nothing_changes(earth):
    free, held = (assessed(station_over(earth), choices=c) for c in ({}, {"permittivity": "1"}))
    assert free.interpretation.earth == held.interpretation.earth
    assert free.station_result().model.permittivity == [1, 1]
    assert "eps" not in free.model_table().columns


def test_one_layer_is_fixed_and_the_others_are_fitted_or_keep_the_stations_own():
    station = station_over(SAND)
    fixed = assessed(station, fixed={"eps2": 20})
    assert fixed.interpretation.earth.permittivities == pytest.approx((5, 20), rel=0.1)
    assert fixed.model_table().rows[1][4] == "20.0*"
    assert [row["permittivity"] for row in layer_cells(fixed)][1] == 20
    stated = replace(station, setup={"permittivity": 4})
    assert assessed(stated).station_result().model.permittivity == [4, 4]
    found = assessed(stated, fixed={"eps2": 20}, layers=LayerOptions(2))
    assert found.station_result().model.permittivity == [4, 20]


def test_a_single_number_in_a_model_is_held_and_a_list_is_a_start():
    station, model = station_over(SAND), {"rho_ohmm": [1000, 300], "thickness_m": [10]}
    found = [
        assessed(station, model | {"permittivity": given}, refine).interpretation.earth
        for given, refine in ((1, True), ([7, 7], False), ([7, 7], True), ([1, 1], True))
    ]
    assert [earth.permittivities[0] for earth in found] == pytest.approx([1, 7, 5, 5], rel=0.1)


def test_a_saved_model_keeps_each_layers_and_has_one_number_for_the_first_release():
    station = station_over(SAND)
    first = assessed(station, fixed={"eps2": 20})
    saved = first.model_to_save()
    assert saved["permittivity"] == pytest.approx(5, rel=0.1)
    kept = replace(station, models=(saved | {"readings": len(station.readings)},))
    again = assessed(kept).station_result()
    assert (again.saved, again.model, again.fixed) == (True, first.station_result().model, ["eps2"])


def test_edits_by_hand_keep_the_permittivities():
    station = station_over(SAND)
    draft = LayersDraft.of(assessed(station).model_to_save())
    edited = draft.with_value(1, "eps", 21).toggled(1, "eps").split(0).merged(0).as_json()
    refined = assessed(station, edited, refine=True).interpretation.earth
    assert refined.permittivities == pytest.approx((5, 21), rel=0.1)
    assert refined.permittivities[1] == 21
    with pytest.raises(UserError, match="from 1 to"):
        draft.with_value(0, "eps", 0.5)


def test_forward_takes_one_for_each_layer():
    rows = list(csv.DictReader((ROUGH / "rmt_sand.csv").read_text().splitlines()))
    case = {"method": "rmt", "frequency_hz": [float(row["frequency_hz"]) for row in rows]}
    model = {"rho_ohmm": [1000, 150], "thickness_m": [11], "permittivity": [10, 10]}
    found = fieldapp.forward(case | {"model": model})
    assert found["phase_deg"] == pytest.approx([float(row["phase_deg"]) for row in rows], abs=1.5)
    for wrong, cause in (([10], "as many as rho_ohmm"), ([10, -1], "from 0 to"), ("a", "from 0")):
        with pytest.raises(UserError, match=cause):
            fieldapp.forward(case | {"model": model | {"permittivity": wrong}})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"eps1": 0.2}}, "from 1 to"),
        ({"fixed": {"eps3": 5}, "layers": LayerOptions(2)}, "eps1 to eps2"),
        ({"choices": {"permittivity": "wet"}}, "not a number"),
    ],
)
def test_a_wrong_permittivity_is_refused(options, cause):
    with pytest.raises(UserError, match=cause):
        assessed(station_over(SAND), **options)


def test_the_jacobian_by_permittivities_and_a_static_shift():
    data = [RmtStation(station_over(SAND, cable), None).data[::4] for cable in (CABLE, None)]
    ves = Observations.of(list(map(reduce_reading, readings_over(Earth((900.0,), ())))))
    further = FurtherParameters(9.0, fitted_shifts=("xy",))
    sounding = RmtObservations(data[0] + data[1], 1, ves).with_further(further)
    at, steps = np.log([[1500, 200, 14, 2500, 300, 5, 20, 1.3]]), 1e-5 * np.eye(8)
    numeric = (sounding.forward(at + steps)[0] - sounding.forward(at - steps)[0]).T / 2e-5
    assert sounding.forward(at)[1][0] == pytest.approx(numeric, abs=1e-4)
