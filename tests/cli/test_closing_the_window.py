"""The system ends the program: a closed window, a log-off or a shutdown."""

import subprocess
import sys

import pytest

from simulators.catalogue import start
from tests.drivers.script import eventually

# Each ends the process as soon as the program has answered, as Windows does.
ENDING = """
import ctypes, os, signal, sys, threading, time
from fieldapp.cli.main import main

def console_event(event):
    # The system itself starts a thread at this routine, which calls the handlers in turn.
    ctypes.WinDLL("kernelbase").CtrlRoutine(event)
    os._exit(0)

def end_session():
    user32 = ctypes.WinDLL("user32")
    user32.FindWindowExW.restype = ctypes.c_void_p
    window, owner = ctypes.c_void_p(), ctypes.c_ulong()
    while owner.value != os.getpid():
        window = ctypes.c_void_p(user32.FindWindowExW(None, window, None, "fieldapp"))
        if not window.value:
            os._exit(2)
        user32.GetWindowThreadProcessId(window, ctypes.byref(owner))
    if user32.SendMessageW(window, 0x11, 0, 0):  # WM_QUERYENDSESSION
        user32.SendMessageW(window, 0x16, 1, 0)  # WM_ENDSESSION
    os._exit(0)

def end():
    while not os.path.exists("now"):
        time.sleep(0.01)
    if way == "hang-up":
        os.kill(os.getpid(), signal.SIGHUP)
    elif way == "end of session":
        end_session()
    else:
        console_event({"close": 2, "log-off": 5, "shutdown": 6}[way])

way = sys.argv.pop(1)
threading.Thread(target=end, daemon=True).start()
main()
"""
WAYS = [
    pytest.param("hang-up", marks=pytest.mark.posix),
    *(
        pytest.param(way, marks=pytest.mark.windows)
        for way in ("close", "log-off", "shutdown", "end of session")
    ),
]


@pytest.mark.parametrize("is_measuring", [True, False], ids=["under current", "at the prompt"])
@pytest.mark.parametrize("way", WAYS)
def test_the_current_is_off_and_the_survey_closed_before_the_process_dies(
    tmp_path, way, is_measuring
):
    with start("lippmann", "socket://127.0.0.1:0") as meter:
        command = [sys.executable, "-c", ENDING, way, "acquire", "hill.sqlite", "--method", "ves"]
        command += ["--instrument", "lippmann", "--port", meter.url, "--station", "A"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen([*command, "--stacks", "99"], cwd=tmp_path, **pipes) as child:
            try:
                while child.stderr.read(1) != b">":
                    assert child.poll() is None
                if is_measuring:
                    child.stdin.write(b"\n")
                    child.stdin.flush()
                    eventually(lambda: meter.transmitting)
                (tmp_path / "now").touch()
                child.wait(30)
            finally:
                child.kill()
            assert b"Traceback" not in (said := child.stderr.read()), said
            assert not meter.transmitting
    assert [path.name for path in tmp_path.glob("hill.*")] == ["hill.sqlite"]
