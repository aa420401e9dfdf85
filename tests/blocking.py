"""Real things that block or break under the program: a terminal, and a cable."""

import os
import select
import socket
import struct
import subprocess
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

from tests.drivers.script import eventually

CTRL_S, CTRL_Q, ESC = b"\x13", b"\x11", b"\x1b"
FIELDAPP = [sys.executable, "-m", "fieldapp"]


class Terminal:
    """A pty of 80x24. `line` is the program's end, and `shown` is all that it has written."""

    def __init__(self):
        import fcntl
        import termios

        self._keyboard, self.line = os.openpty()
        fcntl.ioctl(self.line, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.shown = ""
        self._closed = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)

    def __enter__(self):
        self._reader.start()
        return self

    def __exit__(self, *_details):
        self._closed.set()
        self._reader.join()
        os.close(self._keyboard)
        os.close(self.line)

    def press(self, keys):
        os.write(self._keyboard, keys)

    def sees(self, words, count=1):
        try:
            eventually(lambda: self.shown.count(words) >= count)
        except AssertionError:
            raise AssertionError(f"no {words!r} in {self.shown[-2000:]!r}") from None

    def pause(self):
        """As Ctrl+S does, but also under the UI, which takes that key for itself."""
        import termios

        termios.tcflow(self.line, termios.TCOOFF)

    def resume(self):
        import termios

        termios.tcflow(self.line, termios.TCOON)

    def _read(self):
        while not self._closed.is_set():
            if select.select([self._keyboard], [], [], 0.02)[0]:
                self.shown += os.read(self._keyboard, 65536).decode(errors="replace")


@contextmanager
def on_a_terminal(command):
    """Yields the child and its terminal."""
    with Terminal() as terminal:
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.line)
        environment = {**os.environ, "TERM": "xterm"}
        with subprocess.Popen(list(map(str, command)), env=environment, **streams) as child:
            try:
                yield child, terminal
            finally:
                child.kill()


class Cable:
    """Carries a simulator's socket to `url`, for as long as it `is_plugged`."""

    def __init__(self, simulator_url):
        self._far = ("127.0.0.1", urlsplit(simulator_url).port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_plugged = True
        self._ends = []
        self._closed = threading.Event()
        self._carrier = threading.Thread(target=self._carry, daemon=True)

    def __enter__(self):
        self._carrier.start()
        return self

    def __exit__(self, *_details):
        self._closed.set()
        self._carrier.join()
        self._hang_up()
        self._listener.close()

    def _carry(self):
        while not self._closed.is_set():
            ready = select.select([*self._ends, self._listener], [], [], 0.01)[0]
            if not self.is_plugged:
                self._hang_up()
            if ready == [self._listener]:
                self._hang_up()
                self._ends = [self._listener.accept()[0]]
                if self.is_plugged:
                    self._ends.append(socket.create_connection(self._far))
                else:
                    self._hang_up()
            elif ready and self._ends:
                self._pass_on(ready[0])

    def _pass_on(self, source):
        (target,) = (end for end in self._ends if end is not source)
        try:
            received = source.recv(65536)
            target.sendall(received)
        except ConnectionError:
            received = b""
        if not received:
            self._hang_up()

    def _hang_up(self):
        while self._ends:
            self._ends.pop().close()
