"""Ends the day in order: the current, the sync and the backup, the survey, and then the power."""

import asyncio
import time
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.binding import BindingType
from textual.widgets import Static

from fieldapp.acquire.background_jobs import BackgroundJob
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.host import control
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar

# The last lines of a process that has ended are still on their way through the pipe.
_LAST_OUTPUT_S = 1.0


def job_titles() -> dict[str, str]:
    """What the background jobs are called on the screen, by their commands."""
    return {"backup": _("Backup"), "sync": _("Sync"), "serve": _("Crew page")}


class ShutdownScreen(BaseScreen):
    """Closes the day's work and powers the computer off.

    A dark screen would pass for "all is well", so any doubt waits for the operator.
    """

    BINDINGS: ClassVar[list[BindingType]] = [*keys(p="power_off")]

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._lines = [_("Stopping the current, and finishing the sync and the backup...")]
        self._is_waiting = False

    async def take_over(self, app: App[Any]) -> None:
        """Become the only screen, since the others would go on reading the closed survey."""
        while len(app.screen_stack) > 1:
            app.pop_screen()
        await app.push_screen(self)

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: _("Shutting down"))
        yield Static(classes="text", id="report", markup=False)
        yield KeyBar()

    def on_mount(self) -> None:
        self.controller.has_begun = False
        self.run_worker(self._shut_down())

    def show(self) -> None:
        self.query_one("#report", Static).update("\n\n".join(map(printable, self._lines)))
        choices = [("P", _("power off all the same")), ("Esc", _("quit"))]
        self.query_one(KeyBar).show(choices if self._is_waiting else [])

    def escape(self) -> None:
        if self._is_waiting:
            self.app.exit()

    async def action_power_off(self) -> None:
        if self._is_waiting:
            await self._power_off()

    async def _shut_down(self) -> None:
        doubts = await asyncio.to_thread(self._close)
        self._lines = [_("The survey is closed.")]
        if doubts:
            self._wait(*doubts)
        else:
            await self._power_off()

    def _close(self) -> list[str]:
        jobs, doubts = self.controller.day.jobs.running, []
        try:
            self.controller.close()
        except UserError as error:
            doubts.append(str(error))
        if self.controller.transmitter.is_in_doubt:
            doubts.insert(0, self.controller.transmitter.unknown_state_warning())
        for command in ("backup", "sync"):
            if command in jobs and (left := _left_undone(jobs[command])):
                doubts.append(f"{job_titles()[command]}: {left}")
        return doubts

    async def _power_off(self) -> None:
        self._is_waiting = False
        try:
            await asyncio.to_thread(control.power_off)
        except UserError as error:
            self._wait(str(error))
        else:
            self._lines.append(_("Powering off. Unplug only when the computer has stopped."))
            self.show()

    def _wait(self, *reasons: str) -> None:
        self._lines += [reason for reason in reasons if reason not in self._lines]
        self._is_waiting = True
        self.app.bell()
        self.show()


def _left_undone(job: BackgroundJob) -> str:
    deadline = time.monotonic() + _LAST_OUTPUT_S
    while not job.has_ended and time.monotonic() < deadline:
        time.sleep(0.01)
    if warning := job.news.get("warning"):
        return str(warning)
    return "" if job.has_finished else _("it didn't finish, and may lack the last readings.")
