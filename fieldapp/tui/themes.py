"""The two themes, and the styles that depend on them."""

import os
import sys

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import Theme

from fieldapp.core.verdict import Verdict

NIGHT = Theme(
    name="night",
    primary="#5fafff",
    foreground="#ffffff",
    background="#000000",
    surface="#000000",
    panel="#3a3a3a",
    success="#5fff5f",
    warning="#ffff00",
    error="#ff5f5f",
)
SUNLIGHT = Theme(
    name="sunlight",
    primary="#0000af",
    foreground="#000000",
    background="#ffffff",
    surface="#ffffff",
    panel="#d0d0d0",
    success="#005f00",
    warning="#875f00",
    error="#af0000",
    dark=False,
)

# Each badge brings its own background, so it reads the same in both themes.
BADGES = {
    Verdict.OK: "bold #000000 on #5fff5f",
    Verdict.CHECK: "bold #000000 on #ffff00",
    Verdict.REDO: "bold #ffffff on #d70000",
}


def series_colours(dark: bool) -> tuple[str, ...]:
    """The colours that a plot's series take in turn."""
    if dark:
        return ("#ffff00", "#00ffff", "#ff87ff", "#ffaf00", "#87ff87", "#ffffff")
    return ("#000000", "#005f87", "#870087", "#875f00", "#005f00", "#5f00ff")


def has_braille() -> bool:
    """Whether the terminal's font has the Braille dots that draw fine lines.

    The Linux console's fonts have none, nor have those of the old Windows console.
    """
    if sys.platform == "win32":
        return "WT_SESSION" in os.environ
    return os.environ.get("TERM") != "linux"


# Textual ends a scroll bar with eighths of a block, and the font has only halves. Greek letters
# come from translations, and from the headers of people's tables. Each takes one cell, as before.
STAND_INS = str.maketrans("▁▂▃▅▆▇▏▎▍▋▊▉ρφΔδΩ³", "▄▄▄▄▄▄▌▌▌▌▌▌pфDdO3")


class ConsoleFont(LineFilter):
    """A filter that replaces the characters which the Linux console can't show."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [segment._replace(text=segment.text.translate(STAND_INS)) for segment in segments]
