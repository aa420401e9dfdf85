"""The whole survey at a glance, kept up with its file: for the crew page and for the UI."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from pathlib import Path

from fieldapp.core.error_log import error_text
from fieldapp.core.i18n import _
from fieldapp.core.records import Decision, Place, Review, Station
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, measurements_of
from fieldapp.methods.pending import estimate_of, is_pending, with_estimate
from fieldapp.methods.registry import get_method
from fieldapp.processing.assessing import assess_safely
from fieldapp.processing.background_fit import BackgroundFit
from fieldapp.processing.controls import ControlSummary, sum_control_summaries, summarise_controls
from fieldapp.processing.station_index import Group, StationIndex, keep_latest
from fieldapp.processing.texts import review_text
from fieldapp.storage.entries import review_entry
from fieldapp.storage.survey import Survey, utc_text

_MOST_CONCERNS = 3
# Enough to show a profile's bends on a map.
_TRACK_PLACES = 24
# A long line's stations stay fitted, so its section costs one fit for each new reading.
_KEPT_ASSESSMENTS = 256


class Urgency(IntEnum):
    """How soon the chief should look at a station."""

    NONE = 0
    ASKED = 1
    """The redo that was asked for is yet to come."""
    CHECK = 2
    ANSWERED = 3
    REDO = 4


@dataclass(frozen=True)
class StationCard:
    """A station in a few words, in the language that was spoken when it was made."""

    id: str
    method: str
    name: str
    line: str
    crew: str
    device: str
    place: Place
    simulated: bool
    readings: int
    steps_done: int
    steps: int
    last_utc: str | None
    verdict: Verdict
    summary: str
    review: Review | None
    """The latest, unless it accepted fewer readings than there are now."""
    concerns: tuple[str, ...]
    """The first few, the most urgent first."""
    tally: ControlSummary
    track: tuple[Place, ...] = ()
    """Some of the places of a profile's readings, from one end to the other."""

    @property
    def urgency(self) -> Urgency:
        if self.review:
            by_decision = {Decision.REDO: Urgency.ASKED, Decision.DONE: Urgency.ANSWERED}
            return by_decision.get(self.review.decision, Urgency.NONE)
        by_verdict = {Verdict.REDO: Urgency.REDO, Verdict.CHECK: Urgency.CHECK}
        return by_verdict.get(self.verdict, Urgency.NONE) if self.readings else Urgency.NONE


@dataclass(frozen=True)
class CrewSummary:
    """One crew's work so far, in numbers."""

    name: str
    stations: int
    readings: int
    wanting_attention: int
    latest: StationCard
    heard_utc: str | None


def _station_card(assessment: Assessment) -> StationCard:
    station = assessment.station
    measurements = [judged.reading for judged in measurements_of(assessment)]
    taken = {reading.step for reading in measurements if not reading.struck}
    steps = [step for step in station.plan if not step.reserve or step.id in taken]
    review = station.reviews[-1] if station.reviews else None
    if review and review.decision is Decision.ACCEPT and review.readings < len(station.readings):
        review = None
    concerns = [*([review_text(review)] if review else []), *_concerns(assessment)]
    return StationCard(
        id=station.id,
        method=station.method,
        name=station.name,
        line=station.line,
        crew=station.crew_name,
        device=station.device,
        place=station.place,
        simulated=station.simulated,
        readings=len(station.readings),
        steps_done=sum(step.skipped or step.id in taken for step in steps),
        steps=len(steps),
        last_utc=(measurements[-1].utc if measurements else None) or station.begun_utc,
        verdict=assessment.verdict,
        summary=". ".join(filter(None, (assessment.summary(), estimate_of(assessment)))),
        review=review,
        concerns=tuple(concerns[:_MOST_CONCERNS]),
        tally=summarise_controls(assessment),
        track=_track(station) if get_method(station.method).has_pickets else (),
    )


def _track(station: Station) -> tuple[Place, ...]:
    by_picket = {
        reading.position.get("x_m", index): reading.origin.place
        for index, reading in enumerate(station.readings)
        if reading.origin.place and not reading.struck
    }
    places = [by_picket[picket] for picket in sorted(by_picket)]
    return (*places[: -1 : 1 + len(places) // _TRACK_PLACES], *places[-1:])


def _concerns(assessment: Assessment) -> Iterator[str]:
    for verdict in (Verdict.REDO, Verdict.CHECK):
        for index, judged in reversed(list(enumerate(assessment.judged))):
            if judged.in_force and judged.verdict is verdict:
                yield f"{assessment.headline(index)}. {judged.flags[0].cause}"
        yield from (flag.cause for flag in assessment.flags if flag.verdict is verdict)


class _Shift:
    """One crew's stations of a day and method. Only a shift that has changed is summed again."""

    def __init__(self, cards: dict[str, StationCard]) -> None:
        self.cards, members = cards, cards.values()
        self.readings = sum(card.readings for card in members)
        self.urgent = [card for card in members if card.urgency]
        self.latest = max(members, key=_last_utc)
        self.devices = {card.device for card in members}
        self.tallies = sum_control_summaries(card.tally for card in members)


_ShiftKey = tuple[date, str, str]


def _shift_key(card: StationCard) -> _ShiftKey:
    return card.tally.day or date.min, card.crew, card.method


def _last_utc(card: StationCard) -> str:
    return card.last_utc or ""


class Overview:
    """A card for each station of a survey, and the sums by crew and day.

    Only what has changed is judged again, the newest first. Use it on its survey's thread.
    """

    def __init__(self, survey: Survey) -> None:
        self.cards: dict[str, StationCard] = {}
        self.troubles: dict[str, str] = {}
        """Why a station has no card, such as a method that this release lacks."""
        self.withdrawals = 0
        """How many cards were taken back, because another station has come to stand for theirs."""
        self._survey, self._cursor = survey, 0
        self._waiting: dict[str, None] = {}
        """The last is judged next."""
        self._index = StationIndex(survey)
        self._dependants: dict[Group, set[str]] = {}
        self._related_ids: dict[str, set[str]] = {}
        """What each station was last judged with."""
        self._assessments: dict[str, tuple[tuple[Station, ...], Assessment]] = {}
        self._pending: set[str] = set()
        """The stations whose estimates are yet to be worked out."""
        self._estimating: BackgroundFit | None = None
        self._last_viewed = ""
        self._is_closed = False
        self._shifts: dict[_ShiftKey, _Shift] = {}
        self._unsummed: dict[_ShiftKey, dict[str, StationCard]] = {}

    @property
    def waiting(self) -> int:
        """How many stations are yet to be judged."""
        return len(self._waiting)

    def catch_up(self, budget_s: float) -> list[StationCard]:
        """Judge at least one waiting station, and more while there is time. Give their cards."""
        until_s = time.monotonic() + budget_s
        self._notice_changes()
        fresh: list[StationCard] = []
        while self._waiting and not (fresh and time.monotonic() > until_s):
            station_id = self._waiting.popitem()[0]
            try:
                if self._withdraw_hidden(station_id):
                    continue
                self._store_card(_station_card(self._assessment(station_id)))
            except Exception as error:  # One station must not hide all the others.
                cause = error_text(error)
                self.troubles[station_id] = _("A station can't be shown. {cause}", cause=cause)
                continue
            self.troubles.pop(station_id, None)
            fresh.append(self.cards[station_id])
        return fresh

    def catch_up_estimates(self) -> list[StationCard]:
        """Keep one pending estimate going in the background, and give the card of one that is done.

        The station that was last looked at comes first, and then the latest. This never waits.
        """
        if self._waiting or (self._estimating and not self._estimating.outcome.done()):
            return []
        fit, self._estimating = self._estimating, None
        fresh = self._take_estimate(fit) if fit else []
        if candidates := self._pending & self.cards.keys():
            station_id = max(
                candidates, key=lambda id_: (id_ == self._last_viewed, _last_utc(self.cards[id_]))
            )
            try:
                assessment = self._assessment(station_id)
            finally:
                self._pending.discard(station_id)
            self._estimating = BackgroundFit(assessment) if is_pending(assessment) else None
        return fresh

    def close(self) -> None:
        """Give up the estimates that are being worked out. Any thread may call it."""
        self._is_closed = True
        if fit := self._estimating:
            fit.cancel()

    def assessment(self, station_id: str) -> Assessment:
        """A station's assessment, as the file has the station now. Its estimate may be pending."""
        self._notice_changes()
        self._last_viewed = station_id
        return self._assessment(station_id)

    def line(self, station_id: str) -> list[Assessment]:
        """The stations that share this one's method and line, as the file has them now."""
        self._notice_changes()
        return [self._assessment(other_id) for other_id in self._survey.line_of(station_id)]

    def with_estimate(self, assessment: Assessment) -> Assessment:
        """Work out here and now what one of this overview's assessments has pending."""
        completed = with_estimate(assessment, lambda: self._is_closed)
        if kept := self._assessments.get(assessment.station.id):
            self._assessments[assessment.station.id] = kept[0], completed
        return completed

    def _take_estimate(self, fit: BackgroundFit) -> list[StationCard]:
        station_id = fit.pending.station.id
        related, current = self._assessments.get(station_id, ((), None))
        if current is not fit.pending or station_id not in self.cards:
            return []
        if error := fit.outcome.exception():
            self.troubles[station_id] = str(error)
        elif completed := fit.outcome.result():
            self._assessments[station_id] = related, completed
            self._store_card(_station_card(completed))
            return [self.cards[station_id]]
        return []

    def attention(self) -> list[StationCard]:
        """The cards that the chief should look at.

        The most urgent come first, and among equals the latest, where the crew may still stand.
        """
        urgent = (card for shift in self._current_shifts() for card in shift.urgent)
        return sorted(urgent, key=lambda card: (card.urgency, _last_utc(card)), reverse=True)

    def crews(self) -> list[CrewSummary]:
        shifts: dict[str, list[_Shift]] = {}
        for shift in self._current_shifts():
            shifts.setdefault(shift.latest.crew, []).append(shift)
        return [self._crew(name, its_shifts) for name, its_shifts in sorted(shifts.items())]

    def controls(self) -> list[ControlSummary]:
        """The control readings, by day, crew and method."""
        return [tally for shift in self._current_shifts() for tally in shift.tallies]

    def _crew(self, name: str, shifts: list[_Shift]) -> CrewSummary:
        heard = map(
            self._survey.last_heard, {device for shift in shifts for device in shift.devices}
        )
        return CrewSummary(
            name,
            sum(len(shift.cards) for shift in shifts),
            sum(shift.readings for shift in shifts),
            sum(len(shift.urgent) for shift in shifts),
            max((shift.latest for shift in shifts), key=_last_utc),
            max(filter(None, heard), default=None),
        )

    def _store_card(self, card: StationCard) -> None:
        if before := self.cards.get(card.id):
            del self._cards_to_sum(_shift_key(before))[card.id]
        self.cards[card.id] = self._cards_to_sum(_shift_key(card))[card.id] = card

    def _withdraw_hidden(self, station_id: str) -> bool:
        """Take back the cards of those that it stands for. Say whether it is hidden itself."""
        is_hidden = self._survey.is_hidden(station_id)
        for hidden_id in [*self._survey.hidden_station_ids(station_id), *[station_id] * is_hidden]:
            if card := self.cards.pop(hidden_id, None):
                del self._cards_to_sum(_shift_key(card))[hidden_id]
                self.withdrawals += 1
        return is_hidden

    def _cards_to_sum(self, key: _ShiftKey) -> dict[str, StationCard]:
        shift = self._shifts.get(key)
        return self._unsummed.setdefault(key, shift.cards if shift else {})

    def _current_shifts(self) -> list[_Shift]:
        while self._unsummed:
            key, cards = self._unsummed.popitem()
            if not cards:
                self._shifts.pop(key, None)
            elif key in self._shifts:
                self._shifts[key] = _Shift(cards)
            else:
                self._shifts = dict(sorted({**self._shifts, key: _Shift(cards)}.items()))
        return list(self._shifts.values())

    def _notice_changes(self) -> None:
        self._cursor, changed = self._survey.changes(self._cursor)
        dependants = [
            waiter
            for station_id, groups in self._index.catch_up().items()
            for group in groups
            for waiter in self._dependants.get(group, ())
            if station_id in self._index.moved or station_id in self._related_ids.get(waiter, ())
        ]
        if dependants:
            self._waiting = dict.fromkeys(dependants) | self._waiting
        if self._estimating and self._estimating.pending.station.id in changed:
            self._estimating.cancel()
        for station_id in reversed(changed):
            self._waiting.pop(station_id, None)
            self._waiting[station_id] = None
            self._assessments.pop(station_id, None)

    def _assessment(self, station_id: str) -> Assessment:
        before, assessment = self._assessments.pop(station_id, (None, None))
        station = assessment.station if assessment else self._survey.station(station_id)
        method = get_method(station.method)
        for group in self._index.groups_wanted(method, station):
            self._dependants.setdefault(group, set()).add(station_id)
        related = self._index.related(method, station)
        self._related_ids[station_id] = {member.id for member in related.stations}
        if assessment is None or related.stations != before:
            # The related stations' own copy keeps what has been worked out for all of them.
            station = next(
                (member for member in related.stations if member.id == station.id), station
            )
            assessment = assess_safely(method, station, related)
            if is_pending(assessment):
                self._pending.add(station_id)
        self._assessments[station_id] = related.stations, assessment
        keep_latest(self._assessments, _KEPT_ASSESSMENTS)
        return assessment


def save_review(path: Path, device: str, station_id: str, review: Review) -> None:
    """Add the chief's review to a survey, which is open for writing only for this moment."""
    Survey(path).close()  # A writer would make a new file in place of one that is gone.
    with Survey(path, device, shared=True) as survey:
        station = survey.station(station_id)
        review = review.model_copy(update={"readings": min(review.readings, len(station.readings))})
        # A phone that missed the answer sends the same again.
        if [review] != [last.model_copy(update={"utc": ""}) for last in station.reviews[-1:]]:
            stamped = review.model_copy(update={"utc": utc_text()})
            survey.append([review_entry(station_id, stamped)], review.by)
