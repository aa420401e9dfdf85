"""Each attempt at a reading, as a line for people or of JSON."""

from collections.abc import Callable

import click

from fieldapp.cli.context import json_text
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import (
    Assessment,
    measurement_headline,
    measurement_result,
    measurements_of,
)
from fieldapp.processing.texts import reading_notes


class Printer:
    """One flushed line per attempt, on standard output."""

    def __init__(self, as_json: bool, echo: Callable[[str], None] = click.echo) -> None:
        self._as_json, self._echo = as_json, echo

    def reading(self, assessment: Assessment, index: int = -1) -> None:
        judged = measurements_of(assessment)[index]
        if self._as_json:
            self._echo(json_text(measurement_result(assessment, judged).to_dict()))
        else:
            words = [
                _column(judged.verdict.word) + measurement_headline(assessment, judged),
                *reading_notes(judged),
            ]
            self._echo(printable("  ".join(words)))

    def failure(self, refusal: UserError) -> None:
        if self._as_json:
            self._echo(json_text({"error": str(refusal)}))
        else:
            self._echo(printable(_("FAILED") + f"  {refusal}"))


def _column(word: str) -> str:
    """As wide as the language's longest verdict, and a space."""
    return word.ljust(max(len(verdict.word) for verdict in Verdict) + 1)
