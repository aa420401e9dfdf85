"""What all report figures are drawn with."""

import io
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fieldapp.core.plot import Axis, Plot, Role
from fieldapp.core.text import printable

# A4 on its side within the margins, sharp enough to print.
SIZE_IN, _DOTS_PER_IN = (10.5, 6.8), 140
INK, MUTED, ALARM = "#1a1a1a", "#666666", "#c1121f"
# Okabe and Ito's colours, with shapes that tell the series apart in black and white too.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31")
_SHAPES = "os^Dv<>"
_LOOKS: dict[Role, dict[str, Any]] = {
    Role.MODEL: {"color": "#7a7a7a", "linewidth": 1.8, "zorder": 2},
    Role.SMOOTH: {"color": "#9467bd", "linewidth": 1.0, "zorder": 2},
    Role.GROUND: {"color": INK, "linewidth": 1.2, "zorder": 4, "clip_on": False},
    Role.CURVE: {"color": INK, "linewidth": 1.0, "linestyle": "--", "zorder": 4},
    Role.FIT: {"color": "#d55e00", "linewidth": 2.0, "zorder": 3},
    Role.REJECTED: {"color": ALARM, "linestyle": "", "marker": "x", "mew": 1.8, "zorder": 6},
}
# An axis of fewer decades gets labels at 2 and 5 as well.
_FEW_DECADES = 3


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DOTS_PER_IN)
    return content.getvalue()


def draw_plot(axes: Axes, plot: Plot, grid: bool = True) -> None:
    looks = zip(cycle(_COLOURS), cycle(_SHAPES))
    for series in plot.series:
        look = _LOOKS.get(series.role)
        if look is None:
            colour, shape = next(looks)
            line = "-" if series.role in {Role.COMPARED, Role.WALKED} else ""
            look = {
                "color": colour,
                "marker": shape,
                "linestyle": line,
                "mec": "white",
                "mew": 0.5,
                "zorder": 5,
            }
        if any(series.error):
            axes.errorbar(
                series.x, series.y, series.error, fmt="none", ecolor=look["color"], lw=0.7
            )
        if series.x:
            # A dollar sign in a label would start a formula.
            axes.plot(series.x, series.y, label=drawable(series.label).replace("$", r"\$"), **look)
    axes.set(xscale="log" if plot.x.log else "linear", yscale="log" if plot.y.log else "linear")
    axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high))
    for drawn, axis in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        drawn.set_label_text(axis.label, parse_math=False)
        if axis.log:
            drawn.set_major_locator(LogLocator(subs=_labelled_steps(axis)))
            drawn.set_major_formatter(FuncFormatter(lambda value, _place: f"{value:g}"))
            drawn.set_minor_formatter(NullFormatter())
    axes.yaxis.set_inverted(plot.y.down)
    if grid:
        axes.grid(which="major", color="#d0d0d0", linewidth=0.7)
        axes.grid(which="minor", color="#ececec", linewidth=0.5)
        axes.set_axisbelow(True)


def _labelled_steps(axis: Axis) -> tuple[float, ...]:
    return (1, 2, 5) if axis.high / axis.low < 10**_FEW_DECADES else (1,)


def write(figure: Figure, x: float, y: float, text: str, **look: Any) -> None:
    lines = "\n".join(map(drawable, text.split("\n")))
    figure.text(x, y, lines, parse_math=False, **{"va": "top", "size": 9, "color": INK, **look})


def cut(text: str, longest: int) -> str:
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def drawable(text: str) -> str:
    """Mark the letters that the font lacks, which matplotlib would warn of on the terminal."""
    font = get_font(findfont(FontProperties()))
    return "".join(letter if font.get_char_index(ord(letter)) else "?" for letter in text)
