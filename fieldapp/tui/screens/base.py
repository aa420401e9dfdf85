"""What all screens have in common."""

from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar

from textual import on
from textual._styles_cache import StylesCache
from textual.binding import Binding, BindingType
from textual.events import ScreenResume
from textual.screen import Screen

from fieldapp.core.text import key_variants
from fieldapp.tui.controller import Controller
from fieldapp.tui.widgets.prompt import Prompt

# Textual keeps a blank screen of its own under ours.
_FIRST_SCREEN = 2


def keys(**actions: str) -> list[Binding]:
    """Bind keys ahead of any widget. A letter brings its Russian twin and their capitals."""
    return [
        Binding(key_variants(key) if len(key) == 1 else key, action, show=False, priority=True)
        for key, action in actions.items()
    ]


def cursor_keys() -> Iterator[Binding]:
    yield from keys(up="step(-1)", down="step(1)", pageup="step(-10)", pagedown="step(10)")


def digit_keys() -> list[Binding]:
    """A digit starts typing, as the first of the number."""
    return [Binding(digit, f"type('{digit}')", show=False, priority=True) for digit in "0123456789"]


class BaseScreen(Screen[None]):
    """The base of every screen. A subclass composes its widgets, and fills them in `show`."""

    AUTO_FOCUS: ClassVar[str] = ""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller = controller
        self._is_new = True

    def show(self) -> None:
        """Fill the widgets from the controller's state."""

    def redraw(self) -> None:
        """Draw again, since the language or the theme has changed."""
        self.call_later(self.show)

    @on(ScreenResume)
    def _style_once(self, event: ScreenResume) -> None:
        """A new screen's widgets have just been styled, which is slow."""
        if self._is_new:
            self._is_new = event.refresh_styles = False

    def on_screen_resume(self) -> None:
        self.show()

    def on_unmount(self) -> None:
        """Empty Textual's cache of drawn lines.

        Textual 8.2 keeps the drawn lines of a thousand closed widgets, some 20 MB, in there.
        """
        with suppress(AttributeError):  # Another version may have no such cache.
            StylesCache.get_inner_outer.cache_clear()

    def escape(self) -> None:
        """What Esc does here, once it has stopped the current."""
        self.action_back()

    def action_back(self) -> None:
        if len(self.app.screen_stack) > _FIRST_SCREEN:
            # Textual stops them only after the widgets are gone, and one that woke would crash.
            self.workers.cancel_node(self)
            self.app.pop_screen()
        else:
            self.app.exit()


class PromptScreen(BaseScreen):
    """A screen that can ask a one-line question.

    While its prompt is open, every key but Enter and Esc is the prompt's.
    """

    BINDINGS: ClassVar[list[BindingType]] = [*keys(enter="answer")]

    @property
    def prompt(self) -> Prompt:
        return self.query_one(Prompt)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return (action == "answer") == any(prompt.display for prompt in self.query(Prompt))

    async def action_answer(self) -> None:
        await self.prompt.answer()

    def escape(self) -> None:
        if self.prompt.display:
            self.prompt.close()
        else:
            self.escape_screen()

    def escape_screen(self) -> None:
        """What Esc does while no question is open."""
        self.action_back()
