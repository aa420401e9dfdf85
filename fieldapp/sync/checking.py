"""Checks what comes from elsewhere. A row can never be deleted, so a bad one mustn't get in."""

import json
from typing import Annotated, Any

from pydantic import ConfigDict, Field, StrictBool, StrictStr

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.limits import NESTING
from fieldapp.core.records import Frozen, Origin, Place, Review
from fieldapp.methods.registry import NAMES
from fieldapp.storage.entries import Kind
from fieldapp.storage.exchange import Item, Piece, Row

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


class _Envelope(Frozen):
    id: _Name
    device: _Name
    seq: _Count
    tick: _Count
    utc: _Name
    operator: StrictStr
    kind: Kind
    station: _Name | None
    target: _Name | None
    body: Annotated[str, Field(strict=True, max_length=_LONGEST_BODY)]
    raw: _Bytes | None


class _Piece(Frozen):
    record: _Name
    first_byte: Annotated[int, Field(strict=True, ge=0, lt=2**53)]
    raw: Annotated[_Bytes, Field(min_length=1)]


class _Step(Frozen):
    model_config = ConfigDict(extra="forbid")

    id: StrictStr | None
    position: _Object
    reserve: StrictBool = False
    inserted: StrictBool = False


# A complaint about each step of a long plan would fill the memory.
_Plan = Annotated[tuple[_Step, ...], Field(fail_fast=True)]


class _StationChange(Frozen):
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


class _Position(Frozen):
    position: _Object


class _Values(Frozen):
    values: _Object


class _Skip(Frozen):
    step: StrictStr | None


class _Reading(_Position, _Values, _Skip):
    origin: Origin
    utc: StrictStr | None
    record: StrictStr | None = None
    control: StrictBool = False


class _Strike(Frozen):
    struck: StrictBool
    reason: StrictStr = ""


class _Overrule(Frozen):
    overruled: StrictBool


class _Control(Frozen):
    control: StrictBool


class _Note(Frozen):
    text: StrictStr


class _Model(Frozen):
    readings: Annotated[int, Field(strict=True, ge=0)]


class _Import(Frozen):
    name: StrictStr
    sha256: StrictStr


_BODIES: dict[str, type[Frozen]] = {
    Kind.STATION: _Station,
    Kind.READING: _Reading,
    Kind.RECORD: _Reading,
    Kind.OUTCOME: _Values,
    Kind.FAILURE: Frozen,
    Kind.SKIP: _Skip,
    Kind.STRIKE: _Strike,
    Kind.RESTORE: _Strike,
    Kind.OVERRULE: _Overrule,
    Kind.CORRECTION: _Position,
    Kind.CONTROL: _Control,
    Kind.REVIEW: Review,
    Kind.NOTE: _Note,
    Kind.MODEL: _Model,
    Kind.IMPORT: _Import,
}


def check(item: Item, top_tick: int) -> None:
    """Refuse an item that a survey whose last tick is `top_tick` couldn't store or read back."""
    try:
        _check_value([value for value in item if isinstance(value, str)])
        if isinstance(item, Piece):
            _Piece.checked(item._asdict())
            return
        _Envelope.checked(item._asdict())
        if item.body.count("[") + item.body.count("{") > _MOST_CONTAINERS:
            raise ValueError(_("it has too many parts"))
        body = json.loads(item.body, object_pairs_hook=_each_key_once)
        _check_value(body)
    except (ValueError, OverflowError, RecursionError) as error:
        raise Refusal(_("its text is damaged ({cause})", cause=str(error)[:80])) from None
    if max(item.tick, item.seq) > top_tick + _LONGEST_LEAP:
        raise Refusal(_("its place in the order is out of range"))
    _check_body(item, body)


def _check_body(row: Row, body: Any) -> None:
    changes_station = row.kind == Kind.CORRECTION and row.target == row.station
    (_StationChange if changes_station else _BODIES[row.kind]).checked(body)
    if row.kind == Kind.STATION and body["method"] not in NAMES:
        raise Refusal(_("this release has no method '{name}'", name=body["method"][:40]))
    if changes_station and "method" in body:
        raise Refusal(_("it would change a station's method"))
    if not _is_linked(row):
        raise Refusal(_("it doesn't name its station"))


def _is_linked(row: Row) -> bool:
    if row.kind == Kind.STATION:
        return row.station == row.id
    if row.kind in {Kind.IMPORT, Kind.FAILURE}:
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
