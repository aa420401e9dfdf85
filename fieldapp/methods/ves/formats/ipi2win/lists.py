"""The lines of an IPI2Win file: lists that may wrap, among comments."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.numbers import Numeral, dropped_zeros_step, numeral
from fieldapp.formats.table.size import check_rows


@dataclass(frozen=True)
class ListItem:
    row: int
    number: WrittenNumber


def words_in(line: str) -> list[str]:
    return line.partition("!")[0].split()


def are_counts(words: Sequence[str]) -> bool:
    return bool(words) and all(
        word.isascii() and word.isdigit() and len(word) < 9 for word in words
    )


class Lists:
    """Walks down the lines that hold anything, from the one with the index `start`."""

    def __init__(self, lines: Sequence[str], start: int) -> None:
        numbered = enumerate((line.partition("!")[0].strip() for line in lines[start:]), start + 1)
        self._left = [(row, line) for row, line in numbered if line][::-1]
        self.row = start
        """The row that was last taken."""

    def __bool__(self) -> bool:
        return bool(self._left)

    def line(self) -> list[str]:
        self.row, line = self._left.pop() if self._left else (self.row, "")
        return line.split()

    def numbers(self, count: int, what: str, fewest: int | None = None) -> list[ListItem]:
        """A list ends with its line, so a lost or a spare number can't shift the next list."""
        found: list[tuple[int, Numeral, WrittenNumber]] = []
        fewest = count if fewest is None else fewest
        while len(found) < fewest or (len(found) < count and self._has_last_number()):
            if not self._left or not any(map(_number, self._left[-1][1].split())):
                break
            for word in self.line():
                if not (number := _number(word)):
                    cause = _("{cell} is not a number. Mend it.", cell=quoted(word))
                    raise UserError(at_row(self.row, cause))
                found.append((self.row, *number))
            check_rows(len(found))
        if not fewest <= len(found) <= count:
            cause = _(
                "{what} should be {count} numbers, and there are {found} up to this row. Mend the "
                "list or its count.",
                what=what,
                count=count,
                found=len(found),
            )
            raise UserError(at_row(self.row, cause))
        numbers = [number for _row, _numeral, number in found]
        step = dropped_zeros_step([one[1] for one in found], [one.step for one in numbers])
        return [
            ListItem(row, WrittenNumber(one.value, step) if step and one.step > step else one)
            for row, _numeral, one in found
        ]

    def _has_last_number(self) -> bool:
        """Whether the next line is a lone value, and not a name such as 12 above its count."""
        ahead = [line.split() for _row, line in self._left[:-4:-1]]
        if not ahead or len(ahead[0]) > 1 or not _number(ahead[0][0]):
            return False
        is_name = len(ahead) == 3 and len(ahead[1]) == 1 and are_counts(ahead[1])
        return not (is_name and (len(ahead[2]) > 1 or ahead[1] == ["1"]))


def _number(word: str) -> tuple[Numeral, WrittenNumber] | None:
    found = numeral(word)
    number = found.written() if found and not found.unit else None
    return (found, number) if found and number else None
