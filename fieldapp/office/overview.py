"""The whole survey at a glance, kept up with its file: for the crew page and for the UI."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from fieldapp.acquire.assessing import assess_safely
from fieldapp.acquire.wording import review_text
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.records import Decision, Place, Review, Station
from fieldapp.core.verdict import Verdict
from fieldapp.log.survey import Survey
from fieldapp.methods.company import Company
from fieldapp.methods.interface import Assessment, Method
from fieldapp.methods.registry import method_named
from fieldapp.office.controls import Tally, summed, tally_of

_MOST_CONCERNS = 3
# Enough to show a profile's bends on a map.
_TRACK_PLACES = 24
# A long line's stations stay fitted, so its section costs one fit for each new reading.
_KEPT_ASSESSMENTS, _KEPT_COMPANIES = 256, 8


class Urgency(IntEnum):
    """How soon the chief should look at a station."""

    NONE = 0
    ASKED = 1
    """The redo that was asked for is yet to come."""
    CHECK = 2
    ANSWERED = 3
    REDO = 4


@dataclass(frozen=True)
class Card:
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
    tally: Tally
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
class Crew:
    name: str
    stations: int
    readings: int
    wanting_attention: int
    latest: Card
    heard_utc: str | None


def card_of(assessment: Assessment) -> Card:
    station = assessment.station
    takings = [one.reading for one in assessment.takings]
    taken = {one.step for one in takings if not one.struck}
    steps = [step for step in station.plan if not step.reserve or step.id in taken]
    review = station.reviews[-1] if station.reviews else None
    if review and review.decision is Decision.ACCEPT and review.readings < len(station.readings):
        review = None
    concerns = [*([review_text(review)] if review else []), *_concerns(assessment)]
    return Card(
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
        last_utc=(takings[-1].utc if takings else None) or station.begun_utc,
        verdict=assessment.verdict,
        summary=assessment.summary(),
        review=review,
        concerns=tuple(concerns[:_MOST_CONCERNS]),
        tally=tally_of(assessment),
        track=_track(station) if method_named(station.method).has_pickets else (),
    )


def _track(station: Station) -> tuple[Place, ...]:
    by_picket = {
        one.position.get("x_m", index): one.origin.place
        for index, one in enumerate(station.readings)
        if one.origin.place and not one.struck
    }
    places = [by_picket[picket] for picket in sorted(by_picket)]
    return (*places[: -1 : 1 + len(places) // _TRACK_PLACES], *places[-1:])


def _concerns(assessment: Assessment) -> Iterator[str]:
    for verdict in (Verdict.REDO, Verdict.CHECK):
        for index, judged in reversed(list(enumerate(assessment.judged))):
            if judged.in_force and judged.verdict is verdict:
                yield f"{assessment.headline(index)}. {judged.flags[0].cause}"
        yield from (flag.cause for flag in assessment.flags if flag.verdict is verdict)


class Overview:
    """Only what has changed is judged again, the newest first. Use it on its survey's thread."""

    def __init__(self, survey: Survey) -> None:
        self.cards: dict[str, Card] = {}
        self.troubles: dict[str, str] = {}
        """Why a station has no card, such as a method that this release lacks."""
        self._survey, self._mark = survey, 0
        self._waiting: dict[str, int] = {}
        """The last is judged next. Each has the mark of its own change, or 0 for a neighbour's."""
        self._judged_at: dict[str, int] = {}
        self._outlines: dict[str, dict[str, Station]] = {}
        self._companies: dict[frozenset[str], Company] = {}
        self._assessments: dict[str, tuple[Company, Assessment]] = {}

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def catch_up(self, budget_s: float) -> list[Card]:
        """Judge at least one waiting station, and more while there is time. Give their cards."""
        until_s = time.monotonic() + budget_s
        self._notice_changes()
        fresh: list[Card] = []
        while self._waiting and not (fresh and time.monotonic() > until_s):
            station_id, changed_at = self._waiting.popitem()
            self._judged_at[station_id] = self._mark
            try:
                assessment = self._assessment(station_id)
                self.cards[station_id] = card_of(assessment)
            except Exception as error:  # One station must not hide all the others.
                self.troubles[station_id] = _("A station can't be shown. {cause}", cause=error)
                continue
            self.troubles.pop(station_id, None)
            fresh.append(self.cards[station_id])
            if changed_at and (dependants := self._dependants(assessment.station, changed_at)):
                self._waiting = dict.fromkeys(dependants, 0) | self._waiting
        return fresh

    def assessment(self, station_id: str) -> Assessment:
        """As the file has it now."""
        self._notice_changes()
        return self._assessment(station_id)

    def line(self, station_id: str) -> list[Assessment]:
        """The stations that share this one's method and line, as the file has them now."""
        self._notice_changes()
        return [self._assessment(one) for one in self._survey.line_of(station_id)]

    def attention(self) -> list[Card]:
        """The most urgent first, and among equals the latest, where the crew may still stand."""
        wanting = (card for card in self.cards.values() if card.urgency)
        return sorted(wanting, key=lambda card: (card.urgency, card.last_utc or ""), reverse=True)

    def crews(self) -> list[Crew]:
        cards: dict[str, list[Card]] = {}
        for card in self.cards.values():
            cards.setdefault(card.crew, []).append(card)
        return [self._crew(name, own) for name, own in sorted(cards.items())]

    def controls(self) -> list[Tally]:
        return summed(card.tally for card in self.cards.values())

    def _crew(self, name: str, cards: list[Card]) -> Crew:
        heard = map(self._survey.last_heard, {card.device for card in cards})
        return Crew(
            name,
            len(cards),
            sum(card.readings for card in cards),
            sum(bool(card.urgency) for card in cards),
            max(cards, key=lambda card: card.last_utc or ""),
            max(filter(None, heard), default=None),
        )

    def _notice_changes(self) -> None:
        self._mark, changed = self._survey.changes(self._mark)
        for station_id in reversed(changed):
            self._waiting.pop(station_id, None)
            self._waiting[station_id] = self._mark
            self._assessments.pop(station_id, None)
        if changed:
            self._companies = {
                ids: company for ids, company in self._companies.items() if ids.isdisjoint(changed)
            }
        for station_id in reversed(changed) if self._outlines else ():
            with suppress(Refusal):  # Its own turn will report it.
                station = self._survey.station(station_id)
                outline = replace(station, readings=(), records=())
                self._outlines.get(station.method, {})[station_id] = outline

    def _assessment(self, station_id: str) -> Assessment:
        before, assessment = self._assessments.pop(station_id, (None, None))
        station = assessment.station if assessment else self._survey.station(station_id)
        method = method_named(station.method)
        company = self._company(method, station)
        if assessment is None or (method.needs_company and company is not before):
            # The company's own copy keeps what has been worked out for all of them.
            station = next((one for one in company.stations if one == station), station)
            assessment = assess_safely(method, station, company)
        self._assessments[station_id] = company, assessment
        _trim(self._assessments, _KEPT_ASSESSMENTS)
        return assessment

    def _company(self, method: Method, station: Station) -> Company:
        others = self._others(method)
        ids = [one.id for one in others if one.id == station.id or method.bears_on(station, one)]
        key = frozenset(ids)
        company = self._companies.pop(key, None) or Company(map(self._survey.station, ids))
        self._companies[key] = company
        _trim(self._companies, _KEPT_COMPANIES)
        return company

    def _others(self, method: Method) -> Iterable[Station]:
        """The stations that might be in a company, without their readings."""
        if not method.needs_company:
            return ()
        if method.name not in self._outlines:
            outlines = self._survey.outlines(method.name)
            self._outlines[method.name] = {one.id: one for one in outlines}
        return self._outlines[method.name].values()

    def _dependants(self, station: Station, mark: int) -> list[str]:
        """Those that this station bears on, and that were judged before it changed at `mark`."""
        method = method_named(station.method)
        return [
            one.id
            for one in self._others(method)
            if self._judged_at.get(one.id, mark) < mark and method.bears_on(one, station)
        ]


def _trim(kept: dict[Any, Any], most: int) -> None:
    """Forget the one that was used longest ago."""
    if len(kept) > most:
        del kept[next(iter(kept))]
