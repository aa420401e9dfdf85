"""ABEM Terrameter SAS 1000/4000, by the remote commands in appendix J of its manual."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.meter import Control, Measurement, MeterInfo, Mode, Output, ProtocolSource, Settings
from drivers.sas1000_replies import channel_of, is_complete, parse_record, reported_error

INFO = MeterInfo(
    name="sas1000",
    title="SAS 1000",
    standing=ProtocolSource.DOCUMENTED,
    modes=(Mode.RESISTIVITY, Mode.IP, Mode.SP),
    currents_a=(0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0),
    can_stop=False,
    current_step_a=0.001,
)
BAUD = 115200
# An idle meter acknowledges at once; this is for radio links and a busy computer.
REPLY_TIMEOUT_S = 2.0
# The manual doesn't time the search for a current and a range, so the wait is generous.
RANGING_S = 10.0
CYCLE_MARGIN = 1.5
# The acquisition time is whole periods of both 50 and 60 Hz, so that hum averages out.
DELAY_S = 0.3
ACQUISITION_S = 0.5
SP_INTEGRATION_S = 1.0
# Six windows doubling from one mains period end within an off time as long as the on time.
IP_ON_S = 2.0
IP_DELAY_S = 0.01
IP_WINDOWS = 6
# Stacking ends early at this deviation, but not before there are two values to compare.
GOOD_DEVIATION_PCT = 1.0
MIN_STACKS = 2
# How often a wait for the record looks up to see Esc, or an error that has no line end.
_POLL_S = 0.01
# Sixteen numbers take some 200 bytes.
_MAX_RECORD_BYTES = 512
_PADDING = b"\0#! \t\r\n"


@dataclass(frozen=True)
class _Programme:
    """The commands that set the meter up for a reading, and the timing that results."""

    commands: tuple[str, ...]
    cycle_s: float
    windows_s: tuple[float, ...] = ()


def _programme(settings: Settings) -> _Programme:
    stacks = int(settings.stacks)
    stacking = f"SAS {min(MIN_STACKS, stacks)},{stacks},{GOOD_DEVIATION_PCT},0!"
    if settings.mode == Mode.SP:
        return _Programme(("OPM 1!", f"STS {SP_INTEGRATION_S:g}!", stacking), SP_INTEGRATION_S)
    # In automatic mode (0) poor contacts lower the current instead of failing the reading.
    source = f"{round(settings.current_a * 1e3)},0,{settings.mains_hz:g}"
    if settings.mode == Mode.IP:
        timing = f"STI {source},{IP_ON_S:g},{IP_DELAY_S:g},1,2,{IP_WINDOWS}!"
        windows_s = tuple(2**window / settings.mains_hz for window in range(IP_WINDOWS))
        return _Programme(("OPM 3!", timing, stacking), 4 * IP_ON_S, windows_s)
    timing = f"STR {source},{DELAY_S:g},{ACQUISITION_S:g}!"
    return _Programme(("OPM 2!", timing, stacking), 4 * (DELAY_S + ACQUISITION_S))


class Sas1000:
    """The driver of the ABEM Terrameter SAS 1000 and 4000, a `ResistivityMeter`.

    The meter works on one command at a time and sends `#` as it starts on each. So a `#` shows that
    no reading is running, and whatever came before it is an old reply.
    """

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self.firmware = ""
        self._link = Transport(url, BAUD if baud is None else baud)
        self._speed = speed
        self._reading = False

    def connect(self, control: Control) -> None:
        with self._link.closed_on_failure(lambda: control.report(Output.UNKNOWN)):
            self._link.make_ready(control.abandon.is_set)
            self._command("OPM 0!", control.abandoned_after())
        control.report(Output.OFF)

    def measure(self, settings: Settings, control: Control) -> Measurement:
        INFO.check(settings)
        control.raise_if_cancelled()
        programme = _programme(settings)
        try:
            self._link.make_ready(control.cancelled)
            # Sent every time: it takes milliseconds, undoes a power cycle or a change at the
            # keypad, and brings out any late reply before the trigger.
            for command in programme.commands:
                self._command(command, control.cancelled)
            measurement = self._take_reading(settings, programme, control)
        except BaseException as error:
            if isinstance(error, DriverError):
                error.raw = self._link.heard
            self._stand_down(control)
            raise
        self._reading = False
        control.report(Output.OFF)
        return measurement

    def close(self, control: Control) -> None:
        try:
            if self._link.is_open:
                self._stand_down(control)
        finally:
            self._link.close()

    def _command(self, command: str, interrupted: Callable[[], bool]) -> None:
        self._link.write(command.encode())
        self._link.read_frame(b"#", REPLY_TIMEOUT_S, interrupted)
        self._reading = False

    def _take_reading(
        self, settings: Settings, programme: _Programme, control: Control
    ) -> Measurement:
        self._link.drain()
        control.raise_if_cancelled()
        transmits = settings.mode != Mode.SP
        if transmits:
            control.report(Output.ON)
            control.raise_if_cancelled()
        self._reading = True
        self._link.write(b"TRG!")

        def abandoned() -> bool:
            nonlocal transmits
            if transmits and control.stop.is_set():
                transmits = False
                control.report(Output.UNKNOWN)
            return control.abandon.is_set()

        # The trigger's own `#` gets no shorter limit: if it came late, it would pass for the
        # confirmation of our stop just as the current started.
        duration_s = RANGING_S + CYCLE_MARGIN * settings.stacks * programme.cycle_s
        if settings.mode == Mode.SP:
            control.allow_delay(duration_s)
        deadline = time.monotonic() + duration_s / self._speed + REPLY_TIMEOUT_S
        # A record ahead of the `!` that marks the start belongs to an earlier trigger.
        while not self._next_text(deadline, abandoned).endswith(b"!"):
            pass
        record = self._first_channel(len(programme.windows_s), deadline, abandoned)
        return parse_record(record, settings.mode, programme.windows_s, self._link.heard)

    def _first_channel(self, windows: int, deadline: float, abandoned: Callable[[], bool]) -> bytes:
        record = b""
        while channel_of(record) != 1:
            record = self._next_text(deadline, abandoned).lstrip(_PADDING + b";")
            if record and channel_of(record) is None:
                raise DriverError(Fault.GARBLED, "neither a record nor an error")
        while not is_complete(record, windows):
            if len(record) > _MAX_RECORD_BYTES:
                raise DriverError(Fault.GARBLED, "a record with no end")
            record += self._next_frame(time.monotonic() + REPLY_TIMEOUT_S, abandoned)
        return record

    def _next_text(self, deadline: float, abandoned: Callable[[], bool]) -> bytes:
        """The next frame, unless it reports an error."""
        frame = self._next_frame(deadline, abandoned)
        if error := reported_error(frame.lstrip(_PADDING)):
            raise error
        return frame

    def _next_frame(self, deadline: float, abandoned: Callable[[], bool]) -> bytes:
        unfinished, quiet_since = b"", time.monotonic()
        while time.monotonic() < deadline:
            try:
                return self._link.read_frame(b"!;\r\n", _POLL_S, abandoned)
            except DriverError as error:
                if error.fault != Fault.TIMEOUT:
                    raise
            if (pending := self._link.pending.lstrip(_PADDING)) != unfinished:
                unfinished, quiet_since = pending, time.monotonic()
            elif time.monotonic() - quiet_since > REPLY_TIMEOUT_S and reported_error(unfinished):
                break
        raise reported_error(unfinished) or DriverError(
            Fault.TIMEOUT, "the reading did not end in time"
        )

    def _stand_down(self, control: Control) -> None:
        """Turn measuring off, which is the nearest thing to a stop, and report what is known."""
        if self._reading and control.abandon.is_set():
            with contextlib.suppress(DriverError):  # UNKNOWN is reported either way.
                self._link.write(b"OPM 0!")
            self._link.close()
            control.report(Output.UNKNOWN)
            return
        try:
            if not self._link.drain() and self._reading:
                control.report(Output.UNKNOWN)
                self._link.open(control.abandon.is_set)
            self._command("OPM 0!", control.abandoned_after())
        except DriverError:
            # A network link can die without a sign, so the next use starts with a new one.
            self._link.close()
            control.report(Output.UNKNOWN)
        else:
            control.report(Output.OFF)
