"""The crew chief's reviews of this crew's stations, which come from the page or by sync."""

from dataclasses import dataclass

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Decision, Review
from fieldapp.processing.texts import review_text
from fieldapp.storage.entries import review_entry
from fieldapp.storage.survey import StationHeader, Survey, utc_text


@dataclass(frozen=True)
class ChiefMessage:
    """The chief's latest review of one station."""

    station: StationHeader
    review: Review

    @property
    def is_request(self) -> bool:
        return self.review.decision is Decision.REDO

    @property
    def text(self) -> str:
        return f"{self.station.name}: {review_text(self.review)}"


class ChiefInbox:
    """The chief's messages to this crew.

    A request for a redo stays open until the operator answers it, or the chief accepts.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey, self._count = survey, -1
        self._known: list[ChiefMessage] = []
        self.requests: tuple[ChiefMessage, ...] = ()
        """The oldest first."""

    def news(self) -> list[ChiefMessage]:
        """The messages that came since the last call. The first call gives the open requests."""
        if (count := self._survey.review_count()) == self._count:
            return []
        is_first, self._count, before = self._count < 0, count, set(self._known)
        self._known = [
            ChiefMessage(header, review)
            for header, review in self._survey.last_reviews()
            if self._survey.is_ours(header) and review.decision is not Decision.DONE
        ]
        self.requests = tuple(message for message in self._known if message.is_request)
        return [
            message
            for message in (self.requests if is_first else self._known)
            if message not in before
        ]

    def answer(self, operator: str, note: str) -> None:
        """Tell the chief that the oldest request is done."""
        if not self.requests:
            raise UserError(_("The chief has asked for no redo."))
        station = self._survey.station(self.requests[0].station.id)
        done = Review(
            decision=Decision.DONE,
            note=note,
            by=operator,
            utc=utc_text(),
            readings=len(station.readings),
        )
        self._survey.append([review_entry(station.id, done)], operator)
        self.requests = self.requests[1:]
