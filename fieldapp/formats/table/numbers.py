"""Numbers in cells: decimal points or commas, thousands separators, and a unit beside them."""

import re
import statistics
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from fieldapp.core.text import WrittenNumber, parse_number

_CELL = re.compile(
    r"'?(?P<number>[+-]?(?:[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d+)?|[1-9]\d{0,2}(?:,\d{3})+\.\d+"
    r"|[1-9]\d{0,2}(?:\.\d{3})+,\d+|[1-9]\d{0,2}(?:(?:,\d{3}){2,}|(?:\.\d{3}){2,})"
    r"|(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d+)?))"
    r" ?(?P<unit>(?:[^\W\d_]|[%°])[^\d,;|\t]{0,11})?"
)
_PLAIN = re.compile(r"-?[0-9]++(?:([.,])[0-9]++)?")
_PADDING = re.compile(r"(?<=[eE][+-])0(?=\d\d)")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d(?:[.,]\d{1,2})?")
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
# With fewer cells, the lack of a trailing zero says nothing about how a column was saved.
_FEWEST_TO_SHOW_DIGITS = 8


class StoredNumber(str):
    """A cell that a spreadsheet holds as a number, so that its point is in no doubt."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Numeral:
    """A number as it stands in a cell."""

    digits: str
    """Without the separators that can only stand between thousands."""
    unit: str
    decimal_sign: str
    """The sign that this cell proves to be the decimal one, if any."""
    doubtful_sign: str
    """The sign in a number such as 1,234, which can be read either way."""

    def written(self, thousands: str = "") -> WrittenNumber | None:
        """Its value, where a doubtful sign that is among `thousands` separates thousands."""
        digits = self.digits
        if self.doubtful_sign and self.doubtful_sign in thousands:
            digits = digits.replace(self.doubtful_sign, "")
        # Old Windows programs pad an exponent to three digits.
        return parse_number(_PADDING.sub("", digits) if "e" in digits.lower() else digits)


@lru_cache(maxsize=1 << 16)
def numeral(cell: str) -> Numeral | None:
    """Parse a cell as a number with an optional unit. None if it is no number."""
    if (plain := _PLAIN.fullmatch(cell)) and not _DOUBTFUL.fullmatch(cell):
        return Numeral(cell, "", plain[1] or "", "")
    match = _CELL.fullmatch(unicodedata.normalize("NFKC", cell).translate(_DASHES))
    if not match:
        return None
    number, unit = match["number"], match["unit"] or ""
    signs = [letter for letter in number if letter in ".,"]
    if _DOUBTFUL.fullmatch(number):
        return Numeral(number, unit, "", signs[0])
    decimal = "".join(signs[-1:])
    if signs.count(decimal) > 1:
        decimal = _other(decimal)
    digits = "".join(letter for letter in number if letter not in " '.," or letter == decimal)
    return Numeral(digits, unit, decimal, "")


def cell_numeral(cell: str) -> Numeral | None:
    """Like `numeral`, but a stored number says nothing about the signs in cells typed as text."""
    return Numeral(cell, "", "", "") if isinstance(cell, StoredNumber) else numeral(cell)


def is_number(cell: str) -> bool:
    # The first test spares most cells the parsing, and the cache that a large table overflows.
    return _PLAIN.fullmatch(cell) is not None or (cell != "" and numeral(cell) is not None)


def decimal_signs(numerals: Iterable[Numeral]) -> set[str]:
    """The decimal signs that these numbers surely use."""
    return {number.decimal_sign for number in numerals} - {""}


def separates_thousands(
    sign: str, column: Sequence[Numeral], table_signs: set[str], delimiter: str
) -> bool | None:
    """Whether `sign` separates thousands in this column's doubtful numbers. None: can't be told.

    The column's own evidence counts first, then the table's. Thousands are believed only where
    the column also has hundreds, since nobody's numbers leap from units to thousands.
    """
    own_signs = decimal_signs(column)
    signs = own_signs or table_signs
    has_hundreds = any(_HUNDREDS.fullmatch(number.digits) for number in column)
    if sign in signs:
        return False if len(signs) == 1 or (own_signs and not has_hundreds) else None
    if signs:
        return True if has_hundreds or sign == delimiter else None
    if delimiter == ",":
        return False if sign == "." else has_hundreds or None
    return False if not has_hundreds and (sign == "." or delimiter == ";") else None


def dropped_zeros_step(column: Sequence[Numeral], steps: Sequence[float]) -> float | None:
    """The column's usual last digit, if a spreadsheet seems to have dropped its trailing zeros.

    Saved from one, 0.020 among 0.027 and 0.031 becomes 0.02, and would pass for a single digit.
    """
    keeps_zeros = any(
        number.digits.endswith("0") and not number.digits.isdigit() for number in column
    )
    if keeps_zeros or len(steps) < _FEWEST_TO_SHOW_DIGITS:
        return None
    return statistics.median_high(steps)


def _other(sign: str) -> str:
    return "," if sign == "." else "."
