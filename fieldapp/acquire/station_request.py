"""A request to work at a station: which station it means, and the set-up and plan that it gets."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fieldapp.acquire import resuming, route
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station, Step
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.fieldwork import NextStation, Setting, correctable_settings, source_keys
from fieldapp.methods.interface import Method
from fieldapp.storage.entries import plan_json
from fieldapp.storage.survey import Survey


@dataclass(frozen=True)
class StationRequest:
    """What to work on, and with what."""

    survey: Path
    method: str
    config: EquipmentConfig
    station: str
    line: str | None = None
    """None takes the station of that name on whichever line it is."""
    setup: Mapping[str, str] = field(default_factory=dict)
    """As typed. What is missing stays as the station has it, or takes its default."""
    plan: Path | None = None
    station_id: str | None = None
    """Takes this very station, and corrects its name and line to those above."""


def setup_texts(method: Method, setup: Json, instrument: str) -> dict[str, str]:
    """A station's set-up as form texts, less what was particular to another instrument."""
    before = [
        *method.fieldwork.settings(setup.get("instrument", instrument)),
        *correctable_settings(method.fieldwork),
    ]
    kept = [setting.key for setting in method.fieldwork.settings(instrument) if setting in before]
    return {key: setup_text(setup, key) for key in kept if key in setup}


def setup_text(setup: Json, key: str) -> str:
    value = setup.get(key, "")
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def resumed_setup(method: Method, station: Station, instrument: str) -> dict[str, str]:
    """As `setup_texts`. An imported profile goes on from where its readings end."""
    onward = {} if station.plan else method.fieldwork.continuation(station)
    return {**onward, **setup_texts(method, station.setup, instrument)}


def propose_next_station(method: Method, station: Station, survey: Survey | None) -> NextStation:
    """The next station, under a name that is free on its line."""
    changes = method.fieldwork.following(station)
    line = station.line if changes.line is None else changes.line

    def is_taken(name: str) -> bool:
        return bool(survey and survey.headers(method=method.name, line=line, name=name))

    return NextStation(changes.name or next_free_name(station.name, is_taken), line, changes.setup)


def next_free_name(name: str, is_taken: Callable[[str], bool]) -> str:
    """Count on from the last number in a name: after `VES 09a` comes `VES 10a`."""
    while True:
        if match := re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", name):
            name = f"{match[1]}{int(match[2]) + 1:0{len(match[2])}}{match[3]}"
        else:
            name = f"{name} 2"
        if not is_taken(name):
            return name


def find_station(survey: Survey, request: StationRequest, remarks: list[str]) -> Station | None:
    """The existing station that a request means, or None if it is to be a new one.

    Another crew's station of the same name is another station.
    """
    filters = {"method": request.method} | ({} if request.line is None else {"line": request.line})
    headers = survey.headers(name=request.station, **filters)
    stations = {header.id: survey.station(header.id) for header in headers}
    crew = request.config.crew
    resumable = [
        header
        for header in headers
        if resuming.may_resume(survey, header, stations[header.id], crew)
    ]
    if request.station_id is not None:
        if resumable and request.station_id not in stations:
            raise UserError(_("This line already has a station '{name}'.", name=request.station))
        return survey.station(request.station_id)
    if resumable:
        candidates = {header: stations[header.id] for header in resumable}
        return resuming.require_single(
            request.station, resuming.prefer_own_stations(survey, candidates, crew)
        )
    # Another crew may stand for this one's copy of a prepared or an imported station.
    for header in reversed(survey.stored_headers(name=request.station, **filters)):
        if header.id not in stations:
            station = survey.station(header.id)
            if resuming.may_resume(survey, header, station, crew):
                return station
    if not stations and request.line == "":  # A form's empty line may have been meant as any line.
        anywhere = survey.headers(method=request.method, name=request.station)
        stations = {header.id: survey.station(header.id) for header in anywhere}
    if stations:
        remarks.append(
            _(
                "This is a new station '{name}'. To go on with another of that name, give its id "
                "in place of the name: {stations}.",
                name=request.station,
                stations=resuming.describe_stations(list(stations.values())),
            )
        )
    return None


def resolve_station_id(survey: Survey, request: StationRequest) -> StationRequest:
    """If the request has an id in place of a name, make it name that station, whoever began it."""
    found = resuming.find_by_name_or_id(survey, request.station, method=request.method)
    if request.station_id is not None or len(found) != 1 or found[0].name == request.station:
        return request
    return replace(request, station=found[0].name, line=found[0].line, station_id=found[0].id)


def requested_station(method: Method, request: StationRequest, known: Station | None) -> Station:
    """A station with the name, set-up and plan that the request asks for."""
    if not request.station.strip():
        raise UserError(_("The station needs a name."))
    instrument = request.config.instrument
    before = resumed_setup(method, known, instrument) if known else {}
    sources = source_keys(method.fieldwork)
    # What describes the readings so far stays, though this instrument's form doesn't ask for it.
    unasked = {
        setting.key: known.setup[setting.key]
        for setting in correctable_settings(method.fieldwork)
        if known and setting.key in known.setup
        if setting not in method.fieldwork.settings(instrument)
    }
    if any(request.setup.get(key) for key in sources):  # It may be given in another way now.
        before = {key: text for key, text in before.items() if key not in sources}
        unasked = {key: value for key, value in unasked.items() if key not in sources}
    setup = {
        **method.fieldwork.checked_setup(instrument, {**before, **request.setup}),
        **unasked,
        "instrument": instrument,
    }

    plan: tuple[Step, ...] = known.plan if known else ()
    for setting in method.fieldwork.settings(instrument):
        if known and setting.shapes_plan and _is_changed(setting, known, setup):
            if known.readings or known.records:
                if setting in correctable_settings(method.fieldwork):
                    continue
                raise UserError(
                    _(
                        "{setting} can't change: '{name}' has readings. Start another station.",
                        setting=setting.label,
                        name=known.name,
                    )
                )
            plan = ()
    if request.plan is not None:
        from fieldapp.processing.reading import read_plan

        plan = route.replace_plan(plan, read_plan(request.plan, method.name, setup))
    line = request.line if request.line is not None else known.line if known else ""
    plan = plan or route.make_plan(*method.fieldwork.default_plan(setup))
    return Station(
        method.name, request.station, line, setup=setup, plan=plan, crew=request.config.crew
    )


def corrected_keys(method: Method, known: Station, setup: Json) -> list[str]:
    """The changed settings that apply to what a station has already measured."""
    offered = method.fieldwork.settings(setup["instrument"])
    return [
        setting.key
        for setting in correctable_settings(method.fieldwork)
        if setting in offered and setting.shapes_plan and _is_changed(setting, known, setup)
    ]


def with_usual_steps(method: Method, station: Station) -> tuple[Step, ...]:
    """A station's plan, and after it what its set-up calls for and the plan lacks."""
    describe = method.fieldwork.describe
    planned = {describe(step.position) for step in station.plan}
    usual = method.fieldwork.default_plan(station.setup)[0]
    lacking = [position for position in usual if describe(position) not in planned]
    return (*station.plan, *route.make_plan(lacking))


def _is_changed(setting: Setting, known: Station, setup: Json) -> bool:
    """Whether the set-up changes a setting of an existing station.

    An imported station has no plan, and its file seldom says how the pickets were laid out.
    """
    is_open = not known.plan and setting.key not in known.setup and bool(setting.default)
    return not is_open and known.setup.get(setting.key) != setup.get(setting.key)


def correctable_fields(station: Station) -> dict[str, Any]:
    """The fields of a station that a request may correct, as they are stored."""
    plan = plan_json(station.plan)
    return {"name": station.name, "line": station.line, "setup": station.setup, "plan": plan}
