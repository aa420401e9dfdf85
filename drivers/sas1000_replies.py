"""What the SAS 1000 answers to a trigger: a record per channel, or an error number.

The manual gives the order and units of the fields. It leaves open the separator after the
channel, the number formats, the line ends and the wording of an error, so those are read loosely.
"""

import re
from decimal import Decimal

from drivers.errors import DriverError, Fault
from drivers.meter import Measurement, Mode
from drivers.printed import last_digit, optional_number, printed_number, printed_voltage

_ERRORS = {
    1: (Fault.OPEN_CIRCUIT, "can't drive the current"),
    2: (Fault.INSTRUMENT, "internal"),
    4: (Fault.CONTACT_CHANGED, "AB resistance rose"),
    5: (Fault.CONTACT_CHANGED, "AB resistance fell"),
    6: (Fault.OVERHEATED, "overheated"),
    8: (Fault.INSTRUMENT, "internal fault of the A/D converter"),
    9: (Fault.INSTRUMENT, "internal fault of the A/D converter"),
    12: (Fault.BATTERY, "battery"),
    22: (Fault.INSTRUMENT, "transmitter"),
    31: (Fault.NEGATIVE_RESISTANCE, "negative resistance"),
}
# `CH 150,` has lost its channel, and is not 50 mA on the first.
_CHANNEL = re.compile(rb"CH(?! 0?[1-4]\d) ?0?([1-4])\s*[,:=]?", re.IGNORECASE)
_WORDED_ERROR = re.compile(rb"err\D*(\d{1,4})?", re.IGNORECASE)
_LONE_NUMBER = re.compile(rb"\D*(\d{1,4})\D*")
_SEPARATOR = re.compile(rb"\s*,\s*|\s+")
# Current, voltage, deviation and stacks; each IP window adds a value and its error.
_BASIC_FIELDS = 4
# Twice what the transmitter can give, and more than it can put across any ground: a value beyond
# these has lost its decimal point.
_MAX_CURRENT_MA = 2000
_MAX_VOLTAGE_V = 1000


def channel_of(text: bytes) -> int | None:
    """The channel whose record this text begins, if it begins one."""
    found = _CHANNEL.match(text)
    return int(found[1]) if found else None


def reported_error(text: bytes) -> DriverError | None:
    """The error that this text reports, if it reports one."""
    found = _WORDED_ERROR.search(text)
    if not found and channel_of(text) is None:
        found = _LONE_NUMBER.fullmatch(text)
    if not found:
        return None
    if found[1] is None:
        return DriverError(Fault.INSTRUMENT, "an error with no number")
    fault, meaning = _ERRORS.get(int(found[1]), (Fault.INSTRUMENT, "not in the manual"))
    return DriverError(fault, f"error {int(found[1])}: {meaning}")


def is_complete(record: bytes, windows: int) -> bool:
    """Whether a record has ended, given that a line end may also fall inside one."""
    return record.endswith(b";") or len(_fields(record)) >= _BASIC_FIELDS + 2 * windows


def parse_record(
    record: bytes, mode: Mode, windows_s: tuple[float, ...], raw: bytes
) -> Measurement:
    """Turn a channel's record into a measurement.

    Only the voltage and the current are needed. Any other field may have no value.
    """
    fields = _fields(record)
    expected = _BASIC_FIELDS + 2 * len(windows_s)
    if len(fields) != expected:
        raise DriverError(Fault.GARBLED, f"{len(fields)} fields in place of {expected}")
    current_ma = (
        (optional_number(fields[0]) or Decimal(0)) if mode == Mode.SP else printed_number(fields[0])
    )
    voltage_v = printed_voltage(fields[1])
    deviation_pct, stacks, *decay_ms = map(optional_number, fields[2:])
    if not 0 <= current_ma <= _MAX_CURRENT_MA or abs(voltage_v) > _MAX_VOLTAGE_V:
        raise DriverError(Fault.GARBLED, "an impossible current or voltage")
    if stacks and (stacks < 1 or stacks != int(stacks)):
        raise DriverError(Fault.GARBLED, "an impossible number of stacks")
    if mode != Mode.SP and current_ma == 0:
        raise DriverError(Fault.OPEN_CIRCUIT, "no current flowed")
    decay_s = tuple(float(window_ms / 1000) for window_ms in decay_ms[::2] if window_ms is not None)
    # A chargeability from some of the windows couldn't be compared with its neighbours.
    has_decay = len(decay_s) == len(windows_s)
    return Measurement(
        voltage_v=float(voltage_v),
        current_a=None if mode == Mode.SP else float(current_ma / 1000),
        raw=raw,
        # A deviation relative to a negative voltage may itself be printed as negative.
        deviation_pct=None if deviation_pct is None else float(abs(deviation_pct)),
        stacks=int(stacks or 1),
        voltage_step_v=last_digit(voltage_v),
        current_measured=mode != Mode.SP,
        chargeability_s=decay_s if has_decay else (),
        windows_s=windows_s if has_decay else (),
    )


def _fields(record: bytes) -> list[bytes]:
    body = _CHANNEL.sub(b"", record, count=1).strip().rstrip(b";, \t\r\n")
    return _SEPARATOR.split(body) if body else []
