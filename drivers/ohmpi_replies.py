"""What an OhmPi's log lines mean. Their Python literals are parsed, and never evaluated."""

import ast
import json
import logging
import math
import re

from drivers.errors import DriverError, Fault
from drivers.links.broker import MAX_MESSAGE_BYTES
from drivers.meter import Measurement

_logger = logging.getLogger(__name__)

# The current's converter saturates near 48 mA; the margin is for the tolerance of its shunt.
SATURATED_MA = 47.0
# A few steps of that converter. Even 100 kohm of contact passes five times as much at 5 V.
NO_CURRENT_MA = 0.01
# The unit rounds its millivolts to three decimals, though Python drops the final zeros.
VOLTAGE_STEP_V = 1e-6
# Far beyond any unit, in millivolts and milliamperes alike.
_LARGEST = 1e6

_LOG_LINE = re.compile(rb"[^|]*\|[^|]*\| *(?P<level>[A-Z]+): (?P<text>.*)", re.DOTALL)
_COMMAND_ID = re.compile(rb"""["']cmd_id["']: *["']([^"']*)["']""")
_STATUS = re.compile(rb"""["']status["']: *(true|false|["'][^"']*)""", re.IGNORECASE)
_WRAPPER = re.compile(r"((np|numpy)\.)?(float\d*|u?int\d*|array)")
_NOT_FINITE = re.compile(r"((np|numpy)\.)?(nan|inf|infinity)", re.IGNORECASE)
# The older name, then the newer, in lower case: units differ in that too.
_VOLTAGE_MV = ("vmn [mv]", "vmn_[mv]")
_CURRENT_MA = ("i [ma]", "iab_[ma]")
_DEVIATION_PCT = ("r_std [%]", "r_std_[%]")
_STACKS = ("nbstack", "nb_stack", "n_stacks")
_TRANSMITTER_V = ("tx [v]", "vab_[v]")
_INJECTION_KEYS = (*_CURRENT_MA, "rsdata")


def has_command_id(line: bytes, command_id: str) -> bool:
    """Whether the line carries this command's id, however damaged the rest is."""
    return command_id.encode() in _COMMAND_ID.findall(line)


def error_in(line: bytes, command_id: str) -> bytes | None:
    """The text of an error, unless it is plainly about another command."""
    found = _LOG_LINE.match(line)
    if found is None or found["level"] not in (b"ERROR", b"CRITICAL"):
        return None
    return (
        None if _COMMAND_ID.search(line) and not has_command_id(line, command_id) else found["text"]
    )


def report_in(line: bytes, command_id: str) -> bool | None:
    """Whether the unit is at rest after this command; None unless the line gives its status.

    That is an execution report on `/exec`, or what newer units send on `/data` after `interrupt`.
    """
    if not has_command_id(line, command_id) or (found := _STATUS.search(line)) is None:
        return None
    # Older units say whether the command succeeded, and newer ones what they are doing.
    return found[1].lower().lstrip(b"\"'").startswith((b"true", b"idle"))


def shows_injection(line: bytes) -> bool:
    """Whether a line on `/data` is a reading or a contact check, however damaged."""
    return any(key.encode() in line.lower() for key in _INJECTION_KEYS)


def command_in(request: bytes) -> object:
    """The name of the method that a message on `/ctrl` asks for, if it asks for one."""
    try:
        return dict(json.loads(request)).get("cmd")
    except (ValueError, TypeError, RecursionError) as error:
        _logger.debug("Another client's command is not a JSON object: %s", error)
        return None


def measurement_in(line: bytes, stacks_asked: int) -> Measurement:
    """Parse a reading on `/data`. `stacks_asked` stands in if the unit gives no count."""
    fields = _fields(line)
    voltage_mv, current_ma = _field(fields, _VOLTAGE_MV), _field(fields, _CURRENT_MA)
    if voltage_mv is None or current_ma is None:
        raise DriverError(Fault.GARBLED, "a reading without a voltage or a current")
    if abs(current_ma) < NO_CURRENT_MA:
        raise DriverError(Fault.OPEN_CIRCUIT, f"{current_ma:g} mA")
    if not (abs(voltage_mv) < _LARGEST and abs(current_ma) < _LARGEST):
        raise DriverError(Fault.GARBLED, f"the unit gave {voltage_mv:g} mV and {current_ma:g} mA")
    deviation_pct, stacks = _optional(fields, _DEVIATION_PCT), _optional(fields, _STACKS)
    return Measurement(
        voltage_v=voltage_mv / 1e3,
        current_a=current_ma / 1e3,
        raw=line,
        deviation_pct=None if deviation_pct is None else abs(deviation_pct),
        stacks=int(stacks) if stacks and stacks.is_integer() and stacks > 0 else stacks_asked,
        voltage_step_v=VOLTAGE_STEP_V,
        clipped=abs(current_ma) >= SATURATED_MA,
        transmitter_v=_optional(fields, _TRANSMITTER_V),
    )


def _fields(line: bytes) -> dict[str, ast.expr]:
    """The values stay as syntax, so one that we don't need may be anything."""
    found = _LOG_LINE.match(line)
    if found is None or len(line) > MAX_MESSAGE_BYTES:
        raise DriverError(Fault.GARBLED, "not a log line")
    try:
        literal = ast.parse(found["text"].decode().strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise DriverError(Fault.GARBLED, "a damaged reading") from None
    if not isinstance(literal, ast.Dict):
        raise DriverError(Fault.GARBLED, "not a reading")
    return {
        key.value.lower(): value
        for key, value in zip(literal.keys, literal.values, strict=True)
        if isinstance(key, ast.Constant) and isinstance(key.value, str)
    }


def _field(fields: dict[str, ast.expr], keys: tuple[str, ...]) -> float | None:
    for key in keys:
        if key in fields:
            try:
                return _number(fields[key])
            except (ValueError, OverflowError, RecursionError):
                raise DriverError(Fault.GARBLED, f"'{key}' is not one number") from None
    return None


def _optional(fields: dict[str, ast.expr], keys: tuple[str, ...]) -> float | None:
    """A value that the reading can do without: None unless it is one usable number."""
    try:
        number = _field(fields, keys)
    except DriverError as error:
        _logger.info("An OhmPi's reading is kept without one value: %s", error)
        return None
    return number if number is not None and abs(number) < _LARGEST else None


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=None):
            return math.nan
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_number(operand)
        case ast.List(elts=[only]):
            return _number(only)
        case ast.Call(func=wrapper, args=[only]) if _WRAPPER.fullmatch(ast.unparse(wrapper)):
            return _number(only)
        case ast.Name() | ast.Attribute() if _NOT_FINITE.fullmatch(ast.unparse(node)):
            return math.nan
    raise ValueError


names = has_command_id  # The name in release 0.1.
