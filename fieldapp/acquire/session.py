"""The work at one station: next position, measure, save, judge."""

import logging
from contextlib import closing, suppress
from dataclasses import replace

from fieldapp.acquire import route
from fieldapp.acquire.equipment import Equipment
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.acquire.recording import SurveySeriesWriter, placing, process_record
from fieldapp.acquire.unattended import LoggedReading, UnattendedLogger
from fieldapp.acquire.view import SessionView
from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station, Step
from fieldapp.core.text import printable
from fieldapp.methods.assessment import Assessment, is_fit_deferred, measurements_of
from fieldapp.methods.fieldwork import RawMeasurement, logging_interval_s
from fieldapp.methods.related import RelatedStations
from fieldapp.processing.assessing import assess_safely
from fieldapp.processing.station_index import StationIndex
from fieldapp.storage.entries import Entry, EntryKind, plan_json, reading_entry, strike_entry
from fieldapp.storage.survey import Survey, utc_text

# While a station logs by itself, only its latest readings are judged and shown, so that the last of
# the day costs as much as the first. They grow to twice this, so that the table seldom shifts.
LATEST_READINGS = 200

_log = logging.getLogger(__name__)


class PlanDone(UserError):
    """There is no next position."""


class Session:
    """Each action is on the disk before `view` shows it, or raises `UserError`."""

    def __init__(
        self, survey: Survey, equipment: Equipment, index: StationIndex, station_id: str
    ) -> None:
        self._survey, self._equipment, self._station_id = survey, equipment, station_id
        self._method = equipment.method
        self._repeating: Step | None = None
        self._controlled: Step | None = None
        self._failed_at: Json | None = None
        self._index = index
        index.catch_up()
        self._watch: UnattendedLogger | None = None
        self._unsaved: list[LoggedReading | InstrumentFailure] = []
        self._earlier = 0
        self.warnings = self._work_out_records()
        """The bugs that were met in processing the records that a crash had left."""

    def refresh(self) -> None:
        """Judge the station again, from what the file holds."""
        self._judge(self._survey.station(self._station_id))

    def _judge(self, station: Station) -> None:
        self._earlier = 0
        if self._watch is not None:
            self._judge_latest(station)
            return
        related = self._index.related(self._method, station)
        self._look(assess_safely(self._method, station, related, is_hurried=True))

    def _judge_latest(self, station: Station, fresh: int = 0) -> None:
        if len(station.readings) > 2 * LATEST_READINGS + fresh:
            kept = station.readings[-LATEST_READINGS - fresh :]
            self._earlier += len(station.readings) - len(kept)
            station = replace(station, readings=kept)
        self._look(assess_safely(self._method, station, RelatedStations(), is_hurried=True))

    def start_logging(self) -> None:
        """Let the readings come by themselves, if the station and its instrument are such."""
        station = self.view.station
        interval_s = self._unattended_s(station)
        if interval_s is not None and self._watch is None:
            self._watch = UnattendedLogger(self._equipment, station.setup, interval_s)
            self._judge(station)

    def stop_logging(self) -> None:
        """Save what has come. The view stays that of the latest readings until a `refresh`."""
        if self._watch is not None:
            self._watch.stop()
            self._unsaved += self._watch.arrivals
            self._watch = None
            self._look(self.view.assessment)
        self.collect()

    def leave(self) -> None:
        """Stop for good. What can't be saved now has no later chance, and the refusal says so."""
        try:
            self.stop_logging()
        except UserError as refusal:
            count = sum(isinstance(one, LoggedReading) for one in self._unsaved)
            cause = refusal.__cause__ or refusal
            text = _("NOT SAVED. {cause} Held readings lost: {count}.", cause=cause, count=count)
            raise UserError(text) from refusal

    def pause_or_resume(self) -> None:
        """A pause shows the whole station."""
        if self._watch is None:
            self.refresh()
            self.start_logging()
        else:
            self.stop_logging()
            self.refresh()

    @property
    def has_arrivals(self) -> bool:
        """Any thread may ask."""
        watch = self._watch
        return watch is not None and bool(watch.arrivals)

    def collect(self) -> list[Reading | InstrumentFailure]:
        """Save what has come unattended, and return it. What can't be saved waits for the next."""
        while self._watch is not None and self._watch.arrivals:
            self._unsaved.append(self._watch.arrivals.popleft())
        if not self._unsaved:
            return []
        station = self.view.station
        placed = placing(station, self._equipment.fix())
        entries = [
            reading_entry(station.id, one.reading, one.raw)
            if isinstance(one, LoggedReading)
            else self._failure_entry({}, one)
            for one in self._unsaved
        ]
        try:
            # A write that was reported as failed may have reached the disk all the same.
            self._append(*(one for one in entries if not self._survey.holds(one)), *placed)
        except UserError as refusal:
            text = _("NOT SAVED. {cause} The readings are held until they can be.", cause=refusal)
            raise UserError(text) from refusal
        came = [one.reading if isinstance(one, LoggedReading) else one for one in self._unsaved]
        self._unsaved = []
        fresh = [one for one in came if isinstance(one, Reading)]
        place = Place.model_validate(placed[0].body["place"]) if placed else station.place
        station = replace(station, readings=(*station.readings, *fresh), place=place)
        self._judge_latest(station, len(fresh))
        return came

    def _unattended_s(self, station: Station) -> float | None:
        return (
            logging_interval_s(self._method.fieldwork, station.setup)
            if self._equipment.can_watch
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
        if self._watch is not None:
            raise UserError(_("This station logs by itself."))
        step, station = self._step(), self.view.station
        record = self._reading(step, {}, typed=False)
        writer, taken = SurveySeriesWriter(self._survey, station, record), None
        try:
            with closing(writer):
                taken = self._equipment.measure(station.setup, step.position, writer)
        except InstrumentFailure as failure:
            self._fail(step)
            self._append(self._failure_entry(step.position, failure))
            if not writer.has_begun:  # Otherwise what arrived gets a verdict, which says the same.
                raise
        if taken is not None:
            self._save(step, taken, typed=False)
        else:
            self._repeating = self._failed_at = None
            if bugs := self._work_out_records():
                raise UserError(bugs[0])

    def _fail(self, step: Step) -> None:
        self._failed_at = step.position
        self._look(self.view.assessment)

    def displayed(self) -> str:
        """What a demo's keyboard meter shows at the next position, or nothing."""
        view, display = self.view, self._equipment.display
        if display is None or view.step is None:
            return ""
        return display.shows(self._method.fieldwork.layout(view.station.setup, view.step.position))

    def type_in(self, text: str) -> None:
        step = self._step()
        values = self._method.fieldwork.typed_reading(text, self.view.station.setup, step.position)
        self._save(step, RawMeasurement(values, text.encode(errors="replace")), typed=True)

    def _work_out_records(self) -> list[str]:
        """Turn the pending records into readings, and return a message for each bug met.

        That includes those that a crash left. A download is left alone, to be taken up where it
        broke off.
        """
        station = self._survey.station(self._station_id)
        pending = [one for one in station.records if one.pending and one.origin.file is None]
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
            (one for one in self.view.station.records if one.id == reading.record), reading
        )
        self._repeating = Step(reading.step, reading.position)
        self._look(self.view.assessment)

    def control(self, reading: Reading) -> None:
        """Mark a repeat as a control, or take that back. Any other is repeated next, as one."""
        self._refuse_if_stationary()
        measurements = [one.reading for one in measurements_of(self.view.assessment)]
        reading = next((one for one in measurements if one.id == reading.record), reading)
        earlier = measurements[: measurements.index(reading)] if reading in measurements else []
        if any(one.position == reading.position and not one.struck for one in earlier):
            self._amend(EntryKind.CONTROL, reading.id, {"control": not reading.control})
        else:
            self._repeating = self._controlled = Step(reading.step, reading.position)
            self._look(self.view.assessment)

    def skip(self) -> None:
        """Pass the next position by. Of a repeat that was asked for, that only calls it off."""
        self._refuse_if_stationary()
        if self._repeating is not None:
            self._repeating = None
            self._look(self.view.assessment)
        else:
            self._amend(EntryKind.SKIP, self._station_id, {"step": self._step().id})

    def insert(self, text: str) -> None:
        self._refuse_if_stationary()
        view = self.view
        near = view.step or view.last_standing
        position = self._method.fieldwork.typed_position(
            text, view.station.setup, near.position if near else None
        )
        self._repeating = None
        self.correct_station(
            {"plan": plan_json(route.with_inserted(view.station, self._method, position))}
        )

    def strike(self, reading: Reading, reason: str = "") -> None:
        self._append(strike_entry(self._station_id, reading.id, reason))
        self.refresh()

    def restore(self, reading: Reading) -> None:
        """A line that was struck out with its record comes back with it."""
        records = self.view.station.records
        reading = next((one for one in records if one.id == reading.record and one.struck), reading)
        self._amend(EntryKind.RESTORE, reading.id, {"struck": False})

    def overrule(self, reading: Reading, overruled: bool = True) -> None:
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

    def rest(self) -> None:
        """Do what can wait until the operator has seen the verdict."""
        self._survey.checkpoint()
        with suppress(UserError):  # If the file is in trouble, the next reading will say so.
            if self._company_has_news():
                self.refresh()
            if is_fit_deferred(self.view.assessment) and self.view.step is None:
                related = self._index.related(self._method, self.view.station)
                self._look(assess_safely(self._method, self.view.station, related))

    def _company_has_news(self) -> bool:
        """Such as more of a base record, which comes by sync while the rover walks."""
        if self._watch is not None:
            return False
        wanted = self._index.wanted(self._method, self.view.station)
        news = self._index.catch_up()
        return any(groups & wanted for one, groups in news.items() if one != self._station_id)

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

    def _save(self, step: Step, taken: RawMeasurement, typed: bool) -> None:
        station = self.view.station
        entries = [
            reading_entry(station.id, self._reading(step, taken.values, typed), taken.raw),
            *placing(station, self._equipment.fix()),
        ]
        try:
            self._append(*entries)
        except UserError as refusal:
            self._fail(step)
            heard = printable(taken.raw.decode(errors="replace")).strip()[-60:]
            text = _("NOT SAVED. {cause} Write down: {heard}", cause=refusal, heard=heard)
            raise UserError(text) from refusal
        self._repeating = self._failed_at = None
        self.refresh()

    def _amend(self, kind: EntryKind, target: str, body: Json) -> None:
        self._append(Entry(kind, self._station_id, body, target))
        self.refresh()

    def _append(self, *entries: Entry) -> None:
        self._survey.append(entries, self._equipment.config.operator)

    def _look(self, assessment: Assessment) -> None:
        station = assessment.station
        if logging_interval_s(self._method.fieldwork, station.setup) is not None:
            is_logging = self._watch is not None if self._equipment.can_watch else None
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
