"""The work of `listen`: every byte to a file, and each frame to the screen."""

import contextlib
import math
import re
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from urllib.parse import urlsplit

import click

from drivers.errors import DriverError, Fault
from drivers.links.ports import PORT_ERRORS, close_port, open_port, scheme_of
from drivers.profile import ProtocolProfile, load_profile
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.cli.context import print_json, tell
from fieldapp.cli.options import check_out_file
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.host.signals import handle_exit_signals

_USUAL_BAUD = 9600
_CONNECT_S = 5.0
# How soon a signal or the time limit is noticed on a socket.
_POLL_S = 0.05
_CHUNK_BYTES = 65536
# Between two messages, so that an instrument that takes one at a time can answer.
_BETWEEN_MESSAGES_S = 0.5
# Bytes with no terminator are shown after this much silence, or once there are this many.
_SILENCE_S = 1.0
_LONGEST_FRAME_BYTES = 4096
# Samples would flood the screen, so only so many frames in a row that aren't text are shown,
# and so many bytes of each.
_MOST_BINARY_FRAMES, _SHOWN_BINARY_BYTES = 8, 32
_TEXT = re.compile(rb"[\t\r\n\0 -~]*")


@dataclass(frozen=True)
class ListenOptions:
    """The options of `listen`."""

    port: str
    out: Path
    overwrite: bool
    profile: str | None
    baud: int | None
    seconds: float | None
    messages: tuple[bytes, ...]
    as_json: bool


@dataclass(frozen=True)
class _Link:
    """A socket or a serial port."""

    receive: Callable[[], bytes]
    """It waits briefly, and raises `EOFError` or a port's error once the link has closed."""
    send: Callable[[bytes], object]


def record(options: ListenOptions) -> None:
    """Record what arrives at a port, until the link closes, the time is up or a signal comes."""
    profile = _profile(options.profile)
    baud = options.baud or (profile.baud if profile else None) or _USUAL_BAUD
    out, frames, leaving = options.out, _FramePrinter(profile, options.as_json), list[bool]()
    check_out_file(out, options.overwrite)
    with (
        handle_exit_signals(lambda: leaving.append(True)),
        # The link comes first, so that a wrong port neither leaves a file nor empties one.
        _open_link(options.port, baud) as link,
        _create_file(out, options.overwrite) as file,
    ):
        tell(_("Listening at {port}. Ctrl+C ends it.", port=options.port))
        for chunk in _chunks(link, options, lambda: bool(leaving)):
            _write_all(file, chunk, out)
            frames.add(chunk)
        frames.finish()
    tell(_("Bytes recorded in {path}: {count}.", path=out, count=frames.bytes))
    if profile:
        tell(
            _(
                "Frames that the profile understands: {known} of {count}.",
                known=frames.understood,
                count=frames.count,
            )
        )


def _profile(name: str | None) -> ProtocolProfile | None:
    try:
        return None if name is None else load_profile(name)
    except DriverError as error:
        raise UserError(error.detail) from None


def _chunks(link: _Link, options: ListenOptions, leaving: Callable[[], bool]) -> Iterator[bytes]:
    """What arrives, and an empty chunk at each moment of silence."""
    unsent, due_s = deque(options.messages), time.monotonic()
    end_s = due_s + (options.seconds or math.inf)
    while not leaving() and time.monotonic() < end_s:
        if unsent and time.monotonic() >= due_s:
            due_s = time.monotonic() + _BETWEEN_MESSAGES_S
            # What the instrument said before it hung up is still there to be read.
            with contextlib.suppress(*PORT_ERRORS):
                link.send(unsent[0])
                unsent.popleft()
        try:
            chunk = link.receive()
        except (EOFError, *PORT_ERRORS):
            tell(_("The link has closed."))
            break
        yield chunk
    if unsent:
        tell(_("Messages that were not sent: {count}.", count=len(unsent)))


@contextlib.contextmanager
def _open_link(url: str, baud: int) -> Iterator[_Link]:
    with contextlib.ExitStack() as stack:
        try:
            if scheme_of(url) == "socket":
                link = _socket_link(stack.enter_context(_connect(url)))
            else:
                port = open_port(url, baud)
                stack.callback(close_port, port)
                link = _Link(lambda: port.read(port.in_waiting or 1), port.write)
        except DriverError as error:
            raise InstrumentFailure(error, url) from None
        yield link


def _connect(url: str) -> socket.socket:
    """Not through pyserial, which throws away what an instrument says as it is connected."""
    parts = urlsplit(url)
    try:
        return socket.create_connection((parts.hostname, parts.port or 0), _CONNECT_S)
    except (OSError, UnicodeError) as error:
        raise DriverError(Fault.NO_PORT, str(error)) from error


def _socket_link(connection: socket.socket) -> _Link:
    def receive() -> bytes:
        try:
            chunk = connection.recv(_CHUNK_BYTES)
        except TimeoutError:
            return b""
        if not chunk:
            raise EOFError
        return chunk

    connection.settimeout(_POLL_S)
    return _Link(receive, connection.sendall)


def _create_file(path: Path, overwrite: bool) -> FileIO:
    """Unbuffered, so that a program that is killed has lost nothing."""
    try:
        return FileIO(path, "w" if overwrite else "a")
    except OSError as error:
        raise UserError(f"{path}: {os_cause(error)}.") from None


def _write_all(file: FileIO, chunk: bytes, path: Path) -> None:
    try:
        while chunk:
            chunk = chunk[file.write(chunk) :]
    except OSError as error:
        raise UserError(f"{path}: {os_cause(error)}.") from None


class _FramePrinter:
    """Cuts the traffic at the profile's terminator, or at any line end, and prints it."""

    def __init__(self, profile: ProtocolProfile | None, as_json: bool) -> None:
        self._profile, self._as_json = profile, as_json
        # A last CR waits for the LF that may follow it.
        self._end = re.compile(re.escape(profile.terminator) if profile else rb"\n|\r(?=[^\n])")
        self._pending = b""
        self._began_s = self._heard_s = time.monotonic()
        self._binary_run = 0
        self.bytes = self.count = self.understood = 0

    def add(self, chunk: bytes) -> None:
        if chunk:
            self._heard_s = time.monotonic()
        elif time.monotonic() - self._heard_s > _SILENCE_S:
            self.finish()
        pending, start = self._pending + chunk, 0
        while True:
            found = self._end.search(pending, start, start + _LONGEST_FRAME_BYTES)
            end = found.end() if found else start + _LONGEST_FRAME_BYTES
            if end > len(pending):
                break
            self._show(pending[start:end], whole=found is not None)
            start = end
        self._pending = pending[start:]

    def finish(self) -> None:
        """Show the bytes that have no terminator."""
        if self._pending:
            self._show(self._pending, whole=False)
        self._pending = b""

    def _show(self, frame: bytes, whole: bool) -> None:
        """A frame that is cut short may look like another number, so it is never explained."""
        meaning = self._profile.explain(frame) if self._profile and whole else None
        offset, seconds = self.bytes, self._heard_s - self._began_s
        self.bytes += len(frame)
        self.count += 1
        self.understood += meaning is not None
        if self._as_json:
            name, values = meaning or (None, None)
            place = {"seconds": round(seconds, 3), "offset": offset}
            print_json({**place, "frame": frame.decode("latin-1"), "name": name, "values": values})
            return
        is_binary = meaning is None and not _TEXT.fullmatch(frame)
        self._binary_run = self._binary_run + 1 if is_binary else 0
        if self._binary_run > _MOST_BINARY_FRAMES:
            if self._binary_run == _MOST_BINARY_FRAMES + 1:
                tell(_("This is not text: samples, or a wrong baud rate. It is still recorded."))
            return
        cut = is_binary and len(frame) > _SHOWN_BINARY_BYTES
        shown = _escaped(frame[:_SHOWN_BINARY_BYTES]) + "..." if cut else _escaped(frame)
        if meaning:
            pairs = (f"{key}={value}" for key, value in meaning[1].items())
            shown += "  -> " + " ".join([meaning[0], *pairs])
        elif self._profile:
            shown += "  -> " + _("not understood")
        click.echo(printable(f"{seconds:8.2f}  {shown}"))


def _escaped(frame: bytes) -> str:
    return frame.decode("latin-1").encode("unicode_escape").decode("ascii")
