"""The client's report: described once, and set as HTML and as PDF."""

from base64 import b64encode
from collections.abc import Collection, Sequence
from functools import partial
from importlib.resources import files

from fieldapp.core.i18n import _
from fieldapp.formats.documents import Document, Output
from fieldapp.methods.assessment import Assessment
from fieldapp.processing.controls import USUAL_LIMITS, ControlLimits
from fieldapp.processing.lines import LabelledPicture
from fieldapp.reports.client_report.blocks import Figure, numeric_columns, plain, verdicts_by_word
from fieldapp.reports.client_report.content import ReportBuilder


def report_files(
    assessments: Sequence[Assessment],
    pictures: Sequence[LabelledPicture],
    stem: str,
    formats: Collection[str],
    title: str,
    limits: ControlLimits = USUAL_LIMITS,
) -> Output:
    """The report's files, in those of `html` and `pdf` that are asked for.

    If all of an export's documents are listed before any is rendered, they share their figures.
    """
    writers = {name: writer for name, writer in (("html", _html), ("pdf", _pdf)) if name in formats}
    if not writers:
        return Output(())
    contents = ReportBuilder(assessments, pictures, title, limits, copies=len(writers))
    return Output(
        tuple(
            Document(f"{stem}_report.{name}", partial(write, contents))
            for name, write in writers.items()
        )
    )


def _html(contents: ReportBuilder) -> bytes:
    """The report as one page that needs nothing else."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(plain=plain, embedded=_data_url, numeric_columns=numeric_columns)
    source = files(__name__).joinpath("report.html").read_text("utf-8")
    page = environment.from_string(source).render(
        report=contents.report,
        blocks=[(type(block).__name__, block) for block in contents.report.blocks],
        verdicts=verdicts_by_word(),
        contents=_("Contents"),
    )
    return page.encode()


def _data_url(figure: Figure) -> str:
    return "data:image/png;base64," + b64encode(figure.png().content).decode()


def _pdf(contents: ReportBuilder) -> bytes:
    from fieldapp.reports.client_report.as_pdf import pdf

    return pdf(contents.report)
