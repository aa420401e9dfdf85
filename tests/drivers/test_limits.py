"""Peers and profiles that ask for endless time or memory. Their clock is played, not timed."""

import pytest

from drivers.errors import DriverError, Fault
from drivers.ohmpi_replies import measurement_in
from drivers.profile import load_profile
from tests.fuzz.wires import DIALOGUES, script_of, talk


def error_of(name, replies):
    with pytest.raises(DriverError) as refused:
        talk(name, script_of(replies))
    return refused.value


@pytest.mark.parametrize("name", DIALOGUES)
def test_the_dialogues_that_the_fuzzer_starts_from_succeed(name):
    assert talk(name, script_of(DIALOGUES[name][2]))


@pytest.mark.parametrize("name", DIALOGUES)
@pytest.mark.parametrize("endless", ["7", "7" * 4000, "\r\n"], ids=["drip", "flood", "empty"])
def test_a_peer_that_never_ends_its_reply_is_given_up(name, endless):
    assert error_of(name, f"^{endless}|" * 12).fault in (Fault.GARBLED, Fault.TIMEOUT)


@pytest.mark.parametrize(
    ("name", "old", "new", "detail"),
    [
        ("sas1000", "5,0.079577,0.10,2;\r\n", "5^\n", "a record with no end"),
        ("kan-emm-memory", "MEMORY 2", "MEMORY 1000000000", "an impossible count"),
        ("kan-emm-memory", "MEMORY 2", "MEMORY 200001", "an impossible count"),
        ("rmt-memory", "FILE R2 D4 0\nEND", "^FILE R2 D4 0", "an impossible list"),
        ("rmt-record", "D1 20 GAINS", "D1 10000000000 GAINS", "1000000000 frames"),
        ("rmt-memory", "D1 20 GAINS", "D1 10000000000 GAINS", "1000000000 frames"),
        ("rmt-memory", "D1 20 GAINS", "D1 1404000010 GAINS", "140400001 frames"),
        ("rmt-memory", "D1 20 GAINS", "D4 15000000010 GAINS", "1500000001 frames"),
        ("lippmann", "M16.94576", f"M0.{'0' * 320}1", "not a usable number"),
        ("gts1", "I=1000 U=40", "I=1e-310 U=40", "is not the profile's status"),
    ],
    ids=lambda value: value[:20],
)
def test_an_impossible_size_or_number_is_refused(name, old, new, detail):
    error = error_of(name, DIALOGUES[name][2].replace(old, new))
    assert error.fault == Fault.GARBLED
    assert detail in error.detail


def test_a_profile_understands_a_line_of_512_bytes_and_no_longer():
    explain = load_profile("rmt5").explain
    assert explain(b"OK".ljust(511) + b"\n") == ("ok", {})
    assert explain(b"OK".ljust(512) + b"\n") is None


def test_an_ohmpi_s_reading_may_take_a_megabyte_and_no_more():
    line = b"t | 1 | INFO: {'Vmn [mV]': 1.5, 'I [mA]': 5}"
    assert measurement_in(line.ljust(10**6), 1).current_a == 0.005
    with pytest.raises(DriverError, match="garbled"):
        measurement_in(line.ljust(10**6 + 1), 1)


def profile_of(tmp_path, text):
    (path := tmp_path / "mine.toml").write_text(text)
    return load_profile(path)


@pytest.mark.parametrize("kind", ["number", "whole", "text", "time"])
@pytest.mark.parametrize("between", ["", " ", "1", "{}"])
def test_no_template_backtracks_without_end(tmp_path, kind, between):
    names = [f"v{number}" for number in range(30)]
    template = between.join(f"{{{name}}}" for name in names) + ";"
    kinds = "".join(f'{name}.kind = "{kind}"\n' for name in names)
    profile = profile_of(tmp_path, f'replies.reading = "{template}"\n[values]\n{kinds}')
    assert [profile.explain(line) for line in (b"1" * 500, b"1 " * 250)] == [None, None]


def test_a_text_may_still_hold_what_follows_it(tmp_path):
    text = 'replies.row = "{name} {x_m} {note}; {y_m}"\nvalues.name.kind = "text"\n'
    profile = profile_of(tmp_path, text + 'values.note.kind = "text"')
    values = {"name": "Old hill", "x_m": 20.0, "note": "wet; 2 cows", "y_m": 5.0}
    assert profile.explain(b"Old hill 20 wet; 2 cows; 5") == ("row", values)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("#\n" * 40_000, "too large"),
        ("a." * 30_000 + "a = 1", "a line is longer"),
        ("a = " + "[\n" * 5000, "not TOML"),
        ("replies.ok = [" + '"OK",' * 101 + "]", "more than 100 forms"),
        ("samples.header_bytes = 1000000000", "samples.header_bytes"),
    ],
    ids=lambda value: value[:12],
)
def test_a_profile_past_a_limit_is_refused(tmp_path, text, problem):
    with pytest.raises(DriverError, match=problem):
        profile_of(tmp_path, text)
