"""The PDF's fonts and colours, and text made to fit them."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from fieldapp.core.verdict import Verdict
from fieldapp.reports.client_report.blocks import plain

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
INK, MUTED, ACCENT, RULE, TINT = "#1a1a1a", "#5c5c5c", "#17405c", "#d5dade", "#eaf0f4"
COLOURS = {Verdict.OK: "#1b6e3c", Verdict.CHECK: "#9a5b00", Verdict.REDO: "#b3101c"}
ALARM = COLOURS[Verdict.REDO]


@cache
def load_fonts() -> frozenset[str]:
    """Register the fonts, and return the letters that they have.

    They are matplotlib's, which have Cyrillic. A PDF's standard ones lack it.
    """
    folder = Path(get_data_path()) / "fonts" / "ttf"
    regular, bold = (TTFont(name, folder / f"{name}.ttf") for name in (REGULAR, BOLD))
    pdfmetrics.registerFont(regular)
    pdfmetrics.registerFont(bold)
    return frozenset(map(chr, regular.face.charToGlyph.keys() & bold.face.charToGlyph.keys()))


def pdf_text(text: str) -> str:
    """A text with a mark for each letter that the font lacks, as in the figures."""
    letters = load_fonts()
    return "".join(letter if letter in letters else "?" for letter in plain(text))


def width_pt(text: str, font: str, size_pt: float) -> float:
    return float(pdfmetrics.stringWidth(text, font, size_pt))


def wrap_lines(text: str, font: str, size_pt: float, room_pt: float) -> list[str]:
    """Wrap a text into lines that fit. A word is broken only if it is longer than a line."""
    if width_pt(text, font, size_pt) <= room_pt:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and width_pt(f"{lines[-1]} {word}", font, size_pt) <= room_pt:
            lines[-1] += f" {word}"
        else:
            lines += _pieces(word, font, size_pt, room_pt)
    return lines or [""]


def _pieces(word: str, font: str, size_pt: float, room_pt: float) -> Iterator[str]:
    start, taken_pt = 0, 0.0
    for index, letter in enumerate(word):
        letter_pt = width_pt(letter, font, size_pt)
        if taken_pt + letter_pt > room_pt and index > start:
            yield word[start:index]
            start, taken_pt = index, 0.0
        taken_pt += letter_pt
    yield word[start:]
