import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.io import wavfile

from drivers.profile import load_profile
from fieldapp.core.errors import UserError
from fieldapp.core.records import Place, Station
from fieldapp.methods.rmt.formats.records import is_record, read_record, wav_files
from fieldapp.methods.rmt.values import RecordValues, SourceCable
from tests.time_series import recording, series, source

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
WAV = (REFERENCE / "record_rmt.wav").read_bytes()
TOML = (REFERENCE / "record_rmt.toml").read_text()
COUNTS = np.frombuffer(WAV[44:], "<i2")
RAW_TOML = 'profile = "rmt5"\nband = "D2"\ngain = [256, 64, 64, 256, 256]\ndipole_m = 20\n'


def written(folder, samples=WAV, toml=TOML, name="a.wav"):
    (folder / "a.toml").write_bytes(toml if isinstance(toml, bytes) else toml.encode())
    (folder / name).write_bytes(samples)
    return folder / name


def wav_of(data, code, width, extensible=False):
    form = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else code, 5, 312000, 0, 5 * width, 8 * width
    )
    form += struct.pack("<HHIH14x", 22, 8 * width, 0, code) if extensible else b""
    chunks = [(b"LIST", b"odd"), (b"fmt ", form), (b"data", data), (b"id3 ", b"x" * 50)]
    body = b"".join(
        name + struct.pack("<I", len(part)) + part + bytes(len(part) % 2) for name, part in chunks
    )
    return b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body


def record_of(found):
    return RecordValues(**found.station.records[0].values)


def assert_reference(found):
    truth = json.loads((REFERENCE / "truth.json").read_text())["rmt_record"]
    kept = found.station.readings
    assert record_of(found).rejected_hz == pytest.approx([truth["local_noise_hz"]], rel=0.002)
    assert [reading.position["component"] for reading in kept] == ["xy", "yx"] * 10
    got = [reading.position | reading.values for reading in kept]
    for key, within in {
        "frequency_hz": {"rel": 0.002},
        "rhoa_ohmm": {"rel": 0.02},
        "phase_deg": {"abs": 0.5},
    }.items():
        assert [line[key] for line in got] == approx(np.repeat(truth[key], 2), **within), key


@pytest.mark.parametrize("name", ["record_rmt.wav", "record_rmt.toml"])
def test_the_reference_record(name):
    assert is_record(REFERENCE / name)
    found = read_record(REFERENCE / name)
    assert_reference(found)
    assert (found.station.name, found.station.method, found.warnings) == ("P1", "rmt", ())
    assert {reading.record for reading in found.station.readings} == {found.station.records[0].id}
    assert b"".join(found.chunks()) == WAV[44:]


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize(
    ("data", "code", "width"),
    [
        ((COUNTS.astype("<i4") << 16).view("u1").reshape(-1, 4)[:, 1:], 1, 3),
        (COUNTS.astype("<i4") << 16, 1, 4),
        ((COUNTS / 32768).astype("<f4"), 3, 4),
        (COUNTS / 32768, 3, 8),
    ],
)
def test_every_sample_type(tmp_path, data, code, width, extensible):
    found = read_record(written(tmp_path, wav_of(data.tobytes(), code, width, extensible)))
    assert_reference(found)
    assert record_of(found).frames == 65536
    assert record_of(found).levels[0].peak == approx(11379 / 32768)


def test_a_record_that_is_cut_short_is_kept(tmp_path):
    found = read_record(written(tmp_path, WAV[:400_047]))
    assert (record_of(found).frames, record_of(found).recording.frames) == (40_000, 65536)
    assert "cut short" in found.warnings[0]
    assert_reference(found)


@pytest.mark.parametrize("size", [bytes(4), b"\xff" * 4])
def test_a_header_that_was_never_finished_is_read_to_the_end(tmp_path, size):
    assert_reference(read_record(written(tmp_path, WAV[:40] + size + WAV[44:])))


@pytest.mark.parametrize("given", ["a.bin", "a.toml"])
def test_raw_samples_by_a_shipped_profile(tmp_path, given):
    header = bytes(load_profile("rmt5").samples.header_bytes)
    written(tmp_path, header + WAV[44:], RAW_TOML, "a.bin")
    (tmp_path / "a.csv").write_text("frequency_hz,rhoa_ohmm\n")
    assert is_record(tmp_path / given)
    assert not is_record(tmp_path / "a.csv")
    assert_reference(read_record(tmp_path / given))


def test_raw_samples_by_a_profile_beside_them(tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[samples]\nheader_bytes = 7\nsample_type = ">i2"\nchannels = ["hy", "ex", "ey", "hx"]\n'
    )
    data = bytes(7) + COUNTS.reshape(-1, 5)[:, 3::-1].astype(">i2").tobytes()
    toml = 'profile = "mine.toml"\nrate_hz = 312000\ngain = [256, 64, 64, 256]\ndipole_m = 20\n'
    assert_reference(read_record(written(tmp_path, data, toml, "a.raw")))
    assert not is_record(tmp_path / "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_toml_from_windows(tmp_path, encoding):
    toml = TOML.replace("P1", "Пикет 1").replace("hx", "Hx").replace("\n", "\r\n")
    assert read_record(written(tmp_path, toml=toml.encode(encoding))).station.name == "Пикет 1"


def test_an_unknown_key_is_reported_and_changes_the_digest(tmp_path):
    found = read_record(written(tmp_path, toml=TOML + "base = 1050\n"))
    assert found.warnings == ("base in the TOML is not known, and is left out.",)
    assert found.digest != read_record(REFERENCE / "record_rmt.wav").digest


@pytest.mark.parametrize(
    ("samples", "toml", "cause"),
    [
        (WAV[:30], TOML, "header is damaged"),
        (WAV[:22] + bytes(2) + WAV[24:99], TOML, "header is damaged"),
        (b"", TOML, "not a WAV"),
        (wav_of(bytes(50), 7, 1), TOML, "compressed"),
        (WAV, TOML + "line = ", "can't be read"),
        (WAV, TOML.replace("dipole_m = 20", ""), "lacks dipole_m"),
        (WAV, TOML.replace("dipole_m = 20", "dipole_m = nan"), "dipole_m"),
        (WAV, TOML.replace("[256,", "[0,"), r"gain\[0\]"),
        (WAV, TOML.replace("[256,", "["), "4 gains"),
        (WAV, TOML.replace(', "hz"', ""), "names 4"),
        (WAV, TOML.replace("hz", "hx"), "twice"),
        (WAV, TOML + "offset_m = 200", "source_length_m"),
        (WAV, TOML + "latitude = 60", "longitude"),
        (WAV, TOML + "band_hz = [9e4, 1e4]", "must rise"),
        (WAV, TOML + "base_hz = 2e5", "half the rate"),
        (WAV, TOML + 'band = "D9"', "D1, D2"),
        (bytes(99), RAW_TOML.replace("rmt5", "none"), "profile"),
        (bytes(99), RAW_TOML.replace('band = "D2"', ""), "lacks rate_hz"),
    ],
    ids=lambda given: given if isinstance(given, str) and len(given) < 20 else "",
)
def test_refusals(tmp_path, samples, toml, cause):
    path = written(tmp_path, samples, toml)
    assert is_record(path)
    with pytest.raises(UserError, match=cause):
        read_record(path)


@pytest.mark.parametrize(
    ("lost", "given", "cause"), [("a.toml", "a.wav", "needs a.toml"), ("a.wav", "a.toml", "a.wav")]
)
def test_half_a_record_is_refused(tmp_path, lost, given, cause):
    written(tmp_path)
    (tmp_path / lost).unlink()
    assert not is_record(tmp_path / lost)
    with pytest.raises(UserError, match=cause):
        read_record(tmp_path / given)


@pytest.mark.parametrize(
    ("kind", "half", "middle"),
    [("<i2", 2**15, 0), (">i4", 2**31, 0), (">u2", 2**15, 2**15), ("<i1", 128, 0), (">f4", 1, 0)],
)
def test_an_exported_record_reads_back(tmp_path, kind, half, middle):
    samples = series([source(10_500, size=0.2)], 4001, noise=0.005)
    data = (samples * half + middle).round(0 if half > 1 else 9).astype(kind).tobytes()
    sent = recording(
        sample_type=kind,
        rate_hz=312_000.25,
        frames=9000,
        base_hz=10_500,
        band_hz=(1e4, 1e5),
        coil_table=((1e3, 0.8, 0), (1e6, 0.8, 0)),
        cable=SourceCable(length_m=200, along_m=-5, offset_m=300, azimuth_deg=90),
    )
    place, setup = Place(latitude=60, longitude=30, x_m=0), {"permittivity": 4, "azimuth_deg": 0}
    station = Station("rmt", 'ПК "7"', "L\\1", place, setup)
    chunks = (data[start : start + 999] for start in range(0, len(data), 999))
    stream, toml = wav_files(sent, 4001, chunks, station)
    path = written(tmp_path, b"".join(stream), toml)
    found = read_record(path)
    record = record_of(found)
    assert replace(found.station, id=station.id, readings=(), records=()) == station
    assert record.recording.model_copy(update={"sample_type": kind}) == sent
    assert [level.peak for level in record.levels] == approx(abs(samples).max(axis=0), abs=0.01)
    assert [reading.values["rhoa_ohmm"] for reading in found.station.readings] == approx(
        [100] * 2, rel=0.1
    )
    assert wavfile.read(path)[1].shape == (record.frames, 5) == (4001, 5)
