"""What a report is made of. Every text is plain, and the HTML and PDF writers must escape it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict

if TYPE_CHECKING:
    from fieldapp.reports.figures.drawing import Png

# These would reverse the text that follows a name.
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069]")
_NUMERIC = re.compile(r"[-+−<>≤≥~*?!%±–/.,:\s\de]*")


@dataclass(frozen=True)
class Heading:
    """A heading, which may have a verdict and a warning beside it."""

    text: str
    level: int = 1
    verdict: Verdict | None = None
    warning: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str
    style: str = "body"
    """Or `lead`, `note` or `warning`."""


@dataclass(frozen=True)
class Facts:
    """Names and their values."""

    rows: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Figure:
    """An image, which is drawn when `png` is called."""

    png: Callable[[], "Png"]
    caption: str
    """For those who can't see it."""


@dataclass(frozen=True)
class Figures:
    """A row of figures, each taking `share` of the page's width."""

    figures: tuple[Figure, ...]
    share: float = 1.0
    beside: Table | None = None
    """A small table that takes the rest."""


Block = Heading | Text | Facts | Table | Figures


@dataclass(frozen=True)
class Report:
    """A whole report, ready to be set as HTML or as PDF."""

    title: str
    subtitle: str
    warning: str
    """It stands on every page."""
    maker: str
    language: str
    blocks: tuple[Block, ...]


def plain(text: str) -> str:
    """A text without control characters or direction marks."""
    return _DIRECTION_MARKS.sub(" ", printable(text))


def numeric_columns(table: Table) -> list[bool]:
    """Whether each column holds only numbers and bounds. Those that do are set flush right."""
    bound_words = (_("over {value}", value=""), _("under {value}", value=""))

    def is_numeric(cell: str) -> bool:
        word = next((word for word in bound_words if cell.startswith(word)), "")
        return bool(_NUMERIC.fullmatch(cell.removeprefix(word)))

    return [
        all(is_numeric(row[column]) for row in table.rows) for column in range(len(table.columns))
    ]


def verdicts_by_word() -> dict[str, Verdict]:
    """The verdicts by their words in the current language.

    A cell that holds just a verdict takes its colour.
    """
    return {verdict.word: verdict for verdict in Verdict}


def table_or_text(table: Table | None, otherwise: str = "") -> Iterator[Block]:
    """The table, or if it has no rows, the sentence `otherwise` or its own legend."""
    if table and table.rows:
        yield table
    elif text := otherwise or (table.legend if table else ""):
        yield Text(text)
