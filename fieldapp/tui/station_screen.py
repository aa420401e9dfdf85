"""The operator's screen: where to go, one key to measure, and the verdict."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from fieldapp.acquire.fresh_key import REPEAT_S, KeyGuard, Press
from fieldapp.acquire.notices import Notice
from fieldapp.acquire.session import Session
from fieldapp.acquire.wording import logging_trouble, to_redo
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.records import Reading
from fieldapp.core.settings import MANUAL
from fieldapp.core.verdict import Verdict
from fieldapp.methods.interface import Judged
from fieldapp.tui import station_texts
from fieldapp.tui.bars import KeyBar, StatusBar
from fieldapp.tui.desk import Desk
from fieldapp.tui.download_screen import DownloadScreen
from fieldapp.tui.export_screen import ExportScreen
from fieldapp.tui.help_screen import HelpScreen
from fieldapp.tui.import_screen import ImportScreen
from fieldapp.tui.line_screen import LineScreen
from fieldapp.tui.machine_screen import MachineScreen
from fieldapp.tui.overview_screen import OverviewScreen
from fieldapp.tui.page import Page, PromptPage, cursor_keys, digit_keys, keys
from fieldapp.tui.plot_view import PlotView
from fieldapp.tui.prompt import Prompt
from fieldapp.tui.serve_screen import ServeScreen
from fieldapp.tui.setup_screen import Purpose, SetupScreen
from fieldapp.tui.table_view import TableView
from fieldapp.tui.workbenches import workbench_for

_HEALTH_EVERY_S = 30
_NEWS_EVERY_S = 1.0
_ARRIVALS_EVERY_S = 0.1
# The table holds only so many rows about the cursor: a day at a base would take it seconds.
_TABLE_ROWS = 500
# While the current may flow, the operator can look around and leave, but change nothing.
_WHILE_MEASURING = {"measure", "step", "open_help", "open_model", "quit"}


class StationScreen(PromptPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(space="measure", e="type", r="repeat", s="skip", i="insert"),
        *keys(x="strike", u="restore", o="overrule", c="correct", n="note", g="next", q="quit"),
        *keys(f1="open_help", f2="open_model", f3="open_line", f4="open_setup", f5="export"),
        *keys(f6="import", d="download", p="other_plot", k="control", a="reply"),
        *keys(v="open_overview", w="open_page", m="open_machine"),
        *cursor_keys(),
        *digit_keys(),
        Binding("minus", "type('-')", show=False, priority=True),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._guard = KeyGuard()
        self._trouble = ""
        self._logging_trouble = ""
        """It is told only once, so no key clears it."""
        self._first_row = 0
        self._warnings: list[str] = []
        self._accepted: list[Notice] = []
        """They are shown until the operator's next action."""
        self._shown: tuple[str, int] | None = None
        self._greeted: object = None
        self._plot = 0
        self._is_on_record = True
        """The verdict and the keys are the last record's, until the cursor moves to a line."""

    def compose(self) -> ComposeResult:
        yield StatusBar(self.desk)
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
        self.run_worker(self._listen())
        self.run_worker(self._collect())

    def on_screen_resume(self) -> None:
        self._guard.begin_listening(time.monotonic())
        if (bench := self.desk.day.bench) is not None and bench is not self._greeted:
            self._greeted, self._trouble = bench, bench.warning
        self._warnings = self.desk.warnings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_allowed = action in _WHILE_MEASURING or not self.desk.is_measuring
        return is_allowed and super().check_action(action, parameters)

    # --- Showing

    def show(self) -> None:
        view = self.desk.view
        assessment, count = view.assessment, len(view.station.readings) + len(view.station.records)
        if (
            self._shown
            and self._shown[0] != view.station.id
            and not self.desk.transmitter.is_in_doubt
        ):
            self._trouble = ""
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
        self.query_one("#next", Static).update(station_texts.directions(view, self._instrument))
        has_meter = self._instrument != MANUAL or self._has_display
        self.query_one(KeyBar).show(
            *station_texts.key_rows(has_meter, len(plots) > 1, view.is_logging)
        )
        self.query_one(StatusBar).look()
        self._show_verdict()

    def _show_table(self, cursor: int) -> None:
        assessment = self.desk.view.assessment
        cursor = max(0, min(cursor, len(assessment.judged) - 1))
        if len(assessment.judged) <= _TABLE_ROWS:
            self._first_row = 0
        elif not 0 <= cursor - self._first_row < _TABLE_ROWS:
            self._first_row = max(0, cursor - _TABLE_ROWS // 2)
        part = slice(self._first_row, self._first_row + _TABLE_ROWS)
        self.query_one(TableView).show(*station_texts.table(assessment, part), cursor - part.start)

    @property
    def _row(self) -> int:
        """The reading under the cursor. The view may have shrunk since the table was drawn."""
        row = self._first_row + self.query_one(TableView).cursor_row
        return max(0, min(row, len(self.desk.view.assessment.judged) - 1))

    def _show_verdict(self) -> None:
        assessment, row = self.desk.view.assessment, self._row
        if self.desk.is_measuring:
            verdict = station_texts.measuring()
        elif trouble := self._trouble or self._logging_trouble:
            verdict = station_texts.trouble(trouble)
        elif record := self._record():
            verdict = station_texts.judgement(record, assessment.taking_headline(record))
        else:
            verdict = station_texts.verdict(self.desk.view, row, self._instrument != MANUAL)
        self.query_one("#verdict", Static).update(verdict)
        warnings = [*self._warnings, *self.desk.day.errands.warnings()]
        advice = station_texts.advice(assessment, row, warnings, self._notices)
        self.query_one("#advice", Static).update(advice)

    def _check_health(self) -> None:
        if (warnings := self.desk.warnings()) != self._warnings:
            self._warnings = warnings
            self._show_verdict()

    @property
    def _notices(self) -> Sequence[Notice]:
        notices = self.desk.day.notices
        return [*(notices.requests if notices else ()), *self._accepted]

    async def _listen(self) -> None:
        """Watch for the chief's words, and for trouble in the errands."""
        warnings: list[str] = []
        while True:
            news = await self.desk.run(self.desk.day.news)
            self._accepted += [one for one in news if not one.is_request]
            if any(one.is_request for one in news):
                self.app.bell()
            before, warnings = warnings, self.desk.day.errands.warnings()
            if news or warnings != before:
                self._show_verdict()
            await asyncio.sleep(_NEWS_EVERY_S)

    async def _collect(self) -> None:
        """Save and show what comes unattended, also while another screen is in front."""
        while True:
            await asyncio.sleep(_ARRIVALS_EVERY_S)
            session = self.desk.session
            if not session.has_arrivals:
                continue
            trouble = self._logging_trouble
            try:
                for one in await self.desk.run(session.collect):
                    trouble = "" if isinstance(one, Reading) else logging_trouble(one)
            except Refusal as refusal:
                trouble = str(refusal)
            if trouble and not self._logging_trouble:
                self.app.bell()
            if trouble != self._logging_trouble:
                self._trouble, self._logging_trouble = "", trouble
            if self.is_current:
                self.show()
            await self.desk.run(session.rest)

    def action_step(self, rows: int) -> None:
        self._trouble, self._is_on_record = "", False
        table = self.query_one(TableView)
        if 0 <= table.cursor_row + rows < table.row_count:
            table.step(rows)
        else:
            self._show_table(self._row + rows)
        self._show_verdict()

    def action_other_plot(self) -> None:
        self._plot += 1
        self.show()

    # --- Measuring

    async def action_measure(self) -> None:
        if self._instrument == MANUAL:
            # Behind any reading that is still being saved, so that it is of the next position.
            if self._has_display and (shown := await self.desk.run(self.desk.session.displayed)):
                self._ask(_("The simulated meter shows"), Session.type_in, shown)
            else:
                self.action_type()
            return
        if self.desk.view.is_logging is not None:
            self._do(Session.pause_or_resume)
            return
        at_s = time.monotonic()
        press = self._guard.press(at_s, self.desk.is_measuring)
        if press is Press.STALE:
            return
        self.desk.transmitter.arm()
        if press is Press.FRESH:
            self._measure()
            return
        view = self.desk.view

        def confirm() -> None:
            undisturbed = self.is_active and self.desk.view is view and self.focused is None
            if self._guard.confirm(at_s) and undisturbed and not self.desk.transmitter.is_stopped:
                self._measure()

        self.set_timer(REPEAT_S, confirm)

    def _measure(self) -> None:
        view = self.desk.view

        def measure(session: Session) -> None:
            # The press was for the position on the screen, not for one that a queued job made.
            if session.view.step == view.step:
                session.measure()

        self.desk.is_measuring = True
        self._do(measure, measuring=True)
        self._show_verdict()

    def escape_page(self) -> None:
        if self.desk.transmitter.is_in_doubt and (bench := self.desk.day.bench):
            self._do(lambda _session: bench.stop_again())

    def _do(
        self,
        action: Callable[[Session], object],
        measuring: bool = False,
        on_refusal: Callable[[], object] = lambda: None,
    ) -> None:
        """Queue an action for the workday's thread, and show how it went."""
        session, self._accepted = self.desk.session, []
        before = set(to_redo(session.view.assessment))

        async def finish(job: asyncio.Future[object]) -> None:
            self._trouble = ""
            try:
                await job
            except Refusal as refusal:
                self._trouble = str(refusal)
                on_refusal()
            if measuring:
                self.desk.is_measuring = False
            record = self._record() if measuring else None
            is_bad = record is not None and record.verdict is Verdict.REDO
            if self._trouble or is_bad or set(to_redo(session.view.assessment)) - before:
                self.app.bell()
            self.show()
            if self.app.screen is not self and isinstance(self.app.screen, Page):
                self.app.screen.show()
            shown = session.view
            await self.desk.run(session.rest)
            if session.view is not shown:
                self.show()

        self.run_worker(finish(self.desk.run(lambda: action(session))))

    # --- The other keys

    def action_type(self, text: str = "") -> None:
        self._ask(self.desk.view.method.reading_hint(), Session.type_in, text)

    def action_repeat(self) -> None:
        if reading := self._chosen():
            self._do(lambda session: session.repeat(reading))

    def action_skip(self) -> None:
        self._do(Session.skip)

    def action_insert(self) -> None:
        view = self.desk.view
        hint = view.method.position_hint(view.station.setup)
        self._ask(_("Insert {hint}", hint=hint), Session.insert)

    def action_strike(self) -> None:
        if (reading := self._chosen()) and not reading.struck:
            self._ask(
                _("Strike out; why (optional)"),
                lambda session, reason: session.strike(reading, reason),
                may_be_empty=True,
            )

    def action_restore(self) -> None:
        if (reading := self._chosen()) and reading.struck:
            self._do(lambda session: session.restore(reading))

    def action_overrule(self) -> None:
        if reading := self._chosen():
            self._do(lambda session: session.overrule(reading, not reading.overruled))

    def action_control(self) -> None:
        if reading := self._chosen():
            self._do(lambda session: session.control(reading))

    def action_reply(self) -> None:
        if (notices := self.desk.day.notices) and notices.requests:
            operator = self.desk.order.rig.operator
            self._ask(
                _("It is redone; a note (optional)"),
                lambda _session, note: notices.answer(operator, note),
                may_be_empty=True,
            )

    def action_correct(self) -> None:
        view = self.desk.view
        if reading := self._chosen():
            self._ask(
                _("It was at {hint}", hint=view.method.position_hint(view.station.setup)),
                lambda session, text: session.correct_position(reading, text),
                view.method.position_text(reading.position),
            )

    def action_note(self) -> None:
        reading = self._chosen()
        self._ask(_("Note"), lambda session, text: session.note(reading, text))

    async def action_answer(self) -> None:
        await super().action_answer()
        self._guard.begin_listening(time.monotonic())

    async def action_next(self) -> None:
        await self.app.push_screen(SetupScreen(self.desk, Purpose.NEXT))

    async def action_open_setup(self) -> None:
        await self.app.push_screen(SetupScreen(self.desk, Purpose.CORRECT))

    async def action_open_help(self) -> None:
        await self.app.push_screen(HelpScreen(self.desk))

    async def action_open_model(self) -> None:
        await self.app.push_screen(
            workbench_for(self.desk, self.desk.order.survey, self.desk.view.station)
        )

    async def action_open_line(self) -> None:
        await self.app.push_screen(
            LineScreen(self.desk, self.desk.order.survey, self.desk.view.station)
        )

    async def action_open_overview(self) -> None:
        await self.app.push_screen(OverviewScreen(self.desk, self.desk.order.survey))

    async def action_open_page(self) -> None:
        await self.app.push_screen(ServeScreen(self.desk))

    async def action_open_machine(self) -> None:
        await self.app.push_screen(MachineScreen(self.desk))

    async def action_export(self) -> None:
        await self.app.push_screen(ExportScreen(self.desk))

    async def action_import(self) -> None:
        await self.app.push_screen(ImportScreen(self.desk, self.desk.order.survey))

    async def action_download(self) -> None:
        await self.app.push_screen(DownloadScreen(self.desk))

    async def action_quit(self) -> None:
        await self.app.action_quit()

    def _ask(
        self,
        question: str,
        action: Callable[[Session, str], object],
        text: str = "",
        may_be_empty: bool = False,
    ) -> None:
        """An answer that is refused comes back to be mended, so nothing is typed twice."""
        prompt = self.prompt

        def again(answer: str) -> None:
            if not prompt.display:
                self._ask(question, action, answer, may_be_empty)

        def answered(answer: str) -> None:
            if answer or may_be_empty:
                self._do(lambda session: action(session, answer), on_refusal=lambda: again(answer))

        prompt.ask(question, answered, text)

    def _chosen(self) -> Reading | None:
        if record := self._record():
            return record.reading
        judged = self.desk.view.assessment.judged
        return judged[self._row].reading if judged else None

    def _record(self) -> Judged | None:
        view = self.desk.view
        last = next(reversed(view.assessment.takings), None)
        is_shown = self._is_on_record or not view.station.readings
        return last if last and is_shown and last.reading in view.station.records else None

    @property
    def _has_display(self) -> bool:
        bench = self.desk.day.bench
        return bench is not None and bench.display is not None

    @property
    def _instrument(self) -> str:
        return self.desk.order.rig.instrument
