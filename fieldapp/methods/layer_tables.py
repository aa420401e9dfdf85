"""Tables with a row per layer, for every method that has layers."""

from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded


def by_layer(titles: Sequence[str], columns: Sequence[Sequence[str]], legend: str) -> Table:
    """The last layer's cells are blank where it has no bottom."""
    rows = tuple(
        (str(index + 1), *(column[index] if index < len(column) else "" for column in columns))
        for index in range(len(columns[0]))
    )
    return Table(("#", *titles), rows, legend)


def range_text(ends: tuple[float | None, float | None]) -> str:
    low, high = ends
    if low is None:
        return _("any") if high is None else f"< {rounded(high)}"
    return f"> {rounded(low)}" if high is None else f"{rounded(low)}-{rounded(high)}"
