"""A simulated unit's connection to an MQTT broker on this computer."""

import contextlib
import queue
import re
import socket
from typing import Any
from urllib.parse import unquote

from simulators.errors import SimulatorError

# A loopback broker that hasn't answered by now is something else.
ANSWER_TIMEOUT_S = 10.0
# From another computer, the readings would not be recognised as simulated.
_URL = re.compile(
    r"(?i:mqtt)://(?:(?P<user>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?i:127\.0\.0\.1|localhost)(?::(?P<port>[0-9]{1,5}))?(?:/(?P<unit>[\w.-]*))?"
)


def plain_url(url: str) -> str | None:
    """One spelling, without the log-in, for a unit on a loopback broker. None for other URLs."""
    found = _URL.fullmatch(url)
    return f"mqtt://127.0.0.1:{_port(found)}/{_unit(found)}" if found else None


def _port(found: re.Match[str]) -> int:
    return int(found["port"] or 1883)


def _unit(found: re.Match[str]) -> str:
    return found["unit"] or "0001"


class UnitLink:
    """A simulated unit's MQTT client.

    Listens on `FAMILY_ID/ctrl`, and reconnects by itself. `url` leaves the log-in out.
    """

    def __init__(self, listen: str, family: str) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        found, url = _URL.fullmatch(listen), plain_url(listen)
        if found is None or url is None or not 0 < _port(found) < 2**16:
            raise SimulatorError(
                "Give a running broker on this computer: mqtt://[USER:PASSWORD@]127.0.0.1:PORT[/ID]."
            )
        self.url = url
        self._prefix = f"{family}_{_unit(found)}"
        self._commands: queue.Queue[bytes] = queue.Queue()
        self._login_results: queue.Queue[str] = queue.Queue()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if found["user"]:
            client.username_pw_set(unquote(found["user"]), unquote(found["password"] or ""))
        client.suppress_exceptions = True
        client.reconnect_delay_set(1, 1)
        client.on_socket_open = self._on_socket_open
        client.on_connect = self._on_connect
        client.on_subscribe = lambda *_: self._login_results.put("")
        client.on_message = lambda _client, _userdata, got: self._commands.put(bytes(got.payload))
        try:
            client.connect("127.0.0.1", _port(found))
        except OSError as error:
            raise SimulatorError(f"No broker at {url}: {error.strerror}. Start one.") from error
        client.loop_start()
        try:
            problem = self._login_results.get(timeout=ANSWER_TIMEOUT_S)
        except queue.Empty:
            problem = "no answer"
        if problem:
            self.close()
            raise SimulatorError(f"The broker at {url} didn't let the simulator in: {problem}.")

    def receive(self, timeout_s: float) -> bytes | None:
        with contextlib.suppress(queue.Empty):
            return self._commands.get(timeout=timeout_s)
        return None

    def send(self, topic: str, payload: bytes) -> None:
        """What is said while the broker is away is lost."""
        if self._client.is_connected():
            self._client.publish(f"{self._prefix}/{topic}", payload, qos=2)

    def close(self) -> None:
        """The network thread ends by itself once it has said goodbye."""
        self._client.disconnect()

    def _on_socket_open(self, _client: object, _userdata: object, link: Any) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_connect(
        self, _client: object, _userdata: object, _flags: object, reason: Any, _more: object
    ) -> None:
        if reason.is_failure:
            self._login_results.put(str(reason))
        else:
            self._client.subscribe(f"{self._prefix}/ctrl", qos=2)
