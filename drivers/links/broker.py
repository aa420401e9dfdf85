"""A link to an MQTT broker that never sends anything late."""

import contextlib
import logging
import queue
import secrets
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from drivers.errors import DriverError, Fault
from drivers.links.broker_url import BrokerUrl

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessage
    from paho.mqtt.reasoncodes import ReasonCode

_logger = logging.getLogger(__name__)

# A broker within Wi-Fi reach answers in milliseconds, even when it runs on a busy Raspberry Pi.
ANSWER_TIMEOUT_S = 5.0
# A link that has died without a sign is noticed within twice this.
KEEPALIVE_S = 5
# How soon a stop request is noticed.
POLL_S = 0.01
# Bounds what piles up between readings, while other clients use the unit. The oldest is dropped.
MAX_WAITING = 1000
# Room for an OhmPi's reading with its whole waveform. A longer one is cut, and so fails to parse.
MAX_MESSAGE_BYTES = 1_000_000
# The network thread needs only one turn to let go of its socket.
_CLOSING_S = 0.5
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


@dataclass(frozen=True)
class Message:
    """A message that has arrived from the broker."""

    topic: str
    payload: bytes


def new_client_id() -> str:
    """Return a random id, within the 23 letters and digits that every broker must accept."""
    return f"fieldapp{secrets.token_hex(6)}"


class BrokerLink:
    """One connection, with a clean session. Once lost it stays lost, and so does all it held.

    A client that reconnected by itself would send its unfinished messages again. Opening a link
    with the `client_id` of an earlier one makes the broker drop that one first.
    """

    def __init__(self, url: BrokerUrl, client_id: str) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        self._url = url
        self._waiting: queue.Queue[Message] = queue.Queue()
        self._failure: DriverError | None = None
        self._required_topics = 0
        self._accepted, self._acknowledged = threading.Event(), threading.Event()
        self._closing, self._socket_closed = threading.Event(), threading.Event()
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, client_id, clean_session=True, reconnect_on_failure=False
        )
        if url.user:
            client.username_pw_set(url.user, url.password)
        client.connect_timeout = ANSWER_TIMEOUT_S
        # Otherwise an exception in a callback ends the network thread, with the link seeming up.
        client.suppress_exceptions = True
        client.enable_logger(_logger)  # Such an exception is then logged as an error.
        client.on_socket_open = self._on_socket_open
        client.on_socket_close = lambda *_: self._socket_closed.set()
        client.on_connect = self._on_connect
        client.on_disconnect = lambda *_: self._fail(Fault.LINK_LOST, "the broker has gone")
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = lambda *_: self._acknowledged.set()
        client.on_message = self._on_message

    @property
    def is_open(self) -> bool:
        return self._accepted.is_set() and self._failure is None

    def open(
        self, topics: Sequence[str], interrupted: Callable[[], bool], optional: Sequence[str] = ()
    ) -> None:
        """Log in and subscribe. The broker may refuse the `optional` topics."""
        self._required_topics = len(topics)
        # A name look-up or an unreachable host blocks for seconds, which a stop must not wait for.
        threading.Thread(target=self._connect, name="open broker", daemon=True).start()
        try:
            self._await(self._accepted, interrupted)
        except DriverError as error:
            if error.fault == Fault.LINK_LOST:
                raise DriverError(Fault.NO_PORT, "no MQTT broker answers there") from None
            raise
        self._client.subscribe([(topic, 2) for topic in (*topics, *optional)])
        self._await(self._acknowledged, interrupted)

    def close(self) -> None:
        """Discards whatever hasn't left this computer."""
        self._fail(Fault.LINK_LOST, "the link is closed")
        self._closing.set()
        self._client.disconnect()
        if self._accepted.is_set():
            self._socket_closed.wait(_CLOSING_S)

    def send_surely(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 2, so the broker may keep the message for a subscriber that is away."""
        self._raise_if_failed()
        self._client.publish(topic, payload, qos=2)

    def send_now_or_never(
        self, topic: str, payload: bytes, interrupted: Callable[[], bool]
    ) -> None:
        """Publish at QoS 0, which is neither kept nor repeated.

        The link is closed unless the broker has the message. QoS 0 has no receipt, but a broker
        works in order, so its answer to an idle request is one.
        """
        self._raise_if_failed()
        self._acknowledged.clear()
        self._client.publish(topic, payload, qos=0)
        self._client.unsubscribe(topic)
        self._await(self._acknowledged, interrupted)

    def receive(self) -> Message | None:
        """The next message, or None after a moment. What came before a loss is still given."""
        with contextlib.suppress(queue.Empty):
            return self._waiting.get(timeout=POLL_S)
        self._raise_if_failed()
        return None

    def take_waiting(self) -> list[Message]:
        """All that has come so far, without waiting for more."""
        messages = []
        with contextlib.suppress(queue.Empty):
            for _ in range(self._waiting.qsize()):
                messages.append(self._waiting.get_nowait())
        return messages

    def _await(self, answer: threading.Event, interrupted: Callable[[], bool]) -> None:
        deadline = time.monotonic() + ANSWER_TIMEOUT_S
        try:
            while not answer.wait(POLL_S):
                self._raise_if_failed()
                if interrupted():
                    raise DriverError(Fault.STOPPED, "stopped on request")
                if time.monotonic() > deadline:
                    raise DriverError(Fault.LINK_LOST, "the broker doesn't answer")
        except BaseException:
            self.close()
            raise

    def _fail(self, fault: Fault, detail: str) -> None:
        """The first failure is the cause of the rest."""
        self._failure = self._failure or DriverError(fault, detail)

    def _raise_if_failed(self) -> None:
        if self._failure is not None:
            raise DriverError(self._failure.fault, self._failure.detail)

    def _connect(self) -> None:
        try:
            self._client.connect(self._url.host, self._url.port, KEEPALIVE_S)
        except (OSError, ValueError) as error:
            self._fail(Fault.NO_PORT, getattr(error, "strerror", None) or str(error))
            return
        self._client.loop_start()
        if self._closing.is_set():
            self._client.disconnect()

    def _on_socket_open(self, _client: object, _userdata: object, link: Any) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # After an ordinary close, even a killed program's, TCP goes on trying to deliver.
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)

    def _on_connect(
        self, _client: object, _userdata: object, _flags: object, reason: "ReasonCode", _more: Any
    ) -> None:
        if not reason.is_failure:
            self._accepted.set()
        else:
            refused = str(reason) in _LOGIN_REFUSALS
            self._fail(Fault.LOGIN_REFUSED if refused else Fault.NO_PORT, str(reason))

    def _on_subscribe(
        self, _client: object, _userdata: object, _id: int, reasons: "list[ReasonCode]", _more: Any
    ) -> None:
        if any(reason.is_failure for reason in reasons[: self._required_topics]):
            self._fail(Fault.LOGIN_REFUSED, "this user may not read the unit's topics")
        else:
            self._acknowledged.set()

    def _on_message(self, _client: object, _userdata: object, message: "MQTTMessage") -> None:
        if message.retain:
            return  # It was published before we subscribed, so it answers nothing of ours.
        if self._waiting.qsize() >= MAX_WAITING:
            self._waiting.get_nowait()
        self._waiting.put(Message(message.topic, bytes(message.payload[:MAX_MESSAGE_BYTES])))
