"""Reads the survey for all open pages: each view is made once, and only while someone looks."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import LANGUAGES, _, language, speaking
from fieldapp.core.records import Json, Review
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import INVERTED_KIND, InvertsLines
from fieldapp.methods.registry import get_method
from fieldapp.processing.overview import Overview, save_review
from fieldapp.processing.station_index import keep_latest
from fieldapp.storage.survey import Survey
from fieldapp.web import views
from fieldapp.web.feed import Feed
from fieldapp.web.inversions import InversionJob, LineInversions

Result = TypeVar("Result")


class SurveyThread:
    """A thread with a read-only view of the survey, since judging would hold up the server."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._thread = ThreadPoolExecutor(1, "reader")
        self._survey: Survey | None = None
        self._overviews: dict[str, Overview] = {}

    async def run(self, language: str, work: Callable[[Overview], Result]) -> Result:
        """Call `work` on the thread with the survey's overview, in this language."""

        def in_thread() -> Result:
            with speaking(language):
                return work(self._overview(language))

        return await asyncio.get_running_loop().run_in_executor(self._thread, in_thread)

    def cancel_estimates(self) -> None:
        for overview in list(self._overviews.values()):
            overview.close()

    def close(self) -> None:
        self._thread.submit(self._close_survey)
        self._thread.shutdown()

    def _overview(self, language: str) -> Overview:
        """The overview in a language. It is made anew once the file is replaced, as by a backup."""
        if self._survey and self._survey.is_stale():
            self._close_survey()
        self._survey = self._survey or Survey(self._path)
        if language not in self._overviews:
            self._overviews[language] = Overview(self._survey)
        return self._overviews[language]

    def _close_survey(self) -> None:
        self.cancel_estimates()
        if self._survey:
            self._survey.close()
        self._survey, self._overviews = None, {}


# How often the file is asked for news, and the longest that judging keeps a page waiting.
_POLL_S, _TURN_S = 0.1, 0.1
# A device may be heard from without a new row.
_HEARD_S = 5.0
# Stations and sections that are kept drawn: a few for each of a dozen pages.
_MOST_CACHED = 48


class NotFound(UserError):
    """The survey has no such thing."""


class _CardsVersion(NamedTuple):
    """The version of the whole set of cards.

    When it changes, the pages drop their cards and get them anew.
    """

    overview: Overview
    withdrawals: int


def _render_view(work: Callable[[Overview], Json], overview: Overview) -> bytes:
    try:
        return views.json_bytes(work(overview))
    except UserError:
        raise
    except Exception as error:  # A fault in a method is told in words, as on the operator's screen.
        raise UserError(_("A station can't be shown. {cause}", cause=report_bug(error))) from error


class SurveyPublisher:
    """Keeps each language's feed up to date, and caches the views of stations and sections.

    Use it on the event loop. A `code` is a language's.
    """

    def __init__(self, path: Path, device: str) -> None:
        self.path, self._device = path, device
        self.feeds = {code: Feed() for code in LANGUAGES}
        # A section may take seconds, and a new reading must not wait for it.
        self._stations, self._sections = SurveyThread(path), SurveyThread(path)
        self._inverting, self._inversions = SurveyThread(path), LineInversions()
        self._versions: dict[str, _CardsVersion] = {}
        self._summarised_s = dict.fromkeys(LANGUAGES, 0.0)
        self._cache: dict[Hashable, tuple[Hashable, asyncio.Task[bytes]]] = {}
        self.is_stopping = False

    async def watch(self) -> None:
        """Keep the feeds up with the file, until `stop` is called."""
        self.feeds[language()].use()
        while not self.is_stopping:
            busy = [
                await self._publish_changes(code)
                for code, feed in self.feeds.items()
                if feed.is_in_use
            ]
            if not any(busy):
                await asyncio.sleep(_POLL_S)

    def stop(self) -> None:
        self.is_stopping = True
        self._sections.cancel_estimates()
        self._inversions.cancel()
        for feed in self.feeds.values():
            feed.wake()

    def close(self) -> None:
        self._stations.close()
        self._sections.close()
        self._inversions.cancel()
        self._inverting.close()

    async def station(self, code: str, station_id: str) -> bytes:
        """A station's view, as JSON."""
        mark = self._card(code, station_id)["mark"]
        work = partial(views.station_view, station_id=station_id)
        return await self._cached_view(self._stations, code, station_id, mark, work)

    async def section(
        self, code: str, station_id: str, kind: str, query: Mapping[str, str] = {}
    ) -> bytes:
        """A section of the line that this station is on, as JSON. `query` may hold its settings."""
        chosen = self._card(code, station_id)
        line = [
            card
            for card in self.feeds[code].cards.values()
            if (card["method"], card["line"]) == (chosen["method"], chosen["line"])
        ]
        key, marks = (chosen["method"], chosen["line"], kind), (len(line), line[-1]["mark"])
        if kind == INVERTED_KIND and isinstance(method := get_method(key[0]), InvertsLines):
            form = views.inversion_form(method, query)
            choices = {setting["key"]: setting["value"] for setting in form["settings"]}
            invert = partial(self._invert, code, station_id, choices)
            view = self._inversions.view((code, key, *choices.values()), marks, invert)
            return views.json_bytes({**form, **view})
        work = partial(views.section_view, station_id=station_id, kind=kind)
        return await self._cached_view(self._sections, code, key, marks, work)

    async def review(self, code: str, station_id: str, review: Review) -> None:
        self._card(code, station_id)
        await asyncio.to_thread(save_review, self.path, self._device, station_id, review)

    def _invert(
        self, code: str, station_id: str, choices: Mapping[str, str], job: InversionJob
    ) -> Awaitable[Json]:
        fit = FitOptions(choices=choices, should_stop=job.should_stop)
        return self._inverting.run(
            code,
            partial(
                views.inversion_view,
                station_id=station_id,
                fit=fit,
                show_progress=job.show_progress,
            ),
        )

    def _card(self, code: str, station_id: str) -> Json:
        self.feeds[code].use()
        if station_id not in self.feeds[code].cards:
            raise NotFound(_("The survey has no such station."))
        return self.feeds[code].cards[station_id]

    async def _cached_view(
        self,
        reader: SurveyThread,
        code: str,
        key: Hashable,
        version: Hashable,
        work: Callable[[Overview], Json],
    ) -> bytes:
        """The view that `work` makes, which is made again only when its `version` changes."""
        known, task = self._cache.pop((code, key), (None, None))
        if task is None or known != version or (task.done() and task.exception()):
            task = asyncio.create_task(reader.run(code, partial(_render_view, work)))
        self._cache[code, key] = version, task
        keep_latest(self._cache, _MOST_CACHED)
        return await asyncio.shield(task)

    async def _publish_changes(self, code: str) -> bool:
        """Publish what has changed. Say whether more is waiting."""
        feed = self.feeds[code]
        try:
            version, cards, parts = await self._stations.run(
                code, partial(self._read_changes, code)
            )
        except UserError as error:
            feed.publish((), {"troubles": [str(error)]})
            self._summarised_s[code] = 0.0
            return False
        if self._versions.setdefault(code, version) != version:
            self._versions[code] = version
            feed.restart()
        feed.publish(cards, parts)
        return bool(version.overview.waiting)

    def _read_changes(
        self, code: str, overview: Overview
    ) -> tuple[_CardsVersion, list[Json], Json]:
        fresh = overview.catch_up(_TURN_S) or overview.catch_up_estimates()
        version = _CardsVersion(overview, overview.withdrawals)
        if self._versions.get(code, version) != version:
            fresh = list(overview.cards.values())
        if not fresh and time.monotonic() - self._summarised_s[code] < _HEARD_S:
            return version, [], {}
        self._summarised_s[code] = time.monotonic()
        return version, [views.card_view(card) for card in fresh], views.survey_view(overview)
