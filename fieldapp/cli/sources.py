"""What the commands need of `processing`, with its messages and progress on standard error."""

import sys
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress as ProgressBar

from fieldapp.cli.context import tell
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.formats.options import ReadOptions
from fieldapp.methods.assessment import Assessment
from fieldapp.processing import sources
from fieldapp.processing.batch import BatchOptions, Progress, assess_all
from fieldapp.processing.sources import Messages, SourcedStation

TO_STDERR = Messages(remark=tell, warn=tell)

# Without a terminal, progress is a line for every so many stations.
_PROGRESS_EVERY = 50


def read_stations(paths: Sequence[Path], options: ReadOptions) -> list[SourcedStation]:
    return sources.read_stations(paths, options, TO_STDERR)


def assess_with_progress(
    stations: Sequence[SourcedStation], options: BatchOptions, only: Container[str] | None = None
) -> list[Assessment]:
    with _progress(_("Fitting") if options.fit.fits else _("Checking")) as (advance, show_step):
        return assess_all(stations, options, TO_STDERR, advance, only, show_step)


@contextmanager
def progress(title: str) -> Iterator[Progress]:
    """Show a progress bar, or lines where there is no terminal."""
    with _progress(title) as (advance, _show_step):
        yield advance


@contextmanager
def _progress(title: str) -> Iterator[tuple[Progress, Callable[[str], object]]]:
    """What moves the bar, and what names a step of work whose length isn't known."""
    if not sys.stderr.isatty():
        yield (
            lambda done, total: (
                None if done % _PROGRESS_EVERY else tell(f"{title}: {done}/{total}")
            ),
            tell,
        )
        return
    with ProgressBar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title)
        step = bar.add_task("", total=None, visible=False)

        def show_step(text: str) -> None:
            bar.update(task, visible=False)
            bar.update(step, description=escape(printable(text)), visible=True)

        yield lambda done, total: bar.update(task, completed=done, total=total), show_step
