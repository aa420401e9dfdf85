"""Lippmann 4point light, by the commands that geomagpy's MARTAS sends it."""

import contextlib
import logging
import math
import re
import statistics
import time
from collections.abc import Callable
from decimal import Decimal

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.meter import (
    LEAVING_GRACE_S,
    REOPEN_S,
    REOPEN_WHEN_LEAVING_S,
    Control,
    Measurement,
    MeterInfo,
    Mode,
    Output,
    ProtocolSource,
    Settings,
)
from drivers.printed import last_digit, printed_voltage

_logger = logging.getLogger(__name__)

_CURRENT_LETTERS = {
    1e-6: b"m",
    1e-5: b"n",
    1e-4: b"o",
    1e-3: b"p",
    5e-3: b"q",
    15e-3: b"r",
    50e-3: b"s",
    0.1: b"t",
}
INFO = MeterInfo(
    name="lippmann",
    title="Lippmann 4point light",
    standing=ProtocolSource.OPEN_DRIVER,
    modes=(Mode.RESISTIVITY,),
    currents_a=tuple(_CURRENT_LETTERS),
    can_stop=True,
)
BAUD = 19200
REPLY_TIMEOUT_S = 2.0
# The meter is given this long after a setting has changed, or the transmitter has come on.
PACE_S = 0.5
# 4.16 Hz: several periods fit in a reply's time, and long cables couple little.
FREQUENCY_LETTER = b"e"
# The firmware is only a courtesy, so a meter that won't tell it shouldn't hold up the crew.
FIRMWARE_TIMEOUT_S = 0.5
# The input range is assumed. So only a value that sits at its edge counts as clipped: one well
# beyond it shows that this meter's range is wider.
FULL_SCALE_MV = 500.0
RAIL_TOLERANCE = 0.002
# Far more than the transmitter can put across any ground: the decimal point was lost.
MAX_VOLTAGE_MV = 100_000
# Without an echo, a stop shows as a voltage that has fallen under this share of the reading's, or
# under the least that the meter reads well.
OFF_SHARE, OFF_MV = 0.5, 0.02
# That takes a pause and a reading, which even a program that is leaving waits for.
UNECHOED_GRACE_S = 1.5
_POLL_S = 0.01
_BATTERY_REPLY = re.compile(rb"O[ :=]*[-+]?\d|\d *O$")
_ERROR_REPLY = re.compile(rb"err", re.IGNORECASE)


class Lippmann:
    """The driver of the Lippmann 4point light, a `ResistivityMeter`.

    Replies come in the order of the commands, so each echo flushes out any late reply. No source
    says whether a meter echoes its commands. Where it doesn't, it is asked for its battery's
    voltage after each, and that reply takes the echo's place.
    """

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self.firmware = ""
        self._link = Transport(url, BAUD if baud is None else baud)
        self._speed = speed
        self._letters_set: tuple[bytes, ...] = ()
        self._needs_pacing = False
        self._may_be_on = False
        self._echoes: dict[bytes, bool] = {}
        """Whether the meter echoes `S`, `T` and the settings, once each kind has been tried."""
        self._under_current_mv = 0.0

    def connect(self, control: Control) -> None:
        with self._link.closed_on_failure(lambda: control.report(Output.UNKNOWN)):
            if not self._link.drain():
                self._open(control.abandon.is_set)
            self._stop(control)
        self._may_be_on = False
        control.report(Output.OFF)
        with contextlib.suppress(DriverError):  # The meter can be used without its version.
            self.firmware = self.firmware or self._ask_firmware(control)

    def measure(self, settings: Settings, control: Control) -> Measurement:
        INFO.check(settings)
        current_a = min(_CURRENT_LETTERS, key=lambda step_a: abs(step_a - settings.current_a))
        try:
            control.raise_if_cancelled()
            self._prepare((FREQUENCY_LETTER, _CURRENT_LETTERS[current_a]), control)
            self._switch_on(control)
            stack_mv = [self._read_voltages(control) for _ in range(int(settings.stacks))]
            raw = self._link.heard
        except BaseException as error:
            self._letters_set = ()
            if isinstance(error, DriverError):
                error.raw = self._link.heard
            raise
        finally:
            self._switch_off(control)
        return _stacked_measurement(stack_mv, current_a, raw)

    def close(self, control: Control) -> None:
        try:
            if self._link.is_open or self._may_be_on:
                self._switch_off(control)
        finally:
            self._link.close()

    def _open(self, interrupted: Callable[[], bool]) -> None:
        self._letters_set = ()
        self._link.open(interrupted)

    def _ask_firmware(self, control: Control) -> str:
        self._link.write(b"v")
        deadline = time.monotonic() + FIRMWARE_TIMEOUT_S
        while not (line := self._read_line(deadline, control.abandon.is_set)).startswith(b"v"):
            if time.monotonic() > deadline:
                return ""
        return re.sub(rb"[^ -~]", b"", line[1:]).decode().strip()

    def _prepare(self, letters: tuple[bytes, ...], control: Control) -> None:
        """Leave the meter off, with these settings."""
        reopened = not self._link.drain()
        if reopened:
            self._open(control.cancelled)
        if (reopened or self._may_be_on) and self._command(b"T", control.cancelled):
            self._may_be_on = False
        # The meter never reports its current, and a power cycle between two readings leaves no
        # trace on the link. So unchanged settings are repeated, though without the pause.
        for letter in letters:
            hurried = letter in self._letters_set and not self._needs_pacing
            try:
                echoed = self._command(letter, control.cancelled)
            except DriverError as error:
                if hurried and error.fault in (Fault.TIMEOUT, Fault.GARBLED):
                    self._needs_pacing = True
                raise
            if echoed and not hurried:
                self._pause(control)
        self._letters_set = letters

    def _switch_on(self, control: Control) -> None:
        self._link.drain()
        control.raise_if_cancelled()
        control.report(Output.ON)
        control.raise_if_cancelled()
        self._may_be_on, self._under_current_mv = True, 0.0
        if self._command(b"S", control.cancelled):
            self._pause(control)

    def _read_voltages(self, control: Control) -> tuple[Decimal, Decimal]:
        control.raise_if_cancelled()
        voltages_mv = self._ask_voltages(control.cancelled)
        self._under_current_mv = math.hypot(*voltages_mv)
        return voltages_mv

    def _ask_voltages(self, interrupted: Callable[[], bool]) -> tuple[Decimal, Decimal]:
        self._link.write(b"M")
        return _voltages_mv(self._read_line(time.monotonic() + REPLY_TIMEOUT_S, interrupted))

    def _switch_off(self, control: Control) -> None:
        """Send the stop, on a new link if this one fails while the current may be on."""
        if not self._stop_confirmed(control):
            # A network link can die without a sign, so silence too calls for a new one.
            self._link.close()
            control.report(Output.UNKNOWN)
            if not (
                self._may_be_on and self._try_reopening(control) and self._stop_confirmed(control)
            ):
                self._link.close()
                return
        self._may_be_on = False
        control.report(Output.OFF)

    def _stop_confirmed(self, control: Control) -> bool:
        try:
            self._link.drain()
            self._stop(control)
        except DriverError as error:
            _logger.warning("The Lippmann's stop is not confirmed: %s", error)
            return False
        return True

    def _stop(self, control: Control) -> None:
        """Send `T`, and fail unless the meter shows that it has obeyed."""
        is_unechoed = self._echoes.get(b"T") is False
        leaving = control.abandoned_after(UNECHOED_GRACE_S if is_unechoed else LEAVING_GRACE_S)
        if self._command(b"T", leaving):
            return
        if not self._may_be_on:
            # There is no voltage to compare with, so a second `T` makes up for a lost one.
            self._command(b"T", leaving)
            return
        left_mv = math.hypot(*self._ask_voltages(leaving))
        if left_mv > max(OFF_SHARE * self._under_current_mv, OFF_MV):
            raise DriverError(Fault.INSTRUMENT, f"{left_mv:g} mV after the stop", self._link.heard)

    def _try_reopening(self, control: Control) -> bool:
        deadline = time.monotonic() + REOPEN_S
        leaving = control.abandoned_after(REOPEN_WHEN_LEAVING_S)
        while True:
            with contextlib.suppress(DriverError):
                self._open(leaving)
                return True
            if control.abandon.wait(5 * _POLL_S) or time.monotonic() > deadline:
                return False

    def _command(self, letter: bytes, interrupted: Callable[[], bool]) -> bool:
        """Send a letter, wait until the meter has taken it, and say whether it was echoed.

        A meter that has echoed one such letter must echo them all: a missing echo then means a
        missed command. A letter that wasn't echoed has had its pause.
        """
        kind = letter if letter in b"ST" else FREQUENCY_LETTER
        is_echo_expected = self._echoes.get(kind, self._echoes.get(b"T", True))
        wait_s = REPLY_TIMEOUT_S if is_echo_expected else PACE_S / self._speed
        self._link.write(letter)
        lines = self._lines_until(lambda line: _is_echo(line, letter), wait_s, interrupted)
        if not (lines and _is_echo(lines[-1], letter)):
            if self._echoes.get(kind):
                fault = Fault.GARBLED if lines else Fault.TIMEOUT
                raise DriverError(fault, f"no echo of {letter.decode()}", self._link.heard)
            lines += self._ask_battery(interrupted)
        echoed = any(_is_echo(line, letter) for line in lines)
        if not echoed and any(map(_ERROR_REPLY.search, lines)):
            raise DriverError(Fault.INSTRUMENT, f"it refuses {letter.decode()}", self._link.heard)
        self._echoes[kind] = echoed
        return echoed

    def _ask_battery(self, interrupted: Callable[[], bool]) -> list[bytes]:
        """The lines up to the reply, which shows that the meter has got past earlier commands."""
        self._link.write(b"O")
        lines = self._lines_until(_BATTERY_REPLY.search, REPLY_TIMEOUT_S, interrupted)
        if not (lines and _BATTERY_REPLY.search(lines[-1])):
            fault = Fault.GARBLED if lines else Fault.TIMEOUT
            raise DriverError(fault, "no reply to O", self._link.heard)
        return lines

    def _lines_until(
        self, is_last: Callable[[bytes], object], wait_s: float, interrupted: Callable[[], bool]
    ) -> list[bytes]:
        """The lines that come, up to the awaited one or until the time is over."""
        deadline = time.monotonic() + wait_s
        lines: list[bytes] = []
        try:
            while not lines or not (is_last(lines[-1]) or time.monotonic() > deadline):
                lines.append(self._read_line(deadline, interrupted))
        except DriverError as error:
            if error.fault != Fault.TIMEOUT:
                raise
        return lines

    def _read_line(self, deadline: float, interrupted: Callable[[], bool]) -> bytes:
        while True:
            frame = self._link.read_frame(b"\r\n", deadline - time.monotonic(), interrupted)
            if line := frame.strip(b"\0 \t\r\n"):
                return line
            if time.monotonic() > deadline:
                raise DriverError(Fault.TIMEOUT, "only empty lines", self._link.heard)

    def _pause(self, control: Control) -> None:
        until = time.monotonic() + PACE_S / self._speed
        while (left_s := until - time.monotonic()) > 0:
            control.stop.wait(min(left_s, _POLL_S))
            control.raise_if_cancelled()


def _is_echo(line: bytes, letter: bytes) -> bool:
    """Digits or an OK beside the letter are harmless; other words may be an error."""
    return re.sub(rb"OK|ok|[^A-Za-z]", b"", line) == letter


def _voltages_mv(line: bytes) -> tuple[Decimal, Decimal]:
    """The in-phase and quadrature voltages in a reply such as `M16.94576 0.01500`."""
    tokens = re.split(rb"[\s,;]+|(?<=\d)(?=[-+])", line.replace(b"M", b" ").strip(b" \t:=;"))
    # One number with a decimal comma must not pass for two.
    ambiguous = b"," in line and not all(b"." in token for token in tokens)
    if not (line.startswith(b"M") or line.endswith(b"M")) or len(tokens) != 2 or ambiguous:
        raise DriverError(Fault.GARBLED, "not an M with exactly two numbers")
    in_phase_mv, quadrature_mv = map(printed_voltage, tokens)
    if line.count(b"M") != 1 or max(abs(in_phase_mv), abs(quadrature_mv)) > MAX_VOLTAGE_MV:
        raise DriverError(Fault.GARBLED, "a damaged reading")
    return in_phase_mv, quadrature_mv


def _stacked_measurement(
    stack_mv: list[tuple[Decimal, Decimal]], current_a: float, raw: bytes
) -> Measurement:
    in_phase_mv = [float(in_phase) for in_phase, _ in stack_mv]
    mean_mv = statistics.fmean(in_phase_mv)
    quadrature_mv = statistics.fmean(float(quadrature) for _, quadrature in stack_mv)
    has_spread = len(stack_mv) > 1 and mean_mv != 0
    return Measurement(
        voltage_v=mean_mv / 1e3,
        current_a=current_a,
        raw=raw,
        deviation_pct=100 * statistics.stdev(in_phase_mv) / abs(mean_mv) if has_spread else None,
        stacks=len(stack_mv),
        voltage_step_v=max(last_digit(in_phase.scaleb(-3)) for in_phase, _ in stack_mv),
        current_measured=False,
        clipped=any(
            math.isclose(abs(value_mv), FULL_SCALE_MV, rel_tol=RAIL_TOLERANCE)
            for value_mv in in_phase_mv
        ),
        phase_mrad=1e3 * quadrature_mv / mean_mv if mean_mv else None,
    )
