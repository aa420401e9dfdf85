"""The report on A4 pages."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.reports.client_report.blocks import (
    Block,
    Facts,
    Figures,
    Heading,
    Report,
    Text,
    plain,
)
from fieldapp.reports.client_report.pdf_fonts import (
    ACCENT,
    ALARM,
    BOLD,
    COLOURS,
    INK,
    MUTED,
    REGULAR,
    RULE,
    load_fonts,
    pdf_text,
    wrap_lines,
)
from fieldapp.reports.client_report.pdf_tables import pdf_table
from fieldapp.reports.figures.drawing import Png

_MARGIN_PT, _TOP_PT, _FACT_NAME_PT = 17 * mm, 22 * mm, 36 * mm
_WIDTH_PT, _GAP_PT = A4[0] - 2 * _MARGIN_PT, 3 * mm
# So much of a table or a text must fit under its heading.
_START_PT: float = 20 * mm
# Keeping more than this together would leave pages half empty.
_SHORT_PT: float = 155 * mm
_PAGE_PT: float = A4[1] - _MARGIN_PT - _TOP_PT


def _style(size_pt: float, font: str = REGULAR, colour: str = INK, **more: Any) -> Any:
    look = {"fontName": font, "fontSize": size_pt, "leading": 1.3 * size_pt, "textColor": colour}
    return ParagraphStyle("", **{"spaceAfter": 3, **look, **more})


_STYLES = {
    "title": _style(22, BOLD, ACCENT),
    "subtitle": _style(11, colour=MUTED, spaceAfter=16),
    "heading 1": _style(14, BOLD, ACCENT, spaceBefore=18),
    "heading 2": _style(10.5, BOLD, ACCENT, spaceBefore=13),
    "body": _style(9),
    "lead": _style(9, BOLD),
    "note": _style(7.5, colour=MUTED),
    "fact": _style(
        9, leftIndent=_FACT_NAME_PT, bulletFontName=REGULAR, bulletFontSize=9, bulletColor=MUTED
    ),
    "warning": _style(
        9,
        BOLD,
        ALARM,
        backColor="#fdf0f0",
        borderColor=ALARM,
        borderWidth=0.6,
        borderPadding=6,
        leftIndent=6,
        rightIndent=6,
        spaceAfter=16,
    ),
}


def pdf(report: Report) -> bytes:
    """Set a report as a PDF."""
    load_fonts()
    # Spelling images out in ASCII makes them a quarter larger, and is slow.
    rl_config.useA85 = 0
    content = io.BytesIO()
    frame = platypus.Frame(_MARGIN_PT, _MARGIN_PT, _WIDTH_PT, _PAGE_PT, 0, 0, 0, 0)
    document = platypus.BaseDocTemplate(
        content,
        pagesize=A4,
        pageTemplates=[
            platypus.PageTemplate(frames=[frame], onPage=partial(_draw_header_and_footer, report))
        ],
        title=plain(report.title),
        author="",
        subject=report.subtitle,
        creator=report.maker,
        lang=report.language,
        initialFontName=REGULAR,
    )
    document.build(list(_story(report)))
    return content.getvalue()


def _story(report: Report) -> Iterator[Any]:
    yield _paragraph(report.title, "title")
    yield _paragraph(report.subtitle, "subtitle")
    for part in _parts(report.blocks):
        flowables = [
            (block, flowable)
            for key, block in part
            for flowable in _flowables(block, f"part-{key}")
        ]
        yield platypus.CondPageBreak(_needed_height_pt(flowables))
        yield from (flowable for _block, flowable in flowables)


def _parts(blocks: Sequence[Block]) -> Iterator[list[tuple[int, Block]]]:
    """Split the numbered blocks into parts, each from its headings to the next ones."""
    part: list[tuple[int, Block]] = []
    for number, block in enumerate(blocks):
        if isinstance(block, Heading) and part and not isinstance(part[-1][1], Heading):
            yield part
            part = []
        part.append((number, block))
    yield part


def _needed_height_pt(part: Sequence[tuple[Block, Any]]) -> float:
    """The room that a part needs in order to start on the current page.

    A short part stays on one page. A long one needs room for its first figure or rows.
    """
    heights_pt = [_height_pt(flowable) for _block, flowable in part]
    # A model that is carried over would stand above the next station's name, and pass for its own.
    has_figures = any(isinstance(block, Figures) for block, _flowable in part)
    if sum(heights_pt) <= (_PAGE_PT if has_figures else _SHORT_PT):
        return sum(heights_pt)
    needed_pt = 0.0
    for (block, _flowable), height_pt in zip(part, heights_pt, strict=True):
        needed_pt += height_pt if isinstance(block, Figures) else min(height_pt, _START_PT)
        if isinstance(block, Figures | Table | Facts):
            break
    return min(needed_pt + _START_PT, _SHORT_PT)


def _height_pt(flowable: Any) -> float:
    spaces_pt = flowable.getSpaceBefore() + flowable.getSpaceAfter()
    return float(flowable.wrap(_WIDTH_PT, A4[1])[1] + spaces_pt)


def _flowables(block: Block, key: str) -> Iterator[Any]:
    match block:
        case Heading():
            yield from _heading(block, key)
        case Text():
            yield _paragraph(block.text, block.style)
        case Facts():
            yield from (_paragraph(value, "fact", bulletText=name) for name, value in block.rows)
        case Figures():
            yield _figures(block)
        case Table():
            yield pdf_table(block, _WIDTH_PT)
            if block.legend:
                yield _paragraph(block.legend, "note")


def _paragraph(text: str, style: str, **more: Any) -> Any:
    return platypus.Paragraph(escape(pdf_text(text)), _STYLES[style], **more)


class _Bookmarked(platypus.Paragraph):  # type: ignore[misc]
    """A heading that enters the outline on whichever page it lands."""

    entry: tuple[str, str, int] | None = None

    def draw(self) -> None:
        if self.entry:
            self.canv.bookmarkHorizontal(self.entry[1], 0, self.height)
            self.canv.addOutlineEntry(*self.entry, closed=True)
        super().draw()


def _heading(heading: Heading, key: str) -> Iterator[Any]:
    marks = [(heading.verdict.word, COLOURS[heading.verdict])] if heading.verdict else []
    marks += [(heading.warning, ALARM)] if heading.warning else []
    markup = escape(pdf_text(heading.text)) + "".join(
        f' &nbsp; <font size="8" color="{colour}">{escape(word)}</font>' for word, colour in marks
    )
    paragraph = _Bookmarked(markup, _STYLES[f"heading {heading.level}"])
    paragraph.entry = plain(heading.text).strip() or "-", key, heading.level - 1
    yield paragraph
    if heading.level == 1:
        yield platypus.HRFlowable(width="100%", thickness=1, color=ACCENT, spaceAfter=5)


class _Image(platypus.Flowable):  # type: ignore[misc]
    """An image that is unpacked only while drawn. Reportlab's own keeps megabytes for each."""

    def __init__(self, png: Png, width_pt: float) -> None:
        super().__init__()
        self._png, self.width, self.height = png, width_pt, width_pt * png.height_px / png.width_px

    def draw(self) -> None:
        image = ImageReader(io.BytesIO(self._png.content))
        self.canv.drawImage(image, 0, 0, self.width, self.height)


def _figures(block: Figures) -> Any:
    width_pt = _WIDTH_PT * block.share
    images = [_Image(figure.png(), width_pt) for figure in block.figures]
    cells: list[Any] = list(images)
    widths_pt = [width_pt] * len(cells)
    if table := block.beside:
        widths_pt = [width_pt + _GAP_PT, _WIDTH_PT - width_pt - _GAP_PT]
        cells.append([pdf_table(table, widths_pt[1], 1), _paragraph(table.legend, "note")])
    style = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    return platypus.Table(
        [cells], widths_pt, style=[*style, ("VALIGN", (0, 0), (-1, -1), "TOP")], hAlign="LEFT"
    )


def _draw_header_and_footer(report: Report, canvas: Any, document: Any) -> None:
    left, right, top, bottom = _MARGIN_PT, A4[0] - _MARGIN_PT, A4[1] - 14 * mm, 10 * mm
    canvas.saveState()
    canvas.showOutline()
    canvas.setFont(REGULAR, 7.5)
    canvas.setFillColor(MUTED)
    if document.page > 1:
        first, *rest = wrap_lines(pdf_text(report.title), REGULAR, 7.5, 0.65 * _WIDTH_PT)
        canvas.drawString(left, top, first + "…" * bool(rest))
        canvas.setStrokeColor(RULE)
        canvas.line(left, top - 4, right, top - 4)
    canvas.drawString(left, bottom, f"{report.subtitle} · {report.maker}")
    canvas.drawRightString(right, bottom, _("Page {number}", number=document.page))
    canvas.setFont(BOLD, 8)
    canvas.setFillColor(ALARM)
    canvas.drawRightString(right, top, report.warning)
    canvas.restoreState()
