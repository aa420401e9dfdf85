"""Line mode's output. Ctrl+S or a slow reader may block either stream for any time."""

import logging
import os
import sys
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self

import click

from fieldapp.cli.context import json_text, tell
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.host.background_writer import BackgroundWriter
from fieldapp.methods.assessment import (
    Assessment,
    measurement_headline,
    measurement_result,
    measurements_of,
)
from fieldapp.processing.texts import reading_notes

_log = logging.getLogger(__name__)


class Console:
    """Writes to both streams from threads of their own.

    `echo` and `tell` wait until their text is written, unless the program is leaving.
    """

    def __init__(self, is_leaving: Callable[[], bool]) -> None:
        self._is_leaving = is_leaving
        self._stdout, self._stderr = BackgroundWriter("stdout"), BackgroundWriter("stderr")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        """If a stream is still blocked, the process ends here. So close the work first."""
        if not (self._drain(self._stderr) and self._drain(self._stdout)):
            if error is not None:
                self.announce(str(error))
                self._drain(self._stderr)
            os._exit(0 if error is None else 1)

    def echo(self, line: str) -> None:
        """A line on standard output."""
        self._drain(self._stderr)  # Both may go to one screen.
        self._write(self._stdout, lambda: click.echo(line))

    def tell(self, text: str, end: str = "\n") -> None:
        """A prompt or a remark on standard error."""
        self._write(self._stderr, lambda: tell(text, end))

    def announce(self, text: str) -> None:
        """As `tell`, but it neither waits nor fails, so it is fit for the way to a stop."""
        self._stderr.submit(lambda: tell(text)).add_done_callback(_log_failure)

    def wait_until_shown(self, give_up: Callable[[], bool]) -> bool:
        """Whether all that was announced has been written."""
        return self._stderr.drain(give_up)

    def wait_for_terminal(self) -> None:
        """Only a write shows that a terminal has been paused, so write what leaves no mark."""
        if sys.stderr and sys.stderr.isatty():
            self.tell("", end="\r")

    def _write(self, writer: BackgroundWriter, write: Callable[[], None]) -> None:
        written = writer.submit(write)
        if self._drain(writer):
            written.result()

    def _drain(self, writer: BackgroundWriter) -> bool:
        return writer.drain(lambda: self._is_leaving() and writer.is_blocked)


def _log_failure(written: Future[None]) -> None:
    if error := written.exception():
        _log.warning("Standard error can't be written: %s", error)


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

    def failure(self, error: UserError) -> None:
        if self._as_json:
            self._echo(json_text({"error": str(error)}))
        else:
            self._echo(printable(_("FAILED") + f"  {error}"))


def _column(word: str) -> str:
    """As wide as the language's longest verdict, and a space."""
    return word.ljust(max(len(verdict.word) for verdict in Verdict) + 1)
