"""`--help` and click's own messages, in the user's language.

Help is written when the commands are imported, before the language is known, so it is translated
as it is printed. `deploy/translations.py` collects the texts from `help_texts` and `CLICK_TEXTS`.
"""

import gettext
import os
from collections.abc import Iterable, Iterator

import click

from fieldapp.core.i18n import DOMAIN, FOLDER, _, translated

# Those of click's messages that these commands can give. A pair is a singular and its plural.
CLICK_TEXTS: tuple[str | tuple[str, str], ...] = (
    "Usage:",
    "Options",
    "Commands",
    "required",
    "default: {default}",
    "Aborted!",
    "Error: {message}",
    "Try '{command} {option}' for help.",
    "No such command {name!r}.",
    "No such option {name!r}.",
    "Missing argument",
    "Missing option",
    "Invalid value: {message}",
    "Invalid value for {param_hint}: {message}",
    "Option {name!r} does not take a value.",
    "{value!r} is not a valid {number_type}.",
    "{value} is not in the range {range}.",
    ("Did you mean {possibility}?", "(Did you mean one of: {possibilities}?)"),
    ("Got unexpected extra argument ({args})", "Got unexpected extra arguments ({args})"),
    ("Option {name!r} requires an argument.", "Option {name!r} requires {nargs} arguments."),
    ("{value!r} is not {choice}.", "{value!r} is not one of {choices}."),
)
_EXAMPLE = "Example: "
_REMARKS = "  ["  # After an option's help, click adds such as `[required]`.


def make_click_speak(code: str) -> None:
    """Set the language of click's own messages.

    Click asks gettext's global domain, whose language only the environment can choose.
    """
    os.environ["LANGUAGE"] = code
    gettext.bindtextdomain(DOMAIN, FOLDER)
    gettext.textdomain(DOMAIN)


def help_texts(command: click.Command) -> Iterator[str]:
    """All that wants translating in one command's help."""
    yield from (
        paragraph
        for paragraph in _paragraphs(command.help or "")
        if not paragraph.startswith(_EXAMPLE)
    )
    for parameter in command.params:
        if isinstance(parameter, click.Option) and parameter.help:
            yield from _paragraphs(parameter.help)


def summary(command: click.Command) -> str:
    """The first sentence of its help, whole."""
    return translated(_paragraphs(command.help or "")[0]).split(". ")[0].rstrip(".") + "."


class _Formatter(click.HelpFormatter):
    def write_text(self, text: str) -> None:
        super().write_text("\n\n".join(map(_in_language, _paragraphs(text))))

    def write_dl(
        self, rows: Iterable[tuple[str, str]], col_max: int = 30, col_spacing: int = 2
    ) -> None:
        parted = [(name, *text.partition(_REMARKS)) for name, text in rows]
        worded = [(name, _in_language(text) + mark + rest) for name, text, mark, rest in parted]
        super().write_dl(worded, col_max, col_spacing)


class HelpContext(click.Context):
    """A context whose help is translated as it is printed."""

    formatter_class = _Formatter


def _paragraphs(text: str) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]


def _in_language(text: str) -> str:
    if text.startswith(_EXAMPLE):
        return _("Example: {command}", command=text.removeprefix(_EXAMPLE))
    return text and translated(text)
