"""What an OhmPi's log lines mean. Their Python literals are parsed, and never evaluated."""

import ast
import json
import math
import re

from drivers.errors import DriverError, Fault
from drivers.links.broker import MAX_MESSAGE_BYTES
from drivers.meter import Measurement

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
_REPORT = b"Execution report: "
_WRAPPER = re.compile(r"((np|numpy)\.)?(float\d*|u?int\d*|array)")
_NOT_FINITE = re.compile(r"((np|numpy)\.)?(nan|inf|infinity)", re.IGNORECASE)
# The older name, then the newer, in lower case: units differ in that too.
_VOLTAGE_MV = ("vmn [mv]", "vmn_[mv]")
_CURRENT_MA = ("i [ma]", "iab_[ma]")
_DEVIATION_PCT = ("r_std [%]", "r_std_[%]")
_STACKS = ("nbstack", "nb_stack")


def names(line: bytes, command_id: str) -> bool:
    """Whether the line carries this command's id, however damaged the rest is."""
    return command_id.encode() in _COMMAND_ID.findall(line)


def error_in(line: bytes, command_id: str) -> bytes | None:
    """The text of an error, unless it is plainly about another command."""
    found = _LOG_LINE.match(line)
    if found is None or found["level"] not in (b"ERROR", b"CRITICAL"):
        return None
    return None if _COMMAND_ID.search(line) and not names(line, command_id) else found["text"]


def report_in(line: bytes, command_id: str) -> bool | None:
    """Whether the unit is at rest after this command; None unless the line is its report."""
    found = _LOG_LINE.match(line)
    if found is None or not found["text"].startswith(_REPORT):
        return None
    try:
        report = json.loads(found["text"].removeprefix(_REPORT))
    except (ValueError, RecursionError):
        return None
    if not isinstance(report, dict) or report.get("cmd_id") != command_id:
        return None
    # Older units say whether the command succeeded, and newer ones what they are doing.
    status = report.get("status")
    return status is True or (isinstance(status, str) and status.startswith("idle"))


def measurement_in(line: bytes, stacks_asked: int) -> Measurement:
    fields = _fields(line)
    voltage_mv, current_ma = _field(fields, _VOLTAGE_MV), _field(fields, _CURRENT_MA)
    if voltage_mv is None or current_ma is None:
        raise DriverError(Fault.GARBLED, "a reading without a voltage or a current")
    if abs(current_ma) < NO_CURRENT_MA:
        raise DriverError(Fault.OPEN_CIRCUIT, f"{current_ma:g} mA")
    if not (abs(voltage_mv) < _LARGEST and abs(current_ma) < _LARGEST):
        raise DriverError(Fault.GARBLED, f"the unit gave {voltage_mv:g} mV and {current_ma:g} mA")
    deviation_pct, stacks = _field(fields, _DEVIATION_PCT), _field(fields, _STACKS)
    if stacks is not None and not (stacks.is_integer() and 1 <= stacks < _LARGEST):
        raise DriverError(Fault.GARBLED, f"{stacks:g} stacks")
    return Measurement(
        voltage_v=voltage_mv / 1e3,
        current_a=current_ma / 1e3,
        raw=line,
        deviation_pct=(
            abs(deviation_pct)
            if deviation_pct is not None and math.isfinite(deviation_pct)
            else None
        ),
        stacks=int(stacks or stacks_asked),
        voltage_step_v=VOLTAGE_STEP_V,
        clipped=abs(current_ma) >= SATURATED_MA,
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
