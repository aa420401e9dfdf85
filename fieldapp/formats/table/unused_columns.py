"""Find the columns that aren't read, but could change what the others mean.

Each makes a question. The user answers it by naming the column, or by leaving it out.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from fieldapp.core.i18n import _
from fieldapp.formats.table.blocks import Block
from fieldapp.formats.table.columns import Column
from fieldapp.formats.table.messages import at_row, columns_option, quoted
from fieldapp.formats.table.numbers import cell_numeral, is_number
from fieldapp.formats.table.units import CURRENT, UNIT_TITLES, VOLTAGE, folded, spellings, words_of
from fieldapp.formats.table.vocabulary import NAME_KEYS, PICKET_KEYS, STEP_KEYS, Vocabulary

_MULTIPLIERS = (
    "gain|multiplier|mult|multiply|scale|scaling|range|factor|divisor|divider|attenuation|"
    "attenuator|calibration|x10|x100|x1000|множитель|усиление|усиления|масштаб|предел|диапазон|"
    "делитель|шкала|цена деления|коэффициент|коэф|множник|підсилення|діапазон|коефіцієнт|"
    "ganancia|multiplicador|escala|rango|multiplicateur|facteur|échelle|gamme|calibre"
)
_ADDED = "exponent|power of ten|zero|bias|степень|exponente|exposant"
_SIGNS = (
    "sign|polarity|reversed|reverse|inverted|swapped|знак|полярность|полярність|signo|polaridad|"
    "invertido|signe|polarité|inversé"
)
_SELECTION = (
    "valid|invalid|use|keep|reject|rejected|exclude|excluded|discard|omit|ignore|bad|deleted|"
    "брак|исключить|исключено|válido|descartar|descartado|rechazado|valide|rejeté|exclu"
)
# Readings that differ only in these are repeats of one another, as the reader takes them to be.
_REPEATS = (
    "repeat|repetition|rep|run|trial|try|attempt|cycle|pass|round|loop|visit|set|stack|reading|"
    "measurement|day|hour|повтор|повторение|замер|измерение|приём|цикл|рейс|день|вимір|"
    "repetición|medición|lectura|ciclo|hora|répétition|mesure|essai|heure|время|"
    "temperature|temp|weather|battery|температура|погода|temperatura|température|observer|crew"
)
_MARKS = spellings("0|1|x|y|n|yes|no|true|false|ok|bad|да|нет|так|ні|sí|oui|non|брак")
_UNCHANGED_SIGNS = spellings("1|0|no|n|false|normal|positive|pos|нет|non")
# All that tells one reading's position from another's, as far as the reader knows.
_POSITION_KEYS = frozenset(
    {*NAME_KEYS, *PICKET_KEYS, *STEP_KEYS}
    | {"y", "easting", "northing", "latitude", "longitude", "along", "cable_at", "station_number"}
    | {"mn", "mn2", "b", "m", "component", "horizon", "sample", "baseline", "date", "time"}
)
_FEWEST_IN_A_SET, _DISTINCT_SHARE = 3, 0.8
_MOST_WORDS = 3
# No column of units or arrays has more kinds of cells.
_MOST_KINDS = 20
# Enough rows to judge a column's cells by.
_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class DoubtfulColumn:
    """A column that isn't read but may matter, and why."""

    column: Column
    row: int
    """The header's."""
    cause: str
    names_stations: bool = False


def doubtful_columns(
    block: Block, columns: Sequence[Column], vocabulary: Vocabulary
) -> Iterator[DoubtfulColumn]:
    """Find the doubtful columns of a block.

    `columns` are the block's filled ones, as the reader has settled them.
    """
    if block.header is None or any(column.key == "station_number" for column in columns):
        return
    used = [column for column in columns if column.quantity]
    for column in columns:
        if column.quantity or column.assigned:
            continue
        written = {row.cell(column.index) for row in block.rows}
        cells = written - {""}
        # A loose title, such as `R mean` beside the repeats, is a result and changes nothing.
        by_title = None if column.is_loose else _by_title(column, written, vocabulary)
        if cause := by_title or _by_cells(column, cells, used, vocabulary):
            yield DoubtfulColumn(column, block.header.number, cause)
        elif _parts_repeats(column, len(cells), used, block):
            cause = _(
                "column {column} tells apart readings at one position, which would be taken for "
                "repeats.",
                column=column.name,
            )
            yield DoubtfulColumn(column, block.header.number, cause, names_stations=True)


def question_about(doubts: Sequence[DoubtfulColumn], given: str | None) -> str:
    """One message for them all. `given` is `ReadOptions.columns`, which the answers keep."""
    if not doubts:
        return ""

    def example(name: str) -> str:
        pairs = (
            f"{doubt.column.index + 1}={name if doubt.names_stations else '-'}" for doubt in doubts
        )
        return columns_option(",".join(pairs), given)

    texts = [doubt.cause for doubt in doubts[:1]]
    if others := [doubt.column.name for doubt in doubts[1:]]:
        texts.append(_("These columns may matter too: {columns}.", columns=", ".join(others)))
    if any(doubt.names_stations for doubt in doubts):
        texts.append(_("If it names the stations, give {example}.", example=example("station")))
    texts.append(
        _(
            "If the other columns are right as they stand, give {example}. Otherwise name it with "
            "{option.columns}, or work it into the table.",
            example=example("-"),
        )
    )
    return at_row(doubts[0].row, " ".join(texts))


def _by_title(column: Column, written: set[str], vocabulary: Vocabulary) -> str | None:
    """`written` are its distinct cells, with the blank one if it has such."""
    cells, varies = written - {""}, len(written) > 1

    def is_titled(names: str) -> bool:
        return _has_name(column.title, names)

    modifiers = (vocabulary.modifiers, vocabulary.modifiers_if_varied)
    if not any(map(is_titled, (_MULTIPLIERS, _SIGNS, _SELECTION, _ADDED, *modifiers))):
        return None
    name, words = column.name, set(map(folded, cells)) - {""}
    numbers = set(map(_number, cells)) - {None}
    # A gain may also be written as low and high.
    is_switched = len(words) > 1 and not any(letter.isdigit() for letter in "".join(words))
    if is_titled(_MULTIPLIERS) and (numbers - {1} or is_switched):
        return _("column {column} is not read, and may multiply the readings.", column=name)
    has_minus = any(cell.startswith(("-", "\N{MINUS SIGN}")) for cell in cells)
    is_unchanged = len(cells) == 1 and words <= _UNCHANGED_SIGNS and not has_minus
    if is_titled(_SIGNS) and not is_unchanged:
        return _("column {column} is not read, and may change the readings' sign.", column=name)
    if is_titled(_SELECTION) and words <= _MARKS and varies:
        return _("column {column} is not read, and may mark rows to leave out.", column=name)
    if is_titled(vocabulary.harmless):
        return None
    if (is_titled(_ADDED) or is_titled(vocabulary.modifiers)) and numbers - {0}:
        return _may_change(column)
    return _may_change(column) if is_titled(vocabulary.modifiers_if_varied) and varies else None


def _by_cells(
    column: Column, cells: set[str], used: Sequence[Column], vocabulary: Vocabulary
) -> str | None:
    """Units, or the words for a kind of reading, whatever the column's title."""
    words = {cell for cell in cells if folded(cell)} if len(cells) <= _MOST_KINDS else set()
    if not words or any(map(is_number, words)):
        return None
    if vocabulary.is_kind_of_reading and any(map(vocabulary.is_kind_of_reading, words)):
        return _may_change(column)
    # A lone letter may as well be a grade or a name.
    says_units = not UNIT_TITLES.isdisjoint(words_of(column.title))
    if not says_units and all(len(folded(word)) == 1 for word in words):
        return None
    for other in used:
        dimension = other.quantity.dimension if other.quantity and other.is_vital else None
        if dimension and other.unit_index is None:
            units = set(map(dimension.unit, words))
            if None not in units and units != {other.unit or dimension.usual}:
                return _(
                    "column {column} is not read, and may give the unit of {other}, as {unit}.",
                    column=column.name,
                    other=other.name,
                    unit=quoted(min(words)),
                )
    return None


def _may_change(column: Column) -> str:
    return _(
        "column {column} is not read, and may change what the other columns mean.",
        column=column.name,
    )


def _parts_repeats(column: Column, kinds: int, used: Sequence[Column], block: Block) -> bool:
    """Whether the table goes over its positions again for each of this column's few values."""
    if not 1 < kinds <= len(block.rows) / _FEWEST_IN_A_SET or _has_name(column.title, _REPEATS):
        return False
    indices = [other.index for other in used if other.key in _POSITION_KEYS]
    # A name that is written once holds for the rows under it.
    above = [""] * (len(indices) + 1)
    rows = []
    for row in block.rows[:_SAMPLE_ROWS]:
        cells = map(row.cell, (*indices, column.index))
        above = [cell or before for cell, before in zip(cells, above, strict=True)]
        rows.append((tuple(above[:-1]), above[-1]))
    visits = Counter(position for position, _kind in rows)
    repeated = [row for row in rows if visits[row[0]] > 1]
    # Gates and control readings repeat a few positions within one set.
    return 2 * len(repeated) > len(rows) and len(set(repeated)) >= _DISTINCT_SHARE * len(repeated)


def _number(cell: str) -> float | None:
    """It may be written as x10. A range such as 200 mV is no factor."""
    found = cell_numeral(cell.strip("xXхХ×* "))
    is_range = found and (VOLTAGE.unit(found.unit) or CURRENT.unit(found.unit))
    written = found.written() if found and not is_range else None
    return written.value if written else None


def _has_name(title: str, names: str) -> bool:
    """Whether some run of the title's words is one of these names."""
    words = words_of(title)
    runs = {
        "".join(words[start:end])
        for start in range(len(words))
        for end in range(start + 1, min(start + _MOST_WORDS, len(words)) + 1)
    }
    return not runs.isdisjoint(_spelt(names))


_spelt = lru_cache(maxsize=64)(spellings)
