"""The rows of a survey's two tables as they are stored, undecoded, and their keys."""

import hashlib
from typing import NamedTuple

KEY_BYTES = 8
"""Among a million rows, two keys are alike in one survey out of thirty million."""


class EntryRow(NamedTuple):
    """A row of the table `entries`."""

    id: str
    device: str
    seq: int
    tick: int
    utc: str
    operator: str
    kind: str
    station: str | None
    target: str | None
    body: str
    raw: bytes | None


class SeriesChunk(NamedTuple):
    """A row of the table `series`: some bytes of a record's time series."""

    record: str
    first_byte: int
    raw: bytes


RawRow = EntryRow | SeriesChunk


def short_key(name: str) -> bytes:
    return hashlib.blake2b(name.encode(errors="replace"), digest_size=KEY_BYTES).digest()


def key_of(item: RawRow) -> bytes:
    """A short key for a row, the same on every device.

    `device` and `seq` won't do, since cards are cloned.
    """
    return short_key(
        f"{item.id}" if isinstance(item, EntryRow) else f"{item.record}/{item.first_byte}"
    )


def size_of(item: RawRow) -> int:
    """About how many bytes a row holds."""
    return sum(len(value) for value in item if isinstance(value, str | bytes))
