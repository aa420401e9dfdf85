"""What all the open pages share: each thing is worked out once, and only while someone looks."""

import asyncio
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import LANGUAGES, _, language, speaking
from fieldapp.core.records import Json, Review
from fieldapp.processing.overview import Overview
from fieldapp.processing.reviews import save_review
from fieldapp.processing.station_index import keep_latest
from fieldapp.storage.survey import Survey
from fieldapp.web import views
from fieldapp.web.feed import Feed

Result = TypeVar("Result")


class Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._thread = ThreadPoolExecutor(1, "reader")
        self._survey: Survey | None = None
        self._overviews: dict[str, Overview] = {}

    async def do(self, language: str, work: Callable[[Overview], Result]) -> Result:
        def in_thread() -> Result:
            with speaking(language):
                return work(self._overview(language))

        return await asyncio.get_running_loop().run_in_executor(self._thread, in_thread)

    def close(self) -> None:
        self._thread.submit(self._let_go)
        self._thread.shutdown()

    def _overview(self, language: str) -> Overview:
        """A new one once the file has been replaced, as by a backup."""
        if self._survey and self._survey.is_stale():
            self._let_go()
        self._survey = self._survey or Survey(self._path)
        if language not in self._overviews:
            self._overviews[language] = Overview(self._survey)
        return self._overviews[language]

    def _let_go(self) -> None:
        if self._survey:
            self._survey.close()
        self._survey, self._overviews = None, {}


# How often the file is asked for news, and the longest that judging keeps a page waiting.
_LOOK_S, _TURN_S = 0.1, 0.1
# A device may be heard from without a new row.
_HEARD_S = 5.0
# Stations and sections that are kept drawn: a few for each of a dozen pages.
_MOST_KEPT = 48


class NotFound(UserError):
    """The survey has no such thing."""


class _Edition(NamedTuple):
    """When it changes, the pages drop their cards and get them anew."""

    overview: Overview
    withdrawals: int


def _drawn(work: Callable[[Overview], Json], overview: Overview) -> bytes:
    try:
        return views.encoded(work(overview))
    except UserError:
        raise
    except Exception as error:  # A fault in a method is told in words, as on the operator's screen.
        raise UserError(_("A station can't be shown. {cause}", cause=report_bug(error))) from error


class Board:
    """Use it on the event loop."""

    def __init__(self, path: Path, device: str) -> None:
        self.path, self._device = path, device
        self.feeds = {code: Feed() for code in LANGUAGES}
        # A section may take seconds, and a new reading must not wait for it.
        self._stations, self._sections = Reader(path), Reader(path)
        self._editions: dict[str, _Edition] = {}
        self._summed_s = dict.fromkeys(LANGUAGES, 0.0)
        self._kept: dict[Hashable, tuple[Hashable, asyncio.Task[bytes]]] = {}
        self.is_dismissed = False

    async def watch(self) -> None:
        """Keep the feeds up with the file, until dismissed."""
        self.feeds[language()].use()
        while not self.is_dismissed:
            busy = [await self._turn(code) for code, feed in self.feeds.items() if feed.is_in_use]
            if not any(busy):
                await asyncio.sleep(_LOOK_S)

    def dismiss(self) -> None:
        self.is_dismissed = True
        for feed in self.feeds.values():
            feed.wake()

    def close(self) -> None:
        self._stations.close()
        self._sections.close()

    async def station(self, code: str, station_id: str) -> bytes:
        mark = self._card(code, station_id)["mark"]
        work = partial(views.station_view, station_id=station_id)
        return await self._once(self._stations, code, station_id, mark, work)

    async def section(self, code: str, station_id: str, kind: str) -> bytes:
        """Of the line that this station is on."""
        own = self._card(code, station_id)
        line = [
            card
            for card in self.feeds[code].cards.values()
            if (card["method"], card["line"]) == (own["method"], own["line"])
        ]
        key, marks = (own["method"], own["line"], kind), (len(line), line[-1]["mark"])
        work = partial(views.section_view, station_id=station_id, kind=kind)
        return await self._once(self._sections, code, key, marks, work)

    async def review(self, code: str, station_id: str, review: Review) -> None:
        self._card(code, station_id)
        await asyncio.to_thread(save_review, self.path, self._device, station_id, review)

    def _card(self, code: str, station_id: str) -> Json:
        self.feeds[code].use()
        if station_id not in self.feeds[code].cards:
            raise NotFound(_("The survey has no such station."))
        return self.feeds[code].cards[station_id]

    async def _once(
        self,
        reader: Reader,
        code: str,
        key: Hashable,
        version: Hashable,
        work: Callable[[Overview], Json],
    ) -> bytes:
        known, task = self._kept.pop((code, key), (None, None))
        if task is None or known != version or (task.done() and task.exception()):
            task = asyncio.create_task(reader.do(code, partial(_drawn, work)))
        self._kept[code, key] = version, task
        keep_latest(self._kept, _MOST_KEPT)
        return await asyncio.shield(task)

    async def _turn(self, code: str) -> bool:
        """Publish what has changed. Say whether more is waiting."""
        feed = self.feeds[code]
        try:
            edition, cards, parts = await self._stations.do(code, partial(self._look, code))
        except UserError as refusal:
            feed.publish((), {"troubles": [str(refusal)]})
            self._summed_s[code] = 0.0
            return False
        if self._editions.setdefault(code, edition) != edition:
            self._editions[code] = edition
            feed.restart()
        feed.publish(cards, parts)
        return bool(edition.overview.waiting)

    def _look(self, code: str, overview: Overview) -> tuple[_Edition, list[Json], Json]:
        fresh = overview.catch_up(_TURN_S)
        edition = _Edition(overview, overview.withdrawals)
        if self._editions.get(code, edition) != edition:
            fresh = list(overview.cards.values())
        if not fresh and time.monotonic() - self._summed_s[code] < _HEARD_S:
            return edition, [], {}
        self._summed_s[code] = time.monotonic()
        return edition, [views.card_view(card) for card in fresh], views.survey_view(overview)
