"""Exports the whole survey into a folder beside it."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static
from textual.worker import get_current_worker

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.log.survey import Survey
from fieldapp.methods.company import companies
from fieldapp.methods.interface import Assessment, FitOptions
from fieldapp.methods.registry import method_named
from fieldapp.office.export import export
from fieldapp.tui.bars import KeyBar, StatusBar
from fieldapp.tui.page import Page, keys


class ExportScreen(Page):
    """Leaving it cancels the export, which then leaves nothing behind."""

    AUTO_FOCUS: ClassVar[str] = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [*keys(q="back", enter="back")]

    def compose(self) -> ComposeResult:
        yield StatusBar(self.desk)
        yield VerticalScroll(Static(id="report", markup=False), classes="text")
        yield KeyBar()

    def on_mount(self) -> None:
        self.run_worker(self._export, thread=True)

    def show(self) -> None:
        self.query_one(KeyBar).show([("Esc", _("back"))])

    def _export(self) -> None:
        worker, path = get_current_worker(), self.desk.order.survey

        def advance(title: str, done: int, total: int) -> None:
            if worker.is_cancelled:
                raise Refusal(_("The export is cancelled."))
            self.call_later(self._say, f"{title} {done}/{total}", _("Esc cancels it."))

        try:
            with Survey(path) as survey:
                stations = survey.stations()
            assessments: list[Assessment] = []
            company = companies(stations)
            for station in stations:
                advance(_("Fitting"), len(assessments), len(stations))
                fit = FitOptions(company=company[station.method])
                assessments.append(method_named(station.method).assess(station, fit))
            out = path.resolve().with_name(f"{path.stem}-export")
            exported = export(
                assessments,
                out,
                path.stem,
                progress=lambda *counts: advance(_("Exporting"), *counts),
            )
        except Refusal as refusal:
            self.call_later(self._say, _("FAILED"), str(refusal))
        else:
            names = [f"  {file.relative_to(out)}" for file in exported.files]
            self.call_later(
                self._say, _("Exported to {path}", path=out), *names, "", *exported.notes
            )

    def _say(self, *lines: str) -> None:
        self.query_one("#report", Static).update("\n".join(map(printable, lines)))
