"""A real process in a pseudo-terminal of 80 by 24."""

import fcntl
import os
import pty
import struct
import subprocess
import sys
import termios
import threading
import time
from contextlib import suppress

import psutil

PATIENCE_S = 120


def cpu_s(pid):
    """A process's own clock, as Linux numbers it. The figures in /proc move in steps of 10 ms."""
    return time.clock_gettime(~pid << 3 | 2)


class Terminal:
    def __init__(self, *arguments, folder=None):
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
        self._child = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
            env={**os.environ, "TERM": "xterm-256color"},
            cwd=folder,
        )
        os.close(theirs)
        self._process, self._written = psutil.Process(self._child.pid), b""
        threading.Thread(target=self._listen, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_details):
        self._child.terminate()
        self._child.wait()
        os.close(self._ours)

    def _listen(self):
        with suppress(OSError):
            while piece := os.read(self._ours, 1 << 16):
                self._written += piece

    def press(self, keys):
        self._written = b""
        os.write(self._ours, keys.encode())

    def sees(self, words):
        deadline = time.monotonic() + PATIENCE_S
        while words.encode() not in self._written:
            assert time.monotonic() < deadline, self._written[-3000:]
            assert self._child.poll() is None, self._written[-3000:]
            time.sleep(0.005)

    @property
    def cpu_s(self):
        return cpu_s(self._child.pid)

    @property
    def memory_mb(self):
        return self._process.memory_info().rss / 1e6


def cost_until(words, *arguments, folder=None):
    """The processor's seconds and the megabytes, once the program has shown these words."""
    with Terminal(*arguments, folder=folder) as terminal:
        terminal.sees(words)
        return terminal.cpu_s, terminal.memory_mb
