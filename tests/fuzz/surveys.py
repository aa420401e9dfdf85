"""Fuzz targets for a damaged survey: as `qc` reads it, as it is rescued, and page by page."""

import io
import re
import sqlite3
import struct
import tempfile
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.formats.options import ReadOptions
from fieldapp.processing.batch import BatchOptions, assess_all
from fieldapp.processing.rescue import rescue
from fieldapp.processing.sources import Messages, read_stations
from fieldapp.storage.pages import Pages
from fieldapp.storage.rescue import RecoveredRows
from fieldapp.storage.survey import Survey
from tests.fuzz.files import show
from tests.soundings import DATA

_BLOW = struct.Struct("<HB")
_SMALLEST_PAGE = 512
_WAL_START = b"\x37\x7f\x06\x82"


@cache
def _sound():
    """The sample survey, and the offsets of what it holds. The rest of it is zeros."""
    content = (DATA / "surveys" / "format_3.sqlite").read_bytes()
    used = re.finditer(rb"\0{0,4}[^\0]+", content)
    return content, [offset for run in used for offset in range(*run.span())]


@contextmanager
def _damaged(data):
    """Every three bytes are a place in the sample survey, and the byte that is put there."""
    content, offsets = _sound()
    damaged = bytearray(content)
    for place, byte in _BLOW.iter_unpack(data[: len(data) - len(data) % _BLOW.size]):
        damaged[offsets[place * len(offsets) >> 16]] = byte
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "hill.sqlite").write_bytes(damaged)
        yield path


def survey(data):
    with _damaged(data) as path, suppress(UserError):
        stations = read_stations([path], ReadOptions(), Messages())
        for assessment in assess_all(stations, BatchOptions.for_checks(), Messages()):
            show(assessment)


def rescued(data):
    """What is rescued must open, so there a UserError is a fault."""
    with _damaged(data) as path:
        try:
            rescue(path, new := path.with_name("new.sqlite"))
        except UserError as error:
            assert new.name not in str(error)
            return
        with Survey(new) as opened:
            opened.stations()


def pages(data):
    """A database, and from the mark of one, its write-ahead log."""
    file, mark, wal = data.partition(_WAL_START)
    recovered = RecoveredRows(lambda row: isinstance(row.kind, str) and isinstance(row.seq, int))
    for cell in Pages(io.BytesIO(file), io.BytesIO(mark + wal) if mark else None).cells():
        recovered.add_cell(cell)
    list(recovered.chunks()), recovered.broken_series(), recovered.lost(), recovered.gaps()


def _small_pages():
    """Records of the survey's shapes, with a chain of pages, an index and a log."""
    row = ["a" * 32, "d", 1, 1, "utc", "", "record", "s", None, "{}", b"raw"]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        db = stack.enter_context(closing(sqlite3.connect(path := Path(folder) / "s", 0)))
        db.isolation_level = None
        db.execute(f"pragma page_size = {_SMALLEST_PAGE}")
        db.execute("create table e (a, b, c, d, e, f, g, h, i, j, k)")
        db.execute("create index i on e (g, d)")
        db.execute("create table s (a, b, c)")
        db.execute("insert into s values (?, 0, ?)", [row[0], b"samples " * 150])
        db.execute("pragma journal_mode = wal")
        db.execute(f"insert into e values ({', '.join('?' * len(row))})", row)
        return path.read_bytes() + Path(f"{path}-wal").read_bytes()


def seeds(name):
    return [_small_pages()] if name == "pages" else [bytes(range(60, 72))]


def mutate(name, data, chance):
    """Damage overwrites bytes, and moves none."""
    byte = chance.choice([chance.randrange(256), chance.choice(b'\0\1\x0d\x7f\xff"-.09e[{')])
    if name != "pages":
        whole = min(len(data) // _BLOW.size, chance.randrange(8))
        return data[: whole * _BLOW.size] + _BLOW.pack(chance.randrange(2**16), byte)
    at = chance.randrange(len(data) + 1)
    return data[:at] + bytes([byte]) + data[at + 1 :]


TARGETS = {"survey": survey, "rescue": rescued, "pages": pages}
