"""Give one spelling to a station, point or line whose name is typed in several ways."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fieldapp.core.i18n import _
from fieldapp.formats.names import name_key
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.vocabulary import NAME_KEYS, PICKET_KEYS, STEP_KEYS

if TYPE_CHECKING:
    from fieldapp.formats.table.records import Record, RecordTable

# Two spellings each have a full set of readings if the smaller set has so many positions, and
# this share of them goes over the other's again. The overlap at a gate is less.
_FEWEST_IN_A_SET, _REPEATED_SHARE = 3, 0.75
# A handheld receiver scatters so far about one point, and a taped place hardly at all.
_RECEIVER_SCATTER_M, _TAPE_SCATTER_M = 30.0, 0.05
# Coordinates beyond this are of a map's grid, and so came from a receiver.
_LOCAL_GRID_M = 1e5
_METRES_PER_DEGREE = 111_200

_Rows = Sequence["Record"]


def with_joined_names(table: "RecordTable") -> "RecordTable":
    """Join names that differ only in case, Unicode form, width or a closing full stop.

    The commonest spelling is kept. Two stay apart where each has a full set of readings, or where
    they stand at different places. A warning tells of either outcome.
    """
    warnings: list[str] = []
    for key in NAME_KEYS:
        # An export's names are those of a survey, where they are different stations already.
        records = [record for record in table.records if not record.is_exported]
        renamed = {
            id(record): replace(record, texts={**record.texts, key: name})
            for spellings in _rival_spellings(records, key)
            for record, name in _respelt(spellings, warnings)
            if key in record.texts
        }
        if renamed:
            parts = (
                replace(part, records=tuple(renamed.get(id(row), row) for row in part.records))
                for part in table.parts
            )
            table = replace(table, parts=tuple(parts))
    return replace(table, warnings=(*table.warnings, *dict.fromkeys(warnings)))


def _rival_spellings(records: _Rows, key: str) -> list[dict[str, list["Record"]]]:
    """For each name that is spelt in several ways on one line, the rows of each spelling."""
    keys = {name: name_key(name) for name in {record.texts.get(key, "") for record in records}}
    if len(set(keys.values())) == len(keys):
        return []
    rivals: dict[tuple[str, ...], dict[str, list[Record]]] = {}
    # A name that is written once holds for the rows under it.
    names = dict.fromkeys(NAME_KEYS[: NAME_KEYS.index(key) + 1], "")
    for record in records:
        names = {column: record.texts.get(column, above) for column, above in names.items()}
        # Beside a `point`, a `station` may only count the rows.
        owners = (name for column, name in names.items() if column not in {key, "station"})
        spellings = rivals.setdefault((*owners, keys[names[key]]), {})
        spellings.setdefault(names[key], []).append(record)
    return [spellings for spellings in rivals.values() if len(spellings) > 1]


def _respelt(
    spellings: dict[str, list["Record"]], warnings: list[str]
) -> Iterator[tuple["Record", str]]:
    """Each row that takes another spelling, with that spelling."""
    commonest, *others = sorted(spellings, key=lambda name: -len(spellings[name]))
    for name in others:
        rows, names = spellings[name], {"name": quoted(name), "other": quoted(commonest)}
        if _stand_apart(rows, spellings[commonest]):
            text = _(
                "{name} and {other} are at different places, and are kept apart. If they are one, "
                "spell them alike.",
                **names,
            )
        elif _are_full_sets(rows, spellings[commonest]):
            text = _(
                "{name} and {other} each have a full set of readings, and are kept apart. If they "
                "are one, spell them alike.",
                **names,
            )
        else:
            text = _(
                "{name} is joined with {other}, as another spelling of that name. If they are "
                "two, rename one.",
                **names,
            )
            yield from ((record, commonest) for record in rows)
        warnings.append(at_row(rows[0].row, text))


def _stand_apart(rows: _Rows, other_rows: _Rows) -> bool:
    places, other_places = _places_m(rows), _places_m(other_rows)
    if not (places and other_places) or _moves(rows) or _moves(other_rows):
        return False
    return math.dist(places[0], other_places[0]) > _scatter_m(rows)


def _are_full_sets(rows: _Rows, other_rows: _Rows) -> bool:
    fewer, more = sorted(_positions(rows, other_rows), key=len)
    if len(fewer) < _FEWEST_IN_A_SET:
        return False
    if len(fewer & more) >= _REPEATED_SHARE * len(fewer):
        return True
    # Rows that alternate between the spellings fill each other's gaps.
    if rows[0].row < other_rows[-1].row and other_rows[0].row < rows[-1].row:
        return False
    lowest, highest = min(more), max(more)
    within = sum(lowest <= position <= highest for position in fewer)
    return within >= _REPEATED_SHARE * len(fewer)


def _positions(rows: _Rows, other_rows: _Rows) -> list[set[float]]:
    """Each spelling's places along the profile, or else its spacings, frequencies or depths."""
    both = (rows, other_rows)
    if any(map(_moves, both)):
        places = [_places_m(own) for own in both]
        spans = [max(axis) - min(axis) for axis in zip(*places[0], *places[1], strict=True)]
        return [{place[spans.index(max(spans))] for place in own} for own in places]
    steps = (
        [{record.numbers[key].value for record in own if key in record.numbers} for own in both]
        for key in STEP_KEYS
    )
    return max(steps, key=lambda pair: min(map(len, pair)))


def _moves(rows: _Rows) -> bool:
    places, scatter_m = _places_m(rows), _scatter_m(rows)
    return any(math.dist(place, places[0]) > scatter_m for place in places)


def _places_m(rows: _Rows) -> list[tuple[float, float]]:
    return [place for record in rows if (place := _taped_m(record) or _on_globe_m(record))]


def _scatter_m(rows: _Rows) -> float:
    taped = next(filter(None, map(_taped_m, rows)), None)
    is_local = taped and max(map(abs, taped)) < _LOCAL_GRID_M
    return _TAPE_SCATTER_M if is_local else _RECEIVER_SCATTER_M


def _taped_m(record: "Record") -> tuple[float, float] | None:
    """Its picket, or its place on a grid."""
    for key in (*PICKET_KEYS, "easting"):
        if (along_m := record.value(key)) is not None:
            across_m = record.value("y") or record.value("northing") or 0.0
            return along_m, across_m if key in {"x", "easting"} else 0.0
    return None


def _on_globe_m(record: "Record") -> tuple[float, float] | None:
    latitude, longitude = record.value("latitude"), record.value("longitude")
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    # A degree of longitude is taken at full length, which is close enough to tell points apart.
    return longitude * _METRES_PER_DEGREE, latitude * _METRES_PER_DEGREE
