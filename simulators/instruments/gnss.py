"""A GNSS receiver that stands between M and N, heard as NMEA 0183 or through gpsd."""

import json
import math
import operator
import time
from abc import ABC, abstractmethod
from datetime import UTC, datetime
from functools import reduce

from simulators.state import SimulatorState
from simulators.wire import POLL_S, Wire, send_reading

# The line runs east from here.
ORIGIN_LATITUDE = 55.0
ORIGIN_LONGITUDE = 37.0
ELEVATION_M = 180.0
METRES_PER_DEGREE = 111_320.0
SCATTER_M = 1.5
# No receiver reports faster, however far the simulation is sped up.
SHORTEST_EPOCH_S = 0.05


class _Receiver(ABC):
    """Sends a report of its position at each epoch."""

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire = wire
        self._state = state

    def run(self) -> None:
        epoch_s = max(1 / self._state.scenario.speed, SHORTEST_EPOCH_S)
        due = 0.0
        while not self._state.closing.is_set():
            if self._should_report(self._wire.receive(POLL_S)) and time.monotonic() >= due:
                due = time.monotonic() + epoch_s
                fault = self._state.start_reading()
                send_reading(self._wire, self._state, self._report(datetime.now(UTC)), fault)

    @abstractmethod
    def _should_report(self, received: bytes) -> bool:
        """Take in what the client sent, and say whether reports are to flow."""

    @abstractmethod
    def _report(self, now: datetime) -> bytes: ...

    def _position(self) -> tuple[float, float, float]:
        state = self._state
        receivers_m = [position for position in state.electrodes[2:] if position is not None]
        east_m = sum(receivers_m) / max(len(receivers_m), 1) + state.noise(SCATTER_M)
        east_m += state.layout.get("east_m", 0)
        north_m = state.layout.get("north_m", 0) + state.noise(SCATTER_M)
        parallel_m = METRES_PER_DEGREE * math.cos(math.radians(ORIGIN_LATITUDE))
        return (
            ORIGIN_LATITUDE + north_m / METRES_PER_DEGREE,
            ORIGIN_LONGITUDE + east_m / parallel_m,
            ELEVATION_M + state.noise(2 * SCATTER_M),
        )


class Nmea(_Receiver):
    """A simulated receiver that sends RMC, GST and GGA sentences."""

    def _should_report(self, received: bytes) -> bool:
        return self._wire.connections > 0

    def _report(self, now: datetime) -> bytes:
        latitude, longitude, elevation_m = self._position()
        clock = f"{now:%H%M%S}.{now.microsecond // 10_000:02d}"
        place = f"{_degrees_minutes(latitude, 2)},N,{_degrees_minutes(longitude, 3)},E"
        return (
            _sentence(f"GNRMC,{clock},A,{place},0.0,,{now:%d%m%y},,,A")
            + _sentence(f"GNGST,{clock},2.0,,,,{SCATTER_M},{SCATTER_M},{2 * SCATTER_M}")
            + _sentence(f"GNGGA,{clock},{place},1,12,0.8,{elevation_m:.1f},M,14.0,M,,")
        )


class Gpsd(_Receiver):
    """A simulated gpsd, which sends TPV reports once a client has asked to watch."""

    _greeted = 0
    _watching = False
    _request = b""

    def _should_report(self, received: bytes) -> bool:
        if self._greeted != self._wire.connections:
            self._greeted, self._watching, self._request = self._wire.connections, False, b""
            self._wire.send(_line({"class": "VERSION", "release": "simulator", "proto_major": 3}))
        *requests, self._request = (self._request[-256:] + received).split(b";")
        for request in requests:
            if request.strip().startswith(b"?WATCH"):
                self._watching = b'"enable":false' not in request.replace(b" ", b"")
                self._wire.send(_line({"class": "WATCH", "enable": self._watching, "json": True}))
        return self._watching

    def _report(self, now: datetime) -> bytes:
        latitude, longitude, elevation_m = self._position()
        return _line(
            {
                "class": "TPV",
                "mode": 3,
                "time": now.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
                "lat": round(latitude, 8),
                "lon": round(longitude, 8),
                "altMSL": round(elevation_m, 2),
                "eph": round(math.hypot(SCATTER_M, SCATTER_M), 2),
            }
        )


def _degrees_minutes(angle: float, degree_digits: int) -> str:
    # Rounded before it is divided, so that 59.999999 minutes can't be printed as 60.
    degrees, minutes = divmod(round(angle * 60, 5), 60)
    return f"{int(degrees):0{degree_digits}d}{minutes:08.5f}"


def _sentence(body: str) -> bytes:
    return f"${body}*{reduce(operator.xor, body.encode()):02X}\r\n".encode()


def _line(report: dict[str, object]) -> bytes:
    return json.dumps(report, separators=(",", ":")).encode() + b"\r\n"
