"""Exports today's work or the whole survey, into a folder beside it."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static
from textual.worker import get_current_worker

from fieldapp.core.error_log import contained
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.reports.export import ExportOptions, export_survey
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar


class ExportScreen(BaseScreen):
    """Offers the export's options, runs it, and lists its files.

    Leaving it cancels the export, which then leaves nothing behind.
    """

    AUTO_FOCUS: ClassVar[str] = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(q="back", enter="go_on", f5="go_on", d="choose('day')"),
        *keys(z="choose('zip')", g="choose('grid')"),
    ]

    _export_options, _has_begun, _has_ended = ExportOptions(), False, False

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller)
        yield VerticalScroll(Static(id="report", markup=False), classes="text")
        yield KeyBar()

    def show(self) -> None:
        back = ("Esc", _("back"))
        if self._has_begun:
            self.query_one(KeyBar).show([back])
            return
        self.query_one(KeyBar).show([("Enter", _("export")), back])
        options = self._export_options
        self._show_message(
            _("The package for the office goes to {path}", path=self._out),
            "",
            _choice("D", _("the whole survey"), _("today"), options.day is not None),
            _choice("Z", _("a folder"), _("a zip"), options.zipped),
            _choice("G", "UTM", _("Gauss-Kruger"), options.crs == "gk"),
        )

    def action_choose(self, what: str) -> None:
        now = self._export_options
        if not self._has_begun:
            self._export_options = {
                "day": replace(now, day=None if now.day else datetime.now().astimezone().date()),
                "zip": replace(now, zipped=not now.zipped),
                "grid": replace(now, crs="utm" if now.crs == "gk" else "gk"),
            }[what]
            self.show()

    def action_go_on(self) -> None:
        """While it runs the key does nothing, so that a second press can't cancel it."""
        if self._has_ended:
            self.action_back()
        elif not self._has_begun:
            self._has_begun = True
            self.show()
            self._show_message(_("Exporting"), _("Esc cancels it."))
            self.run_worker(self._export, thread=True)

    @property
    def _out(self) -> Path:
        path = self.controller.request.survey
        return path.resolve().with_name(f"{path.stem}-export")

    def _export(self) -> None:
        worker, out = get_current_worker(), self._out

        def advance(title: str, done: int, total: int) -> None:
            if worker.is_cancelled:
                raise UserError(_("The export is cancelled."))
            self.call_later(self._show_message, f"{title} {done}/{total}", _("Esc cancels it."))

        try:
            with contained():
                exported = export_survey(
                    self.controller.request.survey, out, self._export_options, advance
                )
        except UserError as error:
            self.call_later(self._end, _("FAILED"), str(error))
        else:
            names = [f"  {file.relative_to(out)}" for file in exported.files]
            self.call_later(
                self._end, _("Exported to {path}", path=out), *names, "", *exported.notes
            )

    def _end(self, *lines: str) -> None:
        self._has_ended = True
        self._show_message(*lines)

    def _show_message(self, *lines: str) -> None:
        self.query_one("#report", Static).update("\n".join(map(printable, lines)))


def _choice(key: str, first: str, second: str, is_second: bool) -> str:
    return (
        f"  {key}   ({' ' if is_second else '*'}) {first:<20}({'*' if is_second else ' '}) {second}"
    )
