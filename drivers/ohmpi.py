"""OhmPi, through an MQTT broker, by the commands that its open software takes.

The unit works on one command at a time, and `interrupt` returns only when any sequence of its own
has ended. So the unit is idle once it has answered an `interrupt`, or the command sent after one.
A reading is asked for only then: in the unit's queue it could not be called back.
"""

import json
import logging
import math
import secrets
import time
from collections.abc import Callable
from enum import Enum, StrEnum, auto

from drivers import ohmpi_replies as replies
from drivers.errors import DriverError, Fault
from drivers.links.broker import BrokerLink, Message, new_client_id
from drivers.links.broker_url import MASK, BrokerUrl
from drivers.meter import Control, Measurement, MeterInfo, Mode, Output, ProtocolSource, Settings

_logger = logging.getLogger(__name__)

INFO = MeterInfo(
    name="ohmpi",
    title="OhmPi",
    standing=ProtocolSource.OPEN_DRIVER,
    modes=(Mode.RESISTIVITY,),
    currents_a=(),
    can_stop=False,
    # The supply and the relays of its boards are rated for 50 V. Zero would start a search.
    voltages_v=(1.0, 2.0, 5.0, 12.0, 20.0, 30.0, 40.0, 50.0),
)
# After a reading the unit spends a second or two discharging and switching its supply off.
REPLY_TIMEOUT_S = 6.0
# An idle unit that answers `interrupt` at all does so within this time.
PROBE_AFTER_S = 0.5
# If this program is held up for longer after the unit's answer, that answer no longer counts.
FRESH_S = 2.0
# Whole periods of either mains. It is sent so that the length of a reading is known.
PULSE_S = 0.5
# Two pulses and two pauses, and half as much again.
STACK_ALLOWANCE_S = 1.5 * 4 * PULSE_S
# Before its stacks, the unit starts its supply and tries voltages.
SEARCH_ALLOWANCE_S = 20.0
# Enough of an error to know it by; the whole is in the raw bytes.
_DETAIL_CHARACTERS = 120
_MAX_HEARD_BYTES = 65536
_NO_MULTIPLEXER = (0, 0, 0, 0)


class _Command(StrEnum):
    """The only commands ever sent. The unit would run any method, even one that erases data."""

    MEASURE = "run_measurement"
    STOP = "interrupt"
    PROBE = "get_data"


class _Answer(Enum):
    """How a unit shows that it has got past an `interrupt`."""

    REPORT = auto()
    """The execution report on `/exec`, at level DEBUG: the 2023 release."""
    STATUS = auto()
    """A status on `/data`: releases from late 2024 on."""
    PROBE = auto()
    """Only by answering the next command: the releases between."""


class OhmPi:
    """The driver of the OhmPi, a `ResistivityMeter` that is reached through an MQTT broker."""

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self.firmware = ""
        self._url = BrokerUrl.parse(url)
        self._commands, self._readings, self._log = (
            f"ohmpi_{self._url.unit}/{topic}" for topic in ("ctrl", "data", "exec")
        )
        self._speed = speed
        self._client_id = new_client_id()
        self._link: BrokerLink | None = None
        self._may_be_on = False
        self._answer: _Answer | None = None
        """How the unit answered the last stop."""
        self._idle_at = 0.0
        self._reading_id = ""
        self._was_busy = False
        """Whether the unit has shown work of its own since the present call began."""
        self._heard = b""

    def connect(self, control: Control) -> None:
        self._was_busy = False
        self._stop(control, control.abandoned_after())

    def measure(self, settings: Settings, control: Control) -> Measurement:
        INFO.check(settings)
        control.raise_if_cancelled()
        self._was_busy = False
        link = self._stop(control, control.cancelled)
        if self._was_busy:
            # The operator must learn that current has flowed, although it is off now.
            raise DriverError(Fault.BUSY, "it has now stopped", self._without_password(self._heard))
        try:
            control.report(Output.ON)
            self._check_still_idle(link)
            control.raise_if_cancelled()
            return self._read(link, settings, control)
        except DriverError as error:
            error.raw = self._without_password(self._heard)
            raise
        finally:
            self._switch_off(control)

    def close(self, control: Control) -> None:
        try:
            if self._link is not None or self._may_be_on:
                self._switch_off(control)
        finally:
            self._drop_link()

    def _check_still_idle(self, link: BrokerLink) -> None:
        """The last look before a reading is asked for."""
        if any(map(self._shows_other_work, link.take_waiting())):
            raise DriverError(Fault.BUSY, "it has just been started")
        if time.monotonic() > self._idle_at + FRESH_S:
            raise DriverError(Fault.STOPPED, "held up since the unit was last known to be idle")

    def _voltage_arguments(self, voltage_v: float | None) -> dict[str, float]:
        """The 2023 release refuses `vab_req`, and those from 2025 on ignore `tx_volt`.

        No `strategy` is sent: the one that holds the voltage has changed its name.
        """
        if voltage_v is None:
            return {}
        newer = {"vab_req": voltage_v} if self._answer is _Answer.STATUS else {}
        return {"tx_volt": voltage_v, **newer}

    def _read(self, link: BrokerLink, settings: Settings, control: Control) -> Measurement:
        self._may_be_on, self._heard = True, b""
        stacks = int(settings.stacks)
        reading_id, request = _request(
            _Command.MEASURE,
            quad=_NO_MULTIPLEXER,
            nb_stack=stacks,
            injection_duration=PULSE_S,
            **self._voltage_arguments(settings.transmitter_v),
        )
        self._reading_id = reading_id
        link.send_now_or_never(self._commands, request, control.cancelled)
        allowance_s = (SEARCH_ALLOWANCE_S + stacks * STACK_ALLOWANCE_S) / self._speed
        deadline = time.monotonic() + allowance_s + REPLY_TIMEOUT_S
        stop_id = None
        while time.monotonic() < deadline:
            if control.abandon.is_set():
                control.raise_if_cancelled()
            if control.stop.is_set() and stop_id is None:
                stop_id = self._send_stop(link)
                control.report(Output.UNKNOWN)
            if (message := link.receive()) is None or message.topic == self._commands:
                continue
            line = message.payload
            if message.topic == self._readings:
                self._keep(line)
                if replies.has_command_id(line, reading_id):
                    return replies.measurement_in(line, stacks)
            elif _Command.PROBE.encode() not in line:
                self._raise_if_error(message, reading_id)
            if any(
                replies.report_in(line, sent_id) is not None
                for sent_id in (reading_id, stop_id)
                if sent_id
            ):
                if message.topic == self._log:
                    self._keep(line)
                control.raise_if_cancelled()
                raise DriverError(Fault.GARBLED, "the unit ended without a reading of ours")
        raise DriverError(Fault.TIMEOUT, "no reading in time")

    def _switch_off(self, control: Control) -> None:
        """Send the stop, and again on a new link if this one fails while current may flow."""
        was_linked = self._link is not None and self._link.is_open
        if not was_linked:
            control.report(Output.UNKNOWN)
        for _ in range(2 if was_linked and self._may_be_on else 1):
            try:
                self._stop(control, control.abandoned_after())
                return
            except DriverError as error:
                _logger.warning("The OhmPi's stop is not confirmed: %s", error)

    def _stop(self, control: Control, interrupted: Callable[[], bool]) -> BrokerLink:
        """Have the stop confirmed, on a new link if need be, and report what is then known."""
        try:
            link = self._open_link(interrupted)
            self._await_idle(link, control, interrupted)
        except DriverError as error:
            # A network link can die without a sign, so silence too calls for a new one.
            if error.fault != Fault.STOPPED:
                self._drop_link()
            # Esc ahead of a reading casts no doubt on what was known before it.
            if error.fault != Fault.STOPPED or self._may_be_on or control.abandon.is_set():
                control.report(Output.UNKNOWN)
            raise
        self._may_be_on = False
        control.report(Output.OFF)
        return link

    def _send_stop(self, link: BrokerLink) -> str:
        stop_id, request = _request(_Command.STOP)
        link.send_surely(self._commands, request)
        return stop_id

    def _send_probe(self, link: BrokerLink) -> str:
        """Every release logs an error, with our id, for an argument that it doesn't know.

        So the call reads none of the unit's files, which can take minutes.
        """
        probe_id, request = _request(_Command.PROBE, fieldapp_idle_check=True)
        link.send_surely(self._commands, request)
        return probe_id

    def _await_idle(
        self, link: BrokerLink, control: Control, interrupted: Callable[[], bool]
    ) -> None:
        """Send the stop, and fail unless the unit shows that it has nothing left to do."""
        deadline = time.monotonic() + REPLY_TIMEOUT_S
        self._heard = b""
        worked_earlier = any(map(self._shows_other_work, link.take_waiting()))
        stop_ids, probe_id = [self._send_stop(link)], None
        if self._answer is _Answer.PROBE:
            probe_id = self._send_probe(link)
        probe_at = time.monotonic() + PROBE_AFTER_S if self._answer is None else math.inf
        while time.monotonic() < deadline:
            if (message := link.receive()) is None:
                if time.monotonic() > probe_at:
                    # A unit that has only just joined the broker must not get the probe alone.
                    stop_ids.append(self._send_stop(link))
                    probe_id, probe_at = self._send_probe(link), math.inf
            elif self._shows_other_work(message):
                self._keep(message.payload)
                if not self._was_busy:
                    self._was_busy = True
                    control.report(Output.UNKNOWN)
                if message.topic == self._commands:
                    # That command may stand behind our stop in the unit's queue.
                    stop_ids = [self._send_stop(link)]
                    probe_id = self._send_probe(link) if probe_id else None
            elif answer := self._answer_in(message, stop_ids, probe_id):
                self._answer, self._idle_at = answer, time.monotonic()
                return
            if interrupted():
                raise DriverError(Fault.STOPPED, "stopped on request")
        self._answer = None
        if self._was_busy or worked_earlier:
            raise DriverError(
                Fault.BUSY, "it has not stopped yet", self._without_password(self._heard)
            )
        raise DriverError(Fault.TIMEOUT, "it has not shown that it is idle")

    def _answer_in(
        self, message: Message, stop_ids: list[str], probe_id: str | None
    ) -> _Answer | None:
        """The proof that the unit is idle, if this message is one."""
        line, is_data = message.payload, message.topic == self._readings
        if message.topic == self._commands:
            return None
        for stop_id in stop_ids:
            if replies.has_command_id(line, stop_id):
                self._raise_if_error(message, stop_id)
                if at_rest := replies.report_in(line, stop_id):
                    return _Answer.STATUS if is_data else _Answer.REPORT
                if at_rest is not None:
                    raise DriverError(Fault.BUSY, "it didn't stop", self._without_password(line))
        # A DEBUG line may only say that the probe has arrived.
        is_result = is_data or replies.error_in(line, probe_id or "") is not None
        return _Answer.PROBE if probe_id and probe_id.encode() in line and is_result else None

    def _shows_other_work(self, message: Message) -> bool:
        """Whether it is another client's command, or a reading that isn't ours."""
        if self._reading_id and replies.has_command_id(message.payload, self._reading_id):
            return False
        if message.topic == self._commands:
            return replies.command_in(message.payload) not in (None, _Command.STOP, _Command.PROBE)
        return message.topic == self._readings and replies.shows_injection(message.payload)

    def _raise_if_error(self, message: Message, command_id: str) -> None:
        if (text := replies.error_in(message.payload, command_id)) is not None:
            self._keep(message.payload)
            # The cause comes last, after a copy of the command.
            cause = self._without_password(text.rpartition(b"}): ")[2]).decode(errors="replace")
            raw = self._without_password(self._heard)
            raise DriverError(Fault.INSTRUMENT, cause[:_DETAIL_CHARACTERS], raw)

    def _keep(self, line: bytes) -> None:
        self._heard = (self._heard + b"\n" + line if self._heard else line)[-_MAX_HEARD_BYTES:]

    def _without_password(self, heard: bytes) -> bytes:
        """The unit logs in as we do, and its log may quote its configuration."""
        password = self._url.password.encode()
        return heard.replace(password, MASK.encode()) if password else heard

    def _open_link(self, interrupted: Callable[[], bool]) -> BrokerLink:
        if self._link is None or not self._link.is_open:
            self._drop_link()
            link = BrokerLink(self._url, self._client_id)
            link.open((self._readings, self._log), interrupted, optional=(self._commands,))
            self._link = link
        return self._link

    def _drop_link(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()


def _request(command: _Command, **arguments: object) -> tuple[str, bytes]:
    """A new id and the message. The id comes back with a reading only from among the arguments."""
    command_id = secrets.token_hex(8)
    body = {"cmd_id": command_id, "cmd": command, "kwargs": arguments | {"cmd_id": command_id}}
    return command_id, json.dumps(body).encode()
