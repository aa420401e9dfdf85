"""Opens the surveys that a command names, and finds the stations that it names in them."""

from pathlib import Path

from fieldapp.acquire.resuming import (
    describe_stations,
    find_by_name_or_id,
    is_same_crew,
    require_single,
)
from fieldapp.cli.context import tell
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import decoded
from fieldapp.storage.survey import Survey


def open_survey(path: Path, device: str | None = None, shared: bool = False) -> Survey:
    """Open a `Survey`. What was noticed about its file goes to standard error."""
    survey = Survey(path, device, shared)
    for warning in survey.warnings:
        tell(warning)
    return survey


def named_station(path: Path, name: str | None, line: str | None, crew: str | None) -> Station:
    """Find the one station of this name, line and crew. Without a name, it is the first."""
    filters = {} if line is None else {"line": decoded(line)}
    with Survey(path) as survey:
        if name is None:
            headers = survey.headers(**filters)
        else:
            headers = find_by_name_or_id(survey, name := decoded(name), **filters)
        stations = (survey.station(heading.id) for heading in headers)
        found = (
            station for station in stations if crew is None or is_same_crew(crew, station.crew_name)
        )
        if (first := next(found, None)) is None:
            text = _("{path} has no such station.", path=path)
            if name is not None and headers:
                others = describe_stations([survey.station(heading.id) for heading in headers])
                text += " " + _("Other crews have: {stations}.", stations=others)
            raise UserError(text)
        return first if name is None else _single_station(name, [first, *found])


def _single_station(name: str, namesakes: list[Station]) -> Station:
    """As `require_single`, and the error also names the option that would choose."""
    crews = sorted({station.crew_name for station in namesakes})
    try:
        return require_single(name, namesakes)
    except UserError as error:
        if len({station.line for station in namesakes}) > 1:
            hint = _("Several lines have a station '{name}'. Give --line.", name=name)
        elif len(crews) > 1:
            hint = _(
                "Give --crew, as these crews have such a station: {names}.", names=", ".join(crews)
            )
        else:
            raise
        raise UserError(f"{hint} {error}") from None
