"""OhmPi, through an MQTT broker, by the commands that its open software takes.

The unit works on one command at a time and reports each when it is done. So `interrupt` waits
behind a running reading, and its report shows that nothing sent before it is still to come.
"""

import contextlib
import json
import secrets
import time
from collections.abc import Callable
from enum import StrEnum

from drivers import ohmpi_replies as replies
from drivers.errors import DriverError, Fault
from drivers.links.broker import BrokerLink, Message, new_client_id
from drivers.links.broker_url import MASK, BrokerUrl
from drivers.meter import Control, Measurement, MeterInfo, Mode, Output, Settings, Standing

INFO = MeterInfo(
    name="ohmpi",
    title="OhmPi",
    standing=Standing.OPEN_DRIVER,
    modes=(Mode.RESISTIVITY,),
    currents_a=(),
    can_stop=False,
)
# After a reading the unit spends a second or two discharging and switching its supply off.
REPLY_TIMEOUT_S = 6.0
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
    """All that is ever sent. The unit would run any method named, even one that erases data."""

    MEASURE = "run_measurement"
    STOP = "interrupt"


class OhmPi:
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
        self._reports: bool | None = None
        """Whether the unit logs its reports, which depends on its log level. None until asked."""
        self._heard = b""

    def connect(self, control: Control) -> None:
        self._stop(control, control.abandoned_after())

    def measure(self, settings: Settings, control: Control) -> Measurement:
        INFO.check(settings)
        control.raise_if_cancelled()
        # A unit that is busy or away would start the reading later, with nobody expecting it.
        link = self._ready_link(control)
        try:
            control.report(Output.ON)
            control.raise_if_cancelled()
            measurement = self._read(link, int(settings.stacks), control)
            if not self._reports:
                self._may_be_on = False  # Its reading is all the confirmation that there is.
            return measurement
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

    def _ready_link(self, control: Control) -> BrokerLink:
        """Where the unit has never reported, the reading is asked for without that assurance."""
        if self._reports in {True, None}:
            try:
                return self._stop(control, control.cancelled)
            except DriverError:
                if self._reports in {True, None}:
                    raise
        try:
            return self._open_link(control.cancelled)
        except DriverError:
            self._drop_link()
            raise

    def _read(self, link: BrokerLink, stacks: int, control: Control) -> Measurement:
        self._may_be_on, self._heard = True, b""
        reading_id, request = _request(
            _Command.MEASURE, quad=_NO_MULTIPLEXER, nb_stack=stacks, injection_duration=PULSE_S
        )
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
            if (message := link.receive()) is None:
                continue
            line = message.payload
            if message.topic == self._readings:
                self._keep(line)
                if replies.names(line, reading_id):
                    return replies.measurement_in(line, stacks)
                continue
            self._raise_if_error(message, reading_id)
            if any(
                replies.report_in(line, sent_id) is not None
                for sent_id in (reading_id, stop_id)
                if sent_id
            ):
                self._keep(line)
                control.raise_if_cancelled()
                raise DriverError(Fault.GARBLED, "the unit ended without a reading of ours")
        raise DriverError(Fault.TIMEOUT, "no reading in time")

    def _switch_off(self, control: Control) -> None:
        """Send the stop, and again on a new link if this one fails while current may flow."""
        if self._reports is False:
            with contextlib.suppress(DriverError):
                # With no report to wait for, this way at least waits until the broker has it.
                leaving, (_stop_id, request) = control.abandoned_after(), _request(_Command.STOP)
                self._open_link(leaving).send_now_or_never(self._commands, request, leaving)
            control.report(Output.UNKNOWN if self._may_be_on else Output.OFF)
            return
        was_linked = self._link is not None and self._link.is_open
        if not was_linked:
            control.report(Output.UNKNOWN)
        for _ in range(2 if was_linked and self._may_be_on else 1):
            with contextlib.suppress(DriverError):
                self._stop(control, control.abandoned_after())
                return

    def _stop(self, control: Control, interrupted: Callable[[], bool]) -> BrokerLink:
        """Have the stop confirmed, on a new link if need be, and report what is then known."""
        try:
            link = self._open_link(interrupted)
            self._await_rest(link, self._send_stop(link), interrupted)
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

    def _await_rest(self, link: BrokerLink, stop_id: str, interrupted: Callable[[], bool]) -> None:
        deadline = time.monotonic() + REPLY_TIMEOUT_S
        self._heard = b""
        while time.monotonic() < deadline:
            message = link.receive()
            if message and message.topic == self._log and replies.names(message.payload, stop_id):
                self._raise_if_error(message, stop_id)
                if at_rest := replies.report_in(message.payload, stop_id):
                    self._reports = True
                    return
                if at_rest is not None:
                    raise DriverError(Fault.INSTRUMENT, "the unit didn't stop", message.payload)
            if interrupted():
                raise DriverError(Fault.STOPPED, "stopped on request")
        if self._reports is None:
            self._reports, self._may_be_on = False, True
        raise DriverError(Fault.TIMEOUT, f"no answer on {self._log}")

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
            link.open((self._readings, self._log), interrupted)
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
