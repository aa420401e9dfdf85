"""The client's report: described once, and set as HTML and as PDF."""

from collections.abc import Collection, Sequence
from functools import partial

from fieldapp.formats.documents import Document, Output
from fieldapp.methods.assessment import Assessment
from fieldapp.processing.controls import USUAL_LIMITS, ControlLimits
from fieldapp.processing.lines import LabelledPicture
from fieldapp.reports.client_report.content import Contents


def report_files(
    assessments: Sequence[Assessment],
    pictures: Sequence[LabelledPicture],
    stem: str,
    formats: Collection[str],
    title: str,
    limits: ControlLimits = USUAL_LIMITS,
) -> Output:
    """List all of an export's documents before rendering any, and they share their figures."""
    writers = {name: one for name, one in (("html", _html), ("pdf", _pdf)) if name in formats}
    if not writers:
        return Output(())
    contents = Contents(assessments, pictures, title, limits, copies=len(writers))
    return Output(
        tuple(
            Document(f"{stem}_report.{name}", partial(write, contents))
            for name, write in writers.items()
        )
    )


def _html(contents: Contents) -> bytes:
    from fieldapp.reports.client_report.as_html import html

    return html(contents.report)


def _pdf(contents: Contents) -> bytes:
    from fieldapp.reports.client_report.as_pdf import pdf

    return pdf(contents.report)
