"""The names of points that a crew has typed as a CG-5's notes, among its remarks."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from fieldapp.formats.names import name_key
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.formats.table.records import Record

# Two readings in a row on one point agree within this.
_STAYS_MGAL = 0.03
# About 50 m, which is more than a receiver scatters.
_STAYS_DEG = 5e-4
# Notes name the points if one stands at this share of the moves that the coordinates show.
_NOTED_SHARE = 0.6
_MEASURE = re.compile(r"-?\d+[.,]\d+")


def named_by_notes(records: Sequence[Record], has_numbers: bool) -> list[Record] | None:
    """The records with their points renamed, or None if the notes are only remarks.

    `has_numbers` says that the rows number their points. Numbers that change are the names.
    """
    if has_numbers and len({record.texts.get("point") for record in records}) > 1:
        return None
    moves = [after for before, after in pairwise(records) if _has_moved(before, after)]
    if sum("notes" in record.texts for record in moves) < _NOTED_SHARE * len(moves):
        return None
    named: list[Record] = []
    name, known = "", set[str]()
    for before, record in zip([None, *records], records, strict=False):
        noted = _name_among(record.texts.get("notes", ""), known)
        if noted and (before is None or _is_label(noted, known) or _is_elsewhere(before, record)):
            name = noted
            known.add(name_key(name))
        elif before and _has_moved(before, record):
            name = ""  # The note was forgotten, so the coordinates name this point.
        texts = {**record.texts, "point": name} if name else dict(record.texts)
        if texts.get("notes") == name:
            del texts["notes"]
        named.append(replace(record, texts=texts))
    has_several = len({record.texts.get("point") for record in named}) > 1
    return named if known and has_several else None


def _name_among(notes: str, known: Collection[str]) -> str:
    """A lone decimal is a height or the air's pressure, and a label beats a remark."""
    names = [_name_in(note) for note in notes.split(NOTE_SEPARATOR) if not _MEASURE.fullmatch(note)]
    labels = [name for name in names if _is_label(name, known) and not name.isdigit()]
    return (labels or names or [""])[-1]


def _name_in(note: str) -> str:
    """The name may be followed by the meter's height or a remark, as in `P1 46.5 windy`."""
    words: list[str] = []
    for word in note.split():
        if words and (_MEASURE.match(word) or "=" in word):
            break
        words.append(word.rstrip(",;"))
        if re.search(r"\d|[,;]$", word):
            break
    return " ".join(words)


def _is_label(name: str, known: Collection[str]) -> bool:
    return name_key(name) in known or (len(name.split()) <= 2 and bool(re.search(r"\d", name)))


def _has_moved(before: Record, after: Record) -> bool:
    return before.texts.get("point") != after.texts.get("point") and _is_elsewhere(before, after)


def _is_elsewhere(before: Record, after: Record) -> bool:
    def change(key: str) -> float:
        return (after.value(key) or 0) - (before.value(key) or 0)

    has_fixes = all(record.value("latitude") for record in (before, after))
    is_far = has_fixes and math.hypot(change("latitude"), change("longitude")) > _STAYS_DEG
    return is_far or abs(change("gravity")) > _STAYS_MGAL
