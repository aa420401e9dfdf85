"""The Bartington MS2 susceptibility meter, after its manual."""

import os
import re
import time
from functools import partial

from drivers.errors import DriverError, Fault
from drivers.links.ports import POLL_S
from drivers.links.transport import Transport
from drivers.meter import Control, ProtocolSource, checked_speed
from drivers.pending_replies import PendingReplies

STANDING = ProtocolSource.DOCUMENTED
FULL_SCALE = 9999
REPLY_TIMEOUT_S = 3.0
# The rear switch's settings, by the rate and the count of data bits.
_FRAMINGS = {(1200, 7): "7N2", (1200, 8): "8N2", (9600, 8): "8N2"}
_USUAL_BAUD = 1200
# The manual's 10 s of range 0.1, and a tenth of it for range 1.0, each with time to spare.
_FINE_S, _COARSE_S = 11.5, 2.0
# Twice what a reply takes on the wire, so that a doubled one has passed before the next command.
_DOUBLE_S = 0.1
_REPLY = re.compile(rb"\n?([+-][0-9]{4})\r")


class Ms2:
    """The driver of the Bartington MS2 susceptibility meter.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.
    """

    def __init__(
        self, url: str, baud: int | None = None, speed: float = 1.0, seven_bits: bool = False
    ) -> None:
        baud = _USUAL_BAUD if baud is None else baud
        if (framing := _FRAMINGS.get((baud, 7 if seven_bits else 8))) is None:
            raise DriverError(Fault.BAD_SETTING, "MS2: it has 1200 7N2, 1200 8N2 and 9600 8N2")
        # A pseudo-terminal has no bits on a wire, and refuses to be set to seven.
        is_pty = url.isprintable() and os.path.realpath(url).startswith("/dev/pts/")
        self._link = Transport(url, baud, "8N2" if is_pty else framing)
        self._speed = checked_speed(speed)
        self._busy_until = 0.0
        self._pending_replies = PendingReplies(partial(self._link.read_frame, b"\r"))

    def connect(self, control: Control) -> None:
        """Open the link. The meter has no greeting, so nothing is sent."""
        self._link.open(control.cancelled)

    def close(self, control: Control) -> None:
        """Release the link. Never raises."""
        self._link.close()

    def zero(self, is_fine: bool, control: Control) -> None:
        """Zero the meter and wait out its time, as it sends no reply. `is_fine` is range 0.1."""
        self._start(b"Z\r", _FINE_S if is_fine else _COARSE_S, control)
        self._wait_until_idle(control)

    def measure(self, control: Control) -> tuple[int, bytes]:
        """The display's four digits without its point, and the reply as it came."""
        self._start(b"M\r", _FINE_S, control)
        timeout_s = _FINE_S / self._speed + REPLY_TIMEOUT_S
        reply = self._pending_replies.own_reply(timeout_s, control.cancelled)
        if not (match := _REPLY.fullmatch(reply)):
            raise DriverError(Fault.GARBLED, "not a sign and four digits", self._link.heard)
        self._busy_until = time.monotonic() + _DOUBLE_S / self._speed
        return int(match[1]), reply

    def _start(self, command: bytes, lasts_s: float, control: Control) -> None:
        control.raise_if_cancelled()
        self._wait_until_idle(control)
        self._pending_replies.pass_over(0, control.cancelled)
        self._link.make_ready(control.cancelled)
        control.raise_if_cancelled()
        self._link.write(command)
        self._busy_until = time.monotonic() + lasts_s / self._speed

    def _wait_until_idle(self, control: Control) -> None:
        """The late reply to a reading that was given up must not pass for the next one's."""
        while time.monotonic() < self._busy_until:
            control.raise_if_cancelled()
            time.sleep(POLL_S)


Arrears = PendingReplies  # The name in release 0.1.
