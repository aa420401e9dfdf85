"""What the operator's screen shows, and keeps up to date by itself."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Static

from fieldapp.acquire.chief_inbox import ChiefMessage
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Reading
from fieldapp.core.settings import MANUAL
from fieldapp.methods.assessment import (
    Assessment,
    JudgedReading,
    measurement_headline,
    measurements_of,
)
from fieldapp.methods.pending import is_pending
from fieldapp.processing.texts import logging_failure_text
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens import station_texts
from fieldapp.tui.screens.base import PromptScreen
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.plot_view import PlotView
from fieldapp.tui.widgets.prompt import Prompt
from fieldapp.tui.widgets.table_view import TableView

_HEALTH_EVERY_S = 30
_NEWS_EVERY_S = 1.0
_ARRIVALS_EVERY_S = 0.1
# The table holds only so many rows about the cursor: a day at a base would take it seconds.
_TABLE_ROWS = 500
_MARGINS = 2


class StationPanels(PromptScreen):
    """The panels of the operator's screen: directions, verdict, table, plot and advice."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._trouble = ""
        self._hint = ""
        """The answer to a key that came after the plan's end, which is no failure."""
        self._logging_trouble = ""
        """It is told only once, so no key clears it."""
        self._first_row = self._cursor = 0
        self._warnings: list[str] = []
        self._accepted: list[ChiefMessage] = []
        """They are shown until the operator's next action."""
        self._remarks: list[str] = []
        """What the workday said on opening the station. They too are shown until then."""
        self._shown: tuple[str, int] | None = None
        self._last_equipment: object = None
        self._plot = 0
        self._is_on_record = True
        """The verdict and the keys are the last record's, until the cursor moves to a line."""

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller)
        yield Static(id="next")
        yield Static(id="verdict")
        with Horizontal(id="panels"):
            yield TableView()
            yield PlotView()
        yield Static(id="advice")
        yield Prompt()
        yield KeyBar()

    def on_mount(self) -> None:
        self.set_interval(_HEALTH_EVERY_S, self._check_health)
        self.run_worker(self._watch_notices())
        self.run_worker(self._collect())

    def on_screen_resume(self) -> None:
        if (
            equipment := self.controller.day.equipment
        ) is not None and equipment is not self._last_equipment:
            self._last_equipment, self._trouble = equipment, equipment.warning
        self._warnings = self.controller.warnings()
        self._remarks += self.controller.take_remarks()

    def show(self) -> None:
        view = self.controller.view
        assessment, count = view.assessment, len(view.station.readings) + len(view.station.records)
        if (
            self._shown
            and self._shown[0] != view.station.id
            and not self.controller.transmitter.is_in_doubt
        ):
            self._trouble = ""
        if self._shown and self._shown[0] != view.station.id:
            self._plot = 0
        # The cursor goes to each new reading, and otherwise stays where the operator put it.
        cursor = self._row if self._shown == (view.station.id, count) else count - 1
        if view.is_logging and self._shown and self._row + 1 < self._shown[1] <= count:
            cursor = self._row  # Readings that come by themselves don't take it away.
        if not view.is_logging:
            self._logging_trouble = ""
        self._is_on_record |= self._shown != (view.station.id, count)
        self._shown = (view.station.id, count)
        self._show_table(cursor)
        plots = [assessment.plot(), *assessment.further_plots()]
        self.query_one(PlotView).show(plots[self._plot % len(plots)], assessment.summary())
        way = station_texts.directions(view, self._instrument, self.app.size.width - _MARGINS)
        self.query_one("#next", Static).update(way)
        has_meter = self._instrument != MANUAL or self._has_display
        equipment = self.controller.day.equipment
        has_memory = bool(equipment and equipment.info and equipment.info.has_memory)
        self.query_one(KeyBar).show(
            *station_texts.key_rows(has_meter, len(plots) > 1, has_memory, view.is_logging)
        )
        self.query_one(StatusBar).update_status()
        self._show_verdict()
        if is_pending(assessment):
            self.call_after_refresh(self.run_worker, partial(self._estimate, assessment))

    async def _estimate(self, shown: Assessment) -> None:
        """Show the estimate that a verdict has left out. Call it once that verdict is drawn."""
        session = self.controller.session
        outcome = await self.controller.run(
            lambda: (
                session.start_estimate(rough_first=True)
                if session.view.assessment is shown
                else None
            )
        )
        if outcome is None:
            return
        with suppress(UserError):  # `take_estimate` raises it again.
            await asyncio.wrap_future(outcome)
        try:
            has_changed = await self.controller.run(session.take_estimate)
        except UserError as error:
            self._remarks.append(str(error))
            has_changed = True
        if has_changed:
            self.show()

    def _show_table(self, cursor: int) -> None:
        assessment = self.controller.view.assessment
        cursor = max(0, min(cursor, len(assessment.judged) - 1))
        self._cursor = cursor
        if places := assessment.readings_by_place():
            row = next(number for number, indices in enumerate(places) if cursor in indices)
            table = station_texts.table_by_place(assessment, places, cursor)
            self.query_one(TableView).show(*table, row)
            return
        if len(assessment.judged) <= _TABLE_ROWS:
            self._first_row = 0
        elif not 0 <= cursor - self._first_row < _TABLE_ROWS:
            self._first_row = max(0, cursor - _TABLE_ROWS // 2)
        part = slice(self._first_row, self._first_row + _TABLE_ROWS)
        self.query_one(TableView).show(*station_texts.table(assessment, part), cursor - part.start)

    @property
    def _row(self) -> int:
        """The reading under the cursor. The view may have shrunk since the table was drawn."""
        return max(0, min(self._cursor, len(self.controller.view.assessment.judged) - 1))

    def _show_verdict(self) -> None:
        if not self.query(TableView):  # A worker's news has come as the screen is taken down.
            return
        assessment, row = self.controller.view.assessment, self._row
        if self.controller.is_measuring:
            verdict = station_texts.measuring()
        elif trouble := self._trouble or self._logging_trouble:
            verdict = station_texts.trouble(trouble)
        elif self._hint and self.controller.view.step is None:
            verdict = station_texts.hint(self._hint)
        elif record := self._record():
            headline = measurement_headline(assessment, record)
            verdict = station_texts.judgement(record, headline, self.app.size.width - _MARGINS)
        else:
            verdict = station_texts.verdict(self.controller.view, row, self._instrument != MANUAL)
        self.query_one("#verdict", Static).update(verdict)
        warnings = [*self._remarks, *self._warnings, *self.controller.day.jobs.warnings()]
        advice = station_texts.advice(assessment, row, warnings, self._notices)
        self.query_one("#advice", Static).update(advice)

    def _check_health(self) -> None:
        if (warnings := self.controller.warnings()) != self._warnings:
            self._warnings = warnings
            self._show_verdict()

    @property
    def _notices(self) -> Sequence[ChiefMessage]:
        inbox = self.controller.day.inbox
        return [*(inbox.requests if inbox else ()), *self._accepted]

    async def _watch_notices(self) -> None:
        """Watch for the chief's reviews, and for trouble in the background jobs."""
        warnings: list[str] = []
        while True:
            news = await self.controller.run(self.controller.day.news)
            self._accepted += [notice for notice in news if not notice.is_request]
            if any(notice.is_request for notice in news):
                self.app.bell()
            before, warnings = warnings, self.controller.day.jobs.warnings()
            if news or warnings != before:
                self._show_verdict()
            await asyncio.sleep(_NEWS_EVERY_S)

    async def _collect(self) -> None:
        """Save and show what comes unattended, also while another screen is in front."""
        while True:
            await asyncio.sleep(_ARRIVALS_EVERY_S)
            session = self.controller.session
            if not session.has_arrivals:
                continue
            trouble = self._logging_trouble
            try:
                for arrival in await self.controller.run(session.collect):
                    trouble = "" if isinstance(arrival, Reading) else logging_failure_text(arrival)
            except UserError as error:
                trouble = str(error)
            if trouble and not self._logging_trouble:
                self.app.bell()
            if trouble != self._logging_trouble:
                self._trouble, self._logging_trouble = "", trouble
            if self.is_current:
                self.show()
            await self.controller.run(session.do_idle_work)

    def action_step(self, rows: int) -> None:
        self._trouble, self._hint, self._is_on_record = "", "", False
        table = self.query_one(TableView)
        if places := self.controller.view.assessment.readings_by_place():
            order = [index for indices in places for index in indices]
            self._show_table(order[max(0, min(order.index(self._row) + rows, len(order) - 1))])
        elif 0 <= table.cursor_row + rows < table.row_count:
            table.step(rows)
            self._cursor += rows
        else:
            self._show_table(self._row + rows)
        self._show_verdict()

    def action_other_plot(self) -> None:
        self._plot += 1
        self.show()

    @property
    def _shows_failure(self) -> bool:
        return bool(self._trouble) and self.controller.view.failed_at is not None

    def _chosen(self) -> Reading | None:
        """The reading or record that the keys act on.

        Under a failure there is none: a key meant for that must not hit the reading before.
        """
        if self._shows_failure:
            self._trouble = _("Nothing was saved here. Measure again, or choose a reading with ↑↓.")
            self._show_verdict()
            return None
        if record := self._record():
            return record.reading
        judged = self.controller.view.assessment.judged
        return judged[self._row].reading if judged else None

    def _record(self) -> JudgedReading | None:
        """The last record, while the verdict and the keys are about it as a whole."""
        view = self.controller.view
        last = next(reversed(measurements_of(view.assessment)), None)
        is_shown = self._is_on_record or not view.station.readings
        return last if last and is_shown and last.reading in view.station.records else None

    @property
    def _has_display(self) -> bool:
        equipment = self.controller.day.equipment
        return equipment is not None and equipment.display is not None

    @property
    def _instrument(self) -> str:
        return self.controller.request.config.instrument
