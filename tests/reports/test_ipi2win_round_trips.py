"""What is written for IPI2Win, or as CSV, reads back as it was measured."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.files import get_writers
from fieldapp.methods.registry import get_method
from fieldapp.methods.ves.formats.ipi2win_writing import dat_files, dtg_files, dtg_ui_files
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import VesValues, reduce_reading
from fieldapp.processing.reading import ReadOptions, read_file

AB2_M = (3, 4.5, 6, 9, 15, 25, 40, 65, 100)
seeded = settings(max_examples=25, suppress_health_check=list(HealthCheck))


@st.composite
def soundings(draw):
    array, width = draw(st.sampled_from(Array)), draw(st.sampled_from([1, 2]))
    gate = draw(st.integers(2, 5))
    layout = [(spacing_m, 1) for spacing_m in AB2_M[: gate + width]] + [
        (spacing_m, 2) for spacing_m in AB2_M[gate:]
    ]
    layout = sorted(layout) if array.chooses_mn else [(spacing_m, None) for spacing_m in AB2_M]
    steady, with_ip = draw(st.booleans()), draw(st.booleans())
    # A file can't hold a wide gate that lacks only its last reading.
    counts = st.integers(3, len(layout)).filter(lambda count: width == 1 or count != gate + 3)
    stations = []
    for number in range(draw(st.integers(1, 3))):
        rho_ohmm, readings = draw(st.floats(5, 5000)), []
        for ab2_m, mn2_m in layout[: draw(counts)]:
            spacing = Spacing(array=array, ab2_m=ab2_m, mn2_m=mn2_m)
            current_a = 0.1 if steady else ab2_m / 100
            values = VesValues(
                voltage_v=rho_ohmm * ab2_m**0.1 * current_a / spacing.factor_m,
                current_a=current_a,
                chargeability_mvv=ab2_m / 7 if with_ip else None,
            )
            readings.append(Reading(spacing.as_json(), values.as_json(), Origin(simulated=steady)))
        stations.append(Station("ves", str(number), readings=tuple(readings)))
    return stations


def assessed(stations):
    return [get_method("ves").assess(station, None) for station in stations]


def read_back(documents, folder):
    stations = []
    for document in documents:
        (folder / document.name).write_bytes(document.render())
        stations += read_file(folder / document.name, ReadOptions()).stations
    return sorted(stations, key=lambda station: station.name)


@pytest.mark.parametrize("write", [dtg_files, dtg_ui_files])
@seeded
@given(stations=soundings())
def test_gated_readings(tmp_path, write, stations):
    found = read_back(write(assessed(stations), "a").documents, tmp_path)
    for before, after in zip(stations, found, strict=True):
        assert after.simulated == before.simulated
        for old, new in zip(
            map(reduce_reading, before.readings), map(reduce_reading, after.readings), strict=True
        ):
            assert (new.spacing, new.rhoa_ohmm) == (old.spacing, pytest.approx(old.rhoa_ohmm, 1e-5))
            if write is dtg_ui_files:
                assert new.values.current_a == pytest.approx(old.values.current_a)


@seeded
@given(stations=soundings())
def test_curves_and_chargeabilities(tmp_path, stations):
    written = assessed(stations)
    found = read_back(dat_files(written, "a").documents, tmp_path)
    for before, after in zip(written, found, strict=True):
        curve, reduced = (
            before.station_result().method_values()["curve"],
            list(map(reduce_reading, after.readings)),
        )
        assert after.setup["array"] == before.station_result().method_values()["array"]
        assert [item.spacing.ab2_m for item in reduced] == curve["ab2_m"]
        assert [item.rhoa_ohmm for item in reduced] == pytest.approx(curve["rhoa_ohmm"], 1e-5)
        if "chargeability_mvv" in before.station.readings[0].values:
            expected = pytest.approx([ab2_m / 7 for ab2_m in curve["ab2_m"]], 1e-5)
            assert [item.values.chargeability_mvv for item in reduced] == expected


def test_voltages_are_not_invented(sounding):
    output = dtg_ui_files([sounding("A", [(3, 1), (6, 1)])], "a")
    assert not output.documents
    assert "no voltage and current, and are left out: A" in output.notes[0]


@pytest.mark.parametrize("places_m", [(0, 10, 20), (5,)])
def test_a_profile_comes_back_from_csv_and_stays_out_of_ipi2win(tmp_path, places_m):
    readings = tuple(
        Reading(
            Spacing(ab2_m=9, mn2_m=1, x_m=x_m, y_m=7).as_json(),
            VesValues(written_rhoa_ohmm=100 + x_m).as_json(),
            Origin(),
        )
        for x_m in places_m
    )
    place = Place(x_m=500, borehole_m=12)
    profiles = assessed([Station("ves", "P", place=place, readings=readings)])
    (back,) = read_back(get_writers("ves").csv_files(profiles, "a").documents[:1], tmp_path)
    assert [reading.position for reading in back.readings] == [
        reading.position for reading in readings
    ]
    assert back.place == place
    for write in (dat_files, dtg_files, dtg_ui_files):
        output = write(profiles, "a")
        assert not output.documents
        assert "'P' is a profile" in output.notes[0]
