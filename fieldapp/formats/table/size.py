"""The limits on a table's size, checked before its cells are made."""

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row


class TooLarge(UserError):
    """No other way of reading the table is worth a try."""


def check_lines(text: str) -> None:
    check_rows(text.count("\n"))
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > limits.LINE_CHARACTERS:
            cause = _(
                "it is longer than {count} characters. Is it the right file?",
                count=limits.LINE_CHARACTERS,
            )
            raise TooLarge(at_row(number, cause))


def check_rows(count: int) -> None:
    if count > limits.ROWS:
        raise TooLarge(_("it has more than {count} rows or readings. Split it.", count=limits.ROWS))


def check_cells(count: int) -> None:
    if count > limits.CELLS:
        raise TooLarge(_("it has more than {count} cells. Split it.", count=limits.CELLS))


def check_numbers(count: int) -> None:
    if count > limits.NUMBERS:
        raise TooLarge(_("it has more than {count} numbers. Split it.", count=limits.NUMBERS))


def check_columns(count: int) -> None:
    if count > limits.COLUMNS:
        raise TooLarge(_("it has more than {count} columns. Split it.", count=limits.COLUMNS))
