"""Numbers as instruments print them."""

import re
from decimal import Decimal

from drivers.errors import DriverError, Fault

# Stricter than float(), which would take "nan", "inf" and "1_0".
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?0*\d{1,2})?")
# Each can only be what is left of a number: 0.015 without its point, or E-03 less a sign or digit.
_LOST_POINT = re.compile(rb"[-+]?0\d+")
_REMNANT = re.compile(rb"[eE](-0|0\d)$|^[-+]?\d{5,}[eE]")
# Nothing that a meter prints comes near this in its own units; overload markers (9.9E37) do.
_LARGEST = 10**9
# More digits than this can spell a number so small that dividing by it overflows.
_LONGEST = 40
# What programs print for a value that they don't have, or that overflows its column: nan and inf as
# the C libraries spell them, SCPI's 9.9E37, a word, or a row of signs.
NO_VALUE = (
    r"(?i:[-+]?(?:[qs]?nan(?:\(\w*\))?|inf(?:inity)?|1\.#[a-z]+0*|9\.9\d*e\+?0?37)"
    r"|n/?a|none|null|over(?:flow)?|ovfl?|[-*#?][-*#?.]*)"
)
_NO_VALUE = re.compile(NO_VALUE.encode())


def printed_number(token: bytes) -> Decimal:
    """The number with all its digits, so that its resolution is still known."""
    is_number = len(token) <= _LONGEST and _NUMBER.fullmatch(token) and not _REMNANT.search(token)
    if is_number and abs(number := Decimal(token.decode())) < _LARGEST:
        return number
    raise DriverError(Fault.GARBLED, f"not a usable number: {token[:24]!r}")


def optional_number(token: bytes) -> Decimal | None:
    """Parse a number, or return None if the meter gives no usable value.

    A damaged number fails, as its whole line is suspect.
    """
    if not token or _NO_VALUE.fullmatch(token):
        return None
    if len(token) <= _LONGEST and _NUMBER.fullmatch(token) and abs(float(token)) >= _LARGEST:
        return None
    return printed_number(token)


def printed_voltage(token: bytes) -> Decimal:
    """Parse a voltage. Unlike a count or a current, it is never a zero-padded whole number."""
    if _LOST_POINT.fullmatch(token):
        raise DriverError(Fault.GARBLED, f"not a usable number: {token[:24]!r}")
    return printed_number(token)


def last_digit(number: Decimal) -> float:
    """The value of the last digit printed: 0.001 for 1.250, 10 for 1.25E3."""
    return float(f"1e{number.as_tuple().exponent}")
