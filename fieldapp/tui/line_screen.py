"""The line so far: its stations, and their curves together."""

from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.widgets import Static
from textual.worker import get_current_worker

from fieldapp.acquire.session import assess_safely
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.log.survey import Survey
from fieldapp.methods.interface import Assessment
from fieldapp.tui.bars import KeyBar, StatusBar
from fieldapp.tui.desk import Desk
from fieldapp.tui.looks import BADGES
from fieldapp.tui.page import Page, cursor_keys, keys
from fieldapp.tui.plot_view import PlotView
from fieldapp.tui.table_view import TableView

# More curves than this can't be told apart, so the plot shows those around the cursor.
_CURVES = 5


class LineScreen(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(f3="back", q="back", enter="open"),
        *cursor_keys(),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._assessments: list[Assessment] = []

    def compose(self) -> ComposeResult:
        yield StatusBar(self.desk)
        yield TableView()
        yield PlotView()
        yield Static(id="advice", markup=False)
        yield KeyBar()

    def show(self) -> None:
        row = [("↑↓", _("station")), ("Enter", _("work on it")), ("Esc", _("back"))]
        self.query_one(KeyBar).show(row)
        self.run_worker(self._assess_line, thread=True, exclusive=True)

    def action_step(self, rows: int) -> None:
        self.query_one(TableView).step(rows)
        self._show_curves()

    async def action_open(self) -> None:
        if not self._assessments:
            return
        station = self._assessments[self.query_one(TableView).cursor_row].station
        order = replace(self.desk.order, station=station.name, station_id=station.id, plan=None)
        try:
            await self.desk.begin(order)
        except Refusal as refusal:
            self._say(str(refusal))
        else:
            self.action_back()

    def _assess_line(self) -> None:
        """Runs on a thread and a connection of its own, and ends when the screen is left."""
        worker, view = get_current_worker(), self.desk.view
        found: list[Assessment] = []
        try:
            with Survey(self.desk.order.survey) as survey:
                here = (view.station.method, view.station.line)
                line = [one for one in survey.headings() if (one.method, one.line) == here]
                for heading in line:
                    if worker.is_cancelled:
                        return
                    self.call_later(self._say, _("Fitting") + f" {len(found) + 1}/{len(line)}")
                    found.append(assess_safely(view.method, survey.station(heading.id)))
        except Refusal as refusal:
            self.call_later(self._say, str(refusal))
        else:
            self.call_later(self._show_line, found)

    def _show_line(self, assessments: list[Assessment]) -> None:
        self._assessments = assessments
        rows: list[list[str | Text]] = [
            [
                Text(printable(one.station.name)),
                str(len(one.judged)),
                Text(one.verdict.word, BADGES[one.verdict]),
                Text(one.summary()),
                Text(one.advice.brief if one.advice else ""),
            ]
            for one in assessments
        ]
        current = [one.station.id for one in assessments].index(self.desk.view.station.id)
        self.query_one(TableView).show((_("Station"), _("Readings"), "", "", ""), rows, current)
        self._say("")
        self._show_curves()

    def _show_curves(self) -> None:
        cursor = self.query_one(TableView).cursor_row
        first = max(0, min(cursor - _CURVES // 2, len(self._assessments) - _CURVES))
        described = self.desk.view.method.line_plot(self._assessments[first : first + _CURVES])
        self.query_one(PlotView).show(described)

    def _say(self, text: str) -> None:
        self.query_one("#advice", Static).update(printable(text))
