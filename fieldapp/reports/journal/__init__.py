"""The Excel journal: a summary, each method's tables, strike-outs, controls and station pages."""

from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Verdict
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.methods.assessment import Assessment, measurement_headline, measurements_of
from fieldapp.methods.exporting import keys_of
from fieldapp.methods.files import get_writers
from fieldapp.methods.registry import get_method
from fieldapp.processing.controls import (
    ControlLimits,
    control_table,
    sum_control_summaries,
    summarise_controls,
)
from fieldapp.reports.journal.book import Book, Sheet, cell_text
from fieldapp.reports.journal.headings import add_readable_table
from fieldapp.reports.journal.pages import add_pages
from fieldapp.reports.sites import SiteRows, by_method

_SUMMARY_TOP = 4
_STRIKE_COLUMNS = (
    *("station", "line", "method", "crew", "reading", "strike_reason", "notes", "utc"),
    *("operator", "simulated"),
)


def journal(sites: SiteRows, title: str, limits: ControlLimits) -> bytes:
    """The journal as the bytes of an .xlsx file."""
    book, assessments = Book(), sites.assessments
    summary = book.sheet(_("Summary"))
    words = {"readings": _("readings"), "curves": _("curves"), "layers": _("models")}
    words |= {"bodies": _("bodies"), "zones": _("zones"), "targets": _("targets")}
    words |= {"points": _("points"), "samples": _("samples"), "plots": _("by plot")}
    for method, group in by_method(assessments).items():
        for listing in get_writers(method).listings(group):
            name = f"{get_method(method).title()[:20]} {words.get(listing.name, listing.name)}"
            book.table(book.sheet(name), 0, listing.columns, listing.rows())
    if sites.points:
        columns = keys_of(sites.points)
        rows = ([row.get(key) for key in columns] for row in sites.points)
        book.table(book.sheet(_("Profile points")), 0, columns, rows)
    strikes = (dict(zip(_STRIKE_COLUMNS, row, strict=True)) for row in _strikes(assessments))
    add_readable_table(book, book.sheet(_("Strike-outs")), 0, _STRIKE_COLUMNS, strikes)
    _add_controls(book, assessments, limits)
    _fill_summary(book, summary, sites, title, add_pages(book, assessments))
    return book.content()


def _fill_summary(
    book: Book, sheet: Sheet, sites: SiteRows, title: str, addresses: Sequence[str]
) -> None:
    rows = sites.stations
    book.write(sheet, 0, 0, title, "title")
    counts = [
        f"{verdict.word} {sum(row['verdict'] == verdict.value for row in rows)}"
        for verdict in Verdict
    ]
    totals = _(
        "Stations: {stations} ({verdicts}). Readings: {readings}. Struck out: {struck}.",
        stations=len(rows),
        verdicts=", ".join(counts),
        readings=sum(row["readings"] for row in rows),
        struck=sum(row["struck"] for row in rows),
    )
    book.write(sheet, 1, 0, totals)
    book.write(sheet, 2, 0, " ".join(sites.projection_notes), "muted")
    if any(row["simulated"] for row in rows):
        book.write(sheet, 3, 0, _("SIMULATED"), "alarm")
    columns = [key for key in keys_of(rows) if any(row.get(key) not in (None, "") for row in rows)]
    columns = list(dict.fromkeys(["station", *columns]))
    add_readable_table(book, sheet, _SUMMARY_TOP, columns, rows)
    for number, (row, address) in enumerate(zip(rows, addresses, strict=True), _SUMMARY_TOP + 1):
        name = cell_text(row["station"]) or " "
        sheet.write_url(number, 0, f"internal:{address}", book.styles["link"], name)


def _strikes(assessments: Sequence[Assessment]) -> Iterator[list[object]]:
    """A record that is struck out is one row, and not one for each of its readings."""
    for assessment in assessments:
        station = assessment.station
        struck_records = {record.id for record in station.records if record.struck}
        struck = [
            (judged.reading, measurement_headline(assessment, judged))
            for judged in measurements_of(assessment)
            if judged.reading.id in struck_records
        ]
        struck += [
            (judged.reading, assessment.headline(index))
            for index, judged in enumerate(assessment.judged)
            if judged.reading.struck and judged.reading.record not in struck_records
        ]
        for reading, headline in struck:
            yield [
                *(station.name, station.line, station.method, station.crew_name, headline),
                *(reading.strike_reason, NOTE_SEPARATOR.join(reading.notes), reading.utc),
                *(reading.origin.operator, reading.origin.simulated),
            ]


def _add_controls(book: Book, assessments: Sequence[Assessment], limits: ControlLimits) -> None:
    sheet, sums = (
        book.sheet(_("Control readings")),
        sum_control_summaries(map(summarise_controls, assessments)),
    )
    book.write(sheet, 0, 0, control_table(sums, limits).legend, "muted")
    if any(assessment.station.simulated for assessment in assessments):
        book.write(sheet, 1, 0, _("SIMULATED"), "alarm")
    if rows := [summary.report(limits) for summary in sums]:
        add_readable_table(book, sheet, 2, list(rows[0]), rows)
