import re

import numpy as np
import pytest

from fieldapp.methods.registry import get_method
from fieldapp.processing.reading import ReadOptions, read_file
from tests.formats.edi_texts import arrays, by_mt_metadata
from tests.soundings import FIELD

pytestmark = pytest.mark.skipif(not FIELD.is_dir(), reason="the field files are absent")


def station_in(name):
    (station,) = read_file(FIELD / "edi" / f"{name}.edi", ReadOptions()).stations
    return station


@pytest.mark.parametrize(
    "name",
    [
        *("amt_15125A_imp", "cgg", "csamt_csa000", "metronix", "no_error", "phoenix_empower"),
        *("spectra_in", "spectra_out", "stratagem_Z2HX001"),
    ],
)
def test_the_values_are_those_that_mt_metadata_reads(name, tmp_path):
    # It refuses a channel of no type, as the CSAMT file has them.
    content = (FIELD / "edi" / f"{name}.edi").read_bytes()
    (tmp_path / "typed.edi").write_bytes(re.sub(rb"CHTYPE= *NONE", b"CHTYPE=EX", content))
    theirs = by_mt_metadata(tmp_path / "typed.edi")
    frequencies, z, z_errors, tipper, tipper_errors = arrays(station_in(name))
    np.testing.assert_allclose(frequencies, theirs.frequency)
    np.testing.assert_allclose(z, theirs.z, rtol=1e-7)
    np.testing.assert_allclose(tipper, theirs.t, rtol=1e-7)
    if name.startswith("stratagem"):  # Its variances are all 0.25, which is no measured error.
        assert not z_errors.any()
        return
    # An error with no value beside it has nowhere to be kept.
    np.testing.assert_allclose(z_errors, theirs.z_err * (z != 0), rtol=1e-6)
    np.testing.assert_allclose(tipper_errors, theirs.t_err * (tipper != 0), rtol=1e-6)


def test_resistivities_and_phases_alone_give_mt_metadatas_impedances():
    theirs = by_mt_metadata(FIELD / "edi" / "rho_phase_only.edi")
    station = station_in("rho_phase_only")
    _frequencies, z, z_errors, _tipper, _errors = arrays(station)
    # It goes through the tangent, which turns the last phase, of 94.6 degrees, by 180.
    np.testing.assert_allclose(z[:-1], theirs.z[:-1], rtol=1e-7)
    # It takes the phase's error in radians for the relative error of Z, where we take its sine.
    size = np.where(z == 0, 1, abs(z))
    np.testing.assert_allclose(z_errors / size, np.sin(theirs.z_err / size), rtol=1e-6)
    assert station.readings[-1].values["phase_deg"] == 94.59982
    assert station.setup == {"azimuth_deg": 20}


@pytest.mark.parametrize("name", ["amt_15125A_imp", "cgg"])
@pytest.mark.parametrize("component", ["xy", "yx"])
def test_resistivity_from_z_agrees_with_the_rho_blocks(name, component):
    written = by_mt_metadata(FIELD / "edi" / f"{name}.edi").data_dict[f"rho{component}"]
    readings = [
        reading
        for reading in station_in(name).readings
        if reading.position["component"] == component
    ]
    assert [reading.values["rhoa_ohmm"] for reading in readings] == pytest.approx(written, rel=1e-4)


def test_spectra_give_the_impedances_that_were_made_from_them():
    for ours, theirs in zip(
        *map(arrays, map(station_in, ("spectra_in", "spectra_out"))), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_the_stratagem_file_has_no_position_and_phases_out_of_quadrant():
    station = station_in("stratagem_Z2HX001")
    assert (station.place.latitude, station.place.longitude) == (None, None)
    judged = get_method("rmt").assess(station, None).judged
    assert any("quadrant" in flag.code for entry in judged for flag in entry.flags)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("amt_15125A_imp", ("15125A", -22.370806, 139.188639, 200)),
        ("csamt_csa000", ("S00", 26.051389, 110.485833, 573.4)),
        ("no_error", ("21PBS-FJM", None, None, None)),
        ("spectra_out", ("SAGE_2005_out", 35.55, -106.283333, 0)),
    ],
)
def test_names_and_places(name, expected):
    station = station_in(name)
    place = station.place
    assert (station.name, place.latitude, place.longitude, place.elevation_m) == pytest.approx(
        expected
    )
