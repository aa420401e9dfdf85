"""The screens' link to the workday, whose work all runs on one thread of its own."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from fieldapp.acquire.session import Session, SessionView
from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.core.records import Json
from fieldapp.core.settings import SettingsFile
from fieldapp.host.health import health_warnings
from fieldapp.processing.corrections import Correction, correct_stations
from fieldapp.storage.entries import Entry

Result = TypeVar("Result")


class Controller:
    """What the screens share: the workday, the settings, and the thread that does the work.

    `session` and `request` exist from the first `begin` on.
    """

    session: Session
    request: StationRequest
    """The request that would open the current station again, just as it is."""

    def __init__(self, day: Workday, settings: SettingsFile, remember: bool = True) -> None:
        """With `remember`, the survey and the equipment are offered again at the next start."""
        self.day, self.settings, self.transmitter = day, settings, day.transmitter
        self.has_begun = self.is_measuring = False
        self.key_pressed_s: float | None = None
        """The earliest that the key being handled can have been pressed, by `press_clock_s`."""
        self._remarks: list[str] = []
        self._remember = remember
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="workday")

    @property
    def view(self) -> SessionView:
        return self.session.view

    def run(self, job: Callable[[], Result]) -> asyncio.Future[Result]:
        """Queue a job. Jobs run in the order of these calls, and never on the UI's thread."""
        return asyncio.wrap_future(self._thread.submit(job))

    def begin(self, request: StationRequest) -> asyncio.Future[None]:
        """Start or resume a station, opening its survey and its instrument as needed."""

        def job() -> None:
            self.session = self.day.begin(request)
            self._remarks = list(self.day.remarks)
            station = self.view.station
            self.request = replace(request, line=station.line, setup={}, station_id=station.id)
            self.has_begun = True
            if self._remember:
                self.settings.remember(request.survey, request.config)

        return self.run(job)

    def add(self, survey: Path, entries: Sequence[Entry]) -> asyncio.Future[None]:
        """Log entries about any of the survey's stations, such as their places and models."""

        def job() -> None:
            self.day.open(survey).append(entries, self.settings.values.equipment.operator)
            if self.has_begun:
                self.session.refresh()

        return asyncio.shield(self.run(job))  # They are saved even if their screen is left.

    def correct(
        self, survey: Path, station_ids: Sequence[str], place: Json, texts: Mapping[str, str]
    ) -> asyncio.Future[list[Correction]]:
        """Correct stations' places and set-ups, and compute again what follows from those."""

        def job() -> list[Correction]:
            operator = self.settings.values.equipment.operator
            done = correct_stations(self.day.open(survey), station_ids, place, texts, operator)
            if self.has_begun:
                self.session.refresh()
            return done

        return asyncio.shield(self.run(job))

    def take_remarks(self) -> list[str]:
        """What the last `begin` has to tell the operator, once."""
        remarks, self._remarks = self._remarks, []
        return remarks

    def warnings(self) -> list[str]:
        """What is wrong with the computer, such as its clock or its disk."""
        fix = self.day.equipment.fix() if self.day.equipment else None
        return health_warnings(self.request.survey, fix.utc if fix else None)

    def close(self) -> None:
        """Stop the current, let what is queued be saved, and close the survey."""
        self.transmitter.on_change = lambda: None
        self.transmitter.abandon()
        self._thread.submit(self.day.close).result()
