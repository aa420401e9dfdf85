"""Stand-ins for the characters that the Linux console's font lacks."""

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

# Textual ends a scroll bar with eighths of a block, and the font has only halves. Greek letters
# come from translations, and from the headers of people's tables. Each takes one cell, as before.
STAND_INS = str.maketrans("▁▂▃▅▆▇▏▎▍▋▊▉ρφΔδΩ³", "▄▄▄▄▄▄▌▌▌▌▌▌pфDdO3")


class ConsoleFont(LineFilter):
    """A filter that replaces the characters which the Linux console can't show."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [segment._replace(text=segment.text.translate(STAND_INS)) for segment in segments]
