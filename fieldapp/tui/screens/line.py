"""The line so far: its stations with their places, its sections, and the survey's maps."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.widgets import Static

from fieldapp.core.error_log import contained
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import printable, rounded, typed_numbers
from fieldapp.methods.assessment import Assessment, model_to_save
from fieldapp.methods.fit_options import FitCancelled
from fieldapp.methods.interface import Picture
from fieldapp.methods.places import known_x_m
from fieldapp.processing.studies import LineStudy
from fieldapp.processing.texts import station_title
from fieldapp.storage.entries import model_entry
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import PromptScreen, cursor_keys, keys
from fieldapp.tui.screens.overview import OverviewScreen
from fieldapp.tui.screens.workbenches import workbench_for
from fieldapp.tui.themes import BADGES
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.plot_view import PlotView
from fieldapp.tui.widgets.prompt import Prompt
from fieldapp.tui.widgets.table_view import TableView


class LineScreen(PromptScreen):
    """Shows a line's stations, sections and maps, and edits the stations' places."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(f3="back", q="back", w="work", f2="workbench", f1="help", v="overview"),
        *keys(left="turn(-1)", right="turn(1)", l="next_line", t="tie", k="keep"),
        *keys(p="position", h="elevation", g="geometry", b="borehole", a="spacing", r="logged"),
        *keys(i="invert", s="set_for_inversion"),
        *cursor_keys(),
    ]

    def __init__(self, controller: Controller, survey: Path, station: Station) -> None:
        super().__init__(controller)
        self._study = LineStudy(survey, station)
        self._line: list[Assessment] = []
        self._picture: Picture | None = None
        self._message = self._warned_of = ""
        self._change_lock = asyncio.Lock()

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: station_title(self._study.station))
        yield TableView()
        yield PlotView()
        yield Static(id="advice", markup=False)
        yield Prompt()
        yield KeyBar()

    def on_screen_resume(self) -> None:
        self._update()

    def on_unmount(self) -> None:
        self._study.is_cancelled = True

    def redraw(self) -> None:
        self._update(self._study.clear_cache)

    def show(self) -> None:
        study, picture, table = self._study, self._picture, self.query_one(TableView)
        ids = [assessment.station.id for assessment in self._line]
        titles = (_("Station"), "x", _("elevation"), _("borehole"), "", "", "")
        cursor = ids.index(study.station.id) if study.station.id in ids else 0
        has_crews = len({assessment.station.crew_name for assessment in self._line}) > 1
        along_m = known_x_m([assessment.station for assessment in self._line])
        rows = [_row(*placed, has_crews) for placed in zip(self._line, along_m, strict=True)]
        table.show(titles, rows, cursor)
        table.display = study.page == 0 and not study.shows_inversion
        caption = f"{study.page + 1}/{len(study.pages)}" + (
            "  " + _("tied") if study.is_tied else ""
        )
        caption = "" if study.shows_inversion else caption
        self.query_one(PlotView).show(
            picture.plot if picture else None, caption, picture.title if picture else ""
        )
        notes = " ".join(picture.notes) if picture and not table.display else ""
        self.query_one("#advice", Static).update(printable(self._message or notes))
        work = [("W", _("work on it"))] if self.controller.has_begun else []
        self.query_one(KeyBar).show(
            [
                ("←→", _("sections, maps")),
                ("F2", _("model")),
                *[("I", "2D")] * study.can_invert,
                *work,
                ("L", _("next line")),
                ("F1", _("more")),
                ("Esc", _("back")),
            ]
        )

    def action_step(self, rows: int) -> None:
        ids = [assessment.station.id for assessment in self._line]
        if self._study.station.id in ids:
            index = min(max(ids.index(self._study.station.id) + rows, 0), len(ids) - 1)
            self._study.station = self._line[index].station
            self._update()

    def action_turn(self, pages: int) -> None:
        was_shown, self._study.shows_inversion = self._study.shows_inversion, False
        self._update(lambda: self._study.turn(0 if was_shown else pages))

    def action_next_line(self) -> None:
        self._study.shows_inversion = False
        self._update(self._study.next_line)

    def action_invert(self) -> None:
        self._study.shows_inversion = True
        self._update()

    def action_set_for_inversion(self) -> None:
        def answered(text: str) -> None:
            try:
                self._study.set_for_inversion(text)
            except UserError as error:
                self._show_message(str(error))
            else:
                self.action_invert()

        if self._study.can_invert:
            self.prompt.ask(_("A setting of the 2D inversion, as strike=y"), answered)

    def escape_screen(self) -> None:
        """Cancel or close a 2D inversion, and only with none leave the screen."""
        if not self._study.shows_inversion:
            self.action_back()
            return
        message = str(FitCancelled()) if self._study.is_inverting else ""
        self._study.shows_inversion = False
        self._update(message=message)

    def action_tie(self) -> None:
        self._update(lambda: setattr(self._study, "is_tied", not self._study.is_tied))

    def action_keep(self) -> None:
        models = ((assessment.station, model_to_save(assessment)) for assessment in self._line)
        entries = [model_entry(station, model) for station, model in models if model]
        if entries:
            self._save(
                self.controller.add(self._study.path, entries),
                _("The models of this line are saved."),
            )
        else:
            self._show_message(_("This line has no models to save."))

    def action_position(self) -> None:
        self._ask_place(_("x, or x and y, in metres"), "x_m", "y_m")

    async def action_geometry(self) -> None:
        from fieldapp.tui.screens.geometry import GeometryScreen

        study = self._study
        await self.app.push_screen(GeometryScreen(self.controller, study.path, study.station))

    def action_elevation(self) -> None:
        self._ask_place(_("Elevation, m"), "elevation_m")

    def action_borehole(self) -> None:
        question = _("Borehole's depth to the base and tolerance, m, as 25 or 25 2")
        self._ask_place(question, "borehole_m", "borehole_tolerance_m")

    def action_spacing(self) -> None:
        if self._study.has_spacings:
            self._ask_option(_("Spacing for the map and the profile, m"), "cut_at")
        elif self._study.has_frequencies:
            self._ask_option(_("Frequency for the map, Hz"), "cut_at")

    def action_logged(self) -> None:
        if self._study.has_spacings:
            self._ask_option(_("Logged resistivity of the cover, ohm m"), "longitudinal_ohmm")

    def action_help(self) -> None:
        text = [_("P, H and B set this station's position, elevation and borehole.")]
        text.append(_("G sets its latitude and longitude, and RMT's cable."))
        if self._study.has_spacings:
            text.append(_("A sets the map's spacing, and R a logged resistivity for the S method."))
        if self._study.can_tie:
            text.append(_("T ties the models along the line."))
        if self._study.can_invert:
            text.append(
                _("I inverts the line in 2D, S changes a setting of that, and Esc cancels.")
            )
        if self._study.has_frequencies:
            text.append(_("A sets the map's frequency."))
        if any(model_to_save(assessment) for assessment in self._line):
            text.append(_("K saves the line's models."))
        self._show_message(" ".join([*text, _("V opens the overview.")]))

    async def action_workbench(self) -> None:
        study = self._study
        await self.app.push_screen(workbench_for(self.controller, study.path, study.station))

    async def action_overview(self) -> None:
        await self.app.push_screen(OverviewScreen(self.controller, self._study.path))

    def action_work(self) -> None:
        """Resume measuring at the chosen station. Another crew's needs a second press."""

        async def work() -> None:
            station = self._study.station
            named = replace(self.controller.request, station=station.name, line=station.line)
            try:
                await self.controller.begin(replace(named, station_id=station.id, plan=None))
            except UserError as error:
                self._show_message(str(error))
            else:
                self.action_back()

        if not self.controller.has_begun:
            return
        chosen, survey = self._study.station, self.controller.day.survey
        if (survey and chosen.device == survey.device) or self._warned_of == chosen.id:
            self.run_worker(work())
        else:
            self._warned_of = chosen.id
            self._show_message(
                _("It is crew {name}'s. W again adds readings to it.", name=chosen.crew_name)
            )

    def _ask_numbers(
        self, question: str, most: int, positive: bool, use: Callable[[list[float]], object]
    ) -> None:
        """An empty answer gives no numbers, which clears the value."""

        def answered(text: str) -> None:
            try:
                numbers = [number.value for number in typed_numbers(text)]
                if len(numbers) > most or any(
                    abs(n) > 1e9 or (positive and n <= 0) for n in numbers
                ):
                    raise UserError(_("Type {hint}.", hint=question))
            except UserError as error:
                self._show_message(str(error))
            else:
                use(numbers)

        self.prompt.ask(question, answered)

    def _ask_place(self, question: str, *fields: str) -> None:
        def use(numbers: list[float]) -> None:
            changes = dict(zip(fields, numbers, strict=False)) or dict.fromkeys(fields)
            study = self._study
            self._save(self.controller.correct(study.path, [study.station.id], changes, {}))

        self._ask_numbers(question, len(fields), "borehole_m" in fields, use)

    def _ask_option(self, question: str, field: str) -> None:
        self._ask_numbers(
            question,
            1,
            True,
            lambda numbers: self._update(lambda: self._study.choose(field, numbers)),
        )

    def _save(self, saving: Awaitable[object], done: str = "") -> None:
        async def add() -> None:
            try:
                await saving
            except UserError as error:
                self._show_message(str(error))
            else:
                self._update(message=done)

        self.run_worker(add())

    def _update(self, change: Callable[[], object] = lambda: None, message: str = "") -> None:
        """Make a change and draw the line again.

        Changes run one at a time on another thread, which stops when the screen is left.
        """

        @contained()
        def work() -> None:
            change()
            self._line = self._study.line(lambda text: self.call_later(self._show_message, text))
            self._picture = None
            self._picture = self._study.picture(
                self._line, lambda text: self.call_later(self._show_message, text)
            )

        async def work_in_turn() -> None:
            async with self._change_lock:
                try:
                    await asyncio.to_thread(work)
                except UserError as error:
                    text = str(error)
                else:
                    text = message
                self.call_later(self._finish, text)

        self.run_worker(work_in_turn())

    def _finish(self, message: str) -> None:
        self._message = message
        self.show()
        self.query_one(StatusBar).update_status()

    def _show_message(self, text: str) -> None:
        self.query_one("#advice", Static).update(printable(text))


def _row(assessment: Assessment, x_m: float | None, with_crew: bool) -> list[str | Text]:
    station, place = assessment.station, assessment.station.place
    tolerance_m = place.borehole_m and place.borehole_tolerance_m
    return [
        Text(printable(station.name + f" ({station.crew_name[:12]})" * with_crew)),
        rounded(x_m),
        rounded(place.elevation_m),
        rounded(place.borehole_m) + (f"+-{tolerance_m:g}" if tolerance_m else ""),
        Text(assessment.verdict.word, BADGES[assessment.verdict]),
        Text(assessment.summary()),
        Text(assessment.advice.brief if assessment.advice else ""),
    ]
