"""What is left in a damaged survey. SQLite never opens it, since that might change it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any

from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.storage import schema
from fieldapp.storage.entries import EntryKind
from fieldapp.storage.errors import later_release
from fieldapp.storage.pages import Cell, Pages
from fieldapp.storage.rows import EntryRow, SeriesChunk
from fieldapp.storage.signature import SQLITE_HEADER, is_closed
from fieldapp.storage.wal_files import wals_set_aside

_KINDS = frozenset(EntryKind)
_ROW_COLUMNS = len(EntryRow._fields)


@dataclass
class RecoveredRows:
    """The rows that were found in the pages of a damaged survey.

    Records are told apart by their shape, since the schema may be gone.
    """

    is_sound: Callable[[EntryRow], bool]
    rows: dict[str, EntryRow] = field(default_factory=dict)
    without_raw: set[str] = field(default_factory=set)
    """The rows that are whole but for their raw bytes."""
    arrived: set[str] = field(default_factory=set)
    set_aside: list[tuple[str, str, bytes]] = field(default_factory=list)
    _indexed: set[tuple[str, int]] = field(default_factory=set)
    _chunks: dict[str, dict[int, tuple[int, Cell] | None]] = field(default_factory=dict)

    def add_cell(self, cell: Cell) -> None:
        values, columns = cell.read()
        match cell.is_of_index, columns, values:
            case True, 3, [str(kind), int(), int(rowid)] if kind in _KINDS:
                self._indexed.add((kind, rowid))
            case True, 1, [str(station)]:
                self.arrived.add(station)
            case False, 3, [str(record), int(first_byte), *rest]:
                known = self._chunks.setdefault(record, {})
                if not known.get(first_byte):
                    raw = rest[0] if rest else None
                    known[first_byte] = (len(raw), cell) if isinstance(raw, bytes) else None
            case False, 5, [str(), str(), str(source), str(reason), bytes(payload)]:
                self.set_aside.append((source, reason, payload))
            case False, _, [str(), *_] if columns == _ROW_COLUMNS <= len(values) + 1:
                self._add_row(values)

    def _add_row(self, values: list[Any]) -> None:
        is_whole = len(values) == _ROW_COLUMNS
        row = EntryRow(*values) if is_whole else EntryRow._make([*values, None])
        is_better = row.id not in self.rows or (is_whole and row.id in self.without_raw)
        if is_better and self.is_sound(row):
            self.rows[row.id] = row
            (self.without_raw.discard if is_whole else self.without_raw.add)(row.id)

    def chunks(self) -> Iterator[SeriesChunk]:
        """Each time series up to its first gap, since samples beyond it would pass for earlier."""
        for record in self._chunks.keys() & self.rows.keys():
            for first_byte, cell in self._unbroken(record):
                match cell.read()[0]:
                    case [_, _, bytes(raw)]:
                        yield SeriesChunk(record, first_byte, raw)
                    case _:  # A failing drive may give a page only once.
                        break

    def broken_series(self) -> int:
        """How many time series are known to lack something."""
        records = {row.id for row in self.rows.values() if row.kind == EntryKind.RECORD}
        return sum(
            record not in records or len(list(self._unbroken(record))) < len(chunks)
            for record, chunks in self._chunks.items()
        ) + len(records - self._chunks.keys())

    def _unbroken(self, record: str) -> Iterator[tuple[int, Cell]]:
        first_byte = 0
        while (found := self._chunks[record].get(first_byte)) and found[0]:
            yield first_byte, found[1]
            first_byte += found[0]

    def lost(self) -> Counter[str]:
        """The rows that what is left of the index lists and that are gone, by their kind."""
        listed = Counter(kind for kind, _rowid in self._indexed)
        return listed - Counter(row.kind for row in self.rows.values())

    def gaps(self) -> int:
        """The rows that are missing from the devices' own counts."""
        counts = defaultdict(set)
        for row in self.rows.values():
            counts[row.device].add(row.seq)
        return sum(max(seen) - len(seen) for seen in counts.values())


def recover_rows(
    path: Path, is_sound: Callable[[EntryRow], bool], files: ExitStack
) -> RecoveredRows:
    """Read every valid row that is left in a damaged survey.

    The file and its -wal are left open in `files`, for the time series to be read from.

    A -wal that is another file's is read by itself, since their pages don't fit together.
    """
    try:
        if path.exists() and not path.is_file():
            raise UserError(_("{path} is not a fieldapp survey.", path=path))
        file = files.enter_context(path.open("rb", buffering=0))
        real = path.resolve()
        wal, *strays = (
            files.enter_context(file.open("rb", buffering=0)) if file.is_file() else None
            for file in (Path(f"{real}-wal"), *wals_set_aside(real))
        )
        pages = Pages(file, wal)
        if is_closed(pages.header):
            pages, strays = Pages(file, None), [wal, *strays]
        sources = [pages, *(Pages(BytesIO(), stray) for stray in strays if stray)]
    except OSError as error:
        raise UserError(f"{error.filename or path}: {os_cause(error)}.") from None
    if _is_of_later_release(pages.header):
        raise later_release(path)
    recovered = RecoveredRows(is_sound)
    for cell in (cell for source in sources for cell in source.cells()):
        recovered.add_cell(cell)
    return recovered


def _is_of_later_release(header: bytes) -> bool:
    version, owner = int.from_bytes(header[60:64]), int.from_bytes(header[68:72])
    is_ours = header.startswith(SQLITE_HEADER) and owner == schema.APPLICATION_ID
    # A version beyond one byte is no release of ours, but more of the damage.
    return is_ours and schema.FORMAT_VERSION < version < 2**8
