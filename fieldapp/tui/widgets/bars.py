"""The status line at the top of every screen, and the keys at the bottom."""

import time
from collections.abc import Callable, Sequence

from rich.text import Text
from textual.widget import Widget
from textual.widgets import Static

from drivers.meter import Output
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.processing.texts import station_title
from fieldapp.tui.controller import Controller


class StatusBar(Widget):
    """The top line of a screen: the station, the equipment and the time.

    While the current is on, or may be, it shows only a warning of that.
    """

    def __init__(self, controller: Controller, title: Callable[[], str] | None = None) -> None:
        """`title` names what the screen shows, where that isn't the station being measured."""
        super().__init__()
        self._controller, self._title = controller, title
        self._shown = ("", "")

    def on_mount(self) -> None:
        self.update_status()
        self.set_interval(1, self.update_status)

    def update_status(self) -> None:
        output = self._controller.transmitter.output
        self.set_class(output is Output.ON, "on")
        self.set_class(output is Output.UNKNOWN, "unknown")
        if (texts := self._texts(output)) != self._shown:
            self._shown = texts
            self.refresh()

    def render(self) -> Text:
        left, right = (Text(printable(text)) for text in self._shown)
        left.truncate(max(0, self.size.width - len(right) - 1), overflow="ellipsis", pad=True)
        return Text.assemble(left, " ", right)

    def _texts(self, output: Output | None) -> tuple[str, str]:
        controller, equipment = self._controller, self._controller.day.equipment
        if output is Output.ON:
            can_stop = equipment is None or equipment.info is None or equipment.info.can_stop
            way_out = _("Esc stops it") if can_stop else _("it can't be stopped")
            return _("*** CURRENT ON ***  Hands off the electrodes"), way_out
        if output is Output.UNKNOWN:
            way_out = _("wait") if controller.is_measuring else _("Esc asks again")
            return _("CURRENT UNKNOWN: it may be flowing. Hands off"), way_out
        clock = time.strftime("%H:%M")
        if not controller.has_begun or equipment is None:
            return self._title() if self._title else "fieldapp", clock
        station = controller.view.station
        parts = [_("SIM") if equipment.simulated else ""]
        if equipment.info:
            parts.append(
                equipment.config.instrument + (" " + _("off") if output is Output.OFF else "")
            )
        if equipment.config.gnss:
            fix = equipment.fix()
            accuracy = _("{length:.2g} m", length=fix.accuracy_m) if fix and fix.accuracy_m else "+"
            parts.append(f"GNSS {accuracy}" if fix else _("no GNSS"))
        parts += [_("{count} saved", count=controller.view.saved), clock]
        right = "  ".join(filter(None, parts))
        if self._title:
            return self._title(), right
        left = f"{controller.request.survey.stem} | {station_title(station)}"
        # Where there is no room for both, the station matters more than the survey.
        return left if len(left) + len(right) < self.app.size.width - 2 else station_title(
            station
        ), right


class KeyBar(Static):
    """The bottom lines of a screen, which list its keys."""

    _rows: Sequence[Sequence[tuple[str, str]]] = ()
    _is_asking = False

    def show(self, *rows: Sequence[tuple[str, str]]) -> None:
        """Each row is a list of keys, with what they do."""
        self._rows = rows
        self.set_asking(self._is_asking)

    def set_asking(self, is_asking: bool) -> None:
        """Show only Enter and Esc while a question is open, since no other key works then."""
        self._is_asking = is_asking
        rows = [[("Enter", _("confirm")), ("Esc", _("cancel"))]] if is_asking else self._rows
        lines = [
            Text("  ").join(Text.assemble((key, "bold reverse"), f" {does}") for key, does in row)
            for row in rows
        ]
        self.update(Text("\n").join(lines))
