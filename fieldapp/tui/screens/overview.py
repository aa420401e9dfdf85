"""The crew chief's overview: the crews, what needs attention, and the control readings."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.widgets import Static

from fieldapp.core.error_log import contained
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Decision, Review
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.processing.controls import ControlSummary, control_table
from fieldapp.processing.overview import CrewSummary, Overview, StationCard, Urgency
from fieldapp.storage.entries import review_entry
from fieldapp.storage.survey import Survey, utc_text
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import PromptScreen, cursor_keys, keys
from fieldapp.tui.themes import BADGES
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.prompt import Prompt
from fieldapp.tui.widgets.table_view import TableView

_LOOK_EVERY_S = 1.0
_TURN_S = 0.3
_MOST_ROWS = 100


@dataclass(frozen=True)
class _Snapshot:
    """What the overview shows at one moment. `waiting` counts the stations not yet judged."""

    crews: list[CrewSummary] = field(default_factory=list)
    attention: list[StationCard] = field(default_factory=list)
    controls: list[ControlSummary] = field(default_factory=list)
    waiting: int = 1


class OverviewScreen(PromptScreen):
    """Shows every crew's work, and lets the chief accept a station or ask for a redo."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(v="back", q="back", a="accept", r="redo", left="turn", right="turn"),
        *cursor_keys(),
    ]

    def __init__(self, controller: Controller, survey: Path) -> None:
        super().__init__(controller)
        self._path, self._snapshot, self._message = survey, _Snapshot(), ""
        self._chosen: StationCard | None = None
        self._shows_controls = False
        self._overview: Overview | None = None

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: _("{name}: overview", name=self._path.stem))
        yield TableView(id="crews", show_cursor=False)
        yield TableView(id="attention")
        yield Static(id="advice", markup=False)
        yield Prompt()
        yield KeyBar()

    def on_mount(self) -> None:
        self.run_worker(self._follow_survey())

    def redraw(self) -> None:
        self._overview = None  # Its cards are in the other language.

    async def _follow_survey(self) -> None:
        thread = ThreadPoolExecutor(1, thread_name_prefix="overview")
        try:
            survey = await asyncio.wrap_future(thread.submit(Survey, self._path))
            try:
                while True:
                    snapshot = await asyncio.wrap_future(thread.submit(self._take_snapshot, survey))
                    if snapshot != self._snapshot:
                        self._snapshot = snapshot
                        self.show()
                    self._show_crews()
                    await asyncio.sleep(0 if snapshot.waiting else _LOOK_EVERY_S)
            finally:
                thread.submit(survey.close)
        except UserError as error:
            self._show_message(str(error))
        finally:
            thread.shutdown(wait=False)

    @contained()
    def _take_snapshot(self, survey: Survey) -> _Snapshot:
        overview = self._overview = self._overview or Overview(survey)
        overview.catch_up(_TURN_S)
        attention = overview.attention()[:_MOST_ROWS]
        return _Snapshot(overview.crews(), attention, overview.controls(), overview.waiting)

    def show(self) -> None:
        cards, table = self._snapshot.attention, self.query_one("#attention", TableView)
        ids = [card.id for card in cards]
        # The cursor keeps to its station while the list changes under it.
        row = ids.index(self._chosen.id) if self._chosen and self._chosen.id in ids else 0
        self._chosen = cards[row] if cards and not self._shows_controls else None
        table.show_cursor = self._chosen is not None
        if self._shows_controls:
            controls = control_table(reversed(self._snapshot.controls))
            table.show(controls.columns, controls.rows, 0)
            text = controls.legend
        else:
            table.show(("", _("Crew"), _("Line"), _("Station"), ""), list(map(_row, cards)), row)
            text = (
                " ".join(self._chosen.concerns) if self._chosen else _("Nothing needs attention.")
            )
        if self._snapshot.waiting and not self._chosen:
            text = _("Checking") + "..."
        self.query_one("#advice", Static).update(printable(self._message or text))
        self._show_crews()
        other = _("attention") if self._shows_controls else _("control readings")
        reviewing = [("A", _("accept")), ("R", _("ask for a redo"))] if self._chosen else []
        self.query_one(KeyBar).show([*reviewing, ("←→", other), ("Esc", _("back"))])

    def _show_crews(self) -> None:
        columns = _("Crew"), _("Stations"), _("Readings"), _("Heard"), _("Now at")
        rows = list(map(_crew_row, self._snapshot.crews))
        self.query_one("#crews", TableView).show(columns, rows, 0)

    def action_step(self, rows: int) -> None:
        table = self.query_one("#attention", TableView)
        if self._shows_controls:
            table.scroll_relative(y=rows, animate=False)
        elif cards := self._snapshot.attention:
            self._chosen = cards[min(max(table.cursor_row + rows, 0), len(cards) - 1)]
            self._show_message("")

    def action_turn(self) -> None:
        self._shows_controls = not self._shows_controls
        self._show_message("")

    def action_accept(self) -> None:
        self._review(Decision.ACCEPT, _("Accept {name}; a note (optional)", name=self._name_shown))

    def action_redo(self) -> None:
        self._review(Decision.REDO, _("What to redo at {name}", name=self._name_shown))

    @property
    def _name_shown(self) -> str:
        return printable(self._chosen.name)[:20] if self._chosen else ""

    def _review(self, decision: Decision, question: str) -> None:
        async def log(card: StationCard, note: str) -> None:
            by = self.controller.settings.values.equipment.operator
            review = Review(
                decision=decision, note=note, by=by, utc=utc_text(), readings=card.readings
            )
            try:
                await self.controller.add(self._path, [review_entry(card.id, review)])
            except UserError as error:
                self._show_message(str(error))

        if card := self._chosen:
            self.prompt.ask(question, lambda note: self.run_worker(log(card, note)))

    def _show_message(self, message: str) -> None:
        self._message = message
        self.show()


def _row(card: StationCard) -> list[str | Text]:
    badge = {
        Urgency.ASKED: Text(_("REDO ASKED"), "reverse"),
        Urgency.ANSWERED: Text(_("REDONE"), BADGES[Verdict.CHECK]),
    }.get(card.urgency, Text(card.verdict.word, BADGES[card.verdict]))
    names = (Text(printable(name)[:20]) for name in (card.crew, card.line, card.name))
    return [badge, *names, Text(printable(" ".join(card.concerns[:1])))]


def _crew_row(crew: CrewSummary) -> list[str | Text]:
    latest = crew.latest
    progress = f" ({latest.steps_done}/{latest.steps})" if latest.steps else ""
    now_at = Text(printable(latest.name)[:24] + progress)
    name = Text(printable(crew.name)[:20])
    return [name, str(crew.stations), str(crew.readings), _ago(crew.heard_utc), now_at]


def _ago(utc: str | None) -> str:
    try:
        minutes = (datetime.now(UTC) - datetime.fromisoformat(utc or "")).total_seconds() / 60
    except (ValueError, TypeError):
        return "-"
    if minutes < 1:
        return _("just now")
    if minutes < 120:
        return _("{minutes:.0f} min ago", minutes=minutes)
    return _("{hours:.0f} h ago", hours=minutes / 60)
