"""A survey designed for an expected earth, in terms that every method shares."""

from dataclasses import dataclass

from fieldapp.core.plot import Table
from fieldapp.core.records import Json


@dataclass(frozen=True)
class Design:
    report: Json
    """Everything, as `plan --json` gives it."""
    table: Table
    """A row per position, in the order of work. Written as CSV, `acquire --plan` takes it."""
    summary: tuple[str, ...]
    """What to expect, what to bring, and where the gear falls short."""
