import cmath
import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.fit_options import FitOptions, LayerOptions, StartingModel
from fieldapp.methods.rmt.fit_problem import RmtObservations
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import LineReading, LineValues, SourceCable, SpectralLine
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth
from tests.soundings import readings_over

SOUNDING = Path(__file__).parents[2] / "data/reference/sounding_csrmt.csv"
BROADSIDE = SourceCable(length_m=200, along_m=0, offset_m=200)
CROSSED = SourceCable(length_m=300, along_m=250, offset_m=60, azimuth_deg=80)
THREE = EmEarth((200.0, 20.0, 500.0), (5.0, 12.0))
BEDDED = EmEarth((200.0, 20.0, 500.0), (5.0, 12.0), (200.0, 80.0, 500.0))


def data_over(earth, cable=None, component="xy", noise=0.0, count=16):
    chance = np.random.default_rng(0)
    lines = [
        SpectralLine(frequency_hz=hz, component=component, cable=cable)
        for hz in np.geomspace(1e3, 1e6, count)
    ]
    return [
        LineReading(
            line,
            LineValues(
                rhoa_ohmm=rhoa_ohmm * math.exp(2 * noise * chance.normal()),
                phase_deg=phase_deg + math.degrees(noise * chance.normal()),
                tipper=None if tipper is None else (tipper.real, tipper.imag),
            ),
        )
        for line, (rhoa_ohmm, phase_deg, tipper) in zip(lines, responses(earth, lines), strict=True)
    ]


def ves_over_bedded():
    readings = readings_over(Earth((200.0, 40.0, 500.0), (5.0, 24.0)))
    return Observations.of(list(map(reduce_reading, readings)))


def values_of(earth):
    return earth.rho_ohmm + earth.thickness_m + earth.vertical_ohmm


def test_the_published_benchmark_is_recovered():
    data = []
    for row in csv.DictReader(SOUNDING.read_text().splitlines()):
        tipper = cmath.rect(float(row["tipper_abs"]), math.radians(float(row["tipper_phase_deg"])))
        values = LineValues(
            rhoa_ohmm=row["rhoa_ohmm"],
            phase_deg=row["phase_deg"],
            tipper=(tipper.real, tipper.imag),
        )
        data.append(
            LineReading(SpectralLine(frequency_hz=row["frequency_hz"], cable=BROADSIDE), values)
        )
    found = RmtInterpretation(data, FitOptions(layers=LayerOptions(count=3, anisotropic=True)), 4)
    assert values_of(found.earth) == pytest.approx((40, 108.11, 10, 10, 20, 40, 292, 10), rel=1e-3)
    assert found.result_fields()["unresolved"] == ["rhov1"]
    assert "Layer 1's vertical resistivity isn't resolved" in str(found.model_table())


@pytest.mark.parametrize("cable", [None, BROADSIDE])
@pytest.mark.parametrize("earth", [EmEarth((70.0,), ()), EmEarth((300.0, 30.0), (8.0,)), THREE])
def test_the_fewest_layers_are_found_under_noise(earth, cable):
    found = RmtInterpretation(data_over(earth, cable, noise=0.01), FitOptions())
    assert values_of(found.earth) == pytest.approx(values_of(earth), rel=0.2)
    assert found.misfit_pct < 3


def test_two_cables_and_radio_stations_are_fitted_together():
    data = data_over(BEDDED, BROADSIDE, count=6) + data_over(BEDDED, CROSSED, "yx", count=6)
    found = RmtInterpretation(
        data + data_over(BEDDED), FitOptions(layers=LayerOptions(count=3, anisotropic=True))
    )
    assert values_of(found.earth)[:5] == pytest.approx(values_of(BEDDED)[:5], rel=0.01)
    assert found.misfit_pct < 0.2


def test_a_vertical_resistivity_beyond_a_false_minimum_is_found():
    earth = EmEarth((7.25, 97.0), (2.0,), (7.25, 291.0))
    data = data_over(earth, SourceCable(length_m=200, along_m=358, offset_m=36))
    found = RmtInterpretation(data, FitOptions(layers=LayerOptions(count=2, anisotropic=True)))
    assert values_of(found.earth) == pytest.approx(values_of(earth), rel=0.01)


def test_with_a_ves_a_plane_wave_gives_true_depths_and_the_anisotropy():
    options = FitOptions(layers=LayerOptions(count=3, anisotropic=True))
    found = RmtInterpretation(data_over(BEDDED), options, None, ves_over_bedded())
    assert values_of(found.earth) == pytest.approx(values_of(BEDDED), rel=0.01)
    assert found.result_fields()["anisotropy"][1] == pytest.approx(2, rel=0.01)


def test_a_plane_wave_alone_resolves_no_vertical_resistivity():
    found = RmtInterpretation(
        data_over(BEDDED), FitOptions(layers=LayerOptions(count=3, anisotropic=True))
    )
    assert found.unresolved == ["rhov1", "rhov2", "rhov3"]
    assert found.earth.rho_vertical_ohmm == found.earth.rho_ohmm


def test_the_jacobian_of_every_kind_of_row():
    data = data_over(BEDDED, CROSSED, count=3) + data_over(BEDDED, count=3)
    sounding, at = RmtObservations(data, 5, ves_over_bedded()), np.log([values_of(BEDDED)])
    steps = 1e-5 * np.eye(8)
    numeric = (sounding.forward(at + steps)[0] - sounding.forward(at - steps)[0]).T / 2e-5
    assert sounding.forward(at)[1][0] == pytest.approx(numeric, abs=1e-5)


def test_fixed_values_stay_and_are_marked():
    options = FitOptions(fixed={"h1": 4.5, "rhov2": 80}, layers=LayerOptions(count=3))
    found = RmtInterpretation(data_over(BEDDED, BROADSIDE, count=6), options)
    assert (found.earth.thickness_m[0], found.earth.rho_vertical_ohmm[1]) == (4.5, 80)
    assert found.model_table().rows[0][2] == "4.50*"


def test_a_given_model_is_kept_or_refined_around_its_fixed_values():
    given = {"rho_ohmm": [150, 30, 400], "thickness_m": [5, 15], "fixed": ["h1"]}
    kept = RmtInterpretation(data_over(THREE), FitOptions(start=StartingModel(given=given)))
    assert kept.earth == EmEarth((150, 30, 400), (5, 15))
    refined = RmtInterpretation(
        data_over(THREE), FitOptions(start=StartingModel(given=given, refine=True))
    )
    assert refined.earth.thickness_m[0] == 5
    assert values_of(refined.earth) == pytest.approx(values_of(THREE), rel=1e-3)


def test_ranges_hold_the_truth_and_the_smooth_model_shows_the_conductor():
    options = FitOptions(ranges=True, layers=LayerOptions(count=3, smooth=True))
    found = RmtInterpretation(data_over(THREE, noise=0.003), options)
    ranges = found.ranges["rho_ohmm"] + found.ranges["thickness_m"] + found.ranges["depth_m"]
    for (low, high), truth in zip(ranges, (200, 20, 500, 5, 12, 5, 17), strict=True):
        assert truth / 2 < low < truth < high < truth * 2
    smooth, misfit_pct = found.smooth
    assert 5 < smooth.depth_m[np.argmin(smooth.rho_ohmm)] < 17
    assert misfit_pct < 2
    assert len(found.further_tables()) == 2


@pytest.mark.parametrize("cable", [None, SourceCable(length_m=200, along_m=0, offset_m=0)])
@pytest.mark.parametrize(
    "values",
    [
        [{"rhoa_ohmm": 100}],
        [{"rhoa_ohmm": 1e-5, "phase_deg": -170}, {"rhoa_ohmm": 1e11, "phase_deg": 1e9}],
        [{"rhoa_ohmm": 0, "phase_deg": 45}, {"rhoa_ohmm": 5, "error_pct": 1e300}],
        [{"rhoa_ohmm": 30, "tipper": (1e300, 0)}, {"tipper": (0, 0)}],
    ],
)
def test_few_or_absurd_values_still_give_a_model(values, cable):
    data = [
        LineReading(SpectralLine(frequency_hz=10**n * 1e3, cable=cable), LineValues(**value))
        for n, value in enumerate(values)
    ]
    found = RmtInterpretation(data, FitOptions(layers=LayerOptions(anisotropic=True)))
    written = json.dumps(
        found.result_fields(), allow_nan=False, default=lambda part: part.to_dict()
    )
    assert json.loads(written)["model"]["rho_ohmm"][0] > 0


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        (0, FitOptions(), "no usable"),
        (2, FitOptions(layers=LayerOptions(count=3)), "unknowns"),
        (9, FitOptions(fixed={"h2": 3}, layers=LayerOptions(count=2)), "can't be fixed"),
    ],
)
def test_what_cannot_be_fitted_is_refused(count, options, cause):
    with pytest.raises(UserError, match=cause):
        RmtInterpretation(data_over(THREE, count=count), options)
