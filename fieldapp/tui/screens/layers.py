"""The workbench for a layered earth."""

from collections.abc import Callable
from typing import ClassVar

from textual.binding import BindingType

from fieldapp.core.i18n import _
from fieldapp.methods.assessment import Assessment, further_tables, model_table, model_to_save
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import stitches_of
from fieldapp.methods.layers.draft import Draft
from fieldapp.tui.screens.page import keys
from fieldapp.tui.screens.workbench import WorkbenchScreen
from fieldapp.tui.widgets.table_view import TableView

# The values that can be edited, in the order of the model table's columns after the first.
_EDITABLE = ("rho", "h", "depth")
# One press moves a curve by about the error of a reading.
_NUDGE = 1.03


class LayersScreen(WorkbenchScreen):
    BINDINGS: ClassVar[list[BindingType]] = [*keys(s="split", m="merge", t="stitch", w="smooth")]

    def _show_model(self, assessment: Assessment) -> str:
        table, ranges = model_table(assessment), self._options.ranges
        table = next(iter(further_tables(assessment)), table) if ranges else table
        view = self.query_one(TableView)
        self._row = max(0, min(self._row, len(table.rows) - 1 if table else 0))
        view.show(table.columns if table else (), table.rows if table else (), self._row)
        view.move_cursor(column=self._column + 1)
        if table is None and not assessment.summary():
            return _("That station has no model.")
        return f"{assessment.summary()}. {table.legend}" if ranges and table else ""

    def _own_keys(self) -> list[tuple[str, str]]:
        return [("0-9", _("type")), ("S", _("split")), ("M", _("merge"))]

    def _help(self) -> str:
        return _(
            "C, V copy the previous or next station's model. T changes the stitching. W shows "
            "the smooth model, and P the next plot. B brings back the saved models in turn. "
            "PgUp and PgDn go along the line."
        )

    def action_move(self, layers: int, columns: int) -> None:
        self._row += layers
        self._column = min(max(self._column + columns, 0), len(_EDITABLE) - 1)
        self._message, self._is_helping = "", False
        self.show()

    def action_nudge(self, steps: int) -> None:
        at = self._row, _EDITABLE[self._column]
        self._edit(lambda draft: draft.with_value(*at, draft.value(*at) * _NUDGE**steps))

    def action_type(self, text: str = "") -> None:
        at = self._row, _EDITABLE[self._column]
        self._ask_value(text, lambda old, value: Draft.of(old).with_value(*at, value).as_json())

    def action_fix(self) -> None:
        at = self._row, _EDITABLE[self._column]
        self._edit(lambda draft: draft.toggled(*at))

    def action_split(self) -> None:
        layer = self._row
        self._edit(lambda draft: draft.split(layer))

    def action_merge(self) -> None:
        layer = self._row
        self._edit(lambda draft: draft.merged(layer))

    def action_stitch(self) -> None:
        def turned(options: FitOptions) -> FitOptions:
            labels = {value: label for label, value in stitches_of(self._method)}
            now = (self._assessment and model_to_save(self._assessment)) or {}
            values = list(labels)
            index = values.index(now["stitch"]) + 1 if now.get("stitch") in values else 0
            stitch = values[index % len(values)]
            self._message = _("Stitching: {how}.", how=labels[stitch])
            return options.with_layers(stitch=stitch)

        self._change(turned)

    def action_smooth(self) -> None:
        self._change(
            lambda options: options.with_layers(smooth=not options.layers.smooth), remember=False
        )

    def _edit(self, edit: Callable[[Draft], Draft]) -> None:
        self._give(lambda model: edit(Draft.of(model)).as_json())
