"""The EDI export of the far zone alone."""

from pathlib import Path

import pytest

from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import SpectralLine
from fieldapp.physics.em.layered import EmEarth

REFERENCE = Path(__file__).parents[1] / "data/reference"
EARTH = EmEarth((40, 108.11, 10), (10, 20), (40, 292, 10), permittivity=4)


def exported(run, tmp_path, source, *options):
    run("export", source, "--out", "out", "--format", "edi-far", *options)
    notes = "".join(path.read_text("utf-8-sig") for path in tmp_path.glob("out/*notes.txt"))
    return sorted(tmp_path.glob("out/*_far.edi")), notes


def test_only_what_a_plane_wave_would_give_is_written(run, stations, tmp_path):
    source = REFERENCE / "sounding_csrmt.csv"
    (path,), notes = exported(run, tmp_path, source, "--layers", "3", "--anisotropic")
    (whole,), (far,) = stations("qc", source), stations("qc", path)
    lines = [SpectralLine(frequency_hz=reading["frequency_hz"]) for reading in far["readings"]]
    assert 10e3 < min(line.frequency_hz for line in lines) < 30e3
    for reading, (rhoa_ohmm, phase_deg, _) in zip(
        far["readings"], responses(EARTH, lines), strict=True
    ):
        assert reading["rhoa_ohmm"] == pytest.approx(rhoa_ohmm, rel=0.05)
        assert reading["phase_deg"] == pytest.approx(phase_deg, abs=2)
        assert reading["tipper_abs"] is None
    assert f"outside the far zone: {len(whole['readings']) - len(lines)}." in notes
    assert "cable's tipper" in notes


def test_radio_stations_keep_every_line_and_their_tipper(run, stations, tmp_path):
    paths, _notes = exported(run, tmp_path, REFERENCE / "rough/rmt_pipe.csv", "--layers", "1")
    (station,) = stations("qc", next(path for path in paths if "P3" in path.name))
    assert len(station["readings"]) == 15
    assert max(line["tipper_abs"] for line in station["readings"]) == pytest.approx(0.967)


def test_a_station_wholly_near_the_cable_is_left_out_with_a_note(run, tmp_path):
    header, *rows = (REFERENCE / "sounding_csrmt.csv").read_text().splitlines()
    (tmp_path / "near.csv").write_text("\n".join([header, *rows[:4]]))
    paths, notes = exported(run, tmp_path, "near.csv", "--layers", "2")
    assert paths == []
    assert "outside the far zone: 4." in notes
