"""The form that starts or resumes a survey, begins the next station, or corrects this one."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.message import Message
from textual.widgets import Input, Static

from drivers.links.broker_url import mask_password
from drivers.links.ports import list_ports
from fieldapp.acquire.equipment import instrument_info
from fieldapp.acquire.session import SessionView
from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.settings import MANUAL
from fieldapp.core.text import printable
from fieldapp.methods.fieldwork import correctable_settings
from fieldapp.methods.registry import get_method
from fieldapp.methods.titles import titles
from fieldapp.processing.texts import driver_trust_text, indices_to_redo
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens import setup_form
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar
from fieldapp.tui.widgets.fields import Choice, FormRow, TextField
from fieldapp.tui.widgets.prompt import wait_for_typing


class Purpose(Enum):
    """Why the form is open: to start work, for the next station, or to correct this one."""

    START = auto()
    NEXT = auto()
    CORRECT = auto()


class SetupScreen(BaseScreen):
    """The form for the survey, the method, the instrument and the station."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(up="move(-1)", down="move(1)", enter="submit", f6="import_file", f9="machine"),
    ]

    class FirstStationBegun(Message):
        """From here on there is a station to show."""

    def __init__(
        self, controller: Controller, purpose: Purpose, request: StationRequest | None = None
    ) -> None:
        super().__init__(controller)
        self._purpose, self._given = purpose, request
        self._is_busy = self._has_failed = False
        self._is_skipped = request is not None and bool(request.station)
        """The rows take a fifth of the start, so they are then made only if it fails."""
        self._language = controller.settings.values.language
        self._message = " ".join(controller.settings.warnings)
        if purpose is Purpose.START:
            self._texts = setup_form.first_texts(controller.settings.values, request)
        else:
            self._texts = setup_form.request_texts(controller.request)
            self._texts |= setup_form.station_texts(
                controller.view.station, controller.request.config.instrument
            )
        if purpose is Purpose.NEXT:
            self._texts |= setup_form.next_texts(controller.request.survey, controller.view.station)
            self._message = _left_undone(controller.view) or self._message
        self._offered = dict(self._texts)

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller)
        yield Static(id="title", markup=False)
        yield VerticalScroll(*() if self._is_skipped else self._rows(), id="form", can_focus=False)
        yield Static(id="message", markup=False)
        yield KeyBar()

    def on_mount(self) -> None:
        if self._given is not None and self._is_skipped:
            self._begin(self._given)
        else:
            self._focus_first()

    def _focus_first(self) -> None:
        is_new = self._purpose is Purpose.START and not Path(self._texts["file"]).exists()
        self.set_focus(self.query_one("#file" if is_new else "#station"))

    def on_screen_resume(self) -> None:
        if self._language != self.controller.settings.values.language:
            self.redraw()

    def redraw(self) -> None:
        self._language = self.controller.settings.values.language
        self.call_later(self.show if self._is_skipped else self._rebuild)

    async def on_choice_chosen(self, event: Choice.Chosen) -> None:
        if event.choice.id in {"method", "instrument"}:
            old = get_method(self._texts["method"])
            before = old.fieldwork.settings(self._texts["instrument"])
            self._collect()
            new = get_method(self._texts["method"])
            now = new.fieldwork.settings(self._texts["instrument"])
            changes = {setting.key: "" for setting in before if setting not in now}
            if new is not old:
                changes |= self._method_offer()
            await self._rebuild(changes, event.choice)

    def _method_offer(self) -> setup_form.Texts:
        """A name or a line that the operator has typed stays."""
        texts = self._texts
        typed = {key: texts[key] for key in ("station", "line") if texts[key] != self._offered[key]}
        path, resumes = setup_form.survey_path(texts["file"] or "."), self._purpose is Purpose.START
        self._offered = setup_form.method_texts(path, texts["method"], texts["instrument"], resumes)
        return self._offered | typed

    def on_input_changed(self, event: Input.Changed) -> None:
        """Choosing another survey offers the station that it stopped at."""
        text = event.value.strip()
        if event.input.id == "file" and text and text != self._texts["file"]:
            self._offer_latest_station()

    async def action_import_file(self) -> None:
        """Only before the first station, since opening a survey closes the one being worked on."""
        if self._purpose is not Purpose.START or self._is_busy:
            return
        if isinstance(self.focused, TextField):
            await wait_for_typing(self.focused)
        self._collect()
        if not self._texts["file"]:
            self._show_message(_("The survey needs a name."))
            return
        path = setup_form.survey_path(self._texts["file"])
        from fieldapp.tui.screens.importing import ImportScreen

        self.app.push_screen(ImportScreen(self.controller, path, self._on_imported))

    def action_machine(self) -> None:
        from fieldapp.tui.screens.machine import MachineScreen

        if not self._is_busy:
            self._collect()
            self.app.push_screen(MachineScreen(self.controller, self._texts.get("gnss", "")))

    def _on_imported(self) -> None:
        self._message = ""
        self._offer_latest_station()
        self.set_focus(self.query_one("#station"))

    def _offer_latest_station(self) -> None:
        self._collect()
        texts = self._texts
        path = setup_form.survey_path(texts["file"])
        offered = setup_form.resumed_texts(path, texts["method"], texts["instrument"])
        self._offered |= offered
        for row in self.query(FormRow):
            if row.field.id in offered:
                row.field.value = offered[row.field.id]
                row.field.refresh()
        if offered.get("method", texts["method"]) != texts["method"]:
            self.call_later(self._rebuild, offered)
        else:
            self.show()

    def action_move(self, by: int) -> None:
        self.focus_next() if by > 0 else self.focus_previous()

    async def action_submit(self) -> None:
        if self._is_busy:
            return
        if isinstance(self.focused, TextField):
            await wait_for_typing(self.focused)
        self._collect()
        station_id = (
            self.controller.request.station_id if self._purpose is Purpose.CORRECT else None
        )
        try:
            self._begin(setup_form.request_from_texts(self._texts, station_id))
        except UserError as error:
            self._show_message(str(error))

    def escape(self) -> None:
        if self._purpose is Purpose.START or self._is_busy:
            return
        if self._has_failed:  # That attempt may have let go of the port or the survey.
            self._begin(replace(self.controller.request, plan=None))
        else:
            self.action_back()

    def _begin(self, request: StationRequest) -> None:
        async def begin() -> None:
            try:
                await self.controller.begin(request)
            except UserError as error:
                if self._is_skipped:
                    self._is_skipped = False
                    await self.query_one("#form").mount_all(list(self._rows()))
                    self._focus_first()
                self._is_busy, self._has_failed = False, True
                self._show_message(str(error))
            else:
                if self._purpose is Purpose.START:
                    self.post_message(self.FirstStationBegun())
                else:
                    self.action_back()

        if not self._is_busy:
            self._is_busy = True
            self._show_message(_("Connecting..."))
            self.run_worker(begin())

    def _collect(self) -> None:
        shown = {str(row.field.id): row.field.value.strip() for row in self.query(FormRow)}
        for key in ("port", "broker"):
            if shown.get(key) == mask_password(self._texts[key]):
                del shown[key]  # It is unchanged, and its password is hidden.
        self._texts |= shown
        known = {info.name for info in get_method(self._texts["method"]).fieldwork.instruments()}
        if self._texts["instrument"] not in known:
            self._texts["instrument"] = MANUAL

    async def _rebuild(
        self, changes: setup_form.Texts | None = None, below: Choice | None = None
    ) -> None:
        """The rows down to the choice `below` stay, so that its next arrow isn't lost."""
        self._collect()
        self._texts |= changes or {}
        focused, rows = self.focused and self.focused.id, self.query_one("#form")
        shown = list(rows.query(FormRow))
        kept = next((count for count, row in enumerate(shown, 1) if row.field is below), 0)
        async with rows.batch():
            await rows.remove_children(shown[kept:])
            await rows.mount_all(list(self._rows())[kept:])
        self.set_focus(next(iter(self.query(f"#{focused}")), None) or self.query_one("#station"))
        self._message = ""
        self.show()

    def _show_message(self, message: str) -> None:
        self._message = message
        self.show()

    def show(self) -> None:
        texts = self._texts
        resumes = bool(texts["file"]) and setup_form.survey_path(texts["file"]).exists()
        title = {
            Purpose.START: _("Resume the survey") if resumes else _("Start a survey"),
            Purpose.NEXT: _("Next station"),
            Purpose.CORRECT: _("Correct this station's name or set-up"),
        }[self._purpose]
        self.query_one("#title", Static).update(title)
        info = instrument_info(get_method(texts["method"]), texts["instrument"])
        message = self.query_one("#message", Static)
        message.update(printable(self._message) or driver_trust_text(info))
        message.set_class(bool(self._message) and not self._is_busy, "trouble")
        way_out = ("Ctrl+Q", _("quit")) if self._purpose is Purpose.START else ("Esc", _("back"))
        moves = [("Enter", _("go")), ("↑↓", _("field")), ("←→", _("choose")), way_out]
        looks = [("F7", "EN/RU"), ("F8", _("sun"))]
        if self._purpose is Purpose.START:
            more = [("F6", _("import a file")), *looks, ("F9", _("computer"))]
            self.query_one(KeyBar).show(moves, more)
        else:
            self.query_one(KeyBar).show([*moves, *looks])

    def _rows(self) -> Iterator[FormRow]:
        texts, correcting = self._texts, self._purpose is Purpose.CORRECT
        method, instrument = get_method(texts["method"]), texts["instrument"]
        methods = [(title, name) for name, title in titles().items()]
        instruments = [(info.title, info.name) for info in method.fieldwork.instruments()]
        instruments.append((_("Keyboard (any meter)"), MANUAL))
        if instrument not in {name for _title, name in instruments}:
            instrument = texts["instrument"] = MANUAL
        ports = [device for device, _description in list_ports()]
        surveys = [path for path in self.controller.settings.values.surveys if Path(path).is_file()]

        def entry(key: str, offers: list[str] | None = None, hint: str = "") -> TextField:
            return TextField(key, texts.get(key, ""), offers or (), hint)

        yield FormRow(_("Survey"), entry("file", surveys), correcting)
        yield FormRow(_("Method"), Choice("method", method.name, methods), correcting)
        yield FormRow(_("Instrument"), Choice("instrument", instrument, instruments))
        if instrument != MANUAL:
            texts["port"] = texts["port"] or next(iter(ports), "")
            hint = "mqtt://USER:PASSWORD@HOST, socket://HOST:PORT"
            yield FormRow(_("Port"), TextField("port", mask_password(texts["port"]), ports, hint))
        info = instrument_info(method, instrument)
        if info and info.has_transmitter:
            yield FormRow(
                _("GTS-1 port"), entry("transmitter", ["", *ports], _("switched by hand"))
            )
        yield FormRow(_("Line"), entry("line"))
        yield FormRow(_("Station"), entry("station"))
        for setting in method.fieldwork.settings(instrument):
            value = texts.get(setting.key) or setting.default
            field = (
                Choice(setting.key, value, setting.choices)
                if setting.choices
                else TextField(setting.key, value, hint=_("optional"))
            )
            is_fixed = setting.shapes_plan and setting not in correctable_settings(method.fieldwork)
            is_settled = correcting and is_fixed and self.controller.view.station.readings
            yield FormRow(setting.label, field, bool(is_settled))
        yield FormRow(_("Plan file"), entry("plan", hint=_("the usual positions")))
        yield FormRow(_("Operator"), entry("operator", hint=_("optional")))
        yield FormRow(_("Crew"), entry("crew", hint=_("optional")))
        yield FormRow(_("Serial number"), entry("serial_number", hint=_("optional")))
        if instrument != MANUAL:
            yield FormRow(_("Baud rate"), entry("baud", hint=_("the instrument's usual")))
        if info and info.has_profile:
            yield FormRow(
                _("Receiver's profile"), entry("wire_profile", hint=_("the provisional one"))
            )
        if info and info.has_transmitter:
            yield FormRow(
                _("GTS-1 profile"), entry("transmitter_profile", hint=_("the provisional one"))
            )
        yield FormRow("GNSS", entry("gnss", ["", *ports, "gpsd://localhost"], _("optional")))
        hint = _("optional") + ", mqtt://USER:PASSWORD@HOST"
        yield FormRow(
            _("Sync broker"), TextField("broker", mask_password(texts["broker"]), (), hint)
        )
        yield FormRow(_("Backup folder"), entry("backup", hint=_("optional, on a second drive")))


def _left_undone(view: SessionView) -> str:
    """A warning that the station still has readings to redo, or nothing.

    This is the last moment at which the lines still lie on the station.
    """
    if count := len(indices_to_redo(view.assessment)):
        return _(
            "'{name}' still has readings to redo: {count}. Esc goes back to them.",
            name=view.station.name,
            count=count,
        )
    return ""
