"""Requests and replies over a link, in the words of a profile."""

import contextlib
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.profile import MAX_REPLY_BYTES, ProtocolProfile

Interrupted = Callable[[], bool]
Reply = tuple[str, dict[str, Any]]
# Enough of a strange reply to know it by; the whole is in the raw bytes.
_QUOTED_BYTES = 60


class Dialogue:
    """Sends a profile's requests over a link, and parses the replies.

    Empty lines, echoes of a request and the profile's `ignore` replies are passed over.
    """

    def __init__(self, url: str, profile: ProtocolProfile, baud: int | None = None) -> None:
        self.profile = profile
        self.link = Transport(url, profile.baud if baud is None else baud)
        self.last_frame = b""
        self._echo = b""
        self._broke_off = False

    def open(self, interrupted: Interrupted) -> dict[str, Any]:
        """Open the link afresh. Gives the instrument's identity, if the profile asks for it."""
        self.link.open(interrupted)
        if "identify" not in self.profile.requests:
            return {}
        if self._broke_off:
            # On a serial line, what was asked for before outlasts the reopening.
            self.send("identify")
            values = self.find("identity", interrupted)
        else:
            _, values = self.ask("identify", ("identity",), interrupted)
        self._broke_off = False
        return values

    def break_off(self) -> None:
        """Send the stop, if there is one, and close the link on whatever is still to come."""
        self._broke_off = True
        if "stop" in self.profile.requests:
            # The link may be what failed, and the caller reports that failure.
            with contextlib.suppress(DriverError):
                self.send("stop")
        self.link.close()

    def tell(
        self, request: str, interrupted: Interrupted, given: Mapping[str, str | float] | None = None
    ) -> None:
        """Send a setting. Each line waits for `ok`, if the instrument has such a reply."""
        for line in self.profile.request(request, given or {}):
            self._write(line)
            self.await_ok(interrupted)

    def ask(
        self,
        request: str,
        expected: Collection[str],
        interrupted: Interrupted,
        given: Mapping[str, str | float] | None = None,
        work_s: float = 0.0,
    ) -> Reply:
        """Send a request whose last line gets one of the `expected` replies, after `work_s`."""
        self.put(request, interrupted, given)
        return self.reply(expected, interrupted, work_s)

    def put(
        self, request: str, interrupted: Interrupted, given: Mapping[str, str | float] | None = None
    ) -> None:
        """Send a request, and leave the answer to its last line unread."""
        *settings, question = self.profile.request(request, given or {})
        for line in settings:
            self._write(line)
            self.await_ok(interrupted)
        self._write(question)

    def send(self, request: str) -> None:
        """Send every line at once, as a stop must be, whatever is answered."""
        for line in self.profile.request(request, {}):
            self._write(line)

    def reply(
        self, expected: Collection[str], interrupted: Interrupted, work_s: float = 0.0
    ) -> Reply:
        """Read the next reply, which must be among those `expected`. Returns name and values."""
        name, values = self.hear(interrupted, work_s, expected)
        if name not in expected:
            quoted = self.last_frame[:_QUOTED_BYTES]
            detail = f"{quoted!r} is not the profile's {' or '.join(expected)}"
            raise DriverError(Fault.GARBLED, detail, self.link.heard)
        return name, values

    def hear(
        self, interrupted: Interrupted, work_s: float = 0.0, expected: Collection[str] = ()
    ) -> Reply:
        """Read the next reply of any kind. One that isn't understood has an empty name."""
        deadline = time.monotonic() + work_s + self.profile.link.timeout_s
        while True:
            frame = self._frame(deadline, interrupted)
            name, values = self.profile.explain(frame) or ("", {})
            if name in expected:
                return name, values
            if name == "error":
                raise self._reported_error(values)
            if name != "ignore" and self.profile.bare(frame) not in (b"", self._echo):
                return name, values
            if time.monotonic() > deadline:
                raise DriverError(Fault.TIMEOUT, "no reply in time", self.link.heard)

    def find(self, wanted: str, interrupted: Interrupted) -> dict[str, Any]:
        """Return the values of the next reply of this name, skipping any earlier replies."""
        deadline = time.monotonic() + self.profile.link.timeout_s
        while True:
            name, values = self.profile.explain(self._frame(deadline, interrupted)) or ("", {})
            if name == wanted:
                return values
            if time.monotonic() > deadline:
                raise DriverError(Fault.GARBLED, f"no {wanted} among its replies", self.link.heard)

    def await_ok(self, interrupted: Interrupted) -> None:
        """Wait for the acknowledgement, if the instrument sends one."""
        if "ok" in self.profile.replies:
            self.reply(("ok",), interrupted)

    def _write(self, line: bytes) -> None:
        self._echo = self.profile.bare(line)
        self.link.write(line)

    def _frame(self, deadline: float, interrupted: Interrupted) -> bytes:
        """Up to the whole of the terminator, since samples may follow it at once."""
        end, frame = self.profile.terminator, b""
        while not frame.endswith(end) and len(frame) <= MAX_REPLY_BYTES:
            frame += self.link.read_frame(end[-1:], deadline - time.monotonic(), interrupted)
        self.last_frame = frame
        return frame

    def _reported_error(self, values: dict[str, Any]) -> DriverError:
        texts = {
            name: f"{value:g}" if isinstance(value, float) else str(value)
            for name, value in values.items()
        }
        fault = self.profile.errors.get(texts.get("code", ""), Fault.INSTRUMENT)
        return DriverError(fault, " ".join(["error", *texts.values()]), self.link.heard)
