"""English and Russian, through gettext."""

import gettext
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = {"en": "English", "ru": "Русский"}
DOMAIN, FOLDER = "fieldapp", Path(__file__).with_name("locale")

_usual = "en"
_spoken: ContextVar[str] = ContextVar("language")


def as_keyword(name: str) -> str:
    return f"`{name}`"


_usual_spelling: Callable[[str], str] = as_keyword
_spelling: ContextVar[Callable[[str], str]] = ContextVar("spelling")


class _OptionNames:
    """Fills a text's `{option.NAME}` fields with that option as the front end spells it."""

    def __getattr__(self, name: str) -> str:
        return option_name(name)


def option_name(name: str) -> str:
    """An option such as `full_mn`, as the user of this front end would write it."""
    return _spelling.get(_usual_spelling)(name)


def set_option_spelling(spelling: Callable[[str], str]) -> None:
    """Make messages name options so, in every thread. By default they are Python's keywords."""
    global _usual_spelling
    _usual_spelling = spelling


@contextmanager
def spelling_options(spelling: Callable[[str], str]) -> Iterator[None]:
    """Another spelling for this block alone."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def set_language(code: str) -> None:
    """Make `_` speak this language, in every thread."""
    global _usual
    _usual = code


def language() -> str:
    return _spoken.get(_usual)


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Another language for this block alone, as for one visitor of the crew page."""
    token = _spoken.set(code)
    try:
        yield
    finally:
        _spoken.reset(token)


def _(text: str, /, **values: object) -> str:
    """Translate `text`, and fill its `{name}` fields. The values themselves stay as they are.

    A field such as `{option.spacing}` needs no value: it names that option of the front end.
    """
    return translated(text).format_map({"option": _OptionNames(), **values})


def translated(text: str) -> str:
    """For a text that was written down earlier, and has no fields."""
    return _catalogue(language()).gettext(text)


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Like `_`, in the form that suits `count`, which fills the field `{count}`."""
    return _catalogue(language()).ngettext(singular, plural, count).format(count=count, **values)


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    return gettext.translation(DOMAIN, FOLDER, [code], fallback=True)
