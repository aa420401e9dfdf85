import contextlib
import sys

import numpy as np
import pytest

from drivers.errors import DriverError, Fault
from drivers.meter import Control
from drivers.profile import FOLDER
from drivers.recording import MAX_CHUNK_BYTES
from drivers.rmt5 import BANDS, Rmt5
from simulators.catalogue import Scenario, start
from tests.drivers.script import HANG_UP, Script, watched

SOCKET = "socket://127.0.0.1:0"
FAST = Scenario(speed=1000)
IDENTIFY = (b"ID?\n", b"ID RMT-5 CHANNELS 5\n")
ANNOUNCED = b"DATA D1 100 GAINS 1 1 1 1 1\n" + bytes(32)


@contextlib.contextmanager
def connected(name="rmt5", scenario=FAST, listen=SOCKET):
    with start(name, listen, scenario) as simulator:
        receiver, (control, states) = Rmt5(simulator.url, name), watched()
        receiver.connect(control)
        yield receiver, control, simulator
        receiver.close(control)
        assert states == []


def until_failure(stream):
    arrived = []
    with pytest.raises(DriverError) as failure:
        for chunk in stream:
            arrived.append(chunk)
    return b"".join(arrived), failure.value.fault


@pytest.mark.parametrize(("name", "channels"), [("rmt5", 5), ("rmt4", 4)])
@pytest.mark.parametrize("band", BANDS)
def test_a_record_comes_whole_in_bounded_chunks_of_whole_frames(name, channels, band):
    with connected(name) as (receiver, control, _):
        stream = receiver.record(band, 0.1, control)
        sizes = [len(chunk) for chunk in stream]
    assert stream.header.frames == round(0.1 * BANDS[band].rate_hz)
    assert sum(sizes) == stream.header.frames * channels * 2
    assert all(0 < size <= MAX_CHUNK_BYTES and size % (2 * channels) == 0 for size in sizes)


def test_each_gain_is_the_highest_within_three_quarters():
    with connected(scenario=Scenario(speed=1000, noise=0)) as (receiver, control, _):
        gains = receiver.set_gains("D4", control)
        stream = receiver.record("D4", 2**15 / BANDS["D4"].rate_hz, control)
        counts = np.frombuffer(b"".join(stream), "<i2").reshape(-1, 5)
    peaks = np.abs(counts / 2**15).max(axis=0)
    assert stream.header.gain == gains
    assert peaks.max() <= 0.75
    assert np.all((peaks > 0.75 / 2) | (np.array(gains) == 256))


def test_the_position_is_the_receivers():
    with connected() as (receiver, control, _):
        fix = receiver.position(control)
    assert (fix.latitude, fix.longitude) == pytest.approx((55, 37), abs=1e-3)
    assert fix.utc.tzinfo


@pytest.mark.parametrize("reply", [b"POS NONE\n", b"POS 0 0 0 0 1980-01-06T00:00:00Z\n"])
def test_no_fix_is_no_position(reply):
    with Script(IDENTIFY, (b"POS?\n", reply)) as script:
        receiver = Rmt5(script.url)
        assert receiver.position(Control()) is None
        receiver.close(Control())


def test_a_profile_with_the_wrong_number_of_channels_is_refused():
    with start("rmt4", SOCKET) as simulator, pytest.raises(DriverError, match="has 4 channels"):
        Rmt5(simulator.url).connect(Control())


def test_a_broken_download_resumes_to_the_same_bytes():
    with connected() as (receiver, control, simulator):
        records = receiver.stored(control)
        whole = b"".join(receiver.download(records[1].id, 0, control))
        simulator.inject("cut-short")
        part, fault = until_failure(receiver.download(records[1].id, 0, control))
        rest = b"".join(receiver.download(records[1].id, len(part), control))
        assert list(receiver.download(records[1].id, len(whole), control)) == []
    assert (len(records), records[1].size_bytes, fault) == (3, len(whole), Fault.LINK_LOST)
    assert part and rest and part + rest == whole


@pytest.mark.parametrize("listen", [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"])
def test_esc_ends_a_record_and_the_next_one_works(listen):
    with connected(listen=listen) as (receiver, control, _):
        stream = receiver.record("D4", 600, control)
        assert next(stream)
        control.stop.set()
        assert until_failure(stream)[1] == Fault.STOPPED
        control.stop.clear()
        assert len(b"".join(receiver.record("D1", 0.1, control))) == 39_000


def test_a_record_that_was_left_unread_does_not_spoil_the_next():
    with connected() as (receiver, control, _):
        left = receiver.record("D4", 600, control)
        fresh = receiver.record("D1", 0.1, control)
        assert until_failure(left) == (b"", Fault.STOPPED)
        assert len(b"".join(fresh)) == 39_000


def test_every_byte_before_a_lost_link_is_yielded():
    with Script(IDENTIFY, (b"GET R1 0\n", ANNOUNCED + b"x" * 37, HANG_UP)) as script:
        stream = Rmt5(script.url).download("R1", 0, Control())
        assert until_failure(stream) == (b"x" * 37, Fault.LINK_LOST)


def test_every_byte_before_a_silence_is_yielded_and_the_stop_is_sent(tmp_path):
    profile = tmp_path / "hasty.toml"
    profile.write_text((FOLDER / "rmt5.toml").read_text().replace("timeout_s = 5", "timeout_s = 1"))
    with Script(IDENTIFY, (b"GET R1 0\n", ANNOUNCED + b"x" * 37), (b"STOP\n",)) as script:
        stream = Rmt5(script.url, str(profile)).download("R1", 0, Control())
        assert until_failure(stream) == (b"x" * 37, Fault.TIMEOUT)


def test_a_garbled_announcement_fails_with_its_bytes_and_a_split_one_does_not():
    with connected() as (receiver, control, simulator):
        simulator.inject("garbled")
        simulator.inject("split")
        with pytest.raises(DriverError) as failure:
            receiver.record("D1", 0.1, control)
        assert (failure.value.fault, b"DATA" in failure.value.raw) == (Fault.GARBLED, True)
        assert len(b"".join(receiver.record("D1", 0.1, control))) == 39_000


@pytest.mark.parametrize(("band", "seconds"), [("D5", 1), ("D1", 0), ("D1", np.nan), ("D1", 1e6)])
def test_an_impossible_record_is_refused_before_the_link_is_opened(band, seconds):
    with Script() as script, pytest.raises(DriverError) as refused:
        Rmt5(script.url).record(band, seconds, Control())
    assert refused.value.fault == Fault.BAD_SETTING


@pytest.mark.parametrize(("name", "offset_bytes"), [("R9", 0), ("R0001", -1), ("R0001", 10**9)])
def test_an_impossible_download_is_refused(name, offset_bytes):
    with connected() as (receiver, control, _):
        with pytest.raises(DriverError) as refused:
            receiver.download(name, offset_bytes, control)
        assert refused.value.fault == Fault.BAD_SETTING
        assert receiver.stored(control)
