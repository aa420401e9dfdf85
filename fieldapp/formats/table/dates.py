"""Dates as people write them. A whole column settles the order of day and month."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row, quoted

# A spreadsheet counts days from this one. These serials are of the years 1954 to 2119.
SERIAL_ZERO, SERIALS = date(1899, 12, 30), (20000, 80000)
_CENTURY_TURN = 70
_MONTHS = (
    *("jan|ene|янв|січ", "feb|fév|fev|фев|лют", "mar|мар|бер", "apr|abr|avr|апр|кві"),
    *("may|mai|мая|май|тра", "jun|juin|июн|чер", "jul|juil|июл|лип", "aug|ago|aoû|aou|авг|сер"),
    *("sep|сен|вер", "oct|окт|жов", "nov|ноя|лис", "dec|dic|déc|дек|гру"),
)
_CLOCK = re.compile(r"(?:^|(?<=\d)t|[ _,]+)\d\d?[:hч] ?\d\d.*")


def days_by_row(
    texts: Mapping[int, str], may_be_times: bool = False
) -> tuple[dict[int, str], list[str]]:
    """Each row's date as YYYY-MM-DD, with warnings. It refuses nothing, and drops the time of day.

    `may_be_times` says that a text with no date in it is to be expected.
    """
    bare = {row: _CLOCK.sub("", text.casefold()).strip("' ") for row, text in texts.items()}
    dated = {text for text in set(bare.values()) if _day(text, True) or _day(text, False)}
    if may_be_times:
        # 110822 and 11.08.22 are times of day as well.
        dated = {text for text in dated if re.search(r"(?<!\d)\d{4}(?!\d)|/", text)}
    warnings = []
    unread = (row for row, text in bare.items() if text not in dated and re.search(r"\d", text))
    if not may_be_times and (row := next(unread, None)) is not None:
        cause = _("{cell} is not a date. Write it as 2019-03-26.", cell=quoted(texts[row]))
        warnings.append(at_row(row, cause))
    cells = [(row, text) for row, text in bare.items() if text in dated]
    try:
        days, doubts = dates_of(cells)
    except UserError as error:
        return {}, [*warnings, str(error)]
    written = {day: day.isoformat() for day in set(days) if day}
    by_row = {row: written[day] for (row, _text), day in zip(cells, days, strict=True) if day}
    return by_row, [*warnings, *doubts]


def dates_of(cells: Sequence[tuple[int, str]]) -> tuple[list[date | None], list[str]]:
    """The date of each row and text, with warnings. A text that is no date is refused."""
    rows = {text: row for row, text in reversed(cells) if text}
    written = list(dict.fromkeys(text for _row, text in cells if text))
    orders = [[_day(text, day_first) for text in written] for day_first in (True, False)]
    whole = [known for order in orders if len(known := list(filter(None, order))) == len(order)]
    if not whole:
        nearest = min(orders, key=lambda order: order.count(None))
        text = written[nearest.index(None)]
        cause = _("{cell} is not a date. Write it as 2019-03-26.", cell=quoted(text))
        raise UserError(at_row(rows[text], cause))
    # A survey's days follow one another, where the wrong order would make months of them.
    spans = [sum(abs((b - a).days) for a, b in pairwise(order)) for order in whole]
    chosen = dict(zip(written, whole[spans.index(min(spans))], strict=True))
    warnings = []
    if whole[0] != whole[-1] and spans[0] == spans[-1] and "." not in written[0]:
        cause = _(
            "{cell} is read with the day first, as {date}. If the month is first, write the "
            "dates as 2019-03-26.",
            cell=quoted(written[0]),
            date=whole[0][0].isoformat(),
        )
        warnings.append(at_row(rows[written[0]], cause))
    return [chosen.get(text) for _row, text in cells], warnings


def _day(text: str, day_first: bool) -> date | None:
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text) and SERIALS[0] < int(text[:5]) < SERIALS[1]:
        return SERIAL_ZERO + timedelta(days=int(text[:5]))
    if (numbers := _year_month_day(text, day_first)) is None:
        return None
    year, month, day = numbers
    if year < 100:
        year += 2000 if year < _CENTURY_TURN else 1900
    try:
        return date(year, month, day) if 1900 <= year < 2200 else None
    except ValueError:
        return None


def _year_month_day(text: str, day_first: bool) -> tuple[int, int, int] | None:
    if packed := re.fullmatch(r"((?:19|20)\d\d)([01]\d)(\d\d)|(\d\d?)(\d\d)(\d{4}|\d\d)", text):
        text = " ".join(filter(None, packed.groups()))
    digits = re.findall(r"\d{1,4}", text)
    numbers = [int(part) for part in digits]
    named = [
        n for n, names in enumerate(_MONTHS, 1) if re.search(rf"(?<![^\W\d])(?:{names})", text)
    ]
    if named and len(numbers) == 2:
        day, year = numbers[::-1] if len(digits[0]) == 4 else numbers
        return year, named[-1], day
    if len(numbers) != 3:
        return None
    first, second, third = numbers
    if len(digits[0]) == 4:
        return first, second, third
    return (third, second, first) if day_first else (third, first, second)
