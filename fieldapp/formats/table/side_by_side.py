"""Share a table's columns out among the stations that stand side by side in it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.columns import Column
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.units import folded
from fieldapp.formats.table.vocabulary import ColumnRole, Vocabulary


def columns_by_station(
    columns: Sequence[Column], vocabulary: Vocabulary, header_row: int
) -> dict[str, list[Column]]:
    """Each station's label and columns. A table of the usual kind has the one label ``."""
    known = _labelled([column for column in columns if column.quantity], vocabulary, header_row)
    readings = [column for column in known if column.role is ColumnRole.READING]
    labels = list(dict.fromkeys(column.label for column in readings)) or [""]
    if len(labels) > 1 and "" in labels:
        labelled = next(column for column in readings if column.label)
        raise _clash(labelled, next(column for column in readings if not column.label), header_row)
    stations = {}
    for place, label in enumerate(labels):
        labelled_columns = [column for column in known if label and column.label == label]
        shared = [column for column in known if not column.label or len(labels) == 1]
        for key in dict.fromkeys(column.key for column in shared if column not in labelled_columns):
            rivals = [column for column in shared if column.key == key]
            if all(column.key != key for column in labelled_columns):
                labelled_columns += _choose(
                    rivals, labelled_columns, place, len(labels), header_row
                )
        stations[label] = labelled_columns
    return stations


def _labelled(columns: list[Column], vocabulary: Vocabulary, header_row: int) -> list[Column]:
    """Give a label to each reading's column that has a twin."""
    columns = [_without_repeat_number(column) for column in columns]
    readings = [column for column in columns if column.role is ColumnRole.READING]
    positions = Counter(column.key for column in columns if column.role is ColumnRole.POSITION)
    labels: dict[int, str] = {}
    for (key, label), count in Counter((column.key, column.label) for column in readings).items():
        twins = [column for column in readings if (column.key, column.label) == (key, label)]
        repeats = vocabulary.quantities[key].repeats
        groups = {column.group for column in twins}
        if count == 1 or (repeats and label):
            continue
        if "" not in groups and len(groups) > 1 and (repeats or len(groups) == count):
            labels |= {column.index: column.group for column in twins}
        elif count in positions.values():
            labels |= {column.index: str(number) for number, column in enumerate(twins, 1)}
        elif all(column.assigned for column in twins) and not repeats:
            distinct = len({column.title for column in twins}) == count
            for number, column in enumerate(twins, 1):
                labels[column.index] = column.title if distinct and column.title else str(number)
        elif not repeats:
            raise _clash(twins[0], twins[1], header_row)
    # U1 and U2 may be two stations, two repeats, or the voltage before and with the current.
    numbered = [column for column in readings if column.label.isdigit() and not column.assigned]
    doubtful = [column for column in numbered if column.quantity is not vocabulary.unnamed]
    if len({column.label for column in doubtful}) > 1:
        raise _clash(doubtful[0], doubtful[-1], header_row)
    return [replace(column, label=labels.get(column.index, column.label)) for column in columns]


def _without_repeat_number(column: Column) -> Column:
    if column.quantity and column.quantity.repeats and folded(column.label).isdigit():
        return replace(column, label="")
    return column


def _choose(
    rivals: list[Column],
    labelled_columns: Sequence[Column],
    place: int,
    stations: int,
    header_row: int,
) -> list[Column]:
    """Of the unlabelled columns of one quantity, those that belong to a station."""
    first = rivals[0]
    if len(rivals) == 1 or (first.quantity and first.quantity.repeats):
        return rivals
    if stations == len(rivals):
        return [rivals[place]]
    if stations > 1:
        to_the_left = [column for column in rivals if column.index < labelled_columns[0].index]
        return to_the_left[-1:] or [first]
    assigned = [column for column in rivals if column.assigned]
    if len(assigned) == 1 or not first.is_vital:
        return assigned[:1] or [first]
    raise _clash(first, rivals[1], header_row)


def _clash(first: Column, other: Column, header_row: int) -> UserError:
    cause = _(
        "it isn't clear which of the columns {one} and {other} counts. Leave one "
        "out, as in {option.columns} {number}=-, or give each a station's name.",
        one=first.name,
        other=other.name,
        number=other.index + 1,
    )
    return UserError(at_row(header_row, cause))
