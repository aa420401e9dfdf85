"""A byte link to an instrument, cut into whole frames."""

import contextlib
import re
import select
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait

import serial

from drivers.errors import DriverError, Fault
from drivers.links.ports import POLL_S, PORT_ERRORS, close_port, open_port, scheme_of

# Room for gpsd's satellite list, the longest frame known. More is noise or a wrong baud rate.
MAX_FRAME_BYTES = 16384
# Bounds the record of a link that talks for ever, as a GNSS receiver does.
MAX_HEARD_BYTES = 4 * MAX_FRAME_BYTES


def _never() -> bool:
    return False


class Transport:
    """A serial device, `socket://` or `rfc2217://` link. Constructing it does no I/O.

    A lost link closes itself and raises `link_lost`. It never reopens behind the driver's back,
    since the instrument may have forgotten its settings: the driver calls `open` again.
    """

    def __init__(self, url: str, baud: int, framing: str = "8N1") -> None:
        if baud <= 0:
            raise DriverError(Fault.BAD_SETTING, "the baud rate must be positive")
        self._is_socket = scheme_of(url) == "socket"
        self._url = url
        self._baud = baud
        self._framing = framing
        self._port: serial.Serial | None = None
        self._pending = bytearray()
        self._heard = bytearray()

    @property
    def is_open(self) -> bool:
        return self._port is not None

    @property
    def heard(self) -> bytes:
        """Everything that has arrived since `open` or `drain`."""
        return bytes(self._heard)

    @property
    def pending(self) -> bytes:
        """What has arrived beyond the last frame returned."""
        return bytes(self._pending)

    def open(self, interrupted: Callable[[], bool] = _never) -> None:
        """Open the link afresh."""
        self.close()
        self._pending.clear()
        self._heard.clear()
        opening: Future[serial.Serial] = Future()

        def attempt() -> None:
            try:
                opening.set_result(open_port(self._url, self._baud, self._framing))
            except Exception as error:  # It is raised again below, on the caller's thread.
                opening.set_exception(error)

        def release(late: Future[serial.Serial]) -> None:
            if late.exception() is None:
                close_port(late.result())

        # An unreachable host blocks pyserial for seconds, which a stop must not wait for.
        threading.Thread(target=attempt, name="open port", daemon=True).start()
        while not wait([opening], POLL_S).done:
            if interrupted():
                opening.add_done_callback(release)
                raise DriverError(Fault.STOPPED, "stopped while opening the link")
        self._port = opening.result()

    def make_ready(self, interrupted: Callable[[], bool]) -> None:
        """Forget what has arrived so far, and open the link if it isn't there."""
        if not self.drain():
            self.open(interrupted)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            close_port(port)

    @contextlib.contextmanager
    def closed_on_failure(self, last_words: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Close the link if the block fails, so that no late reply is taken for the next one.

        `last_words` is called before the link closes. The error carries the bytes that had arrived.
        """
        try:
            yield
        except BaseException as error:
            if isinstance(error, DriverError):
                error.raw = error.raw or self.heard
            last_words()
            self.close()
            raise

    def drain(self) -> bool:
        """Forget what has arrived so far, and say whether the link is still there."""
        try:
            dropped = 0
            while dropped < MAX_HEARD_BYTES and (chunk := self._receive(blocking=False)):
                dropped += len(chunk)
        except DriverError:
            return False
        finally:
            self._pending.clear()
            self._heard.clear()
        return True

    def write(self, message: bytes) -> None:
        port = self._open_port()
        try:
            port.write(message)
        except PORT_ERRORS as error:
            raise self._lost(error) from error

    def read_frame(
        self, terminators: bytes, timeout_s: float, interrupted: Callable[[], bool] = _never
    ) -> bytes:
        """The bytes up to and including the first of any of `terminators`.

        After a time-out or an interruption an unfinished frame stays pending for the next call.
        """
        end = re.compile(b"[" + re.escape(terminators) + b"]")
        deadline = time.monotonic() + timeout_s
        expired = False
        while not (found := end.search(self._pending, 0, MAX_FRAME_BYTES)):
            if len(self._pending) >= MAX_FRAME_BYTES:
                del self._pending[:MAX_FRAME_BYTES]
                raise DriverError(Fault.GARBLED, "a frame with no end", self.heard)
            if interrupted():
                raise DriverError(Fault.STOPPED, "stopped on request", self.heard)
            if expired:
                raise DriverError(Fault.TIMEOUT, "no complete reply in time", self.heard)
            # One more look after the deadline: the delay may have been this computer's.
            expired = time.monotonic() >= deadline
            chunk = self._receive(blocking=not expired)
            self._pending += chunk
            self._heard += chunk
            del self._heard[:-MAX_HEARD_BYTES]
        frame = bytes(self._pending[: found.end()])
        del self._pending[: len(frame)]
        return frame

    def read_bytes(self, most: int) -> bytes:
        """Up to `most` unframed bytes, or none after a moment. They are left out of `heard`."""
        if not self._pending:
            self._pending += self._receive(blocking=True, most=most)
        taken = bytes(self._pending[:most])
        del self._pending[:most]
        return taken

    def _receive(self, blocking: bool, most: int = MAX_FRAME_BYTES) -> bytes:
        port = self._open_port()
        try:
            if self._is_socket:
                ready, _, _ = select.select([port], [], [], POLL_S if blocking else 0)
                return port.read(most) if ready else b""
            return port.read(port.in_waiting or (1 if blocking else 0))
        except PORT_ERRORS as error:
            raise self._lost(error) from error

    def _open_port(self) -> serial.Serial:
        if self._port is None:
            raise DriverError(Fault.LINK_LOST, "the link is closed", self.heard)
        return self._port

    def _lost(self, error: Exception) -> DriverError:
        self.close()
        return DriverError(Fault.LINK_LOST, str(error), self.heard)
