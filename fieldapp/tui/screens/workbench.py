"""The workbench: the screen where an interpreter edits a station's model, and the curve follows."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from fieldapp.core.error_log import contained
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import printable, typed_numbers
from fieldapp.methods.assessment import Assessment, model_to_save
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.forms import check_keys
from fieldapp.methods.interface import fit_settings_of
from fieldapp.methods.pending import estimate_of, is_pending, with_estimate
from fieldapp.methods.registry import get_method
from fieldapp.processing.background_fit import BackgroundFit
from fieldapp.processing.studies import StationStudy
from fieldapp.processing.texts import station_remarks, station_title
from fieldapp.storage.entries import model_entry
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import PromptScreen, digit_keys, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.plot_view import PlotView
from fieldapp.tui.widgets.prompt import Prompt
from fieldapp.tui.widgets.table_view import TableView


class WorkbenchScreen(PromptScreen):
    """The base of the workbenches, with fitting, undoing and saving.

    A subclass shows and edits its kind of model, by changing the fit's `given` one.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(up="move(-1, 0)", down="move(1, 0)", left="move(0, -1)", right="move(0, 1)"),
        *keys(plus="nudge(1)", equals_sign="nudge(1)", minus="nudge(-1)", e="type"),
        *keys(f="fix", z="undo", c="copy(-1)", v="copy(1)"),
        *keys(o="optimise", a="automatic", r="ranges", i="other_plot"),
        *keys(p="other_plot", g="choose"),
        *keys(k="keep", b="earlier_model", pageup="station(-1)", pagedown="station(1)"),
        *keys(f1="help", f2="leave", q="leave"),
        *digit_keys(),
    ]

    def __init__(self, controller: Controller, survey: Path, station: Station) -> None:
        super().__init__(controller)
        self._survey, self._station = survey, station
        self._method = get_method(station.method)
        self._assessment: Assessment | None = None
        self._options = FitOptions()
        self._study = StationStudy(survey, self._method)
        self._history: list[FitOptions] = []
        self._row = self._column = self._plot = self._models_back = 0
        self._message = ""
        self._is_changed = self._is_warned = self._is_helping = False
        self._change_lock = asyncio.Lock()
        self._estimating: BackgroundFit | None = None

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: station_title(self._station))
        with Horizontal(id="panels"):
            yield TableView(cursor_type="cell")
            yield PlotView()
        yield Static(id="advice", markup=False)
        yield Prompt()
        yield KeyBar()

    def on_mount(self) -> None:
        self._change(lambda options: options, remember=False)

    def on_unmount(self) -> None:
        self._study.is_cancelled = True
        self._cancel_estimate()

    def redraw(self) -> None:
        self._change(lambda options: options, remember=False)

    def show(self) -> None:
        if not self.query(PlotView):  # A fit may end after its screen has been left.
            return
        if (assessment := self._assessment) is None:
            self.query_one("#advice", Static).update(printable(self._message))
            self.query_one(KeyBar).show([("Esc", _("back"))])
            return
        plots = [assessment.plot(), *assessment.further_plots()]
        self.query_one(PlotView).show(plots[self._plot % len(plots)], assessment.summary())
        remarks = self._show_model(assessment) or " ".join(station_remarks(assessment, False))
        if estimate := estimate_of(assessment):
            remarks = f"{estimate}. {remarks}"
        text = self._help() if self._is_helping else printable(self._message or remarks)
        self.query_one("#advice", Static).update(text)
        choosing = [("G", _("settings")), ("P", _("plots"))] * bool(fit_settings_of(self._method))
        if model_to_save(assessment) is None:
            rows = [[*choosing, ("PgUp PgDn", _("along the line")), ("Esc", _("back"))]]
        else:
            fitting = [("O", _("fit")), ("A", _("automatic")), ("R", _("ranges")), ("K", _("save"))]
            rows = [
                [("+-", _("change")), ("F", _("fix")), *self._model_keys(), ("Z", _("undo"))],
                [*fitting, ("F1", _("more")), ("Esc", _("back"))],
            ]
        self.query_one(KeyBar).show(*rows)
        if is_pending(assessment):
            self.call_after_refresh(self.run_worker, self._estimate)

    async def _estimate(self) -> None:
        """Add the estimate that the fit has left pending, unless more urgent work is under way."""
        is_busy = self._change_lock.locked() or self.controller.is_measuring
        if is_busy or self._estimating or not is_pending(self._assessment):
            return
        fit = self._estimating = BackgroundFit(self._assessment)
        try:
            completed = await asyncio.wrap_future(fit.outcome)
        except UserError as error:
            self._message = str(error)
        else:
            if completed and self._assessment is fit.pending:
                self._assessment = completed
        if self._estimating is fit:
            self.show()

    def _cancel_estimate(self) -> None:
        if self._estimating:
            self._estimating.cancel()
            self._estimating = None

    @abstractmethod
    def _show_model(self, assessment: Assessment) -> str:
        """Fill the table, and give what should be said in place of the station's remarks."""

    @abstractmethod
    def _model_keys(self) -> list[tuple[str, str]]: ...

    @abstractmethod
    def _help(self) -> str: ...

    # --- Editing

    def _ask_value(self, text: str, edit: Callable[[Json, float], Json]) -> None:
        def typed(model: Json, answer: str) -> Json:
            if len(numbers := typed_numbers(answer)) != 1:
                raise UserError(_("Type one number."))
            return edit(model, numbers[0].value)

        self.prompt.ask(
            _("New value"), lambda answer: self._edit_model(lambda old: typed(old, answer)), text
        )

    def action_copy(self, side: int) -> None:
        def copied(options: FitOptions) -> FitOptions:
            other = self._study.assess(self._study.neighbour(self._station, side), FitOptions())
            model = model_to_save(with_estimate(other, lambda: self._study.is_cancelled))
            if model is None:
                raise UserError(_("That station has no model."))
            model.pop("static_shifts", None)  # They belong to that station's electrodes.
            return options.with_start(given=model)

        self._change(copied)

    def action_optimise(self) -> None:
        self._change(lambda options: options.with_start(given=self._model(), refine=True))

    def action_automatic(self) -> None:
        self._change(lambda options: options.with_start(given=None, automatic=True))

    def action_choose(self) -> None:
        if not (settings := fit_settings_of(self._method)):
            return

        def chosen(options: FitOptions, answer: str) -> FitOptions:
            key, _space, value = answer.replace("=", " ").partition(" ")
            check_keys({key: value}, settings)
            return replace(options, choices={**options.choices, key: value.strip()})

        self.prompt.ask(
            _("{names}, and its value", names=" | ".join(setting.key for setting in settings)),
            lambda answer: self._change(lambda options: chosen(options, answer)),
        )

    def action_undo(self) -> None:
        def earlier(options: FitOptions) -> FitOptions:
            if not self._history:
                raise UserError(_("There is nothing to undo."))
            return replace(self._history.pop(), ranges=options.ranges).with_layers(
                smooth=options.layers.smooth, target=options.layers.target
            )

        self._change(earlier, remember=False)

    def action_earlier_model(self) -> None:
        def saved(options: FitOptions) -> FitOptions:
            if not (models := self._station.models):
                raise UserError(_("No model has been saved here."))
            index = len(models) - 1 - self._models_back % len(models)
            self._models_back += 1
            self._message = _("Saved model {number} of {all}.", number=index + 1, all=len(models))
            return options.with_layers(stitch=models[index].get("stitch")).with_start(
                given=models[index]
            )

        self._change(saved)

    # --- Looking

    def action_ranges(self) -> None:
        self._change(lambda options: replace(options, ranges=not options.ranges), remember=False)

    def action_other_plot(self) -> None:
        self._plot += 1
        self.show()

    def action_help(self) -> None:
        self._is_helping = not self._is_helping
        self.show()

    # --- Keeping and leaving

    def action_keep(self) -> None:
        async def keep() -> None:
            async with self._change_lock:
                if model := self._assessment and model_to_save(self._assessment):
                    try:
                        await self.controller.add(self._survey, [model_entry(self._station, model)])
                    except UserError as error:
                        self._message = str(error)
                    else:
                        self._station = replace(
                            self._station,
                            models=(
                                *self._station.models,
                                model | {"readings": len(self._station.readings)},
                            ),
                        )
                        self._message, self._is_changed = _("The model is saved."), False
                    self.show()

        self.run_worker(keep())

    def action_station(self, side: int) -> None:
        def moved(options: FitOptions) -> FitOptions:
            self._station = self._study.neighbour(self._station, side)
            self._history, self._is_changed, self._models_back = [], False, 0
            return FitOptions(
                ranges=options.ranges,
                choices=options.choices,
                layers=LayerOptions(smooth=options.layers.smooth, target=options.layers.target),
            )

        if self._may_leave():
            self._change(moved, remember=False)

    def action_leave(self) -> None:
        if self._may_leave():
            self.action_back()

    def escape_screen(self) -> None:
        self.action_leave()

    def _may_leave(self) -> bool:
        if self._is_changed and not self._is_warned:
            self._message = _(
                "This model isn't saved. K saves it, and the same key again leaves it."
            )
            self._is_warned = True
            self.show()
            return False
        return True

    # --- The work behind the keys

    def _model(self) -> Json:
        if self._assessment is None or (model := model_to_save(self._assessment)) is None:
            raise UserError(_("That station has no model."))
        return model

    def _edit_model(self, edit: Callable[[Json], Json]) -> None:
        self._change(lambda options: options.with_start(given=edit(self._model())))

    def _change(self, change: Callable[[FitOptions], FitOptions], remember: bool = True) -> None:
        """Change the fit's options and fit again. With `remember`, the change can be undone.

        Changes run one at a time on another thread, each from the result of the last.
        """

        @contained()
        def work() -> None:
            options = change(self._options)
            assessment = self._study.assess(self._station, options)
            assessment.station_result()  # Its slow parts are worked out here, and then remembered.
            if options.ranges:
                assessment.plot()
            if remember:
                self._history.append(self._options)
                self._is_changed, self._is_warned = model_to_save(assessment) is not None, False
            given = model_to_save(assessment) if options.start.refine else options.start.given
            self._assessment, self._options = (
                assessment,
                options.with_start(given=given, refine=False),
            )

        async def work_in_turn() -> None:
            async with self._change_lock:
                self._message, self._is_helping = "", False
                self._cancel_estimate()
                try:
                    await asyncio.to_thread(work)
                except UserError as error:
                    self._message = str(error)
                self.show()
                for bar in self.query(StatusBar):
                    bar.update_status()

        self.run_worker(work_in_turn())
