"""What a package is made from: stations, their raw records and a survey file, all of one moment."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fieldapp.core.records import Station, new_id
from fieldapp.processing.importing import add_file
from fieldapp.processing.reading import ParsedFile
from fieldapp.reports.staging import hidden_folder, writing_to
from fieldapp.storage.survey import Survey

_PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class ExportSource:
    """The stations to export, with access to their raw records and to a copy of their survey."""

    stations: Sequence[Station]
    series: Callable[[str], Iterable[bytes]]
    """A record's samples, by its id."""
    series_bytes: Callable[[str], int]
    copy: Callable[[], Iterable[bytes]] | None
    """The bytes of a survey file that holds just these stations."""
    is_survey: bool
    warnings: Sequence[str] = ()
    """What was noticed on opening the survey."""


@contextmanager
def survey_source(path: Path, copy_for: Path | None) -> Iterator[ExportSource]:
    """Open a survey as the source of an export.

    With `copy_for`, the path of the export, everything is read from a copy made first. So the crew
    may go on measuring, and the copy still matches the other files.
    """
    with ExitStack() as stack:
        warnings = []
        if copy_for:
            copy = stack.enter_context(_scratch_file(copy_for))
            with Survey(path) as live, writing_to(copy_for):
                _back_up(live, copy)
            path, warnings = copy, live.warnings
        survey = stack.enter_context(Survey(path))
        pieces = partial(_pieces, path) if copy_for else None
        warnings += survey.warnings
        yield ExportSource(
            survey.stations(), survey.series, survey.series_bytes, pieces, True, warnings
        )


@contextmanager
def file_source(path: Path, imported: ParsedFile, copy_for: Path | None) -> Iterator[ExportSource]:
    """Make a file that has been read the source of an export.

    Its copy is a new survey, into which the file is imported with its bytes.
    """

    def series(record: str) -> Iterable[bytes]:
        return imported.series[record]() if record in imported.series else ()

    def pieces(out: Path) -> Iterator[bytes]:
        with _scratch_file(out) as copy:
            with Survey(copy, new_id(), shared=True) as survey:
                add_file(survey, path, imported)
            yield from _pieces(copy)

    copy = partial(pieces, copy_for) if copy_for else None
    yield ExportSource(
        imported.stations, series, lambda record: sum(map(len, series(record))), copy, False
    )


@contextmanager
def _scratch_file(out: Path) -> Iterator[Path]:
    """A temporary path for a survey's copy.

    On the drive of the export, since the system's own scratch folder may live in memory.
    """
    with ExitStack() as stack:
        with writing_to(out):
            out = out.absolute()
            nearest = next(path for path in (out, *out.parents) if path.is_dir())
            folder = stack.enter_context(hidden_folder(nearest))
        yield folder / "survey.sqlite"


def _back_up(survey: Survey, path: Path) -> None:
    """Copy a survey in one step, which is one moment of it and doesn't hold up its writer."""
    try:
        with closing(sqlite3.connect(path)) as copy:
            survey.db.conn.backup(copy)
            copy.execute("pragma journal_mode = delete")
    except sqlite3.Error as error:
        raise OSError(None, str(error)) from error


def _pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, _PIECE_BYTES), b"")
