"""The format of rows on the broker.

A parcel is a compressed batch of rows, and its label is a list of those rows' keys. Both words are
those of the MQTT topics. A parcel is named by its hash. Its label is small, so a device reads every
label, and fetches only the parcels that hold something new.
"""

import base64
import hashlib
import json
import re
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.storage.rows import KEY_BYTES, EntryRow, RawRow, SeriesChunk, key_of

PARCEL_ITEMS = 500
PART_BYTES = 2**18
"""No message is longer. A parcel with a long file or piece in it goes in several parts."""
LARGEST_ITEM_BYTES = 2**26
# Base64 adds a third.
_LARGEST_PARCEL_BYTES = 2 * LARGEST_ITEM_BYTES
# Outside its strings, an item has only commas, brackets, nulls and two numbers.
_MOST_BARE_BYTES = 200 * PARCEL_ITEMS
LABEL_LEVELS = 3
"""A label's topic has so many levels of one hex digit, by which a long list is read in shares."""

_FORMAT = b"FLD1"
_HEAD = struct.Struct(f">4s{KEY_BYTES}sIH")
_NAME = re.compile("[0-9a-f]{32}")


def label_topic(name: str) -> str:
    return "/".join(["label", *name[:LABEL_LEVELS], name])


@dataclass(frozen=True)
class ParcelLabel:
    """A parcel's table of contents: its hash, sender and size, and the keys of its rows."""

    name: str
    sender: bytes
    unpacked_bytes: int
    parts: int
    keys: frozenset[bytes]

    @classmethod
    def read(cls, topic: str, payload: bytes) -> Self:
        name, listed = topic.rpartition("/")[2], payload[_HEAD.size :]
        if _NAME.fullmatch(name) and topic == label_topic(name) and listed:
            form, sender, size, parts = _HEAD.unpack_from(payload)
            count, spare = divmod(len(listed), KEY_BYTES)
            is_bounded = max(size, parts * PART_BYTES) <= _LARGEST_PARCEL_BYTES
            if form == _FORMAT and parts and is_bounded and count <= PARCEL_ITEMS and not spare:
                return cls(name, sender, size, parts, frozenset(_cut(listed, KEY_BYTES)))
        raise UserError(_("it is not a message of this release"))

    @property
    def payload(self) -> bytes:
        head = _HEAD.pack(_FORMAT, self.sender, self.unpacked_bytes, self.parts)
        return head + b"".join(sorted(self.keys))

    @property
    def part_topics(self) -> list[str]:
        return [f"parcel/{self.name}/{number}" for number in range(self.parts)]


def pack(items: Sequence[RawRow], sender: bytes) -> tuple[ParcelLabel, list[bytes]]:
    """Make a parcel of rows. Return its label, and its bytes cut into messages."""
    text = json.dumps(items, ensure_ascii=False, separators=(",", ":"), default=_as_base64)
    unpacked = text.encode()
    packed = zlib.compress(unpacked, 3)
    parts = _cut(packed, PART_BYTES)
    keys = frozenset(map(key_of, items))
    return ParcelLabel(_name_of(packed), sender, len(unpacked), len(parts), keys), parts


def unpack(label: ParcelLabel, packed: bytes) -> list[RawRow]:
    """The rows in a parcel. Their fields are still to be validated."""
    damaged = UserError(_("the parcel is damaged, or isn't what its label says"))
    if _name_of(packed) != label.name:
        raise damaged
    try:
        unpacked = zlib.decompressobj().decompress(packed, label.unpacked_bytes + 1)
        if not _is_flat(unpacked):
            raise damaged
        items = [_item(*fields) for fields in json.loads(unpacked.decode())]
    except (zlib.error, ValueError, TypeError, KeyError, RecursionError):
        raise damaged from None
    if len(items) > PARCEL_ITEMS or set(map(key_of, items)) != label.keys:
        raise damaged
    return items


def _is_flat(unpacked: bytes) -> bool:
    """Whether nearly all of it is inside a few strings. Parsed, `[],[],...` grows twentyfold."""
    unescaped = unpacked.replace(rb"\\", b"").replace(rb"\"", b"")
    if unescaped.count(b'"') > _MOST_BARE_BYTES:
        return False
    return sum(map(len, unescaped.split(b'"')[::2])) <= _MOST_BARE_BYTES


def _item(*fields: Any) -> RawRow:
    kind = SeriesChunk if len(fields) == len(SeriesChunk._fields) else EntryRow
    return kind._make(
        base64.b64decode(value["base64"]) if isinstance(value, dict) else value for value in fields
    )


def _as_base64(raw: bytes) -> dict[str, str]:
    return {"base64": base64.b64encode(raw).decode()}


def _name_of(packed: bytes) -> str:
    return hashlib.sha256(packed).hexdigest()[:32]


def _cut(whole: bytes, length: int) -> list[bytes]:
    return [whole[start : start + length] for start in range(0, len(whole), length)]
