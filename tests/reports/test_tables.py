import csv
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.ves.formats.exported import layer_cells
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.values import VesValues
from fieldapp.processing.reading import ReadOptions, read_file
from fieldapp.reports.export import export

WORKBOOK = Path(__file__).parents[1] / "data/workbook"
VES = get_method("ves")
ORIGIN = Origin(operator="@ivan", instrument="sas1000", serial_number="007", simulated=True)


def exported(stations, folder, fit=None):
    return export([VES.assess(station, fit) for station in stations], folder, "day", ["csv"]).files


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def reading(ab2_m=3, mn2_m=1, position=None, **values):
    spacing = Spacing(ab2_m=ab2_m, mn2_m=mn2_m, **position or {})
    return Reading(
        spacing.as_json(), VesValues(**values).as_json(), ORIGIN, utc="2025-06-01T10:00Z"
    )


LOGGED = {
    "metered": reading(voltage_v=0.0413, current_a=0.2, deviation_pct=0.4, stacks=4, weak_v=2e-5),
    "open circuit": reading(voltage_v=0.001, current_a=0, current_assumed=True, clipped=False),
    "negative": reading(voltage_v=-0.0413, current_a=0.2, rounding_pct=0.125, sp_v=-0.02),
    "ip": reading(
        voltage_v=1, current_a=0.2, chargeability_mvv=3.5, decay_s=(-0.1, 0.2), windows_s=(1, 2)
    ),
    "stack": reading(resistances_ohm=(-1.25, 1.5), rounding_pct=2),
    "paper": reading(
        voltage_v=1,
        current_a=0.5,
        written_rhoa_ohmm=99,
        written_factor_m=12.6,
        written_rounding_pct=1,
    ),
    "factor only": reading(mn2_m=None, resistances_ohm=(2,), written_factor_m=20),
    "segment": reading(mn2_m=None, position={"segment": 1}, written_rhoa_ohmm=1234),
    "electrodes": reading(position={"electrodes_m": (-3, None, 1, -1)}, resistances_ohm=(-2,)),
    "dipole": reading(position={"array": "dipole"}, written_rhoa_ohmm=50),
    "struck": replace(reading(written_rhoa_ohmm=5), struck=True, strike_reason="-wet, cut"),
    "overruled": replace(reading(written_rhoa_ohmm=5), overruled=True, notes=("a; =b", 'c "d"')),
}


@pytest.mark.parametrize("kind", LOGGED)
def test_a_reading_comes_back_as_it_was_logged(tmp_path, kind):
    before = LOGGED[kind]
    files = exported([Station("ves", "A", readings=(before,))], tmp_path)
    (after,) = read_file(files[0], ReadOptions()).stations[0].readings
    assert after.origin.model_copy(update={"file": None, "row": None}) == ORIGIN
    assert replace(after, id=before.id, origin=ORIGIN) == before


@pytest.mark.parametrize(
    "name", ["=1+1", "'=1", "-5", "a;@b", "<b>", "../x", 'ВЭЗ "1", юг', "Total"]
)
def test_a_name_stays_text_and_comes_back(tmp_path, name):
    place = Place(latitude=-0.124675, longitude=45.183333, elevation_m=12.5, x_m=0)
    first = Station("ves", "A", "2", place, readings=(LOGGED["metered"],), notes=("+windy",))
    stations = [first, replace(first, name=name, line="")]
    files = exported(stations, tmp_path)
    back = read_file(files[0], ReadOptions()).stations
    assert [(s.name, s.line, s.place, s.notes) for s in back] == [
        (s.name, s.line, s.place, s.notes) for s in stations
    ]
    assert rows_of(files[0])[1]["station"][0] not in "=+-@"


def test_two_stations_of_one_name_stay_two(tmp_path):
    station = Station("ves", "A", readings=(LOGGED["metered"],))
    assert len(read_file(exported([station] * 2, tmp_path)[0], ReadOptions()).stations) == 2


def test_the_curve_and_the_layers(tmp_path):
    stations = read_file(WORKBOOK / "two_layers.csv", ReadOptions()).stations[:1]
    model = (
        VES.assess(stations[0], FitOptions(layers=LayerOptions(2)))
        .station_result()
        .method_values()["model"]
    )
    files = exported(stations, tmp_path, FitOptions(layers=LayerOptions(2)))
    assert list(files) == sorted(files)
    assert files[0].read_bytes().startswith(b"\xef\xbb\xbfstation,line,ab2_m,mn2_m,rhoa_ohmm,")
    first = rows_of(files[1])[0]
    assert (first["station"], first["ab2_m"], first["rhoa_ohmm"]) == ("A1", "3", "104")
    assert float(first["fitted_ohmm"]) == pytest.approx(104, rel=0.02)
    upper, lower = rows_of(files[2])
    assert [float(row["rho_ohmm"]) for row in (upper, lower)] == pytest.approx(model["rho_ohmm"])
    assert float(lower["top_m"]) == pytest.approx(model["thickness_m"][0])
    assert (upper["top_m"], lower["thickness_m"], lower["simulated"]) == ("0", "", "false")


def test_a_layer_has_its_own_products_chargeability_and_ranges():
    keys = {
        "model": {"rho_ohmm": [10, 90], "thickness_m": [5], "chargeability_mvv": [3, 8]},
        "unresolved": [],
        "conductance_s": [0.5],
        "transverse_ohmm2": [50],
        "ranges": {"rho_ohmm": [[9, 11], [70, None]], "depth_m": [[4, 6]]},
    }
    upper, lower = layer_cells(
        SimpleNamespace(station_result=lambda: SimpleNamespace(method_values=lambda: keys))
    )
    assert (upper["conductance_s"], upper["transverse_ohmm2"], upper["bottom_high_m"]) == (
        0.5,
        50,
        6,
    )
    assert (lower["conductance_s"], lower["chargeability_mvv"], lower["rho_high_ohmm"]) == (
        None,
        8,
        "open",
    )
