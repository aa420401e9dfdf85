"""A GNSS receiver, followed in the background so that its position is there when asked for."""

import contextlib
import logging
import threading
import time
from dataclasses import replace
from datetime import timedelta
from urllib.parse import urlsplit

from drivers.errors import DriverError, Fault
from drivers.fixes import Fix, GpsdDecoder, NmeaDecoder, sentences_in
from drivers.links.ports import scheme_of
from drivers.links.transport import Transport

__all__ = ["Fix", "GnssReceiver", "Receiver"]

_logger = logging.getLogger(__name__)

# What most receivers made today start at; the standard's own rate is 4800.
BAUD = 9600
# In the order in which they are tried: the commonest first.
BAUDS = (BAUD, 4800, 38400, 115200, 19200, 57600, 230400, 460800)
# Receivers talk every second, so this much noise without a whole sentence means a wrong rate.
TRIAL_S = 1.5
GPSD_PORT = 2947
# Receivers report every second, and in this time a walker is beyond their accuracy.
STALE_S = 5.0
# A network link can die without a sign, so one that is silent this long is opened again.
SILENCE_S = 10.0
RETRY_S = 0.5
_POLL_S = 0.1
_WATCH = b'?WATCH={"enable":true,"json":true};\n'


class GnssReceiver:
    """Keeps the latest position of a GNSS receiver, which it reads on a thread of its own.

    The URL is `gpsd://host[:port]`, or any link that carries NMEA. Only the constructor raises.
    Without a `baud`, a serial port's rate is searched for, and again whenever the sentences stop.
    """

    def __init__(self, url: str, baud: int | None = None) -> None:
        self._is_gpsd = url.lower().startswith("gpsd://")
        link_url = _gpsd_socket_url(url) if self._is_gpsd else url
        bauds = BAUDS if scheme_of(link_url) != "socket" else (BAUD,)
        self._links = [Transport(link_url, rate) for rate in (bauds if baud is None else (baud,))]
        """One for each rate. The one that worked last comes first."""
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        # Replaced whole, so that other threads never see a fix with another's arrival time.
        self._latest: tuple[Fix | None, float] = (None, 0.0)

    def start(self) -> None:
        if self._thread is None:
            self._closing.clear()
            self._thread = threading.Thread(target=self._follow, name="gnss", daemon=True)
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def latest(self) -> Fix | None:
        """The present position, if there is one, with its time brought forward to now."""
        fix, arrived_at = self._latest
        age_s = time.monotonic() - arrived_at
        if fix is None or age_s > STALE_S:
            return None
        return replace(fix, utc=fix.utc + timedelta(seconds=age_s)) if fix.utc else fix

    def _follow(self) -> None:
        is_patient = False
        while not self._closing.is_set():
            try:
                # A receiver that talks seldom would be missed by every quick round of the rates.
                is_patient = not self._search(SILENCE_S if is_patient else TRIAL_S)
            except DriverError as error:
                _logger.debug("The GNSS link is down: %s", error)
                is_patient = False
            self._closing.wait(RETRY_S)

    def _search(self, silence_s: float) -> bool:
        """Try each rate, and follow the first that gives sentences. Says whether one did."""
        for link in self._links:
            with contextlib.closing(link):
                try:
                    link.open(self._closing.is_set)
                except DriverError as error:
                    if error.fault != Fault.BAD_SETTING:
                        raise
                    _logger.debug("The GNSS port refuses a rate: %s", error)
                    continue
                if self._listen(link, silence_s):
                    return True
        return False

    def _listen(self, link: Transport, silence_s: float) -> bool:
        """Take in fixes until there is only silence or noise. Says whether the rate was right."""
        decoder = GpsdDecoder() if self._is_gpsd else NmeaDecoder()
        if self._is_gpsd:
            link.write(_WATCH)
        is_only_rate = len(self._links) == 1
        deadline = time.monotonic() + (SILENCE_S if is_only_rate else silence_s)
        is_understood = has_heard = False
        arrived_at = None
        while time.monotonic() < deadline:
            line = self._next_line(link)
            if (line and is_only_rate) or sentences_in(line):
                is_understood, deadline = True, time.monotonic() + SILENCE_S
                self._links = [link, *(other for other in self._links if other is not link)]
            elif not (is_only_rate or is_understood or has_heard) and link.heard:
                has_heard, deadline = True, time.monotonic() + TRIAL_S
            if line and decoder.feed(line):
                arrived_at = time.monotonic()
            if arrived_at is not None:
                self._latest = (decoder.fix, arrived_at)
        return is_understood

    def _next_line(self, link: Transport) -> bytes:
        """A line, or nothing after a moment."""
        if self._closing.is_set():
            raise DriverError(Fault.STOPPED, "the receiver is closed")
        try:
            return link.read_frame(b"\r\n", _POLL_S, self._closing.is_set)
        except DriverError as error:
            if error.fault not in (Fault.TIMEOUT, Fault.GARBLED):
                raise
            return b""


def _gpsd_socket_url(url: str) -> str:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0:
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
            return f"socket://{host}:{parts.port or GPSD_PORT}"
    raise DriverError(Fault.BAD_URL, f"{url!r} is not gpsd://HOST[:PORT]")


Receiver = GnssReceiver  # The name in release 0.1.
