"""English and Russian, through gettext."""

import gettext
from pathlib import Path

LANGUAGES = {"en": "English", "ru": "Русский"}

_translations: gettext.NullTranslations = gettext.NullTranslations()


def set_language(code: str) -> None:
    """Make `_` speak this language, in every thread."""
    global _translations
    folder = Path(__file__).with_name("locale")
    _translations = gettext.translation("fieldapp", folder, [code], fallback=True)


def _(text: str, /, **values: object) -> str:
    """Translate `text`, and fill its `{name}` fields. The values themselves stay as they are."""
    return _translations.gettext(text).format(**values)


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Like `_`, in the form that suits `count`, which fills the field `{count}`."""
    return _translations.ngettext(singular, plural, count).format(count=count, **values)
