"""The rows of a form. Left and right choose, so that a gloved hand needs only the arrows."""

# A typed path's last slash counts, and asking about it must never raise, so os.path serves here.
# ruff: noqa: PTH111, PTH112, PTH118, PTH208

import os
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Static

from fieldapp.core.errors import os_cause
from fieldapp.core.i18n import _
from fieldapp.core.limits import TYPED_CHARACTERS
from fieldapp.core.text import printable


class Choice(Widget, can_focus=True):
    """A field that holds one of a fixed list of values, each with its label."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "turn(-1)", show=False),
        Binding("right,space", "turn(1)", show=False),
    ]

    class Chosen(Message):
        """The user has turned the field to another value."""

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

    def choose(self, value: str) -> None:
        """Show this value, which is not the user's doing and so sends no message."""
        self.value = value
        self._labels.setdefault(value, value)
        self.refresh()

    def action_turn(self, by: int) -> None:
        values = list(self._labels)
        self.value = values[(values.index(self.value) + by) % len(values)]
        self.refresh()
        self.post_message(self.Chosen(self))


class TextField(Input):
    """A field of free text. While it is empty or one of `offers`, the arrows go through those."""

    def __init__(self, key: str, value: str, offers: Sequence[str] = (), hint: str = "") -> None:
        super().__init__(value, hint, id=key, max_length=TYPED_CHARACTERS)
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


class FormRow(Horizontal):
    """A row of a form: a label and its field.

    It draws the label itself, since a widget for each would slow down the start.
    """

    def __init__(self, label: str, field: Choice | TextField, disabled: bool = False) -> None:
        super().__init__(field)
        self.label, self.field = label, field
        field.disabled = disabled

    def render(self) -> Text:
        label = Text(self.label)
        label.truncate(self.field.styles.margin.left, overflow="ellipsis")
        return label


class FileList(Vertical):
    """A file chooser: a typed path, over the names in its folder that contain what is typed.

    Its screen moves its cursor.
    """

    def __init__(self) -> None:
        super().__init__()
        self._entry = TextField("file", "")
        self._entry.select_on_focus = False
        self._listed: str | None = None
        self._names: list[str] = []
        self._cursor, self._trouble = 0, ""

    def compose(self) -> ComposeResult:
        yield FormRow(_("File"), self._entry)
        yield Static(id="names")

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        self.show()

    def on_resize(self) -> None:
        self.show()

    def step(self, by: int) -> None:
        self._list()
        self._cursor = max(0, min(self._cursor + by, len(self._names) - 1))
        self.show()

    def enter(self) -> Path | None:
        """Go into the folder under the cursor, or return the file there, or else what is typed."""
        self._list()
        folder, start = self._typed()
        name = self._names[self._cursor] if self._names else start
        path = os.path.normpath(os.path.join(folder, name))
        if not os.path.isdir(path):
            return Path(path)
        self._entry.value = "" if path == os.curdir else os.path.join(path, "")
        self._entry.cursor_position = len(self._entry.value)
        return None

    def show(self) -> None:
        self._list()
        self._entry.placeholder = _("type a path, or choose below")
        row = self.query_one(FormRow)
        row.label = _("File")
        row.refresh()
        names = self.query_one("#names", Static)
        height = max(1, names.size.height)
        first = self._cursor // height * height
        lines = [
            Text(printable(name), "bold reverse" if index == self._cursor else "")
            for index, name in enumerate(self._names[first : first + height], first)
        ]
        names.update(Text("\n").join(lines) or Text(self._trouble or _("No such file here.")))
        names.border_title = f"{self._cursor + 1}/{len(self._names)}" if self._names else ""

    def _typed(self) -> tuple[str, str]:
        """The folder and the rest. A path that is dropped on a terminal comes in quotes."""
        return os.path.split(os.path.expanduser(self._entry.value.strip().strip("\"'")))

    def _list(self) -> None:
        if self._listed == self._entry.value:
            return
        self._listed, self._cursor, self._trouble = self._entry.value, 0, ""
        folder, start = self._typed()
        try:
            found = os.listdir(folder or os.curdir)
        except (OSError, ValueError) as error:
            found, self._trouble = [], os_cause(error) if isinstance(error, OSError) else ""
        ranked = sorted(
            (name != start, not os.path.isdir(os.path.join(folder, name)), name.casefold(), name)
            for name in found
            if start.casefold() in name.casefold() and (name[0] != "." or start[:1] == ".")
        )
        self._names = [name if is_file else name + os.sep for _rest, is_file, _key, name in ranked]
        if start in {"", os.pardir} and not self._trouble:
            self._names.insert(0, os.pardir + os.sep)
