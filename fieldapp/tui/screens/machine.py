"""The computer itself: its clock, disk and background work, and the way to switch it off."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from drivers.errors import DriverError
from drivers.gnss import Fix, GnssReceiver
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.host import control, health
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import PromptScreen, keys
from fieldapp.tui.screens.shutdown import ShutdownScreen, job_titles
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.prompt import Prompt

# A receiver that has a fix reports it every second.
FIX_PATIENCE_S = 6.0
_YES = {"y", "yes", "д", "да"}


class MachineScreen(PromptScreen):
    """Shows the computer's state, sets its clock, and leads to shutting it down."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(g="clock_from_gnss", t="clock_by_hand", p="power_off", q="back")
    ]

    def __init__(self, controller: Controller, gnss: str = "") -> None:
        """`gnss` is the receiver to ask for the time while the day's equipment has none."""
        super().__init__(controller)
        self._gnss = gnss
        self._message, self._is_trouble, self._is_busy = "", False, False

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: _("This computer"))
        yield VerticalScroll(Static(id="facts", markup=False), classes="text", can_focus=False)
        yield Static(id="message", markup=False)
        yield Prompt()
        yield KeyBar()

    def on_mount(self) -> None:
        self.set_interval(1, self.show)

    def show(self) -> None:
        facts = Table.grid(padding=(0, 2))
        facts.add_row()
        for title, text in self._facts():
            facts.add_row(Text(title), Text(printable(text)))
        self.query_one("#facts", Static).update(facts)
        message = self.query_one("#message", Static)
        message.update(printable(self._message))
        message.set_class(self._is_trouble, "trouble")
        clock = [("G", _("clock from GNSS")), ("T", _("type the time"))]
        self.query_one(KeyBar).show([*clock, ("P", _("power off")), ("Esc", _("back"))])

    def action_back(self) -> None:
        if not self._is_busy:  # The form must not open a port that is still being listened to.
            super().action_back()

    def action_clock_from_gnss(self) -> None:
        self._start(lambda: self._set_clock(self._gnss_time), _("Asking the GNSS receiver..."))

    def action_clock_by_hand(self) -> None:
        def answered(text: str) -> None:
            if text:
                self._start(lambda: self._set_clock(lambda: control.typed_time(text)))

        self.prompt.ask(_("Local date and time"), answered, time.strftime("%Y-%m-%d "))

    def action_power_off(self) -> None:
        def answered(text: str) -> None:
            if text.lower() in _YES:
                self._start(self._shut_down)

        self.prompt.ask(_("Shut the computer down? Type y and Enter"), answered)

    def _facts(self) -> Iterator[tuple[str, str]]:
        day = self.controller.day
        fix = day.equipment.fix() if day.equipment else None
        utc = fix.utc if fix else None
        doubt = "  " + _("WRONG") if health.is_clock_wrong(utc) else ""
        yield _("Clock"), health.local_text() + doubt
        yield "GNSS", health.local_text(utc) if utc else "-"
        free = health.free_bytes(day.survey.path.parent if day.survey else Path())
        yield _("Disk"), "?" if free is None else _("{free:.1f} GB free", free=free / 1e9)
        if (percent := health.battery_pct()) is not None:
            yield _("Battery"), f"{percent:.0f} %"
        for command, title in job_titles().items():
            if job := day.jobs.running.get(command):
                state = _("running") if job.news.get("linked", True) else _("no link")
                yield title, job.warning or (state if job.news else _("starting"))
            else:
                yield title, _("not in use")

    def _start(self, job: Callable[[], Coroutine[None, None, None]], waiting: str = "") -> None:
        async def work() -> None:
            try:
                await job()
            except UserError as error:
                self._show_message(str(error), is_trouble=True)
            finally:
                self._is_busy = False

        if not self._is_busy:
            self._is_busy = True
            self._show_message(waiting)
            self.run_worker(work())

    def _show_message(self, message: str, is_trouble: bool = False) -> None:
        self._message, self._is_trouble = message, is_trouble
        self.show()

    async def _set_clock(self, source: Callable[[], datetime]) -> None:
        if self.controller.is_measuring:
            raise UserError(_("Set the clock when the reading has ended."))
        await asyncio.to_thread(lambda: control.set_clock(source()))
        self._show_message(_("The clock is set."))

    def _gnss_time(self) -> datetime:
        equipment = self.controller.day.equipment
        if equipment and equipment.config.gnss:
            return _wait_for_time(equipment.fix)
        if not self._gnss:
            raise UserError(_("No GNSS receiver is named in the form. Name one, or type the time."))
        try:
            receiver = GnssReceiver(self._gnss)
        except DriverError as error:
            raise InstrumentFailure(error, self._gnss) from None
        with closing(receiver):
            receiver.start()
            return _wait_for_time(receiver.latest)

    async def _shut_down(self) -> None:
        if not await asyncio.to_thread(control.may_power_off):
            cause = _("This user may not shut the computer down. Nothing was closed.")
            raise UserError(f"{cause} {control.rights_remedy()}")
        self.app.call_later(ShutdownScreen(self.controller).take_over, self.app)


def _wait_for_time(latest: Callable[[], Fix | None]) -> datetime:
    deadline = time.monotonic() + FIX_PATIENCE_S
    while time.monotonic() < deadline:
        if (fix := latest()) and fix.utc:
            return fix.utc
        time.sleep(0.05)
    raise UserError(_("GNSS gives no time yet. Check its cable and its view of the sky."))
