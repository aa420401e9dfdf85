"""English and Russian, through gettext."""

import gettext
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = {"en": "English", "ru": "Русский"}
DOMAIN, FOLDER = "fieldapp", Path(__file__).with_name("locale")

_usual = "en"
_spoken: ContextVar[str] = ContextVar("language")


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
    """Translate `text`, and fill its `{name}` fields. The values themselves stay as they are."""
    return translated(text).format(**values)


def translated(text: str) -> str:
    """For a text that was written down earlier, and has no fields."""
    return _catalogue(language()).gettext(text)


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Like `_`, in the form that suits `count`, which fills the field `{count}`."""
    return _catalogue(language()).ngettext(singular, plural, count).format(count=count, **values)


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    return gettext.translation(DOMAIN, FOLDER, [code], fallback=True)
