"""One connection to the broker.

It has no network thread, and its callbacks only take notes, so none of them can kill the link.
"""

import logging
import re
import socket
import ssl
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import unquote

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from drivers.errors import DriverError
from drivers.links.broker_url import BrokerUrl
from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.records import new_id
from fieldapp.sync.wire_format import PART_BYTES

_TLS_PORT = 8883
_DEFAULT_TOPIC = "survey"


@dataclass(frozen=True)
class BrokerAddress:
    """The broker's URL, the survey's topic and the TLS settings."""

    url: BrokerUrl
    root: str
    """What every topic begins with."""
    tls: ssl.SSLContext | None

    @classmethod
    def parse(cls, text: str, ca_file: Path | None = None) -> Self:
        """Read `mqtt[s]://[USER:PASSWORD@]HOST[:PORT][/TOPIC][?ca=FILE]`."""
        text, _mark, named = text.strip().partition("?ca=")
        plain, is_secure = re.subn("(?i)^mqtts:", "mqtt:", text)
        try:
            url = BrokerUrl.parse(plain)
        except DriverError:
            # It isn't quoted: in a mistyped URL there is no telling which part is the password.
            raise UserError(
                _("Name the broker as mqtt://USER:PASSWORD@HOST:PORT/TOPIC, or with mqtts://.")
            ) from None
        ca_file = ca_file or (Path(unquote(named)) if named else None)
        if ca_file and not is_secure:
            raise UserError(_("A CA file needs a broker named as mqtts://."))
        place, _slash, topic = plain.partition("://")[2].rpartition("@")[2].partition("/")
        if is_secure and not re.search(r":\d+$", place):
            url = replace(url, port=_TLS_PORT)
        tls = _tls_context(ca_file) if is_secure else None
        return cls(url, f"fieldapp/{topic or _DEFAULT_TOPIC}/", tls)

    def __str__(self) -> str:
        return f"{self.url.host}:{self.url.port}"


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except (OSError, ValueError) as error:
        cause = os_cause(error) if isinstance(error, OSError) else str(error)
        raise UserError(
            _("{path} is no CA certificate: {cause}.", path=ca_file, cause=cause)
        ) from None


_QOS = 1
_CONNECT_S = 5.0
# The longest message takes this long at 100 kbit/s.
_SILENCE_S = 25
# The broker drops an echo like any other message when its queue for us is full.
_ECHO_AGAIN_S = 2.0
_POLL_S = 0.05
# Twice the largest parcel. A broker that sends more before it answers an echo is flooding us.
_MOST_UNREAD_BYTES = 2**28
# About what Python needs to hold a message, beyond its topic and payload.
_MESSAGE_OVERHEAD_BYTES = 256

_log = logging.getLogger(__name__)


class BrokerUnreachable(UserError):
    """The broker is out of reach, which in the field is nobody's fault."""


class Message(NamedTuple):
    """An MQTT message."""

    topic: str
    """Without the survey's root."""
    payload: bytes
    is_retained: bool


class BrokerConnection:
    """A connection to the broker, which is open within a `with` block.

    Every wait ends with `BrokerUnreachable` once `is_overdue` says so.
    """

    def __init__(
        self, address: BrokerAddress, is_overdue: Callable[[], bool] = lambda: False
    ) -> None:
        self.address, self._is_overdue = address, is_overdue
        self._echo_topic = f"echo/{new_id()}"
        self._inbox: list[Message] = []
        self._unread_bytes = 0
        self._answer: ReasonCode | None = None
        self._echo, self._heard_s = b"", 0.0
        self._unreceipted: set[int] = set()
        # A name of its own, since two clients of one name throw each other off the broker.
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, f"fieldapp{new_id()[:15]}", reconnect_on_failure=False
        )
        client.connect_timeout = _CONNECT_S
        client.on_connect, client.on_message = self._note_answer, self._note_message
        client.on_publish = self._note_receipt
        if address.url.user:
            client.username_pw_set(address.url.user, address.url.password)
        if address.tls:
            client.tls_set_context(address.tls)

    def __enter__(self) -> Self:
        due_s = time.monotonic() + _CONNECT_S
        self._dial(due_s)
        try:
            self._log_in(due_s)
            self.subscribe([self._echo_topic])
        except UserError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_details: object) -> None:
        connection = self._client.socket()
        with suppress(OSError):
            self._client.disconnect()
            if connection:
                connection.close()

    def subscribe(self, topics: Iterable[str]) -> None:
        self._client.subscribe([(self.address.root + topic, _QOS) for topic in topics])

    def unsubscribe(self, topics: Sequence[str]) -> None:
        self._client.unsubscribe([self.address.root + topic for topic in topics])

    def publish(self, topic: str, payload: bytes, retain: bool = True) -> None:
        sent = self._client.publish(self.address.root + topic, payload, _QOS, retain)
        # A broker that forbids our topics still gives a receipt for each echo, for ever.
        if topic != self._echo_topic:
            self._unreceipted.add(sent.mid)

    def listen(self, wait_s: float) -> list[Message]:
        """What has come, waiting so long if nothing has."""
        self._run_network_loop(0 if self._inbox else wait_s)
        messages, self._inbox, self._unread_bytes = self._inbox, [], 0
        return messages

    def catch_up(self) -> list[Message]:
        """What has come by the time that the broker has dealt with everything sent so far."""
        token, asked_s = new_id().encode(), -_ECHO_AGAIN_S
        self._note_life()
        while self._echo != token:
            now_s = time.monotonic()
            if now_s - self._heard_s > _SILENCE_S:
                raise self._lost()
            if now_s - asked_s > _ECHO_AGAIN_S:
                self.publish(self._echo_topic, token, retain=False)
                asked_s = now_s
            self._run_network_loop(_POLL_S)
        return self.listen(0)

    def _dial(self, due_s: float) -> None:
        """In a thread, since looking a name up can't be cut short."""
        failures: list[Exception] = []

        def dial() -> None:
            try:
                self._client.connect(self.address.url.host, self.address.url.port, _SILENCE_S)
            except (OSError, ValueError) as error:
                failures.append(error)

        dialler = threading.Thread(target=dial, name="dialler", daemon=True)
        dialler.start()
        while dialler.is_alive():
            if self._is_overdue() or time.monotonic() > due_s:
                raise self._unreachable(_("no answer"))
            dialler.join(_POLL_S)
        for error in failures:
            if isinstance(error, ssl.SSLCertVerificationError):
                raise UserError(
                    _(
                        "The broker at {broker} isn't trusted: {cause}. "
                        "Check the CA file, the broker's name and this computer's date.",
                        broker=self.address,
                        cause=error.verify_message.rstrip("."),
                    )
                )
            raise self._unreachable(os_cause(error) if isinstance(error, OSError) else str(error))

    def _log_in(self, due_s: float) -> None:
        with suppress(BrokerUnreachable):
            while self._answer is None and time.monotonic() < due_s:
                self._run_network_loop(_POLL_S)
        if self._answer is None:
            raise self._unreachable(_("no answer"))
        if self._answer.is_failure:
            raise UserError(
                _(
                    "The broker at {broker} refused the log-in. "
                    "Check the user name and the password.",
                    broker=self.address,
                )
            )
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _run_network_loop(self, wait_s: float) -> None:
        try:
            outcome = self._client.loop(wait_s)
        except Exception as error:
            if _is_from_callback(error):
                raise UserError(report_bug(error)) from error
            # paho raises whatever a garbled packet happens to cause.
            _log.debug("The broker's packet could not be read", exc_info=True)
            raise self._lost() from error
        is_flooded = self._unread_bytes > _MOST_UNREAD_BYTES
        if outcome != MQTTErrorCode.MQTT_ERR_SUCCESS or is_flooded or self._is_overdue():
            raise self._lost()

    def _unreachable(self, cause: str) -> BrokerUnreachable:
        return BrokerUnreachable(
            _(
                "The broker at {broker} can't be reached: {cause}. "
                "Check the Wi-Fi and the address.",
                broker=self.address,
                cause=cause,
            )
        )

    def _lost(self) -> BrokerUnreachable:
        return BrokerUnreachable(
            _(
                "The link to the broker at {broker} broke. Nothing is lost: sync again.",
                broker=self.address,
            )
        )

    def _note_answer(self, _client: Client, _data: Any, _flags: Any, *answer: Any) -> None:
        self._answer = answer[0]

    def _note_receipt(self, _client: Client, _data: Any, number: int, *_details: Any) -> None:
        if number in self._unreceipted:
            self._unreceipted.remove(number)
            self._note_life()

    def _note_life(self) -> None:
        self._heard_s = time.monotonic()

    def _note_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._note_life()
        with suppress(UnicodeError):
            topic = message.topic.removeprefix(self.address.root)
            # A longer one is kept just too long to pass for a label or a part, and is set aside.
            payload = bytes(message.payload[: PART_BYTES + 1])
            if topic == self._echo_topic:
                self._echo = payload
            else:
                self._inbox.append(Message(topic, payload, message.retain))
                self._unread_bytes += len(topic) + len(payload) + _MESSAGE_OVERHEAD_BYTES


def _is_from_callback(error: Exception) -> bool:
    """Whether the error arose in code of ours that paho had called."""
    _caller, *called = (frame for frame, _line in traceback.walk_tb(error.__traceback__))
    return any(frame.f_globals["__name__"] == __name__ for frame in called)
