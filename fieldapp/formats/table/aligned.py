"""Tables whose cells are parted by spaces alone."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence

from fieldapp.formats.table.numbers import is_number

Span = tuple[int, int]

# A header takes no more, even with blank lines in it.
_HEADER_LINES = 12
_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
# In a header, a unit in brackets or after a comma belongs to the name before it, as do a number
# and the word after an abbreviation.
_TITLE = re.compile(r'"[^"]*"|(?:[(\[][^)\]]{0,120}[)\]]|[.,] (?=\S)| (?=[(\[]|\d+\b)|\S)+')


def split_at_spaces(lines: Sequence[str]) -> tuple[list[list[str]], bool]:
    """Return each line's cells, and whether they are known to stand in their columns.

    Words are cells where every row has as many as the header. Otherwise a cell is blank or holds
    a space, and only the alignment can tell which.
    """
    lines = [line.expandtabs().rstrip() for line in lines]
    cells = [_words(line) for line in lines]
    body = [index for index, words in enumerate(cells) if _is_body(words)]
    widths = Counter(len(cells[index]) for index in body)
    width = max(widths, key=lambda count: widths[count], default=0)
    for index in set(range(len(lines))).difference(body):
        cells[index] = _text_cells(lines[index], cells[index], width)
    if not body:
        return cells, False
    above = [index for index in range(body[0]) if len(cells[index]) > 1]
    if len(widths) == 1 and (not above or any(len(cells[index]) == width for index in above[-2:])):
        return cells, False
    return _by_alignment(lines, cells, body)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return list(filter(None, line.split(" ")))
    return [word.strip('"') for word in _WORD.findall(line)]


def _is_body(words: Sequence[str]) -> bool:
    numbers = sum(map(is_number, words))
    return numbers >= 2 and 2 * numbers >= len(words)


def _text_cells(line: str, words: list[str], width: int) -> list[str]:
    """Split a header, a title or a note in the way that best suits the table's width."""
    phrases = _PHRASE.findall(line)
    if re.search(r"[:=]", line):
        return phrases
    if any(map(is_number, words)) and len(words) == width and sum(map(is_number, words)) > 1:
        return words
    titles = [title.strip('"') for title in _TITLE.findall(line.lstrip("#!%/ "))]
    fitting = [cells for cells in (phrases, titles, words) if len(cells) == width]
    return fitting[0] if fitting else phrases if len(phrases) > 1 else titles


def _by_alignment(
    lines: Sequence[str], cells: list[list[str]], body: Sequence[int]
) -> tuple[list[list[str]], bool]:
    """Find the columns from the gaps that run down through the header and all the rows."""
    spans = {index: _spans(line) for index, line in enumerate(lines)}
    members = list(body)
    for index in reversed(range(body[0])[-_HEADER_LINES:]):
        if len(spans[index]) > 1 and _column_starts(
            [spans[member] for member in (index, *members)]
        ):
            members.append(index)
        elif spans[index]:
            break
    starts = _column_starts([spans[index] for index in members])
    if len(starts) < 2 or len(members) == len(body):
        return cells, False
    for index in range(min(members), len(lines)):
        if len(spans[index]) > 1 or (spans[index] and is_number(lines[index].strip())):
            cells[index] = [""] * len(starts)
            for start, end in spans[index]:
                column = max(bisect_right(starts, end - 1) - 1, 0)
                cells[index][column] = f"{cells[index][column]} {lines[index][start:end]}".strip()
    return cells, True


def _spans(line: str) -> list[Span]:
    """Two spaces always part cells, and one does between numbers."""
    spans: list[Span] = []
    for phrase in _PHRASE.finditer(line):
        words = list(_WORD.finditer(line, *phrase.span()))
        apart = all(is_number(word[0]) for word in words)
        spans += [word.span() for word in words] if apart else [phrase.span()]
    return spans


def _column_starts(rows: Sequence[Sequence[Span]]) -> list[int]:
    """Where each column starts, or nothing if two cells of a row would share a column."""
    starts, reach = [], -1
    for start, end in sorted({span for row in rows for span in row}):
        if start >= reach:
            starts.append(start)
        reach = max(reach, end)
    for row in rows:
        if len({bisect_right(starts, start) for start, _end in row}) < len(row):
            return []
    return starts
