"""A crew's day: the open survey, the connected equipment, and one station after another."""

import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fieldapp.acquire import resuming, route
from fieldapp.acquire.background_jobs import BackgroundJobs
from fieldapp.acquire.equipment import (
    Display,
    Equipment,
    FindSimulator,
    Transmitter,
    instrument_info,
)
from fieldapp.acquire.notices import Notice, Notices
from fieldapp.acquire.session import Session
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station, Step
from fieldapp.core.settings import EquipmentConfig
from fieldapp.core.text import decoded
from fieldapp.methods.fieldwork import NextStation, Setting
from fieldapp.methods.interface import Method
from fieldapp.methods.registry import get_method
from fieldapp.processing.station_index import StationIndex
from fieldapp.storage.entries import plan_json, station_entries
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


class Workday:
    """One thread does all of its work. `transmitter` is for the others."""

    def __init__(self, device: str, find_simulator: FindSimulator) -> None:
        self.transmitter = Transmitter()
        self.equipment: Equipment | None = None
        self.survey: Survey | None = None
        self.notices: Notices | None = None
        self.jobs = BackgroundJobs()
        self.display: Display | None = None
        """In a demo, what stands in for a meter that is read by eye."""
        self.remarks: list[str] = []
        """What the last `begin` has to tell the operator."""
        self._device, self._find_simulator = device, find_simulator
        self._session: Session | None = None
        self._crew = ""

    def begin(self, order: StationRequest) -> Session:
        """Resume the order's station, or start it. Nothing is written unless all is well."""
        before, held = self._session, (self.equipment, self.survey)
        was_logging = before is not None and before.view.is_logging
        try:
            if before is not None:
                before.stop_logging()
            self._session = self._begin(order)
        except UserError:
            if before is not None and was_logging and held == (self.equipment, self.survey):
                before.refresh()
                before.start_logging()
            raise
        self._session.start_logging()
        return self._session

    def _begin(self, order: StationRequest) -> Session:
        method = get_method(order.method)
        instrument_info(method, order.config.instrument)
        line = order.line and decoded(order.line)
        order, known = replace(order, station=decoded(order.station), line=line), None
        self.remarks = []
        if order.survey.exists():
            order = _by_id(self.open(order.survey), order)
            known = _known_station(self.open(order.survey), order, self.remarks)
        wanted = _prepared(method, order, known)
        equipment, survey = self._connect(method, order.config), self.open(order.survey)
        survey.keep_view(method.name, method.view_columns)
        self.jobs.serve_rig(order.survey, order.config)
        self.remarks[:0], survey.warnings = survey.warnings, []
        crew, current = order.config.crew, self._session
        is_current = bool(known and current and current.view.station.id == known.id)
        if known and not is_current and resuming.is_prepared_elsewhere(survey, known, crew):
            known, entries = resuming.own_copy(survey, known, crew)
            survey.append(entries, order.config.operator)
        if known and known.crew and not (is_current or resuming.is_same_crew(known.crew, crew)):
            text = _("You are adding to a station of the crew {name}.", name=known.crew)
            self.remarks.append(text)
        if known is None:
            equipment.walk_on(lambda: len(survey.headings()))
            survey.append(station_entries(wanted), order.config.operator)
            self._crew = crew
            return Session(survey, equipment, self._index, wanted.id)
        session, before = Session(survey, equipment, self._index, known.id), _correctable(known)
        changes = {
            key: value for key, value in _correctable(wanted).items() if value != before[key]
        }
        if is_current and known.device == survey.device and crew != self._crew:
            changes["crew"] = crew
        self._crew = crew
        if changes:
            session.correct_station(changes)
        return session

    def news(self) -> list[Notice]:
        """The chief's new words. Call it now and then: it also restarts the errands that failed."""
        with suppress(UserError):  # If the file is in trouble, the next reading will say so.
            self.jobs.revive()
            return self.notices.news() if self.notices else []
        return []

    def close(self) -> None:
        """Stop the transmitter first, and close the survey whatever comes of that."""
        with ExitStack() as closing:
            if self.survey is not None:
                closing.callback(self.survey.close)
            closing.callback(self.jobs.close)
            if self.survey is not None:  # Windows may end the program while the errands finish.
                closing.callback(self.survey.checkpoint)
            if self.equipment is not None:
                closing.callback(self.equipment.close)
            if self._session is not None:
                closing.callback(self._session.leave)
            self.survey = self.equipment = self.notices = self._session = None

    def open(self, path: Path) -> Survey:
        """Make this the open survey, creating it if need be."""
        if self.survey is None or self.survey.path.resolve() != path.resolve():
            previous, self.survey = self.survey, Survey(path, self._device)
            self.notices, self._index = Notices(self.survey), StationIndex(self.survey)
            if previous is not None:
                self.jobs.close()
                previous.close()
        return self.survey

    def _connect(self, method: Method, config: EquipmentConfig) -> Equipment:
        if self.equipment is not None and (self.equipment.method, self.equipment.config) == (
            method,
            config,
        ):
            return self.equipment
        if self.equipment is not None:
            self.equipment.close()
            self.equipment = None
        before = self.transmitter.output if self.transmitter.is_in_doubt else None
        self.transmitter.report(before)
        try:
            self.equipment = Equipment(method, config, self.transmitter, self._find_simulator)
        except UserError:
            self.transmitter.report(before)  # A port that never opened has started nothing.
            raise
        if (
            self.display is not None
            and self.equipment.info is None
            and method.fieldwork.demo.display
        ):
            self.equipment.show_on(self.display)
        return self.equipment


def setup_texts(method: Method, setup: Json, instrument: str) -> dict[str, str]:
    """A station's set-up as form texts, less what was particular to another instrument."""
    before = method.fieldwork.settings(setup.get("instrument", instrument))
    kept = [setting.key for setting in method.fieldwork.settings(instrument) if setting in before]
    return {
        key: f"{setup[key]:.12g}" if isinstance(setup[key], float) else str(setup[key])
        for key in kept
        if key in setup
    }


def resumed_setup(method: Method, station: Station, instrument: str) -> dict[str, str]:
    """As `setup_texts`. An imported profile goes on from where its readings end."""
    onward = {} if station.plan else method.fieldwork.continuation(station)
    return {**onward, **setup_texts(method, station.setup, instrument)}


def following(method: Method, station: Station, survey: Survey | None) -> NextStation:
    """The next station, under a name that is free on its line."""
    changes = method.fieldwork.following(station)
    line = station.line if changes.line is None else changes.line

    def is_taken(name: str) -> bool:
        return bool(survey and survey.headings(method=method.name, line=line, name=name))

    return NextStation(changes.name or following_name(station.name, is_taken), line, changes.setup)


def following_name(name: str, is_taken: Callable[[str], bool]) -> str:
    """Count on from the last number in a name: after `VES 09a` comes `VES 10a`."""
    while True:
        if match := re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", name):
            name = f"{match[1]}{int(match[2]) + 1:0{len(match[2])}}{match[3]}"
        else:
            name = f"{name} 2"
        if not is_taken(name):
            return name


def _known_station(survey: Survey, order: StationRequest, remarks: list[str]) -> Station | None:
    """Another crew's station of the same name is another station."""
    wanted = {"method": order.method} | ({} if order.line is None else {"line": order.line})
    headings = survey.headings(name=order.station, **wanted)
    stations = {heading.id: survey.station(heading.id) for heading in headings}
    crew = order.config.crew
    own = [one for one in headings if resuming.may_resume(survey, one, stations[one.id], crew)]
    if order.station_id is not None:
        if own and order.station_id not in stations:
            raise UserError(_("This line already has a station '{name}'.", name=order.station))
        return survey.station(order.station_id)
    if own:
        candidates = {heading: stations[heading.id] for heading in own}
        return resuming.only_one(order.station, resuming.most_own(survey, candidates, crew))
    # Another crew may stand for this one's copy of a prepared or an imported station.
    for heading in reversed(survey.stored_headings(name=order.station, **wanted)):
        if heading.id not in stations:
            station = survey.station(heading.id)
            if resuming.may_resume(survey, heading, station, crew):
                return station
    if not stations and order.line == "":  # A form's empty line may have been meant as any line.
        anywhere = survey.headings(method=order.method, name=order.station)
        stations = {heading.id: survey.station(heading.id) for heading in anywhere}
    if stations:
        remarks.append(
            _(
                "This is a new station '{name}'. To go on with another of that name, give its id "
                "in place of the name: {stations}.",
                name=order.station,
                stations=resuming.listed(list(stations.values())),
            )
        )
    return None


def _by_id(survey: Survey, order: StationRequest) -> StationRequest:
    """An id in place of the name takes that very station, whoever began it."""
    found = resuming.named(survey, order.station, method=order.method)
    if order.station_id is not None or len(found) != 1 or found[0].name == order.station:
        return order
    return replace(order, station=found[0].name, line=found[0].line, station_id=found[0].id)


def _prepared(method: Method, order: StationRequest, known: Station | None) -> Station:
    """The station's name, set-up and plan as the order wants them."""
    if not order.station.strip():
        raise UserError(_("The station needs a name."))
    instrument = order.config.instrument
    before = resumed_setup(method, known, instrument) if known else {}
    setup = {
        **method.fieldwork.checked_setup(instrument, {**before, **order.setup}),
        "instrument": instrument,
    }

    plan: tuple[Step, ...] = known.plan if known else ()
    for setting in method.fieldwork.settings(instrument):
        if known and setting.shapes_plan and _is_changed(setting, known, setup):
            if known.readings or known.records:
                raise UserError(
                    _(
                        "{setting} can't change: '{name}' has readings. Start another station.",
                        setting=setting.label,
                        name=known.name,
                    )
                )
            plan = ()
    if order.plan is not None:
        from fieldapp.processing.reading import read_plan

        plan = route.replanned(plan, read_plan(order.plan, method.name, setup))
    line = order.line if order.line is not None else known.line if known else ""
    plan = plan or route.plan_of(*method.fieldwork.default_plan(setup))
    return Station(method.name, order.station, line, setup=setup, plan=plan, crew=order.config.crew)


def _is_changed(setting: Setting, known: Station, setup: Json) -> bool:
    """An imported station has no plan, and its file seldom says how the pickets were laid out."""
    is_open = not known.plan and setting.key not in known.setup and bool(setting.default)
    return not is_open and known.setup.get(setting.key) != setup.get(setting.key)


def _correctable(station: Station) -> dict[str, Any]:
    plan = plan_json(station.plan)
    return {"name": station.name, "line": station.line, "setup": station.setup, "plan": plan}
