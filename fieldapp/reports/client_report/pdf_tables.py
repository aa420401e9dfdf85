"""Tables for the PDF. Cells are wrapped here as plain strings, which is quick and has no markup."""

from collections.abc import Iterator, Sequence
from typing import Any

from reportlab.platypus import LongTable

from fieldapp.core.plot import Table
from fieldapp.reports.client_report.blocks import numeric_columns, verdicts_by_word
from fieldapp.reports.client_report.pdf_fonts import (
    ACCENT,
    BOLD,
    COLOURS,
    INK,
    REGULAR,
    RULE,
    TINT,
    pdf_text,
    width_pt,
    wrap_lines,
)

_SIZE_PT, _SMALL_PT, _LEADING, _SIDE_PT, _ABOVE_PT = 8.0, 6.5, 1.25, 4.0, 2.5
_MANY_COLUMNS = 10
# A row can't break across pages, so a longer one goes on in the next row.
_MOST_LINES = 12
# The narrowest table, as a share of the page, and the longest word that is sure to stay whole.
_NARROWEST, _LONGEST_WORD_PT = 0.6, 100.0


def pdf_table(table: Table, room_pt: float, least_share: float = _NARROWEST) -> Any:
    """A table no wider than `room_pt`, and no narrower than `least_share` of that."""
    size_pt = _SIZE_PT if len(table.columns) < _MANY_COLUMNS else _SMALL_PT
    verdicts = verdicts_by_word()
    texts = [[pdf_text(cell) for cell in row] for row in (table.columns, *table.rows)]
    cells = [
        [(cell, BOLD if number == 0 or cell in verdicts else REGULAR) for cell in row]
        for number, row in enumerate(texts)
    ]
    widths_pt = _widths_pt(cells, size_pt, room_pt, least_share)
    rows = [part for row in cells for part in _split_row(row, widths_pt, size_pt)]
    style: list[tuple[Any, ...]] = [
        ("FONT", (0, 0), (-1, -1), REGULAR, size_pt, size_pt * _LEADING),
        ("FONT", (0, 0), (-1, 0), BOLD, size_pt, size_pt * _LEADING),
        ("TEXTCOLOR", (0, 1), (-1, -1), INK),
        ("TEXTCOLOR", (0, 0), (-1, 0), ACCENT),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("LINEBELOW", (0, 1), (-1, -1), 0.4, RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, ACCENT),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), _SIDE_PT),
        ("RIGHTPADDING", (0, 0), (-1, -1), _SIDE_PT),
        ("TOPPADDING", (0, 0), (-1, -1), _ABOVE_PT),
    ]
    for column, is_numeric in enumerate(numeric_columns(table)):
        style.append(("ALIGN", (column, 0), (column, -1), "RIGHT" if is_numeric else "LEFT"))
    for number, row in enumerate(rows[1:], 1):
        for column, lines in enumerate(row):
            if verdict := verdicts.get("".join(lines)):
                at = column, number
                style += [("TEXTCOLOR", at, at, COLOURS[verdict]), ("FONTNAME", at, at, BOLD)]
    return LongTable(
        [["\n".join(lines) for lines in row] for row in rows],
        widths_pt,
        [max(map(len, row)) * size_pt * _LEADING + 2 * _ABOVE_PT for row in rows],
        style,
        repeatRows=1,
        hAlign="LEFT",
        spaceBefore=5,
        spaceAfter=5,
    )


def _split_row(
    row: Sequence[tuple[str, str]], widths_pt: Sequence[float], size_pt: float
) -> Iterator[list[list[str]]]:
    cells = [
        wrap_lines(text, font, size_pt, width - 2 * _SIDE_PT)
        for (text, font), width in zip(row, widths_pt, strict=True)
    ]
    for first in range(0, max(map(len, cells)), _MOST_LINES):
        yield [lines[first : first + _MOST_LINES] for lines in cells]


def _widths_pt(
    cells: Sequence[Sequence[tuple[str, str]]], size_pt: float, room_pt: float, least_share: float
) -> list[float]:
    """The columns' widths.

    Each column gets its longest word, then the narrow ones all they want, the rest a share.
    """
    least, natural = [], []
    padding_pt = 2 * _SIDE_PT + 0.1
    for column in map(set, zip(*cells, strict=True)):
        words = {(word, font) for text, font in column for word in text.split()}
        word_pt = max((width_pt(word, font, size_pt) for word, font in words), default=0)
        least.append(min(word_pt, _LONGEST_WORD_PT) + padding_pt)
        natural.append(max(width_pt(text, font, size_pt) for text, font in column) + padding_pt)
    if sum(natural) <= room_pt:
        spare_pt = max(0, least_share * room_pt - sum(natural)) / len(natural)
        return [width + spare_pt for width in natural]
    if sum(least) >= room_pt:
        return [width * room_pt / sum(least) for width in least]
    widths = list(least)
    order = sorted(range(len(least)), key=lambda column: natural[column] - least[column])
    for done, index in enumerate(order):
        share_pt = (room_pt - sum(widths)) / (len(order) - done)
        widths[index] = min(natural[index], least[index] + share_pt)
    return widths
