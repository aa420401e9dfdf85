"""Each station's page of the journal: its model, its readings and its charts."""

import math
import re
from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, further_tables, model_table
from fieldapp.methods.registry import get_method
from fieldapp.reports.journal.book import Book, Sheet
from fieldapp.reports.journal.charts import HEIGHT_PX, WIDTH_PX, Charts, panels

# More tabs than this are of no use to anyone, so a larger survey's pages share sheets.
_MOST_SHEETS, _PAGES_TO_A_SHEET = 60, 25
_ROW_PX, _COLUMN_PX, _LONGEST_TITLE = 20, 84, 60
_CHART_ROWS = math.ceil(HEIGHT_PX / _ROW_PX) + 1
# The charts stand on the left, and the tables beside them.
_TABLE_COLUMN, _LAST_COLUMN = math.ceil(WIDTH_PX / _COLUMN_PX), 40
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?")


def add_pages(book: Book, assessments: Sequence[Assessment]) -> list[str]:
    """Add a page for each station, and return the address of each."""
    size = 1 if len(assessments) <= _MOST_SHEETS else _PAGES_TO_A_SHEET
    groups = [assessments[start : start + size] for start in range(0, len(assessments), size)]
    sheets = [book.sheet(_group_name(group)) for group in groups]
    charts, addresses = Charts(book, book.sheet(_("Chart data"))), []
    for sheet, group in zip(sheets, groups, strict=True):
        sheet.hide_gridlines(2)
        sheet.set_column_pixels(0, _LAST_COLUMN, _COLUMN_PX)
        tops = [0]
        for assessment in group:
            addresses.append(f"'{sheet.name}'!A{tops[-1] + 1}")
            tops.append(_add_page(book, sheet, tops[-1], assessment, charts))
        sheet.set_h_pagebreaks(tops[1:-1])
    return addresses


def _group_name(group: Sequence[Assessment]) -> str:
    first, last = group[0].station.name, group[-1].station.name
    return first if len(group) == 1 else f"{first[:14]} - {last[:14]}"


def _add_page(book: Book, sheet: Sheet, top: int, assessment: Assessment, charts: Charts) -> int:
    """Write a station's page from the row `top`, and return the row after it."""
    station = assessment.station
    mark = _("SIMULATED") if station.simulated else ""
    book.write(sheet, top, 0, station.name, "title")
    book.write(sheet, top + 1, 0, assessment.verdict.word, assessment.verdict.value)
    line = _("Line {line}", line=station.line) if station.line else ""
    particulars = (get_method(station.method).title(), line, station.crew_name, *station.days)
    book.write(sheet, top + 1, 1, "   ".join(map(str, filter(None, particulars))), "muted")
    remarks = [(mark, "alarm"), (assessment.summary(), "bold")]
    remarks += [
        (flag.cause, "" if flag.verdict is Verdict.OK else "alarm") for flag in assessment.flags
    ]
    remarks += [(note, "") for note in station.notes]
    row = top + 2
    for text, style in remarks:
        if text:
            book.write(sheet, row, 0, text, style)
            row += 1
    chart_row = row = row + 1
    for plot in (assessment.plot(), *assessment.further_plots()):
        for panel in panels(plot):
            title = f"{station.name[:_LONGEST_TITLE]}  {mark}".strip()
            sheet.insert_chart(chart_row, 0, charts.chart(panel, title))
            chart_row += _CHART_ROWS
    for table in (model_table(assessment), assessment.table(), *further_tables(assessment)):
        if table and table.rows:
            row = _add_table(book, sheet, row, table) + 1
    return max(row, chart_row) + 1


def _add_table(book: Book, sheet: Sheet, top: int, table: Table) -> int:
    for column, title in enumerate(table.columns, _TABLE_COLUMN):
        book.write(sheet, top, column, title, "head right")
    for row, cells in enumerate(table.rows, top + 1):
        for column, cell in enumerate(cells, _TABLE_COLUMN):
            book.write(
                sheet, row, column, float(cell) if _NUMBER.fullmatch(cell) else cell, "right"
            )
    end = top + 1 + len(table.rows)
    book.write(sheet, end, _TABLE_COLUMN, table.legend, "muted")
    return end + bool(table.legend)
