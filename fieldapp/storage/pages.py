"""Reads records straight from the pages of an SQLite file, trusting neither its trees nor schema.

The layout is that of https://www.sqlite.org/fileformat.html. Nothing is ever written.
"""

import re
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

Value = int | float | str | bytes | None

_FILE_HEADER_BYTES, _WAL_HEADER_BYTES, _FRAME_HEADER_BYTES = 100, 32, 24
_USUAL_PAGE_BYTES = 4096
_PAGE_SIZES = (_USUAL_PAGE_BYTES, *(2**power for power in range(9, 17)))
# The page size is judged by this much of the file's start.
_SAMPLE_BYTES = 2**22
_TABLE_LEAF, _INDEX_LEAF, _INDEX_INTERIOR = 13, 10, 2
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_FLOAT, _ZERO, _ONE, _FIRST_STRING = 7, 8, 9, 12
# A header's length, the type of a 32-letter text, the other types, and then an id of ours.
_RECORD_WITH_ID = re.compile(rb"M(?<=[\x04-\x14]M)(?=.{2,18}[0-9a-f]{32})", re.DOTALL)
_MALFORMED = (ValueError, IndexError, struct.error)


@dataclass(frozen=True)
class Cell:
    """Where a record starts. It is read only on demand, so that a time series fills no memory."""

    page: Callable[[], bytes]
    start: int
    other_page: Callable[[int], bytes]
    page_bytes: int
    """The last page of a file that is cut short has fewer."""
    is_of_index: bool = False

    def read(self) -> tuple[list[Value], int]:
        """The values as far as they are whole, and how many there should be."""
        with suppress(*_MALFORMED):
            page = self.page()
            header_bytes, types = _header(page, self.start)
            payload = self._payload(page, header_bytes + sum(map(_size, types)))
            return list(_values(payload, header_bytes, types)), len(types)
        return [], 0

    def _payload(self, page: bytes, total: int) -> bytes:
        end = self.start + _local_bytes(total, self.page_bytes, self.is_of_index)
        payload, link, seen = bytearray(page[self.start : end]), page[end : end + 4], set()
        if len(link) < 4:
            return bytes(payload)
        while len(payload) < total and (number := int.from_bytes(link)) and number not in seen:
            seen.add(number)
            following = self.other_page(number)
            link, lacking = following[:4], total - len(payload)
            is_last = lacking <= self.page_bytes - 4
            if any(link) == is_last or not following.strip(b"\0"):
                break  # Only a chain's last page leads nowhere, so this one was overwritten.
            payload += following[4 : 4 + lacking]
        return bytes(payload)


class Pages:
    """A database and its write-ahead log. What a failing drive won't give counts as blank."""

    def __init__(self, file: BinaryIO, wal: BinaryIO | None) -> None:
        self._file, self._wal = file, wal
        self.header = _read(file, 0, _FILE_HEADER_BYTES)
        self._page_bytes = self._likeliest_page_size()
        self._count = -(-file.seek(0, 2) // self._page_bytes)
        self._frames = _committed_frames(wal, self._page_bytes) if wal else []
        self._latest = dict(self._frames)

    def cells(self) -> Iterator[Cell]:
        """Every record: first those that the pages list, and then those found in unlisted bytes."""
        doubtful: list[Cell] = []
        indexes_read = set()
        for number, load in self._versions():
            page = load()
            cell = partial(Cell, load, other_page=self._newest, page_bytes=self._page_bytes)
            if number in indexes_read and page and page[0] in {_INDEX_LEAF, _INDEX_INTERIOR}:
                continue
            kind, starts = _listed(page, _FILE_HEADER_BYTES * (number == 1))
            yield from (cell(start, is_of_index=kind != _TABLE_LEAF) for start in starts)
            if kind in {_INDEX_LEAF, _INDEX_INTERIOR} and starts:
                indexes_read.add(number)
                continue
            found = {match.start() - 1 for match in _RECORD_WITH_ID.finditer(page)}
            doubtful += map(cell, sorted(found - set(starts)))
        yield from doubtful

    def _versions(self) -> Iterator[tuple[int, Callable[[], bytes]]]:
        """The newest first. Rows are only ever added, so an old version holds nothing false."""
        for number, offset in reversed(self._frames):
            yield number, self._loader(self._wal, offset)
        for number in range(1, self._count + 1):
            yield number, self._loader(self._file, (number - 1) * self._page_bytes)

    def _newest(self, number: int) -> bytes:
        if number in self._latest:
            return _read(self._wal, self._latest[number], self._page_bytes)
        return _read(self._file, (number - 1) * self._page_bytes, self._page_bytes)

    def _loader(self, file: BinaryIO | None, offset: int) -> Callable[[], bytes]:
        return partial(_read, file, offset, self._page_bytes)

    def _likeliest_page_size(self) -> int:
        """The one under which most records are found, since the header may be overwritten."""
        sample = b"".join(
            _read(self._file, offset, _USUAL_PAGE_BYTES).ljust(_USUAL_PAGE_BYTES, b"\0")
            for offset in range(0, min(_SAMPLE_BYTES, self._file.seek(0, 2)), _USUAL_PAGE_BYTES)
        )

        def records(size: int) -> int:
            pages = (sample[offset : offset + size] for offset in range(size, len(sample), size))
            return sum(len(_listed(page, 0)[1]) for page in pages)

        return max(_PAGE_SIZES, key=records)


def wal_pages(wal: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The latest version of each page in a write-ahead log, with its number."""
    stated = int.from_bytes(_read(wal, 8, 4))
    page_bytes = stated if stated in _PAGE_SIZES else _USUAL_PAGE_BYTES
    for number, offset in dict(_committed_frames(wal, page_bytes)).items():
        yield number, _read(wal, offset, page_bytes)


def _committed_frames(wal: BinaryIO, page_bytes: int) -> list[tuple[int, int]]:
    """Page numbers and offsets. SQLite stops at the first damaged frame, and this doesn't."""
    step = _FRAME_HEADER_BYTES + page_bytes
    frames = [
        (*struct.unpack(">II8s", header), offset + _FRAME_HEADER_BYTES)
        for offset in range(_WAL_HEADER_BYTES, wal.seek(0, 2) - step + 1, step)
        if len(header := _read(wal, offset, 16)) == 16 and any(header[:4])
    ]
    # The log is reused from its start, and each use marks its frames with a salt of its own.
    salts = Counter(salt for _number, _size, salt, _offset in frames)
    salts[_read(wal, 16, 8)] += 1
    current = next((salt for salt, count in salts.items() if count > 1), None)
    own = [(number, size, offset) for number, size, salt, offset in frames if salt == current]
    while own and not own[-1][1]:  # Only a commit states the database's size.
        own.pop()
    return [(number, offset) for number, _size, offset in own]


def _read(file: BinaryIO | None, offset: int, count: int) -> bytes:
    with suppress(OSError):
        if file is not None:
            file.seek(offset)
            return file.read(count)
    return b""


def _listed(page: bytes, at: int) -> tuple[int, list[int]]:
    """A page's type, and the start of each record whose stated size agrees with its header."""
    kind, starts = int.from_bytes(page[at : at + 1]), []
    if kind not in {_TABLE_LEAF, _INDEX_LEAF, _INDEX_INTERIOR}:
        return kind, []
    child_bytes = 4 * (kind == _INDEX_INTERIOR)
    first, count = at + 8 + child_bytes, int.from_bytes(page[at + 3 : at + 5])
    for pointer in range(first, min(first + 2 * count, len(page)), 2):
        with suppress(*_MALFORMED):
            total, start = _varint(page, int.from_bytes(page[pointer : pointer + 2]) + child_bytes)
            if kind == _TABLE_LEAF:
                _rowid, start = _varint(page, start)
            header_bytes, types = _header(page, start)
            if header_bytes + sum(map(_size, types)) == total:
                starts.append(start)
    return kind, starts


def _varint(page: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    number = 0
    for end in range(at, at + 8):
        number = number << 7 | page[end] & 0x7F
        if page[end] < 0x80:
            return number, end + 1
    return number << 8 | page[at + 8], at + 9


def _header(page: bytes, start: int) -> tuple[int, list[int]]:
    """Its length, which in our tables fits one byte, and the columns' serial types."""
    length, at, types = page[start], start + 1, []
    while length < 0x80 and at < start + length:
        serial_type, at = _varint(page, at)
        types.append(serial_type)
    if not types or at != start + length:
        raise ValueError("no record starts here")
    return length, types


def _size(serial_type: int) -> int:
    if serial_type >= _FIRST_STRING:
        return (serial_type - _FIRST_STRING) // 2
    return 8 if serial_type == _FLOAT else _INTEGER_BYTES.get(serial_type, 0)


def _local_bytes(total: int, page_bytes: int, is_of_index: bool) -> int:
    """How much of a record stays on its own page. The rest is in a chain of others."""
    most = (page_bytes - 12) * 64 // 255 - 23 if is_of_index else page_bytes - 35
    if total <= most:
        return total
    least = (page_bytes - 12) * 32 // 255 - 23
    filling = least + (total - least) % (page_bytes - 4)
    return filling if filling <= most else least


def _values(payload: bytes, at: int, types: list[int]) -> Iterator[Value]:
    for serial_type in types:
        size = _size(serial_type)
        stored, at = payload[at : at + size], at + size
        if len(stored) < size:
            return
        if serial_type >= _FIRST_STRING:
            yield stored.decode() if serial_type % 2 else stored
        elif serial_type == _FLOAT:
            yield struct.unpack(">d", stored)[0]
        elif size:
            yield int.from_bytes(stored, signed=True)
        else:
            yield {_ZERO: 0, _ONE: 1}.get(serial_type)
