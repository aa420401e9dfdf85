"""A crew's day: the open survey, the connected equipment, and one station after another."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from fieldapp.acquire import resuming
from fieldapp.acquire.background_jobs import BackgroundJobs
from fieldapp.acquire.chief_inbox import ChiefInbox, ChiefMessage
from fieldapp.acquire.equipment import (
    Display,
    Equipment,
    FindSimulator,
    instrument_info,
)
from fieldapp.acquire.session import Session
from fieldapp.acquire.station_request import (
    StationRequest,
    correctable_fields,
    corrected_keys,
    find_station,
    requested_station,
    resolve_station_id,
    with_usual_steps,
)
from fieldapp.acquire.transmitter import Transmitter
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.core.text import decoded
from fieldapp.methods.fieldwork import correctable_settings
from fieldapp.methods.interface import Method
from fieldapp.methods.registry import get_method
from fieldapp.processing.corrections import correction_of
from fieldapp.processing.station_index import StationIndex
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey


class Workday:
    """Holds the open survey, the equipment and the background jobs, and begins each session.

    One thread does all of its work. Other threads use only `transmitter`.
    """

    def __init__(self, device: str, find_simulator: FindSimulator) -> None:
        self.transmitter = Transmitter()
        self.equipment: Equipment | None = None
        self.survey: Survey | None = None
        self.inbox: ChiefInbox | None = None
        self.jobs = BackgroundJobs()
        self.display: Display | None = None
        """In a demo, what stands in for a meter that is read by eye."""
        self.remarks: list[str] = []
        """What the last `begin` has to tell the operator."""
        self._device, self._find_simulator = device, find_simulator
        self._session: Session | None = None
        self._crew = ""

    def begin(self, request: StationRequest) -> Session:
        """Resume the requested station, or start it. Nothing is written unless all is well."""
        before, resources = self._session, (self.equipment, self.survey)
        was_logging = before is not None and before.view.is_logging
        try:
            if before is not None:
                before.stop_logging()
            self._session = self._begin(request)
        except UserError:
            if before is not None and was_logging and resources == (self.equipment, self.survey):
                before.refresh()
                before.start_logging()
            raise
        self.remarks += self._session.warnings
        self._session.start_logging()
        return self._session

    def _begin(self, request: StationRequest) -> Session:
        method = get_method(request.method)
        instrument_info(method, request.config.instrument)
        line = request.line and decoded(request.line)
        request, known = replace(request, station=decoded(request.station), line=line), None
        self.remarks = []
        if request.survey.exists():
            request = resolve_station_id(self.open(request.survey), request)
            known = find_station(self.open(request.survey), request, self.remarks)
        requested = requested_station(method, request, known)
        equipment, survey = self._connect(method, request.config), self.open(request.survey)
        survey.ensure_view(method.name, method.view_columns)
        self.jobs.keep_sync_and_backup(request.survey, request.config)
        self.remarks[:0], survey.warnings = survey.warnings, []
        crew, current = request.config.crew, self._session
        is_current = bool(known and current and current.view.station.id == known.id)
        if known and not is_current and resuming.is_prepared_elsewhere(survey, known, crew):
            known, entries = resuming.take_over(survey, known, crew)
            survey.append(entries, request.config.operator)
        if known and known.crew and not (is_current or resuming.is_same_crew(known.crew, crew)):
            text = _("You are adding to a station of the crew {name}.", name=known.crew)
            self.remarks.append(text)
        if known is None:
            equipment.move_simulated_receiver(lambda: len(survey.headers()))
            survey.append(station_entries(requested), request.config.operator)
            self._crew = crew
            return Session(survey, equipment, self._index, requested.id)
        if known.readings or known.records:
            known, requested = self._correct(survey, request, known, requested)
        session, before = (
            Session(survey, equipment, self._index, known.id),
            correctable_fields(known),
        )
        changes = {
            key: value
            for key, value in correctable_fields(requested).items()
            if value != before[key]
        }
        if is_current and known.device == survey.device and crew != self._crew:
            changes["crew"] = crew
        self._crew = crew
        if changes:
            session.correct_station(changes)
        return session

    def _correct(
        self, survey: Survey, request: StationRequest, known: Station, requested: Station
    ) -> tuple[Station, Station]:
        """Apply a changed set-up to the readings so far. Give the station and the request anew."""
        method = get_method(known.method)
        settings = correctable_settings(method.fieldwork)
        if not settings or requested.setup == known.setup:
            return known, requested
        keys = corrected_keys(method, known, requested.setup)
        # A crew may well lengthen its lines between two records, so that is no correction.
        self.remarks += (
            _("{setting}: the earlier records keep theirs. `place` corrects it.", setting=its.label)
            for its in settings
            if known.records and its.default and not its.shapes_plan
            if known.setup.get(its.key) not in {None, requested.setup.get(its.key)}
        )
        planned = known if request.plan else replace(known, plan=requested.plan)
        correction = correction_of(survey, planned, requested.setup, keys, {})
        survey.append(correction.entries, request.config.operator)
        self.remarks += filter(None, [correction.text])
        if request.plan is None:
            corrected = correction.station
            plan = with_usual_steps(method, corrected) if keys else corrected.plan
            requested = replace(requested, plan=plan)
        return survey.station(known.id), requested

    def news(self) -> list[ChiefMessage]:
        """The chief's new messages. Call it now and then: it also restarts failed jobs."""
        with suppress(UserError):  # If the file is in trouble, the next reading will say so.
            self.jobs.restart_failed()
            return self.inbox.news() if self.inbox else []
        return []

    def close(self) -> None:
        """Stop the transmitter first, and close the survey whatever comes of that."""
        with ExitStack() as closing:
            if self.survey is not None:
                closing.callback(self.survey.close)
            closing.callback(self.jobs.close)
            if self.survey is not None:  # Windows may end the program while the jobs finish.
                closing.callback(self.survey.checkpoint)
            if self.equipment is not None:
                closing.callback(self.equipment.close)
            if self._session is not None:
                closing.callback(self._session.leave)
            self.survey = self.equipment = self.inbox = self._session = None

    def open(self, path: Path) -> Survey:
        """Make this the open survey, creating it if need be."""
        if self.survey is None or self.survey.path.resolve() != path.resolve():
            previous, self.survey = self.survey, Survey(path, self._device)
            self.inbox, self._index = ChiefInbox(self.survey), StationIndex(self.survey)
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
            and method.fieldwork.demo is not None
            and method.fieldwork.demo.display
        ):
            self.equipment.use_display(self.display)
        return self.equipment
