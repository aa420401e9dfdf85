"""The simulator's end of the channel that `crew` calls."""

import contextlib
import json
import math
import socket
import threading

from fieldapp.physics.dc.layered import Electrodes
from simulators import registry
from simulators.crew import ANSWER_TIMEOUT_S, MAX_LINE
from simulators.errors import SimulatorError
from simulators.state import SimulatorState

# How soon the listener notices that it should close.
_POLL_S = 0.02


class ControlPort:
    """A loopback port on which a simulator is told where the crew stands.

    While it is open, `crew.find(url)` leads to this state.
    """

    def __init__(self, url: str, state: SimulatorState) -> None:
        self._url = url
        self._state = state
        self._closing = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(_POLL_S)
        try:
            registry.register(url, self._listener.getsockname()[1])
        except SimulatorError:
            self._listener.close()
            raise
        self._thread = threading.Thread(target=self._serve, name="crew channel", daemon=True)
        self._thread.start()

    def close(self) -> None:
        registry.unregister(self._url)
        self._closing.set()
        self._thread.join()
        self._listener.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            # The listener's time-out, or a client that left or sent no JSON and gets no answer.
            with contextlib.suppress(OSError, ValueError):
                connection, _ = self._listener.accept()
                with connection:
                    self._answer(connection)

    def _answer(self, connection: socket.socket) -> None:
        connection.settimeout(ANSWER_TIMEOUT_S)
        greeting = {"key": registry.key_of(self._url), "speed": float(self._state.scenario.speed)}
        with connection.makefile("rw", encoding="utf-8") as channel:
            print(json.dumps(greeting), file=channel, flush=True)
            if request := channel.readline(MAX_LINE):
                problem = ""
                try:
                    if isinstance(layout := json.loads(request), dict):
                        self._state.check_layout(layout)
                        self._state.layout = layout
                    else:
                        self._state.electrodes = _electrodes(layout)
                except SimulatorError as error:
                    problem = str(error)
                print(json.dumps(problem), file=channel, flush=True)


def _electrodes(positions_m: object) -> Electrodes:
    if not isinstance(positions_m, list) or len(positions_m) != 4:
        raise SimulatorError("Give four positions: A, B, M and N.")
    placed_m = [position for position in positions_m if position is not None]
    if not all(isinstance(position, float) and math.isfinite(position) for position in placed_m):
        raise SimulatorError("An electrode's position must be a finite number.")
    if len(set(placed_m)) < len(placed_m):
        raise SimulatorError("Two electrodes can't stand in one place.")
    a, b, m, n = positions_m
    return a, b, m, n
