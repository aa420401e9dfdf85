"""`listen`, against instruments that the tests play on a loopback socket and a pty."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

PROFILE = """
[link]
baud = 19200
terminator = ";"
[replies]
reading = "U={voltage_v}"
[values]
voltage_v = { unit = "mV" }
"""
PATIENCE_S = 60


@contextmanager
def instrument(says, hangs_up=True):
    """It talks as soon as it is connected. Yields its address, and what it hears to the end."""

    def serve():
        with server.accept()[0] as link:
            link.settimeout(PATIENCE_S)
            link.sendall(says)
            if hangs_up:
                link.shutdown(socket.SHUT_WR)
            return b"".join(iter(lambda: link.recv(4096), b""))

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        server.settimeout(PATIENCE_S)
        yield f"socket://127.0.0.1:{server.getsockname()[1]}", pool.submit(serve)


def test_every_byte_is_kept_and_none_is_sent(run):
    says = bytes(range(256)) * 2000
    with instrument(says) as (url, heard):
        result = run("listen", "--port", url, "--out", "a.bin")
    assert Path("a.bin").read_bytes() == says
    assert heard.result() == b""
    assert "not text" in result.stderr
    assert len(result.stdout.splitlines()) < 20
    assert "\x1b" not in result.stdout


def test_a_profile_explains_whole_frames_only(run):
    Path("meter.toml").write_text(PROFILE)
    with instrument(b"U=12.5;what;U=3") as (url, _heard):
        result = run("listen", "--port", url, "--out", "a", "--profile", "meter.toml", "--json")
    frames = [json.loads(line) for line in result.stdout.splitlines()]
    assert [
        (frame["offset"], frame["frame"], frame["name"], frame["values"]) for frame in frames
    ] == [
        (0, "U=12.5;", "reading", {"voltage_v": pytest.approx(0.0125)}),
        (7, "what;", None, None),
        (12, "U=3", None, None),
    ]
    assert "1 of 3" in result.stderr


def test_a_shipped_profile_is_named_without_a_path(run):
    with instrument(b"OK\nwhat\n") as (url, _heard):
        first, second = run(
            "listen", "--port", url, "--out", "a", "--profile", "gts1"
        ).stdout.splitlines()
    assert first.endswith(r"OK\n  -> ok")
    assert second.endswith("not understood")


def test_a_profile_that_the_driver_cannot_use_is_blamed_and_not_the_set_up(run):
    Path("meter.toml").write_text(PROFILE)
    rig = ["--instrument", "kan-emm", "--port", "no-port", "--profile", "meter.toml"]
    said = run("download", "hill.sqlite", *rig, status=1).stderr
    assert "Correct its file. (profile meter: requests.read: is missing" in said


def test_without_a_profile_any_line_end_parts_the_frames(run):
    with instrument(b"a\rb\r\nc\n") as (url, _heard):
        lines = run("listen", "--port", url, "--out", "a").stdout.splitlines()
    assert [line.split()[1] for line in lines] == [r"a\r", r"b\r\n", r"c\n"]


def test_a_message_goes_exactly_as_written(run):
    with instrument(b"") as (url, heard):
        run("listen", "--port", url, "--out", "a", "--send", r"STAT?\x02\\\r\n")
    assert heard.result() == b"STAT?\x02\\\r\n"


def test_the_time_limit_ends_a_silent_link(run):
    with instrument(b"", hangs_up=False) as (url, _heard):
        result = run("listen", "--port", url, "--out", "a", "--seconds", "0.1")
    assert "closed" not in result.stderr
    assert Path("a").read_bytes() == b""


def test_a_file_is_replaced_only_on_request(run):
    Path("a").write_bytes(b"yesterday")
    with instrument(b"today") as (url, _heard):
        assert "--overwrite" in run("listen", "--port", url, "--out", "a", status=1).stderr
        assert Path("a").read_bytes() == b"yesterday"
        run("listen", "--port", url, "--out", "a", "--overwrite")
    assert Path("a").read_bytes() == b"today"


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ((), 1, "Nothing is connected"),
        (("--profile", "nonesuch"), 1, "nonesuch"),
        (("--send", r"\q"), 2, "backslash"),
        (("--seconds", "nan"), 2, "positive"),
        (("--out", "."), 1, "folder"),
    ],
)
def test_a_refusal_leaves_no_file(run, tmp_path, options, status, cause):
    result = run("listen", "--port", tmp_path / "no-port", "--out", "a", *options, status=status)
    assert cause in result.stderr
    assert not Path("a").exists()


@pytest.mark.posix
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, None])
def test_on_a_pty_bytes_are_on_disk_before_a_signal_or_unplugging_ends_it(tmp_path, ending):
    ours, theirs = os.openpty()
    out, says = tmp_path / "a", b"\x03\x11\xff12.5\r\nunfinished"
    command = [sys.executable, "-m", "fieldapp", "listen", "--port", os.ttyname(theirs)]
    with (
        os.fdopen(ours, "wb", buffering=0) as wire,
        subprocess.Popen([*command, "--out", out], stderr=subprocess.PIPE) as process,
    ):
        try:
            assert b"Listening" in process.stderr.readline()
            wire.write(says)
            deadline = time.monotonic() + PATIENCE_S
            while out.read_bytes() != says and time.monotonic() < deadline:
                time.sleep(0.02)
            assert out.read_bytes() == says
            if ending:
                process.send_signal(ending)
            else:
                wire.close()
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
            os.close(theirs)
