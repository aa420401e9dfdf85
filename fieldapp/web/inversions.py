"""Runs the 2D inversions that pages ask for, one at a time and only while a page waits."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable

from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.processing.station_index import keep_latest

# A page that waits asks every second. After this long it has been closed, or has cancelled.
_ABANDONED_S = 8.0
_MOST_KEPT = 12


class InversionJob:
    """One inversion. Its thread calls `show_progress` and `should_stop`."""

    def __init__(self, version: Hashable, earlier: Json | None) -> None:
        self.version, self.view = version, earlier
        """The latest finished view. Until this job is done, that is the one before."""
        self.progress = _("2D inversion: starting")
        self.asked_s = time.monotonic()
        self.is_cancelled = False
        self.task: asyncio.Future[Json] | None = None

    def show_progress(self, text: str) -> None:
        self.progress = text

    def should_stop(self) -> bool:
        self.is_cancelled |= time.monotonic() - self.asked_s > _ABANDONED_S
        return self.is_cancelled


class LineInversions:
    """The inversions that are under way or done. Use it on the event loop."""

    def __init__(self) -> None:
        self._jobs: dict[Hashable, InversionJob] = {}

    def view(
        self, key: Hashable, version: Hashable, work: Callable[[InversionJob], Awaitable[Json]]
    ) -> Json:
        """What there is to show now. It has `progress` for as long as the page should ask again.

        New readings don't break off an inversion, or a working crew's would never be done.
        """
        job = self._jobs.pop(key, None)
        if job and job.task and job.task.done():
            task, job.task = job.task, None
            if not job.is_cancelled:
                job.view = task.result()
        if job is None or (job.task is None and (job.is_cancelled or job.version != version)):
            job = InversionJob(version, job.view if job else None)
            job.task = asyncio.ensure_future(work(job))
        self._jobs[key], job.asked_s = job, time.monotonic()
        keep_latest(self._jobs, _MOST_KEPT)
        return {**(job.view or {}), **({"progress": job.progress} if job.task else {})}

    def cancel(self) -> None:
        for job in self._jobs.values():
            job.is_cancelled = True
