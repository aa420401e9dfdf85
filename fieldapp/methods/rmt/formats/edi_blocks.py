"""The syntax of SEG EDI: blocks that start with `>`, with their options and their numbers."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.size import check_rows
from fieldapp.physics.em.layered import MU0

OHM_PER_FIELD_UNIT = 1e3 * MU0
"""An EDI's impedances are in mV/km per nT."""
EMPTY = 1e32
# Nothing measured is this large, so it is a blank whatever the file calls EMPTY.
_LARGEST = 1e30
# EMPTY may have passed through single precision on its way into the blocks.
_EMPTY_TOLERANCE = 1e-6

_SIGNATURE = re.compile(r"^[ \t]*>[ \t]*(?:HEAD\b|=[ \t]*(?:MT|SPECTRA)SECT)", re.I | re.M)
_START = re.compile(r"\s*+>\s*+(=?)\s*+([A-Za-z][\w.]*)(.*)")
_COMMENT = re.compile(r">\s*![^!]*!?")
_OPTION = re.compile(
    r"""\b([A-Za-z]\w*)[ \t]*=[ \t]*("[^"\n]*"|.*?(?=(?<=[ \t])[A-Za-z]\w*+[ \t]*+=|//|$))""", re.M
)
_COUNT = re.compile(r"//[ \t]*\d*")
# Fixed-width columns leave no space before a minus sign.
_BETWEEN_NUMBERS = re.compile(r"[\s,;]+|(?<=[\d*])(?=-)")
_BLANK = re.compile(r"[+-]?(?:nan|inf|infinity)|\*+|1\.#\w+|-1\.#\w+|empty|null|none", re.I)


def is_edi(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def number_in(text: str) -> float | None:
    """Fortran writes D for E, and some locales a decimal comma."""
    try:
        value = float(text.lower().replace("d", "e").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Block:
    name: str
    """In capitals. A section's starts with `=`."""
    row: int
    text: str
    """All from the name to the next block."""

    @cached_property
    def options(self) -> Mapping[str, str]:
        pairs = _OPTION.findall(self.text)
        return {key.upper(): value.strip().strip('"').strip() for key, value in pairs}

    def option_number(self, key: str) -> float | None:
        return number_in(self.options.get(key, ""))

    def words(self) -> list[str]:
        """What follows the count, or the first line where there is no count."""
        count = _COUNT.search(self.text)
        data = self.text[count.end() :] if count else self.text.partition("\n")[2]
        check_rows(len(_BETWEEN_NUMBERS.split(data, limits.ROWS)))
        if "." not in data and all(word.strip(",").count(",") < 2 for word in data.split()):
            data = re.sub(r"(?<=\d),(?=\d)", ".", data)
        return [word for word in _BETWEEN_NUMBERS.split(data) if word]

    def numbers(self, empty: float, count: int | None = None) -> list[float | None]:
        """A blank keeps its place as None. A list of the wrong length can't be lined up."""
        words = self.words()
        values = [self._number(word, empty) for word in words]
        if count is not None and len(values) != count:
            cause = _(
                "block {name} has {found} numbers, and should have {count}. Is the file complete?",
                name=self.name,
                found=len(values),
                count=count,
            )
            raise UserError(at_row(self.row, cause))
        return values

    def _number(self, word: str, empty: float) -> float | None:
        value = number_in(word)
        if value is None and not _BLANK.fullmatch(word):
            cause = _(
                "{cell} in block {name} is not a number. Mend it.",
                cell=quoted(word),
                name=self.name,
            )
            raise UserError(
                at_row(self.row + self.text.count("\n", 0, self.text.find(word)), cause)
            )
        if value is None or abs(value) >= _LARGEST:
            return None
        return None if math.isclose(value, empty, rel_tol=_EMPTY_TOLERANCE) else value


def blocks_of(text: str) -> list[Block]:
    found: list[tuple[str, int, list[str]]] = []
    for row, written in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", written)
        if start := _START.match(line):
            found.append((start[1] + start[2].upper(), row, [start[3]]))
        elif found:
            found[-1][2].append(line)
    return [Block(name, row, "\n".join(lines)) for name, row, lines in found]
