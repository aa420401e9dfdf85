"""What all commands share: the settings, the language and the two output streams."""

import json
import locale
import os
import sys
from collections.abc import Iterable

import click

from fieldapp.cli.help_language import make_click_speak
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import LANGUAGES, set_language, set_option_spelling
from fieldapp.core.text import decoded, printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")


class Context:
    """The settings and the language of one run of a command."""

    def __init__(self, language: str | None) -> None:
        from fieldapp.core.settings import SettingsFile

        self.settings = SettingsFile()
        self.language = use_language(language or self.settings.values.language)
        for warning in self.settings.warnings:
            tell(warning)


def use_language(chosen: str | None) -> str:
    """Use that language, or else the system's, and spell options as flags. Return its code."""
    code = chosen or _system_language()
    set_language(code)
    set_option_spelling(as_flag)
    make_click_speak(code)
    return code


def as_flag(name: str) -> str:
    return "--2d" if name == "two_d" else f"--{name.replace('_', '-')}"


def has_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def tell(text: str, end: str = "\n") -> None:
    """Write a prompt, a warning or progress to standard error."""
    click.echo(printable(text) + end, err=True, nl=False)


def refuse_all(texts: Iterable[str]) -> None:
    """End a command that went on past files which it refused, if there were any."""
    if distinct := list(dict.fromkeys(texts)):
        for text in distinct[:-1]:
            tell(text)
        raise UserError(distinct[-1])


def print_json(value: object) -> None:
    """Print one flushed line of JSON, in ASCII, which reads the same under every code page."""
    click.echo(json_text(value))


def print_stations(reports: Iterable[object]) -> None:
    """Print the stations' JSON.

    As `print_json` would, but a season's reports take far less memory as text, one by one.
    """
    texts = [json_text(report) for report in reports]
    click.echo('{"stations": [', nl=False)
    for index, text in enumerate(texts):
        click.echo(", " * bool(index) + text, nl=False)
    click.echo("]}")


def json_text(value: object) -> str:
    """A value as strict JSON.

    A name's undecoded bytes would be half surrogate pairs, which strict parsers refuse.
    """
    text = json.dumps(value, allow_nan=False)
    if "\\ud" not in text:
        return text
    return json.dumps(json.loads(decoded(json.dumps(value, ensure_ascii=False))))


def _system_language() -> str:
    names = (os.environ.get(name) for name in ("LC_ALL", "LC_MESSAGES", "LANG"))
    code = (next(filter(None, names), None) or locale.getlocale()[0] or "")[:2].lower()
    return code if code in LANGUAGES else "en"
