"""Every driver, worked in line mode at a terminal that Ctrl+S has blocked."""

import ctypes
import os
import signal
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from fieldapp.acquire import recording, safe_exit
from fieldapp.acquire.key_guard import MAX_WAIT_S
from fieldapp.cli.main import fieldapp
from fieldapp.methods.registry import NAMES, get_method
from simulators.catalogue import Scenario, start
from tests.blocking import CTRL_Q, CTRL_S, ESC, Cable, Terminal
from tests.campaign.crew import SOCKET, SURVEY, place_for, reopened, simulator_of, until
from tests.campaign.trials import Trial, fork

# Readings that last until they are stopped, where they can be.
_LONG = {"ves": {"stacks": "100"}, "rmt": {"base_khz": "1.05", "seconds": "300"}}
_CLONE_VFORK = 0x4000


def trials(is_full):
    for method in map(get_method, NAMES):
        for info in method.fieldwork.instruments():
            has_current = method.name == "ves" or info.has_transmitter
            runs = {"an old press": _old_press, "a signal": _signal}
            if has_current:
                runs["Esc"] = _escape
            if has_current and info.can_stop:
                runs["a broken link"] = _broken_link
            for title, run in runs.items():
                if is_full or has_current or run is _signal:
                    name = f"blocked: {method.name} {info.name}, {title}"
                    yield Trial(name, partial(run, method, info))
    rmt = get_method("rmt")
    yield Trial(
        "blocked: the disk too", partial(_held_in_the_kernel, rmt, rmt.fieldwork.instruments()[0])
    )


class _Operator:
    """`source` is the simulator that drives the current, or else the only one."""

    def __init__(self, terminal, pid, source, cable):
        self.terminal, self.pid, self.source, self.cable = terminal, pid, source, cable

    def block_in_a_reading(self):
        begun = self.source.readings_started
        self.terminal.press(b"\n")
        until(lambda: self.source.readings_started > begun or "FAILED" in self.terminal.shown)
        assert "FAILED" not in self.terminal.shown, self.terminal.shown
        self.terminal.press(CTRL_S)

    def end(self):
        """Gives the exit status."""
        os.kill(self.pid, signal.SIGTERM)
        until(lambda: os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT))
        assert "Traceback" not in self.terminal.shown, self.terminal.shown
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


@contextmanager
def _at_the_prompt(method, info, by_cable=False):
    roles = {"--port": simulator_of(info.name)}
    if info.has_transmitter:
        roles["--transmitter"] = method.fieldwork.demo.transmitter
    command = ["acquire", str(SURVEY), "--method", method.name, "--instrument", info.name]
    command += ["--station", "A", "--plain"]
    length = _LONG.get(method.name, {}) if info.can_stop else {"stacks": "2"}
    for key, value in {**method.fieldwork.demo.setup, **length}.items():
        if key in {setting.key for setting in method.fieldwork.settings(info.name)}:
            command += ["--set", f"{key}={value}"]
    with ExitStack() as parts:
        ports, cable = {}, None
        for option, name in roles.items():
            source = parts.enter_context(start(name, place_for(name, SOCKET, parts), Scenario()))
            ports[option] = source.url
        if by_cable:
            cable = parts.enter_context(Cable(source.url))
            ports[option] = cable.url
        terminal = parts.enter_context(Terminal())

        def run():
            for number in range(3):
                os.dup2(terminal.line, number)
            sys.stdin = open(0)  # noqa: SIM115
            fieldapp.main([*command, *(word for pair in ports.items() for word in pair)])

        pid = fork(run)
        until(lambda: terminal.shown.endswith("> ") or "Error" in terminal.shown)
        assert "Error" not in terminal.shown, terminal.shown
        yield _Operator(terminal, pid, source, cable)


def _old_press(method, info, _random):
    with _at_the_prompt(method, info) as operator:
        operator.terminal.press(CTRL_S + b"\n")
        time.sleep(MAX_WAIT_S + 2)
        operator.terminal.press(CTRL_Q)
        operator.terminal.sees("waited too long")
        assert not operator.source.transmitting and "CURRENT ON" not in operator.terminal.shown
        assert operator.end() == 0
    assert not reopened()
    return ["the press was dropped"]


def _signal(method, info, _random):
    with _at_the_prompt(method, info) as operator:
        operator.block_in_a_reading()
        assert operator.end() == 0
        assert not (info.can_stop and operator.source.transmitting)
    assert not Path(f"{SURVEY}-wal").exists()
    return ["it ended"]


def _escape(method, info, _random):
    with _at_the_prompt(method, info) as operator:
        operator.block_in_a_reading()
        operator.terminal.press(ESC)
        until(lambda: not operator.source.transmitting)
        operator.terminal.press(CTRL_Q)
        operator.terminal.sees("Current off.")
        operator.terminal.sees("> ", 2)
        assert not (info.can_stop and "OK " in operator.terminal.shown), "it ran to its end"
        assert (operator.end(), operator.source.readings_started) == (0, 1)
    return ["the current ended"]


def _broken_link(method, info, _random):
    with _at_the_prompt(method, info, by_cable=True) as operator:
        operator.block_in_a_reading()
        operator.cable.is_plugged = False
        time.sleep(0.1)
        operator.terminal.press(ESC)
        time.sleep(4)  # Past the driver's own attempts.
        operator.cable.is_plugged = True
        until(lambda: not operator.source.transmitting)
        assert operator.end() == 0
    return ["the current ended"]


def _held_in_the_kernel(method, info, _random):
    """The parent of a vfork sleeps as it does on a dead disk: no handler of its can run."""

    def stall(*_arguments):
        libc, stack = ctypes.CDLL(None), ctypes.create_string_buffer(1 << 16)
        top = ctypes.c_void_p(ctypes.addressof(stack) + len(stack))
        Path("stalled").touch()
        libc.clone(libc.sleep, top, _CLONE_VFORK | signal.SIGCHLD, 600)

    recording.SurveySeriesWriter.begin, safe_exit.EXIT_WITHIN_S = stall, 5
    with _at_the_prompt(method, info) as operator:
        operator.block_in_a_reading()
        until(Path("stalled").exists)
        until(lambda: Path(f"/proc/{operator.pid}/stat").read_text().rpartition(") ")[2][0] == "D")
        assert (operator.end(), operator.source.transmitting) == (1, False)
    return ["it ended"]
