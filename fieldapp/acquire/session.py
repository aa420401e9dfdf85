"""The work at one station: next position, measure, save, judge."""

import logging
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, replace

from fieldapp.acquire import route
from fieldapp.acquire.equipment import Equipment
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.acquire.recording import SurveySeriesWriter, first_fix_entries, process_record
from fieldapp.acquire.unattended import LoggedReading, UnattendedLogger
from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station, Step
from fieldapp.core.text import printable
from fieldapp.methods.assessment import (
    Assessment,
    is_fit_deferred,
    last_measurement,
    measurements_of,
)
from fieldapp.methods.fieldwork import RawMeasurement, logging_interval_s
from fieldapp.methods.interface import Method
from fieldapp.methods.pending import estimate_of, is_pending
from fieldapp.methods.related import RelatedStations
from fieldapp.processing.assessing import assess_safely
from fieldapp.processing.background_fit import BackgroundFit
from fieldapp.processing.station_index import StationIndex
from fieldapp.storage.entries import Entry, EntryKind, plan_json, reading_entry, strike_entry
from fieldapp.storage.survey import Survey, utc_text


@dataclass(frozen=True)
class SessionView:
    """A snapshot of the station and its next step. It never changes, so any thread may show it."""

    method: Method
    assessment: Assessment
    step: Step | None
    """None once the plan is done."""
    is_control: bool = False
    """The step is a control reading."""
    is_logging: bool | None = None
    """False while it is paused, and None for a station that doesn't log by itself."""
    earlier: int = 0
    """How many readings come before those that `station` has while it logs."""
    failed_at: Json | None = None
    """Where the last attempt saved nothing. The crew stands there, not at the last reading."""

    @property
    def saved(self) -> int:
        return self.earlier + len(self.station.readings)

    @property
    def station(self) -> Station:
        return self.assessment.station

    @property
    def last_kept_reading(self) -> Reading | None:
        """The last reading that isn't struck out."""
        last = last_measurement(self.assessment)
        return last.reading if last else None

    def directions(self) -> tuple[str, str]:
        """The next position, and how to get there."""
        if self.step is None:
            return _("The plan is done."), ""
        measurements = measurements_of(self.assessment)
        previous = measurements[-1].reading.position if measurements else None
        previous = previous if self.failed_at is None else self.failed_at
        position = self.step.position
        where = self.method.fieldwork.describe(position)
        if self.is_control:
            return where, _("Control: set it up afresh")
        return where, self.method.fieldwork.movement(previous, position)


# While a station logs by itself, only its latest readings are judged and shown, so that the last of
# the day costs as much as the first. They grow to twice this, so that the table seldom shifts.
LATEST_READINGS = 200

_log = logging.getLogger(__name__)


class PlanDone(UserError):
    """There is no next position."""


class Session:
    """The acquisition at one station, with a method for each of the operator's actions.

    Each action is on the disk before `view` shows it, or raises `UserError`.
    """

    view: SessionView

    def __init__(
        self, survey: Survey, equipment: Equipment, index: StationIndex, station_id: str
    ) -> None:
        self._survey, self._equipment, self._station_id = survey, equipment, station_id
        self._method = equipment.method
        self._repeating: Step | None = None
        self._controlled: Step | None = None
        self._failed_at: Json | None = None
        self._index, self._related = index, RelatedStations()
        index.catch_up()
        self._unattended: UnattendedLogger | None = None
        self._unsaved: list[LoggedReading | InstrumentFailure] = []
        self._earlier = 0
        self._estimating: BackgroundFit | None = None
        self._last_estimated: Assessment | None = None
        self._failed_estimate: Assessment | None = None
        self.warnings = self._process_pending_records()
        """The bugs that were met in processing the records that a crash had left."""

    def refresh(self) -> None:
        """Judge the station again, from what the file holds."""
        self.cancel_estimate()
        self._judge(self._survey.station(self._station_id))

    def _judge(self, station: Station) -> None:
        self._earlier = 0
        if self._unattended is not None:
            self._judge_latest(station)
            return
        self._related = self._index.related(self._method, station)
        self._update_view(assess_safely(self._method, station, self._related, is_hurried=True))

    def _judge_latest(self, station: Station, fresh: int = 0) -> None:
        if len(station.readings) > 2 * LATEST_READINGS + fresh:
            kept = station.readings[-LATEST_READINGS - fresh :]
            self._earlier += len(station.readings) - len(kept)
            station = replace(station, readings=kept)
        self._update_view(assess_safely(self._method, station, RelatedStations(), is_hurried=True))

    def start_logging(self) -> None:
        """Let the readings come by themselves, if the station and its instrument are such."""
        station = self.view.station
        interval_s = self._unattended_s(station)
        if interval_s is not None and self._unattended is None:
            self._unattended = UnattendedLogger(self._equipment, station.setup, interval_s)
            self._judge(station)

    def stop_logging(self) -> None:
        """Save what has come. The view stays that of the latest readings until a `refresh`."""
        self.cancel_estimate()
        if self._unattended is not None:
            self._unattended.stop()
            self._unsaved += self._unattended.arrivals
            self._unattended = None
            self._update_view(self.view.assessment)
        self.collect()

    def leave(self) -> None:
        """Stop for good. What can't be saved now has no later chance, and the error says so."""
        try:
            self.stop_logging()
        except UserError as error:
            count = sum(isinstance(arrival, LoggedReading) for arrival in self._unsaved)
            cause = error.__cause__ or error
            text = _("NOT SAVED. {cause} Held readings lost: {count}.", cause=cause, count=count)
            raise UserError(text) from error

    def pause_or_resume(self) -> None:
        """Pause or resume unattended logging. During a pause, the view has the whole station."""
        if self._unattended is None:
            self.refresh()
            self.start_logging()
        else:
            self.stop_logging()
            self.refresh()

    @property
    def has_arrivals(self) -> bool:
        """Whether unattended readings are waiting for `collect`. Any thread may ask."""
        logger = self._unattended
        return logger is not None and bool(logger.arrivals)

    def collect(self) -> list[Reading | InstrumentFailure]:
        """Save what has come unattended, and return it. What can't be saved waits for the next."""
        while self._unattended is not None and self._unattended.arrivals:
            self._unsaved.append(self._unattended.arrivals.popleft())
        if not self._unsaved:
            return []
        station = self.view.station
        placed = first_fix_entries(station, self._equipment.fix())
        entries = [
            reading_entry(station.id, arrival.reading, arrival.raw)
            if isinstance(arrival, LoggedReading)
            else self._failure_entry({}, arrival)
            for arrival in self._unsaved
        ]
        try:
            # A write that was reported as failed may have reached the disk all the same.
            self._append(*(entry for entry in entries if not self._survey.holds(entry)), *placed)
        except UserError as error:
            text = _("NOT SAVED. {cause} The readings are held until they can be.", cause=error)
            raise UserError(text) from error
        saved = [
            arrival.reading if isinstance(arrival, LoggedReading) else arrival
            for arrival in self._unsaved
        ]
        self._unsaved = []
        fresh = [arrival for arrival in saved if isinstance(arrival, Reading)]
        place = Place.model_validate(placed[0].body["place"]) if placed else station.place
        station = replace(station, readings=(*station.readings, *fresh), place=place)
        self._judge_latest(station, len(fresh))
        return saved

    def _unattended_s(self, station: Station) -> float | None:
        return (
            logging_interval_s(self._method.fieldwork, station.setup)
            if self._equipment.can_log_unattended
            else None
        )

    def _failure_entry(self, position: Json, failure: InstrumentFailure) -> Entry:
        body = {"position": position, "fault": failure.fault, "detail": failure.detail}
        return Entry(EntryKind.FAILURE, self._station_id, body, raw=failure.raw)

    def _refuse_if_stationary(self) -> None:
        if logging_interval_s(self._method.fieldwork, self.view.station.setup) is not None:
            raise UserError(_("This station stays in one place, so it has no positions."))

    def measure(self) -> None:
        """Take a reading with the instrument. Call it only for a fresh key press."""
        self.cancel_estimate()
        if self._unattended is not None:
            raise UserError(_("This station logs by itself."))
        step, station = self._step(), self.view.station
        record = self._reading(step, {}, typed=False)
        writer, measurement = SurveySeriesWriter(self._survey, station, record), None
        try:
            with closing(writer):
                measurement = self._equipment.measure(station.setup, step.position, writer)
        except InstrumentFailure as failure:
            self._fail(step)
            self._append(self._failure_entry(step.position, failure))
            if not writer.has_begun:  # Otherwise what arrived gets a verdict, which says the same.
                raise
        if measurement is not None:
            self._save(step, measurement, typed=False)
        else:
            self._repeating = self._failed_at = None
            if bugs := self._process_pending_records():
                raise UserError(bugs[0])

    def _fail(self, step: Step) -> None:
        self._failed_at = step.position
        self._update_view(self.view.assessment)

    def display_text(self) -> str:
        """What a demo's keyboard meter shows at the next position, or nothing."""
        view, display = self.view, self._equipment.display
        if display is None or view.step is None:
            return ""
        return display.shows(self._method.fieldwork.layout(view.station.setup, view.step.position))

    def type_in(self, text: str) -> None:
        """Save a reading that the operator has typed."""
        self.cancel_estimate()
        step = self._step()
        values = self._method.fieldwork.typed_reading(text, self.view.station.setup, step.position)
        self._save(step, RawMeasurement(values, text.encode(errors="replace")), typed=True)

    def _process_pending_records(self) -> list[str]:
        """Turn the pending records into readings, and return a message for each bug met.

        That includes those that a crash left. A download is left alone, to be taken up where it
        broke off.
        """
        station = self._survey.station(self._station_id)
        pending = [
            record for record in station.records if record.pending and record.origin.file is None
        ]
        bugs = []
        for record in pending:
            # It stays pending if this fails, and is shown so, but its bytes are safe.
            try:
                process_record(self._survey, self._method, station, record)
            except UserError as error:
                _log.info("The record %s stays pending: %s", record.id, error)
            except Exception as error:
                bugs.append(f"{report_bug(error)} " + _("The readings are safe."))
        self._judge(self._survey.station(station.id) if pending else station)
        return bugs

    def repeat(self, reading: Reading) -> None:
        """Make this reading's position the next, for one reading."""
        self._refuse_if_stationary()
        reading = next(
            (record for record in self.view.station.records if record.id == reading.record), reading
        )
        self._repeating = Step(reading.step, reading.position)
        self._update_view(self.view.assessment)

    def control(self, reading: Reading) -> None:
        """Mark a repeat as a control, or take that back. Any other is repeated next, as one."""
        self._refuse_if_stationary()
        measurements = [judged.reading for judged in measurements_of(self.view.assessment)]
        reading = next(
            (measurement for measurement in measurements if measurement.id == reading.record),
            reading,
        )
        earlier = measurements[: measurements.index(reading)] if reading in measurements else []
        if any(
            measurement.position == reading.position and not measurement.struck
            for measurement in earlier
        ):
            self._amend(EntryKind.CONTROL, reading.id, {"control": not reading.control})
        else:
            self._repeating = self._controlled = Step(reading.step, reading.position)
            self._update_view(self.view.assessment)

    def skip(self) -> None:
        """Pass the next position by. Of a repeat that was asked for, that only calls it off."""
        self._refuse_if_stationary()
        if self._repeating is not None:
            self._repeating = None
            self._update_view(self.view.assessment)
        else:
            self._amend(EntryKind.SKIP, self._station_id, {"step": self._step().id})

    def insert(self, text: str) -> None:
        """Add a typed position to the plan."""
        self._refuse_if_stationary()
        view = self.view
        near = view.step or view.last_kept_reading
        position = self._method.fieldwork.typed_position(
            text, view.station.setup, near.position if near else None
        )
        self._repeating = None
        self.correct_station(
            {"plan": plan_json(route.insert_step(view.station, self._method, position))}
        )

    def strike(self, reading: Reading, reason: str = "") -> None:
        self._append(strike_entry(self._station_id, reading.id, reason))
        self.refresh()

    def restore(self, reading: Reading) -> None:
        """Undo a strike. A reading that was struck out with its record comes back with it."""
        records = self.view.station.records
        reading = next(
            (record for record in records if record.id == reading.record and record.struck), reading
        )
        self._amend(EntryKind.RESTORE, reading.id, {"struck": False})

    def overrule(self, reading: Reading, overruled: bool = True) -> None:
        """Accept a reading whatever the checks say, or take that back."""
        self._amend(EntryKind.OVERRULE, reading.id, {"overruled": overruled})

    def correct_position(self, reading: Reading, text: str) -> None:
        self._refuse_if_stationary()
        if reading.record or reading in self.view.station.records:
            raise UserError(
                _("A record's position can't be corrected. Strike it out, and record again.")
            )
        position = self._method.fieldwork.typed_position(
            text, self.view.station.setup, reading.position
        )
        self._amend(EntryKind.CORRECTION, reading.id, {"position": position})

    def correct_station(self, fields: Json) -> None:
        self._amend(EntryKind.CORRECTION, self._station_id, fields)

    def note(self, reading: Reading | None, text: str) -> None:
        """Add a note to a reading, or without one to the station."""
        self._amend(EntryKind.NOTE, reading.id if reading else self._station_id, {"text": text})

    def do_idle_work(self) -> None:
        """Do what can wait until the operator has seen the verdict."""
        self._survey.checkpoint()
        with suppress(UserError):  # If the file is in trouble, the next reading will say so.
            if self._have_related_stations_changed():
                self.refresh()
            if is_fit_deferred(self.view.assessment) and self.view.step is None:
                related = self._index.related(self._method, self.view.station)
                self._update_view(assess_safely(self._method, self.view.station, related))

    def start_estimate(self, rough_first: bool = False) -> Future[Assessment | None] | None:
        """Start on the estimate that the view lacks, if any. Call it once the verdict is shown.

        Once the returned future is done, call `take_estimate`. Every action cancels the work
        first, and none waits for it. It never runs while the current may flow.

        With `rough_first`, the last estimate is brought up to date if there is one. That is
        quicker, and leaves the view pending, so that the next call works out the exact one.
        """
        assessment = self.view.assessment
        if not is_pending(assessment) or assessment is self._failed_estimate:
            return None
        if self._equipment.is_current_in_doubt:
            return None
        earlier = self._last_estimated if rough_first and not estimate_of(assessment) else None
        self._estimating = self._estimating or BackgroundFit(assessment, earlier)
        return self._estimating.outcome

    def take_estimate(self) -> bool:
        """Put a finished estimate into the view, and say whether there was one.

        The next step stays, so that the route doesn't depend on how fast the operator is.
        """
        if (fit := self._estimating) is None or not fit.outcome.done():
            return False
        self._estimating = None
        if fit.outcome.exception():
            self._failed_estimate = fit.pending
        if (completed := fit.outcome.result()) is None or fit.pending is not self.view.assessment:
            return False
        self.view = replace(self.view, assessment=completed)
        if not is_pending(completed):
            self._last_estimated = completed if estimate_of(completed) else None
        return True

    def cancel_estimate(self) -> None:
        if self._estimating is not None:
            self._estimating.cancel()
            self._estimating = None

    def _have_related_stations_changed(self) -> bool:
        """For example, more of a base record comes by sync while the rover walks."""
        if self._unattended is not None:
            return False
        news = self._index.catch_up().keys() - {self._station_id}
        if not news:
            return False
        now = self._index.related_ids(self._method, self.view.station)
        return not news.isdisjoint({*now, *(station.id for station in self._related.stations)})

    def _step(self) -> Step:
        if self.view.step is None:
            raise PlanDone(_("The plan is done. Insert a position, or go to the next station."))
        return self.view.step

    def _reading(self, step: Step, values: Json, typed: bool) -> Reading:
        origin, display = (
            self._equipment.origin(self.view.station.setup, typed),
            self._equipment.display,
        )
        return Reading(
            step.position,
            values,
            origin,
            utc=utc_text(display.read_off() if typed and display else None),
            step=step.id,
            control=self.view.is_control,
        )

    def _save(self, step: Step, measurement: RawMeasurement, typed: bool) -> None:
        station = self.view.station
        entries = [
            reading_entry(
                station.id, self._reading(step, measurement.values, typed), measurement.raw
            ),
            *first_fix_entries(station, self._equipment.fix()),
        ]
        try:
            self._append(*entries)
        except UserError as error:
            self._fail(step)
            raw_text = printable(measurement.raw.decode(errors="replace")).strip()[-60:]
            text = _("NOT SAVED. {cause} Write down: {heard}", cause=error, heard=raw_text)
            raise UserError(text) from error
        self._repeating = self._failed_at = None
        self.refresh()

    def _amend(self, kind: EntryKind, target: str, body: Json) -> None:
        self._append(Entry(kind, self._station_id, body, target))
        self.refresh()

    def _append(self, *entries: Entry) -> None:
        self.cancel_estimate()
        self._survey.append(entries, self._equipment.config.operator)

    def _update_view(self, assessment: Assessment) -> None:
        station = assessment.station
        if logging_interval_s(self._method.fieldwork, station.setup) is not None:
            is_logging = (
                self._unattended is not None if self._equipment.can_log_unattended else None
            )
            stay = Step(None, {})
            self.view = SessionView(
                self._method, assessment, stay, False, is_logging, self._earlier
            )
            return
        step = self._repeating or route.next_step(assessment)
        is_control = step is not None and step is self._controlled
        self.view = SessionView(
            self._method, assessment, step, is_control, failed_at=self._failed_at
        )
