"""What each column holds: from its header, or from what the user assigned."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.grid import Row
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.units import Unit, folded
from fieldapp.formats.table.vocabulary import (
    ColumnRole,
    Quantity,
    TitleMeaning,
    Vocabulary,
    is_label,
)


@dataclass(frozen=True)
class Column:
    """A column of a table, with the quantity that it holds, if that is known."""

    index: int
    title: str
    quantity: Quantity | None = None
    unit: Unit | None = None
    """As stated. Without one, the dimension's usual unit is assumed."""
    label: str = ""
    unknown_unit: str = ""
    group: str = ""
    """What stands over it in the row above, where a cell may span several columns."""
    assigned: bool = False
    unit_index: int | None = None
    """The column that gives a unit for each of this one's values."""
    is_loose: bool = False
    """Its title names its quantity only with a qualifier, or in another order of words."""

    @property
    def key(self) -> str:
        return self.quantity.key if self.quantity else ""

    @property
    def role(self) -> ColumnRole | None:
        return self.quantity.role if self.quantity else None

    @property
    def is_vital(self) -> bool:
        return self.role not in {None, ColumnRole.DETAIL}

    @property
    def name(self) -> str:
        """As a message calls it."""
        return quoted(self.title) if self.title else str(self.index + 1)

    def with_meaning(self, meaning: TitleMeaning | None) -> "Column":
        """A copy that has this meaning, or none."""
        if meaning is None and self.quantity is None:
            return self
        if meaning is None:
            return replace(self, quantity=None, unit=None, label="", unknown_unit="")
        return replace(
            self,
            quantity=meaning.quantity,
            unit=meaning.unit,
            label=meaning.label,
            unknown_unit=meaning.unknown_unit,
            is_loose=meaning.is_loose,
        )


@dataclass(frozen=True)
class ColumnAssignment:
    """What the user says that the columns hold. A meaning of None leaves a column out."""

    by_index: Mapping[int, TitleMeaning | None]
    by_title: Mapping[str, TitleMeaning | None]
    complete: bool = False
    """It lists the columns in their order, so the header has no say."""

    def applied(self, columns: Sequence[Column]) -> list[Column]:
        width = max(self.by_index, default=-1) + 1
        padded = [*columns, *(Column(index, "") for index in range(len(columns), width))]
        return [self._applied(column) for column in padded]

    def _applied(self, column: Column) -> Column:
        named = [
            meaning for title, meaning in self.by_title.items() if is_titled(column.title, title)
        ]
        if not (named or column.index in self.by_index):
            return column.with_meaning(None) if self.complete else column
        meaning = named[0] if named else self.by_index[column.index]
        changed = replace(column.with_meaning(meaning), assigned=True, is_loose=False)
        if changed.quantity is column.quantity:
            return replace(changed, unit=changed.unit or column.unit, label=column.label)
        return changed


def is_titled(cell: str, title: str) -> bool:
    """Whether a header's cell has this title. The user may leave out a title's unit."""
    return folded(title) in {folded(cell), folded(re.split(r"[,(\[]", cell)[0])} - {""}


def parse_assignment(text: str | None, vocabulary: Vocabulary) -> ColumnAssignment:
    """Read `ab2_m,-,rhoa_ohmm`, in the columns' order, or `R=rhoa_ohmm,2=mn2_m`."""

    def meaning(name: str) -> TitleMeaning | None:
        if name.strip() in {"", "-"}:
            return None
        found = vocabulary.meaning(name)
        if found is None or found.unknown_unit:
            raise UserError(
                _(
                    "{option.columns}: {name} is not a known column. Use names such as "
                    "{example}, and - for a column to leave out.",
                    name=quoted(name.strip()),
                    example=vocabulary.example,
                )
            )
        return found

    if not text or not text.strip():
        return ColumnAssignment({}, {})
    if "=" not in text:
        return ColumnAssignment(dict(enumerate(map(meaning, text.split(",")))), {}, complete=True)
    if not re.fullmatch(r"(?:[^=,][^=]*=[^,=]*(?:,|$))+", text):
        raise UserError(
            _("{option.columns}: write either a list of names, or pairs as TITLE=NAME.")
        )
    pairs = {title.strip(): name for title, name in re.findall(r"([^=,][^=]*)=([^,=]*)", text)}
    numbered = {title for title in pairs if re.fullmatch(r"[1-9][0-9]{0,2}", title)}
    return ColumnAssignment(
        {int(title) - 1: meaning(pairs[title]) for title in numbered},
        {title: meaning(name) for title, name in pairs.items() if title not in numbered},
    )


def columns_of(
    header: Row, above: Row | None, below: Row | None, vocabulary: Vocabulary
) -> list[Column]:
    """Read a header, with the row of group names above it and the row of units or names below."""
    width = max(len(header.cells), len(below.cells) if below else 0)
    groups, spanning = _spread(above, width), _spread(header, width)
    columns = []
    for index in range(width):
        title, under = header.cell(index), below.cell(index) if below else ""
        column = Column(index, title, group=groups[index]).with_meaning(vocabulary.meaning(title))
        if folded(under):
            column = _with_second_line(column, spanning[index], under, vocabulary)
        elif column.quantity is None and title and groups[index]:
            joined = vocabulary.meaning(f"{groups[index]} {title}")
            column = column.with_meaning(joined) if joined else column
        columns.append(column)
    return _with_second_meanings(columns, vocabulary)


def _with_second_meanings(columns: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """Beside `rho`, a `pk` is no second resistivity but the picket. So it is in front of `U`."""
    for index, column in enumerate(columns):
        title = column.title.casefold()
        if column.quantity and (name := vocabulary.second_meanings.get(title)):
            others = (other for other in columns if other.title.casefold() != title)
            has_rival = any(
                other.quantity is column.quantity or (index == 0 and other.role is column.role)
                for other in others
            )
            if has_rival:
                columns[index] = column.with_meaning(vocabulary.meaning(name))
    return columns


def _with_second_line(column: Column, over: str, under: str, vocabulary: Vocabulary) -> Column:
    dimension = column.quantity.dimension if column.quantity else None
    if dimension and column.unit and (unit := dimension.unit(under)):
        return (
            column
            if unit == column.unit
            else replace(column, unknown_unit=f"{column.unit.symbol}, {under}")
        )
    title = f"{over} {under}".strip()
    if joined := vocabulary.meaning(title):
        return replace(column.with_meaning(joined), title=title)
    if column.quantity is None:
        alone = replace(column, title=under, group=over).with_meaning(vocabulary.meaning(under))
        return alone if alone.quantity or is_label(under) or not column.title else column
    if dimension and column.is_vital and not column.unit:
        return replace(column, unknown_unit=under)
    return column


def _spread(row: Row | None, width: int) -> list[str]:
    """Carry each cell over the blank ones to its right, as a merged cell covers them."""
    cells, last = [], ""
    for index in range(width):
        last = (row.cell(index) if row else "") or last
        cells.append(last)
    return cells
