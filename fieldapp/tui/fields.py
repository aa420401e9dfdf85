"""The rows of a form. Left and right choose, so that a gloved hand needs only the arrows."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Label


class Choice(Widget, can_focus=True):
    """One of a fixed list of labels and values."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "turn(-1)", show=False),
        Binding("right,space", "turn(1)", show=False),
    ]

    class Chosen(Message):
        def __init__(self, choice: "Choice") -> None:
            super().__init__()
            self.choice = choice

    def __init__(self, key: str, value: str, choices: Sequence[tuple[str, str]]) -> None:
        super().__init__(id=key)
        self._labels = {choice: label for label, choice in choices}
        self.value = value or next(iter(self._labels))
        self._labels.setdefault(self.value, self.value)

    def render(self) -> Text:
        label = self._labels[self.value]
        return Text(f"< {label} >" if len(self._labels) > 1 and not self.disabled else label)

    def action_turn(self, by: int) -> None:
        values = list(self._labels)
        self.value = values[(values.index(self.value) + by) % len(values)]
        self.refresh()
        self.post_message(self.Chosen(self))


class Entry(Input):
    """Free text. While it is empty or one of `offers`, the arrows go through those."""

    def __init__(self, key: str, value: str, offers: Sequence[str] = (), hint: str = "") -> None:
        super().__init__(value, hint, id=key, compact=True)
        self.offers = list(offers)

    def action_cursor_left(self, select: bool = False) -> None:
        if not self._turn(-1):
            super().action_cursor_left(select)

    def action_cursor_right(self, select: bool = False) -> None:
        if not self._turn(1):
            super().action_cursor_right(select)

    def _turn(self, by: int) -> bool:
        others = [offer for offer in self.offers if offer != self.value]
        if not others or (self.value and self.value not in self.offers):
            return False
        index = self.offers.index(self.value) + by if self.value in self.offers else 0
        self.value = self.offers[index % len(self.offers)]
        self.select_all()
        return True


class Row(Horizontal):
    def __init__(self, label: str, field: Choice | Entry, disabled: bool = False) -> None:
        super().__init__()
        self._label, self.field = label, field
        field.disabled = disabled

    def compose(self) -> ComposeResult:
        yield Label(self._label, markup=False)
        yield self.field
