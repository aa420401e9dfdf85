"""The instrument's end of a byte link, and the ways in which such a link fails."""

import contextlib
import os
import select
import shutil
import socket
import sys
import tempfile
import time
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from simulators.errors import SimulatorError
from simulators.state import SimulatorState

FAULTS = ("split", "garbled", "silence", "unplug")
# How soon a simulator that is waiting for a command notices that it should close.
POLL_S = 0.02
# Long enough for the other end to read one piece before the next event.
_GAP_S = 0.005


class Wire(Protocol):
    """The instrument's end of a byte link: a socket or a pty."""

    url: str
    # Counts the clients so far, for protocols that start afresh with each.
    connections: int

    def receive(self, timeout_s: float) -> bytes: ...

    def send(self, message: bytes) -> None:
        """Like a UART, never waits for a listener: unheard bytes are lost."""

    def offer(self, message: memoryview, timeout_s: float) -> int | None:
        """How much of it the listener took in that time, or None if there is no listener."""

    def unplug(self) -> None:
        """Break the link and leave the URL ready to be opened again."""

    def close(self) -> None: ...


def open_wire(listen: str) -> Wire:
    """Listen on `socket://127.0.0.1:PORT` or on a new `pty`."""
    if listen == "pty":
        return _pty_wire()
    with contextlib.suppress(ValueError):
        parts = urlsplit(listen)
        # From another computer, the readings would not be recognised as simulated.
        local = parts.hostname in ("127.0.0.1", "localhost")
        if parts.scheme == "socket" and local and parts.port is not None:
            return _SocketWire(parts.port)
    shown = listen.rpartition("@")[2]  # What stands before an @ may be a password.
    raise SimulatorError(f"Can't listen on {shown!r}: give socket://127.0.0.1:PORT or pty.")


def garbled(reply: bytes, state: SimulatorState) -> bytes:
    """The reply with one digit damaged."""
    digits = [index for index, byte in enumerate(reply) if chr(byte).isdigit()]
    hit = state.random.choice(digits)
    return reply[:hit] + bytes([reply[hit] | 0x80]) + reply[hit + 1 :]


def send_reading(wire: Wire, state: SimulatorState, reply: bytes, fault: str | None) -> None:
    """Send a reading's reply, as the fault leaves it."""
    if fault == "silence":
        return
    if fault == "unplug":
        wire.send(reply[: len(reply) // 2])
        state.closing.wait(_GAP_S)
        wire.unplug()
        return
    if fault == "garbled":
        reply = garbled(reply, state)
    if fault == "split":
        for _ in range(4):
            cut = state.random.randint(0, len(reply) // 2)
            wire.send(reply[:cut])
            reply = reply[cut:]
            state.closing.wait(_GAP_S)
    # Noted first, so that whoever has the reply also finds its time.
    state.last_reply_at = time.perf_counter()
    wire.send(reply)


class _SocketWire:
    """Serves one client at a time, as a serial device server does."""

    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise SimulatorError(f"Can't listen on port {port}: {error.strerror}.") from error
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self.connections = 0

    def receive(self, timeout_s: float) -> bytes:
        if not select.select([self._client or self._listener], [], [], timeout_s)[0]:
            return b""
        with contextlib.suppress(OSError):
            if self._client is None:
                self._client, _ = self._listener.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections += 1
                return b""
            if received := self._client.recv(4096):
                return received
        self.unplug()
        return b""

    def send(self, message: bytes) -> None:
        # A client that has left is kept until `receive` has had its last commands.
        if self._client is not None:
            with contextlib.suppress(OSError):
                self._client.send(message)

    def offer(self, message: memoryview, timeout_s: float) -> int | None:
        if self._client is None:
            return None
        try:
            ready = select.select([], [self._client], [], timeout_s)[1]
            return self._client.send(message) if ready else 0
        except BlockingIOError:
            return 0
        except OSError:
            return None

    def unplug(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def close(self) -> None:
        self.unplug()
        self._listener.close()


def _pty_wire() -> Wire:
    if sys.platform != "win32":
        try:
            return _PtyWire()
        except OSError as error:
            raise SimulatorError(f"Can't make a pty: {error.strerror}.") from error
    raise SimulatorError("Windows has no pty: listen on socket://127.0.0.1:PORT.")


if sys.platform != "win32":

    class _PtyWire:
        """The URL is a link to the pty, which outlives it as a name in /dev/serial/by-id does."""

        def __init__(self) -> None:
            self._folder = Path(tempfile.mkdtemp(prefix="fieldapp-pty-"))
            self.url = str(self._folder / "tty")
            self.connections = 0
            self._plug_in()

        def receive(self, timeout_s: float) -> bytes:
            with contextlib.suppress(BlockingIOError):
                if select.select([self._master], [], [], timeout_s)[0]:
                    return os.read(self._master, 4096)
            return b""

        def send(self, message: bytes) -> None:
            with contextlib.suppress(BlockingIOError):
                os.write(self._master, message)

        def offer(self, message: memoryview, timeout_s: float) -> int | None:
            with contextlib.suppress(BlockingIOError):
                if select.select([], [self._master], [], timeout_s)[1]:
                    return os.write(self._master, message)
            return 0

        def unplug(self) -> None:
            old_ends = (self._master, self._slave)
            self._plug_in()
            for end in old_ends:
                os.close(end)

        def close(self) -> None:
            shutil.rmtree(self._folder, ignore_errors=True)
            os.close(self._master)
            os.close(self._slave)

        def _plug_in(self) -> None:
            import tty

            # The slave end stays open here, or the master would fail between clients.
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            fresh = self._folder / "fresh"
            fresh.symlink_to(os.ttyname(self._slave))
            fresh.replace(self.url)
            self.connections += 1
