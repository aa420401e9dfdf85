"""Makes a new survey of what is left in a damaged one."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.settings import MANUAL
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import Method
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.entries import Entry, EntryKind, replay, station_entries
from fieldapp.storage.exchange import Exchange
from fieldapp.storage.rescue import RecoveredRows, recover_rows
from fieldapp.storage.rows import EntryRow
from fieldapp.storage.survey import Survey
from fieldapp.storage.validation import validate_row

_SQLITE_SUFFIXES = ("", "-wal", "-shm", "-journal")


@dataclass(frozen=True)
class RescueSummary:
    """What was saved and what was lost.

    The losses are those that left a trace, so each is the least that was lost.
    """

    stations: int
    readings: int
    entries: int
    series_bytes: int
    stand_ins: tuple[str, ...]
    """The names given to stations whose own row is lost."""
    lost_entries: int
    lost_readings: int
    lost_raw: int
    broken_series: int


def rescue(
    damaged: Path, new: Path, warn: Callable[[str], None] = lambda _text: None
) -> RescueSummary:
    """Copy all sound rows into a new survey, which appears whole or not at all.

    The damaged file is only read. `warn` is told of a fault in the program that was worked around.
    """
    _refuse_if_taken(damaged, new)
    with ExitStack() as files:
        remains = recover_rows(damaged, _is_sound, files)
        if not remains.rows:
            raise UserError(_("No entry of a survey is left in {path}.", path=damaged))
        with _new_survey(new) as survey, survey.writing():
            return _fill(survey, remains, warn)


def _refuse_if_taken(damaged: Path, new: Path) -> None:
    reserved = {os.path.realpath(damaged) + suffix for suffix in _SQLITE_SUFFIXES}
    for name in (f"{new}{suffix}" for suffix in _SQLITE_SUFFIXES):
        if os.path.lexists(name) or os.path.realpath(name) in reserved:
            raise UserError(_("{path} is taken. Name a new file.", path=name))


@contextmanager
def _new_survey(path: Path) -> Iterator[Survey]:
    try:
        path.touch(exist_ok=False)
    except OSError as error:
        raise UserError(f"{path}: {os_cause(error)}.") from None
    try:
        with Survey(path, "rescue") as survey:
            yield survey
    except BaseException:
        for suffix in _SQLITE_SUFFIXES:
            with suppress(OSError):  # Most of these were never made.
                Path(f"{path}{suffix}").unlink()
        raise


def _is_sound(row: EntryRow) -> bool:
    with suppress(UserError):
        validate_row(row, 0, KNOWN_METHODS.names)
        return True
    return False


def _fill(survey: Survey, remains: RecoveredRows, warn: Callable[[str], None]) -> RescueSummary:
    exchange = Exchange(survey)
    rows = sorted(remains.rows.values(), key=lambda row: (row.tick, row.device, row.id))
    for row in rows:
        exchange.add(row, has_arrived=row.id in remains.arrived)
    series_bytes = sum(len(piece.raw) for piece in remains.chunks() if exchange.add(piece))
    for message in remains.set_aside:
        exchange.set_aside(*message)
    stand_ins = [
        _stand_in(station_id, entries, _("Rescued {number}", number=number), warn)
        for number, (station_id, entries) in enumerate(_orphans(rows, remains), start=1)
    ]
    survey.append(next(station_entries(station)) for station in stand_ins)
    exchange.add_missing_views(KNOWN_METHODS)
    kinds, lost = [row.kind for row in rows], remains.lost()
    return RescueSummary(
        stations=kinds.count(EntryKind.STATION) + len(stand_ins),
        readings=kinds.count(EntryKind.READING),
        entries=len(rows),
        series_bytes=series_bytes,
        stand_ins=tuple(survey.station(station.id).name for station in stand_ins),
        lost_entries=max(lost.total(), remains.gaps(), len(stand_ins)),
        lost_readings=lost[EntryKind.READING],
        lost_raw=len(remains.without_raw),
        broken_series=remains.broken_series(),
    )


def _orphans(rows: Iterable[EntryRow], remains: RecoveredRows) -> Iterator[tuple[str, list[Entry]]]:
    """The entries of each station that has readings left, but not the row that began it."""
    found = defaultdict(list)
    for row in rows:
        if row.station and row.station not in remains.rows:
            entry = Entry(
                EntryKind(row.kind), row.station, json.loads(row.body), row.target, id=row.id
            )
            found[row.station].append(entry)
    for station_id, entries in found.items():
        if any(entry.kind in {EntryKind.READING, EntryKind.RECORD} for entry in entries):
            yield station_id, entries


def _stand_in(
    station_id: str, entries: Sequence[Entry], name: str, warn: Callable[[str], None]
) -> Station:
    """A station to stand in for one whose own row is lost.

    It is of the method that makes most sense of the readings, with the set-up that they recorded.
    """
    blank = Station("", name, id=station_id)
    station = replay(next(station_entries(blank)), entries)
    origins = (reading.origin for reading in reversed((*station.records, *station.readings)))
    recorded = station.setup or next((origin.settings for origin in origins if origin.settings), {})
    candidates = []
    for method in map(get_method, NAMES):
        usual = method.fieldwork.checked_setup(MANUAL, {})
        guess = replace(station, method=method.name, setup=recorded or usual)
        likeness = _shared_keys(method, guess) + len(usual.keys() & recorded.keys())
        error = _assessment_error(method, guess)
        candidates.append(((error is None, likeness), guess, error))
    _rank, best, error = max(candidates, key=lambda candidate: candidate[0])
    if error is not None and not isinstance(error, UserError):
        warn(f"{name}: {report_bug(error)}")
    return replace(blank, method=best.method, setup=best.setup)


def _shared_keys(method: Method, station: Station) -> int:
    keys = {key for reading in station.readings for key in (*reading.position, *reading.values)}
    return len(keys & method.view_columns.keys())


def _assessment_error(method: Method, station: Station) -> Exception | None:
    """Another method's readings may fail in any way, so only the best guess's error is reported."""
    try:
        method.assess(station, FitOptions(is_hurried=True)).table()
    except Exception as error:
        return error
    return None
