"""A GNSS receiver, followed in the background so that its position is there when asked for."""

import contextlib
import threading
import time
from dataclasses import replace
from datetime import timedelta
from urllib.parse import urlsplit

from drivers.errors import DriverError, Fault
from drivers.fixes import Fix, GpsdDecoder, NmeaDecoder
from drivers.links.transport import Transport

__all__ = ["Fix", "Receiver"]

# What most receivers made today start at; the standard's own rate is 4800.
BAUD = 9600
GPSD_PORT = 2947
# Receivers report every second, and in this time a walker is beyond their accuracy.
STALE_S = 5.0
# A network link can die without a sign, so one that is silent this long is opened again.
SILENCE_S = 10.0
RETRY_S = 0.5
_WATCH = b'?WATCH={"enable":true,"json":true};\n'


class Receiver:
    """`gpsd://host[:port]`, or NMEA on any link. Only the constructor raises."""

    def __init__(self, url: str, baud: int | None = None) -> None:
        self._is_gpsd = url.lower().startswith("gpsd://")
        link_url = _gpsd_socket_url(url) if self._is_gpsd else url
        self._link = Transport(link_url, BAUD if baud is None else baud)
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
        while not self._closing.is_set():
            with contextlib.suppress(DriverError), contextlib.closing(self._link):
                self._listen()
            self._closing.wait(RETRY_S)

    def _listen(self) -> None:
        self._link.open(self._closing.is_set)
        decoder = GpsdDecoder() if self._is_gpsd else NmeaDecoder()
        if self._is_gpsd:
            self._link.write(_WATCH)
        arrived_at = None
        while not self._closing.is_set():
            try:
                line = self._link.read_frame(b"\r\n", SILENCE_S, self._closing.is_set)
            except DriverError as error:
                if error.fault == Fault.GARBLED:
                    continue
                raise
            if decoder.feed(line):
                arrived_at = time.monotonic()
            if arrived_at is not None:
                self._latest = (decoder.fix, arrived_at)


def _gpsd_socket_url(url: str) -> str:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0:
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
            return f"socket://{host}:{parts.port or GPSD_PORT}"
    raise DriverError(Fault.BAD_URL, f"{url!r} is not gpsd://HOST[:PORT]")
