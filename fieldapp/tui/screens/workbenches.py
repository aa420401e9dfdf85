"""The workbenches for layers and for bodies, and the choice between them."""

from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import rounded, typed_numbers
from fieldapp.methods.assessment import Assessment, further_tables, model_table, model_to_save
from fieldapp.methods.bodies.draft import EditableBody, bodies_of, with_bodies
from fieldapp.methods.bodies.shapes import Parameter
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import fit_settings_of, shapes_of, stitches_of, uses_option
from fieldapp.methods.layers.draft import LayersDraft
from fieldapp.methods.layers.interpretation import has_permittivities
from fieldapp.methods.registry import get_method
from fieldapp.processing.option_limits import TARGET_KINDS
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import keys
from fieldapp.tui.screens.workbench import WorkbenchScreen
from fieldapp.tui.widgets.table_view import TableView

# The values that can be edited, in the order of the model table's columns after the first.
_EDITABLE = ("rho", "h", "depth", "eps")
# One press moves a curve by about the error of a reading.
_NUDGE = 1.03
# With fewer columns left for the frames and the plot, the table stands above the plot.
_LEAST_BESIDE_TABLE = 30


class LayersScreen(WorkbenchScreen):
    """The workbench for a layered earth."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(s="split", m="merge", t="stitch", w="smooth", d="target")
    ]

    def _show_model(self, assessment: Assessment) -> str:
        table, ranges = model_table(assessment), self._options.ranges
        table = next(iter(further_tables(assessment)), table) if ranges else table
        view = self.query_one(TableView)
        view.display = table is not None
        self._row = max(0, min(self._row, len(table.rows) - 1 if table else 0))
        view.show(table.columns if table else (), table.rows if table else (), self._row)
        self._column = min(self._column, 2 + has_permittivities(table))
        view.move_cursor(column=self._column + 1)
        room = self.app.size.width - view.virtual_size.width
        self.query_one("#panels").set_class(room < _LEAST_BESIDE_TABLE, "stacked")
        if table is None and not assessment.summary():
            return _("That station has no model.")
        return f"{assessment.summary()}. {table.legend}" if ranges and table else ""

    def _model_keys(self) -> list[tuple[str, str]]:
        return [("0-9", _("type")), ("S", _("split")), ("M", _("merge"))]

    def _help(self) -> str:
        text = _(
            "C, V copy the previous or next station's model. T changes the stitching. W shows "
            "the smooth model, and P the next plot. B brings back the saved models in turn. "
            "PgUp and PgDn go along the line."
        )
        if uses_option(self._method, "target"):
            text += " " + _("D gives the depth to a resistive base, and then to a conductive one.")
        if fit_settings_of(self._method):
            text += " " + _("G changes a setting of the fit.")
        return text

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
        self._ask_value(
            text, lambda old, value: LayersDraft.of(old).with_value(*at, value).as_json()
        )

    def action_fix(self) -> None:
        at = self._row, _EDITABLE[self._column]
        # The fit of a method that seeks a base can hold a depth by itself.
        holds_depths = uses_option(self._method, "target")
        self._edit(lambda draft: draft.toggled(*at, holds_depths))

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

    def action_target(self) -> None:
        def turned(options: FitOptions) -> FitOptions:
            own = self._station.setup.get("target")
            own = own if own in TARGET_KINDS else None
            kinds = TARGET_KINDS if own else (None, *TARGET_KINDS)
            now: object = options.layers.target or own
            return options.with_layers(target=kinds[(kinds.index(now) + 1) % len(kinds)])

        if uses_option(self._method, "target"):
            self._change(turned, remember=False)

    def action_smooth(self) -> None:
        self._change(
            lambda options: options.with_layers(smooth=not options.layers.smooth), remember=False
        )

    def _edit(self, edit: Callable[[LayersDraft], LayersDraft]) -> None:
        self._edit_model(lambda model: edit(LayersDraft.of(model)).as_json())


_Edit = Callable[[EditableBody, Parameter], EditableBody]


class BodiesScreen(WorkbenchScreen):
    """The workbench for a profile's bodies, which it shows one at a time.

    The cursor's column is the body, and its row the parameter.
    """

    BINDINGS: ClassVar[list[BindingType]] = [*keys(n="add", x="remove")]

    def _show_model(self, assessment: Assessment) -> str:
        view, model = self.query_one(TableView), model_to_save(assessment)
        bodies = bodies_of(model, shapes_of(self._method)) if model else []
        if self._options.ranges and (table := model_table(assessment)):
            view.show(table.columns, table.rows, self._column)
            return table.legend
        if not bodies:
            view.show((), (), 0)
            return assessment.summary() + (" " + _("N adds a body.") if model else "")
        self._column %= len(bodies)
        body = bodies[self._column]
        self._row = min(max(self._row, 0), len(body.parameters) - 1)
        rows = [
            (
                Text(parameter.label),
                rounded(body.values[parameter.key], 4) + " *"[parameter.key in body.fixed],
            )
            for parameter in body.parameters
        ]
        view.show((body.shape.label, f"{self._column + 1}/{len(bodies)} "), rows, self._row)
        view.move_cursor(column=1)
        return ""

    def _model_keys(self) -> list[tuple[str, str]]:
        return [("←→", _("body")), ("N", _("add")), ("X", _("remove"))]

    def _help(self) -> str:
        return _(
            "A digit or E types a value. G chooses a line across an area, and other settings. "
            "P shows the next plot. B brings back the saved models in turn. PgUp and PgDn go "
            "along the line."
        )

    def action_move(self, rows: int, bodies: int) -> None:
        self._row += rows
        self._column += bodies
        self._message, self._is_helping = "", False
        self.show()

    def action_nudge(self, steps: int) -> None:
        self._edit_model(self._edited(lambda body, parameter: body.nudged(parameter, steps)))

    def action_fix(self) -> None:
        self._edit_model(self._edited(EditableBody.toggled))

    def action_type(self, text: str = "") -> None:
        def typed(model: Json, value: float) -> Json:
            return self._edited(lambda body, parameter: body.with_value(parameter, value))(model)

        self._ask_value(text, typed)

    def action_add(self) -> None:
        shapes = shapes_of(self._method)
        names = ", ".join(f"{number} {shape.label}" for number, shape in enumerate(shapes, 1))

        def added(model: Json, answer: str) -> Json:
            numbers = [number.value for number in typed_numbers(answer)]
            x_m, top_m, number = (*numbers, 1)[:3] if len(numbers) in (2, 3) else (0, 0, 0)
            if top_m <= 0 or number not in range(1, len(shapes) + 1):
                raise UserError(_("Type x and the top's depth in metres, as 120 15."))
            shape, bodies = shapes[int(number) - 1], bodies_of(model, shapes)
            self._column = len(bodies)
            return with_bodies(
                model, [*bodies, EditableBody(shape, shape.make_default(x_m, top_m))]
            )

        self._message = _("Shapes: {names}.", names=names)
        self.show()
        self.prompt.ask(
            _("x, top and shape, as 120 15 1"),
            lambda answer: self._edit_model(lambda model: added(model, answer)),
        )

    def action_remove(self) -> None:
        index = self._column

        def removed(model: Json) -> Json:
            bodies = bodies_of(model, shapes_of(self._method))
            return with_bodies(model, [*bodies[:index], *bodies[index + 1 :]])

        self._edit_model(removed)

    def _edited(self, edit: _Edit) -> Callable[[Json], Json]:
        """For the value that is under the cursor now."""
        index, row = self._column, self._row

        def edited(model: Json) -> Json:
            bodies = bodies_of(model, shapes_of(self._method))
            if index >= len(bodies) or row >= len(bodies[index].parameters):
                raise UserError(_("N adds a body."))
            bodies[index] = edit(bodies[index], bodies[index].parameters[row])
            return with_bodies(model, bodies)

        return edited


def workbench_for(controller: Controller, survey: Path, station: Station) -> WorkbenchScreen:
    """The workbench that suits a station's method."""
    screen = BodiesScreen if shapes_of(get_method(station.method)) else LayersScreen
    return screen(controller, survey, station)
