"""Which station a name means, and which stations a crew may go on with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, ngettext
from fieldapp.core.records import Station, new_id
from fieldapp.core.text import decoded
from fieldapp.storage.entries import Entry, EntryKind, station_entries
from fieldapp.storage.survey import StationHeader, Survey

SHORT_ID_LETTERS = 8
_MOST_LISTED = 10


def find_by_name_or_id(survey: Survey, name: str, **filters: str) -> list[StationHeader]:
    """The stations of that name, or else the one whose id begins with it."""
    found = survey.headers(name=name, **filters)
    if found or len(name) < SHORT_ID_LETTERS:
        return found
    return [
        header
        for station_id in survey.ids_starting_with(name)
        for header in survey.headers(id=station_id, **filters)
    ]


def require_single(name: str, stations: Sequence[Station]) -> Station:
    """Return the only station, or refuse a name that means several and say how to choose."""
    if len(stations) == 1:
        return stations[0]
    raise UserError(
        _(
            "{count} stations are named '{name}'. Give the line or the crew where that tells them "
            "apart, or an id in place of the name: {stations}.",
            count=len(stations),
            name=name,
            stations=describe_stations(stations),
        )
    )


def describe_stations(stations: Sequence[Station]) -> str:
    """List stations by their ids, with what may tell each from others of the same name."""
    more = ["..."] * (len(stations) > _MOST_LISTED)
    return "; ".join([*map(_describe_station, stations[:_MOST_LISTED]), *more])


def _describe_station(station: Station) -> str:
    particulars = (
        station.method,
        _("line {line}", line=station.line) if station.line else "",
        _("crew {name}", name=station.crew_name),
        ngettext("{count} reading", "{count} readings", len(station.readings)),
        f"{station.begun_utc[:16].replace('T', ' ')} UTC" if station.begun_utc else "",
    )
    return f"{station.id[:SHORT_ID_LETTERS]} ({', '.join(filter(None, particulars))})"


def is_same_crew(crew: str, other: str) -> bool:
    return decoded(crew).strip().casefold() == decoded(other).strip().casefold()


def is_empty(station: Station) -> bool:
    return not (station.readings or station.records)


def may_resume(survey: Survey, header: StationHeader, station: Station, crew: str) -> bool:
    """Whether this crew may go on measuring at a station.

    A file may move to a spare computer, so within the station's own file only a different crew's
    name forbids it.
    """
    if header.has_arrived:
        return header.device == survey.device and is_same_crew(station.crew, crew)
    return is_empty(station) or not (crew and station.crew) or is_same_crew(station.crew, crew)


def prefer_own_stations(
    survey: Survey, candidates: Mapping[StationHeader, Station], crew: str
) -> list[Station]:
    """Of stations with one name on one line, keep those that this device and crew began here."""

    def rank(header: StationHeader) -> tuple[bool, ...]:
        is_our_crew = is_same_crew(candidates[header].crew, crew)
        return not header.has_arrived, header.device == survey.device, is_our_crew

    return [
        station
        for header, station in candidates.items()
        if rank(header) == max(rank(other) for other in candidates if other.line == header.line)
    ]


def is_prepared_elsewhere(survey: Survey, station: Station, crew: str) -> bool:
    """Whether it is an empty station that another device or crew began.

    Another crew may have the same empty station in its copy of the survey.
    """
    is_own = station.device == survey.device and is_same_crew(station.crew, crew)
    return is_empty(station) and not is_own


def take_over(survey: Survey, prepared: Station, crew: str) -> tuple[Station, Iterator[Entry]]:
    """A new station that takes a prepared one's place, and the entries that begin it."""
    station = replace(prepared, id=new_id(), crew=crew, device=survey.device or "")

    def entries() -> Iterator[Entry]:
        first, *notes = station_entries(station)
        yield replace(first, target=prepared.id)
        yield from notes
        for step in station.plan:
            if step.skipped:
                yield Entry(EntryKind.SKIP, station.id, {"step": step.id}, station.id)

    return station, entries()
