"""A one-line question at the foot of a screen."""

import asyncio
from collections.abc import Callable

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Input, Label

from fieldapp.core.limits import TYPED_CHARACTERS
from fieldapp.tui.widgets.bars import KeyBar

# A question that leaves the answer fewer columns than this takes lines of its own.
_ANSWER_COLUMNS = 24


class Prompt(Horizontal):
    """A question with a field for its answer.

    It is always mounted, so that no key is lost while it opens.
    """

    _on_answer: Callable[[str], object]

    def compose(self) -> ComposeResult:
        yield Label(markup=False)
        yield Input(compact=True, select_on_focus=False, disabled=True, max_length=TYPED_CHARACTERS)

    def ask(self, question: str, on_answer: Callable[[str], object], text: str = "") -> None:
        """Open the prompt with `text` in its field. Enter gives the answer to `on_answer`."""
        self._on_answer = on_answer
        self.query_one(Label).update(f"{question}: ")
        self.set_class(len(question) + _ANSWER_COLUMNS > self.screen.size.width, "stacked")
        field = self.query_one(Input)
        field.value, field.cursor_position, field.disabled = text, len(text), False
        self._open(True)
        self.screen.set_focus(field)

    async def answer(self) -> None:
        field = self.query_one(Input)
        await wait_for_typing(field)
        self.close()
        self._on_answer(field.value.strip())

    def close(self) -> None:
        self.screen.set_focus(None)
        self.query_one(Input).disabled = True
        self._open(False)

    def _open(self, is_open: bool) -> None:
        self.display = is_open
        self.screen.query_one(KeyBar).set_asking(is_open)


async def wait_for_typing(field: Input) -> None:
    """Wait until the field has taken the keys that were sent to it before this moment."""
    taken = asyncio.Event()
    if field.call_later(taken.set):
        await taken.wait()
