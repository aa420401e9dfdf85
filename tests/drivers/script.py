"""An instrument played from a script of requests and replies, on a loopback socket."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable

from drivers.meter import Control, Output

PATIENCE_S = 20
HANG_UP = object()


class Script:
    """Each step is a request and what follows it: bytes to send, a callable, or HANG_UP.

    Leaving the block fails on a wrong byte, a step not reached or a byte left over.
    """

    def __init__(self, *steps: tuple) -> None:
        self._steps = steps
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.01)
        self._client: socket.socket | None = None
        self._heard = b""
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, failure, *_):
        self._finished.set()
        self._thread.join(PATIENCE_S)
        self._hang_up()
        self._listener.close()
        if failure is None:
            assert self._heard == b"".join(step[0] for step in self._steps)

    def _play(self) -> None:
        expected = b""
        for request, *actions in self._steps:
            expected += request
            while len(self._heard) < len(expected) and self._listen():
                pass
            if not self._heard.startswith(expected):
                break
            for action in actions:
                if action is HANG_UP:
                    self._hang_up()
                elif callable(action):
                    action()
                else:
                    with contextlib.suppress(OSError):
                        self._client.sendall(action)
        while self._listen():
            pass

    def _listen(self) -> bool:
        finished = self._finished.is_set()
        try:
            if self._client is None:
                self._client, _ = self._listener.accept()
                self._client.settimeout(0.01)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            elif received := self._client.recv(4096):
                self._heard += received
            else:
                self._hang_up()
        except TimeoutError:
            return not finished
        except ConnectionError:
            self._hang_up()
        return True

    def _hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None


def watched() -> tuple[Control, list[Output]]:
    """A control, and the list of the states reported to it."""
    states: list[Output] = []
    return Control(report=states.append), states


def eventually(condition: Callable[[], object]):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)
    return result
