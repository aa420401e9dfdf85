"""A thread with a read-only view of the survey, since judging would hold up the server."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from fieldapp.core.i18n import speaking
from fieldapp.processing.overview import Overview
from fieldapp.storage.survey import Survey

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
