"""The report as one page that needs nothing else."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from fieldapp.core.i18n import _
from fieldapp.reports.client_report.blocks import (
    Figure,
    Report,
    numeric_columns,
    plain,
    verdicts_by_word,
)


def html(report: Report) -> bytes:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(plain=plain, embedded=_embedded, numeric_columns=numeric_columns)
    source = files("fieldapp.reports.client_report").joinpath("report.html").read_text("utf-8")
    page = environment.from_string(source).render(
        report=report,
        blocks=[(type(block).__name__, block) for block in report.blocks],
        verdicts=verdicts_by_word(),
        contents=_("Contents"),
    )
    return page.encode()


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + b64encode(figure.png().content).decode()
