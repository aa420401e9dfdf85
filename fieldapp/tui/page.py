"""What all screens have in common."""

from collections.abc import Iterator
from typing import ClassVar

from textual.binding import Binding
from textual.screen import Screen

from fieldapp.core.keys import twins
from fieldapp.tui.desk import Desk


def keys(**actions: str) -> list[Binding]:
    """Bind keys ahead of any widget. A letter brings its Russian twin and their capitals."""
    return [
        Binding(twins(key) if len(key) == 1 else key, action, show=False, priority=True)
        for key, action in actions.items()
    ]


def cursor_keys() -> Iterator[Binding]:
    yield from keys(up="step(-1)", down="step(1)", pageup="step(-10)", pagedown="step(10)")


class Page(Screen[None]):
    AUTO_FOCUS: ClassVar[str] = ""

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk

    def show(self) -> None:
        """Fill the widgets from the desk."""

    def redraw(self) -> None:
        """The language or the theme has changed."""
        self.call_later(self.show)

    def on_screen_resume(self) -> None:
        self.show()

    def escape(self) -> None:
        """What Esc does here, once it has stopped the current."""
        self.action_back()

    def action_back(self) -> None:
        self.app.pop_screen()
