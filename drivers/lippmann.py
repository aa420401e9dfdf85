"""Lippmann 4point light, by the commands that geomagpy's MARTAS sends it."""

import contextlib
import math
import re
import statistics
import time
from collections.abc import Callable
from decimal import Decimal

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.meter import (
    REOPEN_S,
    REOPEN_WHEN_LEAVING_S,
    Control,
    Measurement,
    MeterInfo,
    Mode,
    Output,
    Settings,
    Standing,
)
from drivers.printed import last_digit, printed_voltage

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
    standing=Standing.OPEN_DRIVER,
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
_GLANCE_S = 0.01


class Lippmann:
    """Replies come in the order of the commands, so each echo flushes out any late reply."""

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self.firmware = ""
        self._link = Transport(url, BAUD if baud is None else baud)
        self._speed = speed
        self._letters_set: tuple[bytes, ...] = ()
        self._needs_pacing = False
        self._may_be_on = False

    def connect(self, control: Control) -> None:
        with self._link.closed_on_failure(lambda: control.report(Output.UNKNOWN)):
            if not self._link.drain():
                self._open(control.abandon.is_set)
            self._command(b"T", control.abandoned_after())
        self._may_be_on = False
        control.report(Output.OFF)
        with contextlib.suppress(DriverError):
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
        return _stacked(stack_mv, current_a, raw)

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
        if reopened or self._may_be_on:
            self._command(b"T", control.cancelled)
            self._may_be_on = False
        # The meter never reports its current, and a power cycle between two readings leaves no
        # trace on the link. So unchanged settings are repeated, though without the pause.
        for letter in letters:
            hurried = letter in self._letters_set and not self._needs_pacing
            try:
                self._command(letter, control.cancelled)
            except DriverError as error:
                if hurried and error.fault in (Fault.TIMEOUT, Fault.GARBLED):
                    self._needs_pacing = True
                raise
            if not hurried:
                self._pause(control)
        self._letters_set = letters

    def _switch_on(self, control: Control) -> None:
        self._link.drain()
        control.raise_if_cancelled()
        control.report(Output.ON)
        control.raise_if_cancelled()
        self._may_be_on = True
        self._command(b"S", control.cancelled)
        self._pause(control)

    def _read_voltages(self, control: Control) -> tuple[Decimal, Decimal]:
        control.raise_if_cancelled()
        self._link.write(b"M")
        return _voltages_mv(self._read_line(time.monotonic() + REPLY_TIMEOUT_S, control.cancelled))

    def _switch_off(self, control: Control) -> None:
        """Send the stop, on a new link if this one fails while the current may be on."""
        if not self._stop_confirmed(control):
            # A network link can die without a sign, so silence too calls for a new one.
            self._link.close()
            control.report(Output.UNKNOWN)
            if not (self._may_be_on and self._reopened(control) and self._stop_confirmed(control)):
                self._link.close()
                return
        self._may_be_on = False
        control.report(Output.OFF)

    def _stop_confirmed(self, control: Control) -> bool:
        try:
            self._link.drain()
            self._command(b"T", control.abandoned_after())
        except DriverError:
            return False
        return True

    def _reopened(self, control: Control) -> bool:
        deadline = time.monotonic() + REOPEN_S
        leaving = control.abandoned_after(REOPEN_WHEN_LEAVING_S)
        while True:
            with contextlib.suppress(DriverError):
                self._open(leaving)
                return True
            if control.abandon.wait(5 * _GLANCE_S) or time.monotonic() > deadline:
                return False

    def _command(self, letter: bytes, interrupted: Callable[[], bool]) -> None:
        """Send a letter and wait for its echo, passing over replies to earlier commands."""
        self._link.write(letter)
        deadline = time.monotonic() + REPLY_TIMEOUT_S
        while not _is_echo(self._read_line(deadline, interrupted), letter):
            if time.monotonic() > deadline:
                raise DriverError(Fault.GARBLED, f"no echo of {letter.decode()}", self._link.heard)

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
            control.stop.wait(min(left_s, _GLANCE_S))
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


def _stacked(stack_mv: list[tuple[Decimal, Decimal]], current_a: float, raw: bytes) -> Measurement:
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
