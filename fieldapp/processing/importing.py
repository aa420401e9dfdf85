"""Adds a file that has been read to a survey."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import decoded
from fieldapp.methods.fieldwork import source_keys
from fieldapp.methods.registry import get_method
from fieldapp.processing.corrections import correction_of
from fieldapp.processing.joining import belongs_to, joined
from fieldapp.processing.reading import ParsedFile
from fieldapp.storage.entries import (
    Entry,
    EntryKind,
    measurement_entries,
    place_entry,
    strike_entry,
)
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
    stations, hosts = imported.stations, _hosts(survey, imported.stations)
    twins = [
        station.name
        for station in stations
        if station.id not in hosts and survey.headers(name=station.name, line=station.line)
    ]
    for name in {station.method for station in stations}:
        survey.ensure_view(name, get_method(name).view_columns)
    stored = [hosts.get(station.id, station) for station in stations]
    additions = {
        host.id: list(_joining_entries(host, station))
        for station in stations
        if (host := hosts.get(station.id))
    }
    if not survey.add_file(
        path.name, imported.content, stored, imported.digest, imported.series, additions
    ):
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
    if hosts:
        names = ", ".join(host.name for host in hosts.values())
        text += " " + _("It is a further record of: {names}.", names=names)
    for host in hosts.values():
        text += _apply_cable(survey, survey.station(host.id))
    return ImportSummary(len(stations), readings, text)


def _hosts(survey: Survey, stations: Sequence[Station]) -> dict[str, Station]:
    """The survey's own stations that these are further records of, by the ids of these."""
    hosts = {}
    for station in (station for station in stations if station.records):
        headers = survey.headers(method=station.method, name=station.name, line=station.line)
        own = (survey.station(header.id) for header in headers[::-1] if survey.is_ours(header))
        if host := next((other for other in own if belongs_to(other, station)), None):
            hosts[station.id] = host
    return hosts


def _joining_entries(host: Station, addition: Station) -> Iterator[Entry]:
    whole, count = joined(host, addition), len(host.records)
    yield from measurement_entries(replace(addition, id=host.id, records=whole.records[count:]))
    for before, record in zip(host.records, whole.records, strict=False):
        if record.struck and not before.struck:
            yield strike_entry(host.id, record.id, record.strike_reason)
    if filled := dict(whole.place.as_json().items() - host.place.as_json().items()):
        yield place_entry(host, filled)
    if whole.setup != host.setup:
        yield Entry(EntryKind.CORRECTION, host.id, {"setup": whole.setup}, host.id)


def _apply_cable(survey: Survey, station: Station) -> str:
    """A source that was given to a station holds for the records that join it, too."""
    sources = source_keys(get_method(station.method).fieldwork)
    if not (keys := [key for key in sources if key in station.setup]):
        return ""
    try:
        correction = correction_of(survey, station, station.setup, keys, {})
    except UserError as error:  # The file is in, with the source that it names itself.
        return f" {error}"
    survey.append(correction.entries)
    return f" {correction.text}".rstrip()
