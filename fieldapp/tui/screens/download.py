"""Brings what the connected instrument has stored into the survey."""

import time
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from fieldapp.acquire.downloading import check_memory, download
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar

# Progress comes with every row or chunk, far oftener than anyone can read it.
_SHOW_EVERY_S = 0.1


class DownloadScreen(BaseScreen):
    """Downloads the instrument's memory, and shows the progress.

    It stays until the download has ended, so that no measurement queues up behind it.
    """

    AUTO_FOCUS: ClassVar[str] = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [*keys(q="back", enter="back")]

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._lines: list[str] = []
        self._is_downloading = True
        self._share = self._shown_s = 0.0

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller)
        yield Static(id="progress", markup=False)
        yield VerticalScroll(Static(id="report", markup=False), classes="text")
        yield KeyBar()

    def on_mount(self) -> None:
        self.controller.transmitter.arm()
        self.run_worker(self._run_download())

    def show(self) -> None:
        state = " " + _("Downloading") + f" {self._share:.0%}" if self._is_downloading else ""
        self.query_one("#progress", Static).update(state)
        self.query_one("#report", Static).update("\n".join(map(printable, self._lines)))
        self.query_one(KeyBar).show([("Esc", _("stop") if self._is_downloading else _("back"))])
        self.query_one(VerticalScroll).scroll_end(animate=False)

    def action_back(self) -> None:
        if not self._is_downloading:
            super().action_back()

    async def _run_download(self) -> None:
        try:
            await self.controller.run(self._download)
        except UserError as error:
            self._lines.append(str(error))
            self.app.bell()
        try:
            # The station, or those that it is judged with, may have new readings.
            await self.controller.begin(self.controller.request)
        except UserError as error:
            self._lines.append(str(error))
        self._is_downloading = False
        self.show()

    def _download(self) -> None:
        day, station = self.controller.day, self.controller.view.station
        equipment, survey = check_memory(day.equipment), day.open(self.controller.request.survey)
        kinds = set()
        for item in download(
            survey, equipment, station.setup, station.line, self._advance, station.name
        ):
            kinds.add(item.kind)
            self._lines.append(item.text)
            self.call_later(self.show)
        if not kinds:
            self._lines.append(_("The instrument's memory is empty."))
        elif "unread" not in kinds:
            self._lines.append(_("The download is complete."))

    def _advance(self, done: int, total: int) -> None:
        self._share = done / max(total, 1)
        if time.monotonic() - self._shown_s > _SHOW_EVERY_S:
            self._shown_s = time.monotonic()
            self.call_later(self.show)
