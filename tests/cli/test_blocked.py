"""The real program under a blocked terminal, a full pipe, a stalled disk or a suspension."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from fieldapp.acquire.key_guard import MAX_WAIT_S
from simulators.catalogue import Scenario, start
from tests.blocking import CTRL_Q, CTRL_S, ESC, FIELDAPP, Cable, on_a_terminal
from tests.drivers.script import eventually

pytestmark = pytest.mark.posix

LOOPBACK = "socket://127.0.0.1:0"
# The option, what shows that it is ready, and the key that measures.
MODES = {"lines": (["--plain"], "> ", b"\n"), "ui": ([], "F5", b" ")}
OFFER_OF_RESIZE_REPORTS = b"\x1b[?2048;2$y"
both_modes = pytest.mark.parametrize("mode", MODES)
# Once the current flows, the main thread waits inside SQLite, where Python handles no signal.
STALLING = """
import sqlite3
from fieldapp.acquire import recording, safe_exit
from fieldapp.cli.main import main
from fieldapp.core.settings import SettingsFile

def stall(name):
    holder = sqlite3.connect(f"{name}.locked")
    holder.execute("begin exclusive")
    open(f"{name}.stalled", "w").close()
    sqlite3.connect(f"{name}.locked", timeout=600).execute("begin exclusive")

def change(settings, change=SettingsFile.change, **values):
    return stall("settings") if "sunlight" in values else change(settings, **values)

recording.SurveySeriesWriter.begin = lambda *_arguments, **_options: stall("record")
SettingsFile.change = change
safe_exit.EXIT_WITHIN_S = 3
main()
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def meter():
    with start("lippmann", LOOPBACK) as running:
        yield running


def sounding(meter):
    rig = ["--instrument", "lippmann", "--port", meter.url, "--stacks", "99"]
    return ["acquire", "hill.sqlite", "--method", "ves", "--station", "A", *rig]


@pytest.fixture
def rmt():
    """The transmitter, its cable, and a command that lacks only the record's length."""
    with ExitStack() as parts:
        receiver = parts.enter_context(start("rmt5", LOOPBACK, Scenario(speed=1)))
        gts1 = parts.enter_context(start("gts1", LOOPBACK))
        cable = parts.enter_context(Cable(gts1.url))
        command = ["acquire", "hill.sqlite", "--method", "rmt", "--station", "A"]
        command += ["--instrument", "rmt5", "--port", receiver.url, "--transmitter", cable.url]
        yield gts1, cable, [*command, "--cable", "400 0 400", "--base", "1.05", "--seconds"]


def switch_on(terminal, mode, transmitter):
    _option, ready, key = MODES[mode]
    terminal.sees(ready)
    terminal.press(key)
    eventually(lambda: transmitter.transmitting)
    assert eventually(lambda: "CURRENT ON" in terminal.shown)


def is_closed(folder):
    return [path.name for path in folder.glob("hill.*")] == ["hill.sqlite"]


def test_ctrl_s_in_a_record_and_a_link_that_is_down_at_its_end(rmt, tmp_path):
    gts1, cable, command = rmt
    with on_a_terminal([*FIELDAPP, *command, "2", "--plain"]) as (child, terminal):
        switch_on(terminal, "lines", gts1)
        terminal.press(CTRL_S)
        cable.is_plugged = False
        time.sleep(5)  # Past the record, and past the driver's own attempts.
        assert gts1.transmitting
        cable.is_plugged = True
        eventually(lambda: not gts1.transmitting)
        child.terminate()
        assert (child.wait(20), is_closed(tmp_path)) == (0, True)
        assert "UNKNOWN" not in terminal.shown, "the terminal was never blocked"


@pytest.mark.parametrize("way", [ESC, b"\x03", signal.SIGTERM, signal.SIGTSTP], ids=repr)
def test_the_ui_stops_and_ends_under_a_blocked_terminal(meter, tmp_path, way):
    with on_a_terminal([*FIELDAPP, *sounding(meter)]) as (child, terminal):
        switch_on(terminal, "ui", meter)
        terminal.pause()
        for _ in range(40):  # Each is answered with a write, and Textual's own queue holds 30.
            terminal.press(OFFER_OF_RESIZE_REPORTS)
        time.sleep(0.5)
        assert meter.transmitting
        terminal.press(way) if isinstance(way, bytes) else child.send_signal(way)
        eventually(lambda: not meter.transmitting)
        if way == ESC:
            child.terminate()
        assert (child.wait(60), is_closed(tmp_path)) == (0, True)


@both_modes
@pytest.mark.parametrize("way", ["Esc", "signal"])
def test_a_stalled_disk_holds_up_neither_the_stop_nor_the_end(rmt, tmp_path, mode, way):
    gts1, _cable, command = rmt
    stalling = [sys.executable, "-c", STALLING, *command, "60", *MODES[mode][0]]
    with on_a_terminal(stalling) as (child, terminal):
        switch_on(terminal, mode, gts1)
        eventually((tmp_path / "record.stalled").exists)
        if mode == "ui":  # F8 saves the settings, on the thread that handles keys and signals.
            terminal.press(b"\x1b[19~")
            eventually((tmp_path / "settings.stalled").exists)
        terminal.press(ESC) if way == "Esc" else child.terminate()
        eventually(lambda: not gts1.transmitting)
        if way == "signal":
            assert child.wait(20) == 1
            terminal.sees("could not finish in time")


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_full_pipe_holds_up_neither_the_stop_nor_the_end(meter, tmp_path, stream):
    reader, writer = os.pipe()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | {stream: writer}
    with subprocess.Popen([*FIELDAPP, *sounding(meter), "--json"], **pipes) as child:
        try:
            child.stdin.write(b"\n\n")
            child.stdin.flush()
            eventually(lambda: meter.transmitting)
            os.set_blocking(writer, False)
            with suppress(BlockingIOError):
                while os.write(writer, b"."):
                    pass
            os.set_blocking(writer, True)
            child.terminate()
            assert (child.wait(20), meter.transmitting, is_closed(tmp_path)) == (0, False, True)
        finally:
            child.kill()
            os.close(reader)
            os.close(writer)


@both_modes
@pytest.mark.parametrize("delay", ["blocked terminal", "suspension"])
def test_a_stale_press_is_dropped_and_a_fresh_one_measures(meter, mode, delay):
    option, ready, key = MODES[mode]
    with on_a_terminal([*FIELDAPP, *sounding(meter), *option]) as (child, terminal):
        terminal.sees(ready)
        time.sleep(1.5)  # A press that meets a screen still opening is dropped with no message.
        if delay == "suspension":
            child.send_signal(signal.SIGSTOP)
            os.waitpid(child.pid, os.WUNTRACED)
        else:
            terminal.press(CTRL_S) if mode == "lines" else terminal.pause()
        terminal.press(key)
        time.sleep(MAX_WAIT_S + 3)
        if delay == "suspension":
            child.send_signal(signal.SIGCONT)
        else:
            terminal.press(CTRL_Q) if mode == "lines" else terminal.resume()
        eventually(lambda: meter.readings_started or "waited too long" in terminal.shown)
        assert meter.readings_started == 0
        assert mode == "ui" or "CURRENT ON" not in terminal.shown
        time.sleep(1.2)  # Any sooner, and it might be the same key held down.
        terminal.press(key)
        eventually(lambda: meter.transmitting)
        child.terminate()
        assert child.wait(20) == 0


def test_a_scripts_lines_all_count_however_long_they_wait():
    with start("lippmann", LOOPBACK, Scenario(speed=500)) as meter:
        command = [*FIELDAPP, *sounding(meter), "--stacks", "2", "--json"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, text=True, **pipes) as child:
            while child.stderr.read(1) != ">":
                assert child.poll() is None
            child.send_signal(signal.SIGSTOP)
            child.stdin.write("\n\n")
            child.stdin.close()
            time.sleep(MAX_WAIT_S + 1)
            child.send_signal(signal.SIGCONT)
            assert [json.loads(line)["ab2_m"] for line in child.stdout] == [1.5, 3]


def test_esc_and_enter_ask_again_and_start_nothing_while_the_state_is_unknown(meter):
    with Cable(meter.url) as cable:
        cable.is_plugged = False
        with on_a_terminal([*FIELDAPP, *sounding(cable), "--plain"]) as (_child, terminal):
            terminal.sees("> ")
            cable.is_plugged = True
            terminal.press(ESC + b"\n")
            terminal.sees("> ", 2)
            assert ("Current off." in terminal.shown, meter.readings_started) == (True, 0)


def test_the_ui_draws_anew_what_it_dropped_while_the_terminal_was_blocked():
    short_queue = (
        "from fieldapp.cli.main import main; from fieldapp.tui import terminal;"
        "terminal._MAX_WAITING_WRITES = 25; main()"
    )
    command = ["acquire", "hill.sqlite", "--method", "ves", "--instrument", "manual"]
    with on_a_terminal([sys.executable, "-c", short_queue, *command, "--station", "A"]) as running:
        _child, terminal = running
        terminal.sees("F5")
        terminal.pause()
        for key in b"n" + b"wet clay " * 6 + b"\r379 20\r":
            terminal.press(bytes([key]))
            time.sleep(0.05)
        eventually(lambda: any(b"379 20" in file.read_bytes() for file in Path().glob("hill.*")))
        terminal.resume()
        terminal.sees("1 saved")
