"""Every key, and how far the instrument's driver can be trusted."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from fieldapp.core.i18n import _
from fieldapp.processing.texts import driver_trust_text
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.widgets.bars import KeyBar, StatusBar


class HelpScreen(BaseScreen):
    """Lists the keys of the operator's screen."""

    AUTO_FOCUS: ClassVar[str] = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [*keys(f1="back", q="back")]

    def compose(self) -> ComposeResult:
        yield StatusBar(self.controller)
        yield VerticalScroll(Static(id="help"), classes="text")
        yield KeyBar()

    def show(self) -> None:
        if self.controller.transmitter.output is None:
            measure, stop = _("measure"), _("stop the reading; otherwise go back")
        else:
            measure = _("measure. Current flows only on a fresh press of this key")
            stop = _("stop the current, from any screen; otherwise go back")
        rows = [
            (_("Space"), measure),
            ("Esc", stop),
            ("E, 0-9", _("type a reading from the meter's display")),
            ("S", _("skip this position")),
            ("I, P", _("insert a position; show the next plot")),
            ("↑ ↓", _("choose a reading, for the rows below")),
            ("  R", _("repeat it next; S calls that off")),
            ("  X, U", _("strike it out, or restore it. Nothing is ever deleted")),
            ("  O", _("overrule its verdict and keep it, or take that back")),
            ("  C", _("correct its position")),
            ("  N", _("add a note")),
            ("  K", _("repeat it as a control reading, or mark a repeat as one")),
            ("G, D", _("go to the next station, line or survey; download the memory")),
            ("F2", _("the workbench: edit the model, with its ranges")),
            ("F3", _("the line so far, its sections and maps; go back to a station")),
            ("F4", _("correct the station's name, its set-up or the instrument")),
            ("F5, F6", _("export the survey for the office; import a file")),
            ("V, W", _("the overview of all crews; the crew page, for a phone")),
            ("A", _("tell the chief that the redo is done")),
            ("M", _("the computer: its clock, the backup, and shutting down")),
            ("F7, F8", _("English or Russian; the theme for sunlight")),
            ("Q", _("quit. Every reading on the screen is saved already")),
        ]
        lines = [Text.assemble((key.ljust(9), "bold"), does) for key, does in rows]
        equipment = self.controller.day.equipment
        info = equipment.info if equipment else None
        driver_status = Text((f"{info.title}. " if info else "") + driver_trust_text(info))
        self.query_one("#help", Static).update(Text("\n").join([driver_status, *lines]))
        self.query_one(KeyBar).show([("↑↓", _("more")), ("Esc", _("back"))])
