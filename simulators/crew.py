"""Tells a simulator where the electrodes or the transmitter are, which no real wire would carry.

The channel is a loopback port with a JSON value a line. The simulator speaks first and names
itself, so a port that has since passed to another program is never written to.
"""

import contextlib
import json
import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TextIO

from simulators import registry
from simulators.broker import plain_url
from simulators.errors import SimulatorError

# The system accepts a loopback connection at once, however busy the simulator is.
CONNECT_TIMEOUT_S = 0.5
ANSWER_TIMEOUT_S = 5.0
MAX_LINE = 65536


@dataclass(frozen=True)
class ControlClient:
    """Tells a running simulator where the crew stands. `speed` is the simulator's speed-up."""

    url: str
    speed: float

    def place(self, layout: Sequence[float | None] | Mapping[str, object]) -> None:
        """Move A, B, M and N to these metres along the line. None is a remote electrode.

        Any other instrument is told by a mapping, whose keys are its own business.
        """
        if isinstance(layout, Mapping):
            request = json.dumps(dict(layout))
        else:
            request = json.dumps([None if metres is None else float(metres) for metres in layout])
        with _call(self.url) as (channel, _speed):
            print(request, file=channel, flush=True)
            problem = json.loads(channel.readline(MAX_LINE))
        if problem:
            raise SimulatorError(problem)


def find(url: str) -> ControlClient | None:
    """Return a client for the simulator that is running at this URL, if one is."""
    try:
        with _call(url) as (_channel, speed):
            return ControlClient(url, speed)
    except SimulatorError:
        return None


@contextlib.contextmanager
def _call(url: str) -> Iterator[tuple[TextIO, float]]:
    # Looked up for each call, since a restarted simulator has a new control port.
    absent = SimulatorError(f"No simulator answers at {plain_url(url) or url}.")
    port = registry.control_port(url)
    if port is None:
        raise absent
    try:
        with socket.create_connection(("127.0.0.1", port), CONNECT_TIMEOUT_S) as connection:
            connection.settimeout(ANSWER_TIMEOUT_S)
            with connection.makefile("rw", encoding="utf-8") as channel:
                match json.loads(channel.readline(MAX_LINE)):
                    case {"key": key, "speed": float(speed)} if key == registry.key_of(url):
                        yield channel, speed
                    case _:
                        raise absent
    except (OSError, ValueError) as error:
        raise absent from error


Crew = ControlClient  # The name in release 0.1.
