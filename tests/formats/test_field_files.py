"""Other people's files, read in place. They are no part of the project."""

import math
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.registry import get_method
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.processing.reading import ReadOptions, read_file

FIELD = Path(__file__).parents[3] / "shared/field"
pytestmark = pytest.mark.skipif(not FIELD.is_dir(), reason="the field files are not at hand")


def stations_of(name, **options):
    return read_file(FIELD / name, ReadOptions(**options)).stations


def assessed(name):
    return get_method("ves").assess(stations_of(f"ves/{name}")[0], None)


def flagged(sounding, code):
    pairs = zip(sounding.reduced, sounding.judged, strict=True)
    return [pair for pair, judged in pairs if code in [flag.code for flag in judged.flags]]


@pytest.mark.parametrize(
    ("name", "columns", "array", "readings", "first_ohmm"),
    [
        ("myanmar_mawlamyine_4.csv", None, "schlumberger", [28], 183.2),
        ("myanmar_mawlamyine_1.csv", None, "schlumberger", [26], 1400.5),
        ("myanmar_aungsan_wenner_KVI.csv", None, "wenner", [24], 289.8),
        ("ivorycoast_boundiali_wide.csv", None, "schlumberger", [33] * 4, 107),
        ("ivorycoast_gbalo_wide.xls", None, "schlumberger", [32] * 4, 943),
        ("sierraleone_rokel_fieldsheet.xlsx", None, "schlumberger", [18, 18], 1165),
        ("vespy_sev1.xlsx", None, "schlumberger", [29], 26.3),
        ("peru_sev02_units_per_row.csv", None, "schlumberger", [17], 36.4),
        ("india_mahoba_2col.dat", None, "schlumberger", [37], 20.2),
        ("netherlands_dino_W38B0022_with_model.csv", "R=rhoa_ohmm", "schlumberger", [27], 11.4),
        ("netherlands_dino_W38B0022_with_model.csv", None, "schlumberger", [27], 11.4),
    ],
)
def test_soundings(name, columns, array, readings, first_ohmm):
    stations = stations_of(f"ves/{name}", columns=columns)
    assert [len(station.readings) for station in stations] == readings
    assert stations[0].setup == {"array": array}
    assert round(reduce_reading(stations[0].readings[0]).rhoa_ohmm, 1) == first_ohmm


def test_gates_are_found_and_judged():
    ratios = [
        gate["ratio"]
        for gate in assessed("myanmar_mawlamyine_4.csv").station_result().method_values()["gates"]
    ]
    assert len(ratios) == 3
    assert max(abs(math.log(ratio)) for ratio in ratios) < math.log(1.12)
    assert not assessed("myanmar_aungsan_wenner_KVI.csv").station_result().method_values()["gates"]
    assert assessed("india_mahoba_2col.dat").station_result().method_values()["gates"]


def test_a_wild_gate_and_a_slip_of_the_pen_are_flagged():
    sounding = assessed("myanmar_mawlamyine_1.csv")
    gate = next(
        gate for gate in sounding.station_result().method_values()["gates"] if gate["ab2_m"] == 40
    )
    assert gate["ratio"] == pytest.approx(3.98, abs=0.01)
    pairs = zip(sounding.reduced, sounding.judged, strict=True)
    assert any(judged.flags for pair, judged in pairs if pair.spacing.ab2_m == 40)
    slips = [round(entry.rhoa_ohmm, 1) for entry in flagged(sounding, "written_mismatch")]
    assert 520.3 in slips


def test_voltages_on_the_last_digit_are_to_be_redone():
    assert assessed("peru_sev01_units_per_row.csv").verdict.value == "redo"


def test_a_field_sheet_gives_names_places_and_the_whole_mn():
    first, second = stations_of("ves/sierraleone_rokel_fieldsheet.xlsx")
    assert (first.name, second.name, first.place.elevation_m) == ("A (1)", "B (2)", 71)
    assert first.readings[0].position["mn2_m"] == 0.2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ves/vespy_zona1.xlsx", "row 1: this is a table of layers"),
        ("meters/ohmpi.csv", "--spacing"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(UserError, match=message):
        stations_of(name)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("syscal_prosys2.txt", 16),
        ("syscal_prosys3.csv", 142),
        ("sting_2D_noIP.stg", 712),
        ("Lippmann_De_CommaSep.tx0", 1617),
        ("ohmpi.csv", 128),
    ],
)
def test_meters(name, rows):
    imported = read_file(FIELD / "meters" / name, ReadOptions(spacing=1))
    reduced = [
        reduce_reading(reading) for station in imported.stations for reading in station.readings
    ]
    assert len(reduced) == rows
    assert any("multi-electrode line" in line for line in imported.read_notes)
    if name != "ohmpi.csv":
        own = [reading.values.written_rhoa_ohmm for reading in reduced]
        assert [reading.rhoa_ohmm for reading in reduced] == pytest.approx(own, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "midpoints"),
    [
        ("meters/sting_2D_noIP.stg", {"x=70.5"}),
        ("ert/syscal_ip.txt", {"x=39"}),
        ("ert/syscal_ip_reciprocal.txt", {"x=19", "x=23.5"}),
    ],
)
def test_dipoles_that_cross_a_contact_show_no_change_of_range(name, midpoints):
    soundings = [
        VesSounding(station, None) for station in stations_of(name) if station.name in midpoints
    ]
    assert len(soundings) == len(midpoints)
    assert "range_step" not in {flag.code for sounding in soundings for flag in sounding.flags}
