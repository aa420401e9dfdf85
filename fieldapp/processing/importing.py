"""Adds a file that has been read to a survey."""

from dataclasses import dataclass, replace
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import decoded
from fieldapp.methods.registry import get_method
from fieldapp.processing.reading import ParsedFile
from fieldapp.storage.survey import Survey


@dataclass(frozen=True)
class ImportSummary:
    """How many stations and readings were added, and the text that says so."""

    stations: int
    readings: int
    text: str


def on_line(path: Path, imported: ParsedFile, line: str) -> ParsedFile:
    """Put a file's stations on this line, unless the file has several lines of its own."""
    lines = sorted({station.line for station in imported.stations} - {""})
    if len(lines) > 1:
        raise UserError(
            _(
                "{path} names its own lines: {lines}. Import it without giving a line.",
                path=path,
                lines=", ".join(lines),
            )
        )
    stations = tuple(replace(station, line=decoded(line).strip()) for station in imported.stations)
    return replace(imported, stations=stations)


def add_file(survey: Survey, path: Path, imported: ParsedFile) -> ImportSummary:
    """Add a file's stations to a survey.

    Its base record comes with it, also where the file itself is in the survey already.
    """
    added = _add_one(survey, path, imported)
    if imported.base is None or not (base := _add_one(survey, *imported.base)).stations:
        return added
    counts = added.stations + base.stations, added.readings + base.readings
    return ImportSummary(*counts, f"{added.text} {base.text}")


def _add_one(survey: Survey, path: Path, imported: ParsedFile) -> ImportSummary:
    """A station whose name is taken stays a station of its own, and the text says so."""
    stations = imported.stations
    twins = [
        station.name for station in stations if survey.headers(name=station.name, line=station.line)
    ]
    for name in {station.method for station in stations}:
        survey.ensure_view(name, get_method(name).view_columns)
    if not survey.add_file(path.name, imported.content, stations, imported.digest, imported.series):
        return ImportSummary(
            0, 0, _("{path} is in the survey already, so nothing is added.", path=path)
        )
    readings = sum(len(station.readings) for station in stations)
    text = _(
        "{path} is added. Stations: {stations}. Readings: {readings}.",
        path=path,
        stations=len(stations),
        readings=readings,
    )
    if twins:
        text += " " + _("These names now stand twice: {names}.", names=", ".join(twins))
    return ImportSummary(len(stations), readings, text)
