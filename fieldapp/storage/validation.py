"""Validates stored rows: those that come from elsewhere, and those that could not be read.

A row can never be deleted, so a bad one must not get into a survey.
"""

import json
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import ConfigDict, Field, StrictBool, StrictStr

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.limits import NESTING
from fieldapp.core.records import FrozenModel, Origin, Place, Review
from fieldapp.storage.entries import EntryKind
from fieldapp.storage.rows import EntryRow, RawRow, SeriesChunk

# The longest of our own bodies, a plan, takes some 100 bytes and two objects a step.
_LONGEST_BODY = 16 * 2**20
_MOST_CONTAINERS = 500_000
# Beyond any quantity, and still safe to square and to divide by.
_SMALLEST_NUMBER, _LARGEST_NUMBER = 1e-100, 1e100
# No survey has so many rows. The limit counts from the file's own last tick: under a fixed one,
# a single row at the limit would put every later row beyond it.
_LONGEST_LEAP = 2**32

_Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
_Count = Annotated[int, Field(strict=True, ge=1)]
_Bytes = Annotated[bytes, Field(strict=True)]
_Object = dict[str, Any]


class _Envelope(FrozenModel):
    id: _Name
    device: _Name
    seq: _Count
    tick: _Count
    utc: _Name
    operator: StrictStr
    kind: EntryKind
    station: _Name | None
    target: _Name | None
    body: Annotated[str, Field(strict=True, max_length=_LONGEST_BODY)]
    raw: _Bytes | None


class _Chunk(FrozenModel):
    record: _Name
    first_byte: Annotated[int, Field(strict=True, ge=0, lt=2**53)]
    raw: Annotated[_Bytes, Field(min_length=1)]


class _Step(FrozenModel):
    model_config = ConfigDict(extra="forbid")

    id: StrictStr | None
    position: _Object
    reserve: StrictBool = False
    inserted: StrictBool = False


# A complaint about each step of a long plan would fill the memory.
_Plan = Annotated[tuple[_Step, ...], Field(fail_fast=True)]


class _StationChange(FrozenModel):
    name: StrictStr = ""
    line: StrictStr = ""
    place: Place = Field(default_factory=Place)
    changed: Annotated[tuple[StrictStr, ...], Field(fail_fast=True)] = ()
    setup: _Object = Field(default_factory=dict)
    plan: _Plan = ()
    crew: StrictStr = ""


class _Station(_StationChange):
    method: StrictStr
    name: StrictStr
    line: StrictStr
    place: Place
    setup: _Object
    plan: _Plan


class _Position(FrozenModel):
    position: _Object


class _Values(FrozenModel):
    values: _Object


class _Outcome(_Values):
    readings: Annotated[tuple[StrictStr, ...], Field(fail_fast=True)] = ()


class _Skip(FrozenModel):
    step: StrictStr | None


class _Reading(_Position, _Values, _Skip):
    origin: Origin
    utc: StrictStr | None
    record: StrictStr | None = None
    control: StrictBool = False


class _Strike(FrozenModel):
    struck: StrictBool
    reason: StrictStr = ""


class _Overrule(FrozenModel):
    overruled: StrictBool


class _Control(FrozenModel):
    control: StrictBool


class _Note(FrozenModel):
    text: StrictStr


class _Model(FrozenModel):
    readings: Annotated[int, Field(strict=True, ge=0)]


class _Import(FrozenModel):
    name: StrictStr
    sha256: StrictStr


_BODIES: dict[str, type[FrozenModel]] = {
    EntryKind.STATION: _Station,
    EntryKind.READING: _Reading,
    EntryKind.RECORD: _Reading,
    EntryKind.OUTCOME: _Outcome,
    EntryKind.FAILURE: FrozenModel,
    EntryKind.SKIP: _Skip,
    EntryKind.STRIKE: _Strike,
    EntryKind.RESTORE: _Strike,
    EntryKind.OVERRULE: _Overrule,
    EntryKind.CORRECTION: _Position,
    EntryKind.CONTROL: _Control,
    EntryKind.REVIEW: Review,
    EntryKind.NOTE: _Note,
    EntryKind.MODEL: _Model,
    EntryKind.IMPORT: _Import,
}


def validate_row(item: RawRow, top_tick: int, method_names: Collection[str] | None) -> None:
    """Refuse a row that a survey whose last tick is `top_tick` couldn't store or read back.

    A station must be of one of `method_names`. With None, it may be of any method.
    """
    try:
        _check_value([value for value in item if isinstance(value, str)])
        if isinstance(item, SeriesChunk):
            _Chunk.checked(item._asdict())
            return
        _Envelope.checked(item._asdict())
        if item.body.count("[") + item.body.count("{") > _MOST_CONTAINERS:
            raise ValueError(_("it has too many parts"))
        body = json.loads(item.body, object_pairs_hook=_each_key_once)
        _check_value(body)
    except (ValueError, OverflowError, RecursionError) as error:
        raise UserError(_("its text is damaged ({cause})", cause=str(error)[:80])) from None
    if max(item.tick, item.seq) > top_tick + _LONGEST_LEAP:
        raise UserError(_("its place in the order is out of range"))
    _check_body(item, body, method_names)


def _check_body(row: EntryRow, body: Any, method_names: Collection[str] | None) -> None:
    changes_station = row.kind == EntryKind.CORRECTION and row.target == row.station
    (_StationChange if changes_station else _BODIES[row.kind]).checked(body)
    is_station = row.kind == EntryKind.STATION
    if is_station and method_names is not None and body["method"] not in method_names:
        raise UserError(_("this release has no method '{name}'", name=body["method"][:40]))
    if changes_station and "method" in body:
        raise UserError(_("it would change a station's method"))
    if not _is_linked(row):
        raise UserError(_("it doesn't name its station"))


def _is_linked(row: EntryRow) -> bool:
    if row.kind == EntryKind.STATION:
        return row.station == row.id
    if row.kind in {EntryKind.IMPORT, EntryKind.FAILURE}:
        return row.station != row.id
    return row.station not in {None, row.id}


def _each_key_once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Of two values for a key, SQLite's views would show the first and Python the last."""
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError(_("a key stands twice"))
    return found


def _check_value(value: object, depth: int = 0) -> None:
    if isinstance(value, str):
        value.encode()  # JSON can spell half a surrogate pair, which nothing can print or store.
    elif isinstance(value, int | float):
        if value and not _SMALLEST_NUMBER < abs(value) < _LARGEST_NUMBER:
            raise ValueError(_("a number is out of range"))
    elif isinstance(value, dict | list):
        if depth > NESTING:
            raise ValueError(_("it is nested too deeply"))
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            _check_value(inner, depth + 1)
