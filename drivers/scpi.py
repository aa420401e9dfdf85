"""What all SCPI instruments share: lines, the error queue, and the numbers that mean none."""

import contextlib
import math
import re
import time
from collections.abc import Iterator, Sequence

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.meter import Control
from drivers.printed import printed_number

REPLY_TIMEOUT_S = 3.0
# More than any error queue holds, and than the replies that a broken dialogue can leave behind.
_MOST_LEFT_OVER = 120
_ERROR = re.compile(rb'([-+]?\d{1,5})\s*,\s*"([ -~]*)"')
_OVERLOAD = re.compile(rb"([-+]?)9\.90*E\+?0?37", re.IGNORECASE)
_NOT_A_NUMBER = re.compile(rb"[-+]?9\.910*E\+?0?37", re.IGNORECASE)
_FIXED_FORM = re.compile(rb"[-+]\d\.(\d{5,})E[-+]\d\d")
# The standard's codes for a conflict of settings, a value out of range and an illegal one.
_BAD_VALUES = (-221, -222, -224)


def numbers_in(reply: bytes) -> list[float]:
    """Parse a reply's numbers. An overload (9.9E37) is infinite, and no value (9.91E37) is nan."""
    return [_number(field.strip()) for field in reply.split(b",")]


def check_alike(fields: Sequence[bytes]) -> None:
    """Raise `DriverError` unless the numbers all have one format.

    A meter that prints +2.48300E-04 prints every value so, which shows up a lost byte.
    """
    tokens = [field.strip() for field in fields]
    values = [token for token in tokens if math.isfinite(_number(token))]
    if model := next(filter(None, map(_FIXED_FORM.fullmatch, values)), None):
        sign = rb"[-+]" if any(value.startswith(b"+") for value in values) else rb"-?"
        form = re.compile(sign + rb"\d\.\d{%d}E[-+]\d\d" % len(model[1]))
        if not all(map(form.fullmatch, values)):
            raise DriverError(Fault.GARBLED, "a damaged reading")


def _number(field: bytes) -> float:
    if overload := _OVERLOAD.fullmatch(field):
        return -math.inf if overload[1] == b"-" else math.inf
    return math.nan if _NOT_A_NUMBER.fullmatch(field) else float(printed_number(field))


class Scpi:
    """A connection to a SCPI instrument.

    Constructing it does no I/O. `set` and `ask` belong inside `talking`.

    `opening` is a command that must come before all others, also after a power cycle.
    """

    def __init__(self, url: str, baud: int, framing: str = "8N1", opening: str = "") -> None:
        self._link = Transport(url, baud, framing)
        self._opening = opening
        self._busy_until = 0.0

    @contextlib.contextmanager
    def talking(self, control: Control) -> Iterator[None]:
        """Make the link ready for the commands of this block.

        Reconnects if need be. A failure closes the link, and carries what was heard.
        """
        control.raise_if_cancelled()
        with self._link.closed_on_failure():
            self._link.make_ready(control.cancelled)
            if self._opening:
                self.send(self._opening)
            self._catch_up(control)
            yield

    def connect(self, control: Control) -> None:
        self.close()
        with self.talking(control):
            pass

    def close(self) -> None:
        self._link.close()

    def send(self, command: str) -> None:
        self._link.write(command.encode("ascii") + b"\n")

    def set(self, commands: Sequence[str], control: Control) -> None:
        """Send settings, and raise `DriverError` if the instrument reports an error.

        A setting gets no reply, so only the error queue tells whether it was taken.
        """
        for command in commands:
            self.send(command)
        error = _ERROR.fullmatch(self.ask("SYST:ERR?", control).strip())
        if error is None:
            raise DriverError(Fault.GARBLED, "not a reply to SYST:ERR?")
        if code := int(error[1]):
            fault = Fault.BAD_SETTING if code in _BAD_VALUES else Fault.INSTRUMENT
            raise DriverError(fault, f"error {code}, {error[2].decode()}")

    def ask(self, query: str, control: Control, working_s: float = 0.0) -> bytes:
        """Send a query and return its reply, which may take `working_s` longer than usual."""
        self.send(query)
        self._busy_until = max(self._busy_until, time.monotonic() + working_s)
        reply = self._line(control)
        self._busy_until = 0.0
        return reply

    def _line(self, control: Control) -> bytes:
        busy_s = max(self._busy_until - time.monotonic(), 0.0)
        return self._link.read_frame(b"\n", REPLY_TIMEOUT_S + busy_s, control.cancelled)

    def _catch_up(self, control: Control) -> None:
        """Empty the error queue, and pass over a late reading, which outlasts a reopening."""
        reply = self.ask("SYST:ERR?", control)
        for _line in range(_MOST_LEFT_OVER):
            error = _ERROR.fullmatch(reply.strip())
            if error and not int(error[1]):
                return
            reply = self.ask("SYST:ERR?", control) if error else self._line(control)
        raise DriverError(Fault.GARBLED, "its error queue never empties")
