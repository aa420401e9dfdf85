"""The whole survey at a glance, kept up with its file: for the crew page and for the UI."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from fieldapp.acquire.session import assess_safely
from fieldapp.acquire.wording import review_text
from fieldapp.core.records import Decision, Place, Review, Station
from fieldapp.core.verdict import Verdict
from fieldapp.log.survey import Survey
from fieldapp.methods.company import Company
from fieldapp.methods.interface import Assessment
from fieldapp.methods.registry import method_named
from fieldapp.office.controls import Tally, summed, tally_of

_MOST_CONCERNS = 3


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
    )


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
        self._survey, self._mark = survey, 0
        self._waiting: dict[str, bool] = {}
        """The last is judged next. True where the station itself has changed."""
        self._companies: dict[frozenset[str], Company] = {}

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def catch_up(self, budget_s: float) -> list[Card]:
        """Judge at least one waiting station, and more while there is time. Give their cards."""
        until_s = time.monotonic() + budget_s
        self._mark, changed = self._survey.changes(self._mark)
        for station_id in reversed(changed):
            self._waiting.pop(station_id, None)
            self._waiting[station_id] = True
        if changed:
            self._companies.clear()
        fresh: list[Card] = []
        while self._waiting and not (fresh and time.monotonic() > until_s):
            station_id, has_changed = self._waiting.popitem()
            assessment = self.assessment(station_id)
            self.cards[station_id] = card_of(assessment)
            fresh.append(self.cards[station_id])
            if has_changed:
                self._waiting = dict.fromkeys(self._dependants(assessment.station), False) | (
                    self._waiting
                )
        return fresh

    def assessment(self, station_id: str) -> Assessment:
        station = self._survey.station(station_id)
        method = method_named(station.method)
        others = self._survey.outlines(method.name) if method.needs_company else []
        ids = [one.id for one in others if one.id == station_id or method.bears_on(station, one)]
        if (key := frozenset(ids)) not in self._companies:
            self._companies[key] = Company(map(self._survey.station, ids))
        company = self._companies[key]
        # The company's own copy keeps what has been worked out for all of them.
        station = next((one for one in company.stations if one == station), station)
        return assess_safely(method, station, company)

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

    def _dependants(self, station: Station) -> list[str]:
        """Those already judged whose verdicts this station bears on."""
        method = method_named(station.method)
        others = self._survey.outlines(method.name) if method.needs_company else []
        return [
            one.id
            for one in others
            if one.id != station.id and one.id in self.cards and method.bears_on(one, station)
        ]
