import csv
import io
from dataclasses import replace
from pathlib import Path

import pytest

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.files import get_writers
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.rmt.formats.edi_writing import edi_files
from fieldapp.methods.rmt.tensor import rotate_axes
from fieldapp.methods.rmt.values import LineValues, SourceCable, SpectralLine
from fieldapp.processing.reading import ReadOptions, read_file
from tests.formats.edi_texts import assert_same_numbers, by_mt_metadata, edi

SOUNDING = Path(__file__).parents[1] / "data" / "reference" / "sounding_csrmt.csv"
CABLE = SourceCable(length_m=200, along_m=-10, offset_m=4000)


def reading(frequency_hz, component="xy", cable=None, **values):
    line = SpectralLine(frequency_hz=frequency_hz, component=component, cable=cable)
    values = LineValues(**{"rhoa_ohmm": 100, "phase_deg": 45, **values})
    return Reading(line.as_json(), values.as_json(), Origin(simulated=True), overruled=True)


WHOLE = {
    "error_pct": 1.5,
    "coherence": 0.97,
    "tipper": (0.1, -0.02),
    "tipper_error": 0.004,
    "diagonal_ohm": (0.01, -0.002),
    "diagonal_error_ohm": 0.001,
}
STATION = Station(
    "rmt",
    "P1",
    "Line > 2",
    Place(latitude=-0.124675, longitude=45 + 11 / 60, elevation_m=12.5, x_m=40, y_m=-3),
    {"azimuth_deg": 30, "permittivity": 8},
    readings=(
        reading(9e4, **WHOLE),
        reading(9e4, "yx", **WHOLE),
        reading(31500.5, "yx", CABLE, coherence=0.9),
        reading(10500, "xy", CABLE, tipper=(0.2, 0.1)),
    ),
)


def assessed(*stations, fit=None):
    return [get_method("rmt").assess(station, fit) for station in stations]


@pytest.fixture
def saved(tmp_path):
    def save(output):
        for document in output.documents:
            (tmp_path / document.name).write_bytes(document.render())
        return [tmp_path / document.name for document in output.documents]

    return save


def back(path):
    (station,) = read_file(path, ReadOptions()).stations
    return station


def assert_same_station(after, before):
    assert (after.name, after.line, after.setup) == (before.name, before.line, before.setup)
    assert after.place.as_json() == pytest.approx(before.place.as_json(), abs=1e-9)
    assert after.simulated == before.simulated
    for reading, other in zip(after.readings, before.readings, strict=True):
        assert reading.position == other.position
        assert reading.values == {key: pytest.approx(value) for key, value in other.values.items()}


def test_we_read_our_edi_back_with_its_place_cables_and_mark(saved):
    (path,) = saved(edi_files(assessed(STATION), "day"))
    assert_same_station(back(path), STATION)
    assert "Zone of xy" in path.read_text()


@pytest.mark.parametrize("name", ["P1", "VES 1 north", "=1+1", "<b>", "../x", "ПК 5"])
def test_mt_metadata_reads_our_edi_to_the_same_numbers(saved, name):
    (path,) = saved(edi_files(assessed(replace(STATION, name=name)), "day"))
    theirs = by_mt_metadata(path)
    assert_same_numbers(STATION, theirs)
    assert (theirs.lat, theirs.lon, theirs.elev) == pytest.approx((-0.124675, 45.183333, 12.5))
    assert theirs.rotation_angle.tolist() == [30] * 3
    assert back(path).name == name


@pytest.mark.parametrize("count", [2, 20])
def test_mt_metadata_reads_a_scalar_sounding_with_no_place(saved, count):
    station = back(SOUNDING)
    station = replace(station, readings=station.readings[:count])
    (path,) = saved(edi_files(assessed(station), "day"))
    assert_same_numbers(station, by_mt_metadata(path))


@pytest.mark.parametrize(
    ("text", "degrees"), [("-0:07:28.83", -0.124675), ("45:10:60.00", 45.183333)]
)
def test_awkward_latitudes_survive_export_and_import(read, saved, text, degrees):
    (station,) = read(edi(head=f"LAT={text}\nLONG=30:00:00")).stations
    (path,) = saved(edi_files(assessed(station), "day"))
    assert back(path).place.latitude == pytest.approx(degrees, abs=1e-6)


def test_names_are_made_safe_and_unique_and_are_listed():
    stations = [replace(STATION, name=name, id=name) for name in ("../x", "a", "A")]
    output = edi_files(assessed(*stations), "day")
    assert [document.name for document in output.documents] == [
        "day____x.edi",
        "day_a.edi",
        "day_A_2.edi",
    ]
    assert output.notes == ("edi: '../x' is written as ___x.", "edi: 'A' is written as A_2.")


def test_repeats_are_averaged_and_struck_readings_left_out(saved):
    readings = (
        reading(1e4, rhoa_ohmm=100, error_pct=2),
        reading(1e4, rhoa_ohmm=400, error_pct=1),
        replace(reading(2e4), struck=True),
    )
    output = edi_files(assessed(replace(STATION, readings=readings)), "day")
    (merged,) = back(saved(output)[0]).readings
    assert (merged.values["rhoa_ohmm"], merged.values["phase_deg"]) == pytest.approx((225, 45))
    assert len(output.notes) == 2


def test_two_cables_at_one_frequency_are_never_averaged(saved):
    cables = [CABLE, CABLE.model_copy(update={"offset_m": 900.0})]
    station = replace(STATION, readings=tuple(reading(1e4, cable=cable) for cable in cables))
    paths = saved(edi_files(assessed(station), "day"))
    assert [SpectralLine(**back(path).readings[0].position).cable for path in paths] == cables


def test_a_station_with_nothing_usable_gets_a_note_and_no_file():
    output = edi_files(assessed(replace(STATION, readings=())), "day")
    assert (output.documents, len(output.notes)) == ((), 1)


def test_the_table_of_readings_is_read_back_whole(saved):
    ellipse = {"azimuth_deg": 20, "ratio": 0.3}
    further = (
        replace(reading(2e3, bearing_deg=70, e_ellipse=ellipse, h_ellipse=ellipse), struck=True),
        reading(1e3, "yx", rhoa_ohmm=None, phase_deg=None, coherence=0.1),
    )
    station = replace(STATION, name="=1+1", readings=(*STATION.readings, *further))
    after = back(saved(get_writers("rmt").csv_files(assessed(station), "day"))[0])
    assert_same_station(after, station)
    assert [reading.struck for reading in after.readings] == [
        reading.struck for reading in station.readings
    ]


def test_the_table_of_layers_holds_the_model_under_a_name_of_its_own():
    (assessment,) = assessed(back(SOUNDING), fit=FitOptions(layers=LayerOptions(count=2)))
    documents = get_writers("rmt").csv_files([assessment], "day").documents
    rows = list(csv.DictReader(io.StringIO(documents[1].render().decode("utf-8-sig"))))
    model = assessment.station_result().method_values()["model"]
    assert [float(row["rho_ohmm"]) for row in rows] == pytest.approx(model["rho_ohmm"])
    assert float(rows[1]["top_m"]) == pytest.approx(model["thickness_m"][0])
    assert {document.name for document in documents}.isdisjoint(
        document.name for document in get_writers("ves").csv_files([], "day").documents
    )


def test_rotation_keeps_a_cable_and_a_bearing_where_they_are_on_the_ground():
    readings = tuple(
        reading(1e4, component, CABLE, bearing_deg=10, **WHOLE) for component in ("xy", "yx")
    )
    first = rotate_axes(replace(STATION, readings=readings), 30).readings[0]
    assert (first.position["cable"]["azimuth_deg"], first.values["bearing_deg"]) == (-30, 160)
    assert first.values["tipper_error"] == pytest.approx(0.004)
