"""The sheets that people read have words, where the data sheets keep the CSV files' keys."""

from collections.abc import Iterable, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.verdict import Verdict
from fieldapp.methods.registry import get_method
from fieldapp.reports.journal.book import Book, Sheet


def add_readable_table(
    book: Book, sheet: Sheet, top: int, keys: Sequence[str], rows: Iterable[Json]
) -> None:
    """Write a table with words in place of its keys, its verdicts and its true and false."""
    headings = _headings()
    cells = ([_cell(key, row.get(key)) for key in keys] for row in rows)
    book.table(sheet, top, [headings[key] for key in keys], cells)


def _cell(key: str, value: object) -> object:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if key == "method":
        return get_method(str(value)).title()
    if key == "base_kind" and value:
        return _("resistive base") if value == "resistive" else _("conductive base")
    return Verdict(str(value)) if key == "verdict" else value


def _headings() -> dict[str, str]:
    return {
        "station": _("Station"),
        "line": _("Line"),
        "method": _("Method"),
        "crew": _("Crew"),
        "operator": _("Operator"),
        "day": _("Day"),
        "utc": _("Time, UTC"),
        "verdict": _("Verdict"),
        "simulated": _("Simulated"),
        "readings": _("Readings"),
        "used": _("Used"),
        "struck": _("Struck out"),
        "model": _("Result"),
        "layers": _("Layers"),
        "base_kind": _("Kind of base"),
        "base_probability": _("Probability of a base"),
        "base_depth_m": _("Base, m"),
        "base_low_m": _("Base at least, m"),
        "base_high_m": _("Base at most, m"),
        "latitude": _("Latitude, degrees"),
        "longitude": _("Longitude, degrees"),
        "elevation_m": _("Elevation, m"),
        "accuracy_m": _("Accuracy, m"),
        "crs": _("Coordinate system"),
        "easting": _("Easting"),
        "northing": _("Northing"),
        "x_m": _("{name}, m", name="x"),
        "y_m": _("{name}, m", name="y"),
        "messages": _("Findings"),
        "notes": _("Notes"),
        "reading": _("Reading"),
        "strike_reason": _("Reason"),
        "stations": _("Stations or pickets"),
        "controlled": _("Controlled"),
        "share_pct": _("Controlled, %"),
        "pairs": _("Pairs"),
        "mean_difference_pct": _("Differs, %"),
        "enough": _("Enough"),
        "agrees": _("Agrees"),
    }
