"""The form that gives or corrects a station's place and its cable, after it was measured."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from fieldapp.acquire.station_request import setup_text
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import printable, typed_numbers
from fieldapp.methods.fieldwork import correctable_settings, source_keys
from fieldapp.methods.registry import get_method
from fieldapp.processing.corrections import degrees_place, shared_setup_notes
from fieldapp.processing.texts import station_title
from fieldapp.storage.survey import Survey
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.fields import Choice, FormRow, TextField
from fieldapp.tui.widgets.prompt import wait_for_typing


class GeometryScreen(BaseScreen):
    """Applies the fields that were changed to one station, its line or all of its method's."""

    BINDINGS: ClassVar[list[BindingType]] = [*keys(up="move(-1)", down="move(1)", enter="submit")]

    def __init__(self, controller: Controller, survey: Path, station: Station) -> None:
        super().__init__(controller)
        self._path, self._station = survey, station
        self._settings = correctable_settings(get_method(station.method).fieldwork)
        place = station.place
        self._offered = {
            "degrees": "" if place.latitude is None else f"{place.latitude} {place.longitude}",
            **{setting.key: setup_text(station.setup, setting.key) for setting in self._settings},
        }
        self._message, self._is_busy, self._has_failed = "", False, False

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller, lambda: station_title(self._station))
        yield Static(_("Correct the place and the cable"), id="title", markup=False)
        labels = {"degrees": _("Latitude longitude")}
        labels |= {setting.key: setting.label for setting in self._settings}
        rows = [
            FormRow(label, TextField(key, self._offered[key], hint=_("optional")))
            for key, label in labels.items()
        ]
        if self._settings:
            scopes = [(_("this station"), "station"), (_("this line"), "line")]
            scopes.append((_("all stations"), "survey"))
            rows.append(FormRow(_("Apply to"), Choice("scope", "station", scopes)))
        yield VerticalScroll(*rows, id="form", can_focus=False)
        yield Static(id="message", markup=False)
        yield KeyBar()

    def on_mount(self) -> None:
        self.set_focus(self.query_one("#degrees"))

    def show(self) -> None:
        message = self.query_one("#message", Static)
        message.update(printable(self._message))
        message.set_class(self._has_failed, "trouble")
        moves = [("↑↓", _("field")), ("←→", _("choose"))]
        self.query_one(KeyBar).show([("Enter", _("save")), *moves, ("Esc", _("back"))])

    def action_move(self, by: int) -> None:
        self.focus_next() if by > 0 else self.focus_previous()

    def action_back(self) -> None:
        if not self._is_busy:
            super().action_back()

    async def action_submit(self) -> None:
        if self._is_busy:
            return
        if isinstance(self.focused, TextField):
            await wait_for_typing(self.focused)
        self._is_busy, self._has_failed, self._message = True, False, _("Computing...")
        self.show()
        typed = {str(row.field.id): row.field.value.strip() for row in self.query(FormRow)}
        self.run_worker(self._save(typed))

    async def _save(self, typed: dict[str, str]) -> None:
        try:
            self._message = await self._correct(typed)
            self._offered |= typed
        except UserError as error:
            self._message, self._has_failed = str(error), True
        self._is_busy = False
        self.show()

    async def _correct(self, typed: dict[str, str]) -> str:
        """Unless another is typed, the cable shown is applied too, so that it can be copied."""
        scope, place = typed.get("scope", "station"), {}
        texts = {
            setting.key: typed[setting.key]
            for setting in self._settings
            if typed[setting.key] != self._offered[setting.key]
        }
        sources = source_keys(get_method(self._station.method).fieldwork)
        if not any(texts.get(key) for key in sources):
            texts |= {
                setting.key: typed[setting.key]
                for setting in self._settings
                if setting.key in sources and typed[setting.key]
                if setting.is_shared or scope == "station"
            }
        if typed["degrees"] != self._offered["degrees"]:
            if scope != "station":
                raise UserError(_("Several stations can't have one place. Name only one."))
            place = degrees_place([number.value for number in typed_numbers(typed["degrees"])])
        corrections = await self.controller.correct(self._path, self._ids(scope), place, texts)
        notes = [note for correction in corrections for note in correction.notes]
        notes += shared_setup_notes([correction.station for correction in corrections], texts)
        count = sum(correction.recomputed for correction in corrections)
        done = _("Saved. Readings computed again: {count}.", count=count)
        return " ".join([done, *dict.fromkeys(notes)])

    def _ids(self, scope: str) -> list[str]:
        if scope == "station":
            return [self._station.id]
        filters = {"line": self._station.line} if scope == "line" else {}
        with Survey(self._path) as survey:
            return [header.id for header in survey.headers(method=self._station.method, **filters)]
