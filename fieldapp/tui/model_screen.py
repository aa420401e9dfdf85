"""The fitted model, beside a larger plot."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from fieldapp.acquire.wording import station_remarks
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.tui.bars import KeyBar, StatusBar
from fieldapp.tui.page import Page, keys
from fieldapp.tui.plot_view import PlotView
from fieldapp.tui.table_view import TableView


class ModelScreen(Page):
    BINDINGS: ClassVar[list[BindingType]] = [*keys(f2="back", q="back")]

    def compose(self) -> ComposeResult:
        yield StatusBar(self.desk)
        with Horizontal(id="panels"):
            yield TableView(show_cursor=False)
            yield PlotView()
        yield Static(id="advice")
        yield KeyBar()

    def show(self) -> None:
        assessment = self.desk.view.assessment
        table = assessment.model_table()
        self.query_one(TableView).show(
            table.columns if table else (), table.rows if table else (), 0
        )
        self.query_one(PlotView).show(assessment.plot(), assessment.summary())
        remarks = station_remarks(assessment)
        self.query_one("#advice", Static).update(Text("\n".join(map(printable, remarks))))
        self.query_one(KeyBar).show([("Esc", _("back"))])
