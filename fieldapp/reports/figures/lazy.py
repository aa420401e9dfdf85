"""Figures that are drawn once, however many files of an export show them."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from fieldapp.core.i18n import language, speaking
from fieldapp.core.plot import Plot
from fieldapp.formats.documents import Document
from fieldapp.methods.assessment import Assessment
from fieldapp.processing.lines import LabelledPicture

if TYPE_CHECKING:
    from fieldapp.reports.figures.drawing import Png, RenderedFigure


class LazyFigure:
    """A figure that is drawn when its first file is written, and dropped after its last.

    Each file reserves it while the package is listed. A PNG file shows the whole figure. A report
    shows the plot alone, as it sets the title, the table and the notes in real text.
    """

    def __init__(self, draw: Callable[[], "RenderedFigure"]) -> None:
        self._draw, self._language = draw, language()
        self._reservations = {True: 0, False: 0}
        self._kept: dict[bool, Png] = {}

    def reserve(self, whole: bool, times: int = 1) -> Callable[[], "Png"]:
        """Return a function that gives the PNG, and that will be called so many times."""
        self._reservations[whole] += times
        return partial(self._take, whole)

    def document(self, name: str) -> Document:
        """The whole figure as a file of this name."""
        take = self.reserve(whole=True)
        return Document(name, lambda: take().content)

    def _take(self, whole: bool) -> "Png":
        if whole not in self._kept:
            with speaking(self._language):
                rendered = self._draw()
            for part, reservations in self._reservations.items():
                if part == whole or (reservations > 0 and part not in self._kept):
                    self._kept[part] = rendered.png(part)
        self._reservations[whole] -= 1
        return self._kept[whole] if self._reservations[whole] > 0 else self._kept.pop(whole)


# Only an export's documents keep a figure alive, so it ends with them. The figure in turn keeps
# what it is of, whose id therefore can't pass to another object.
_figures: WeakValueDictionary[tuple[int, int, str], LazyFigure] = WeakValueDictionary()


def lazy_station_figures(assessment: Assessment) -> list[tuple[Plot, LazyFigure]]:
    """Each of a station's plots with its figure, the main plot first."""
    plots = filter(None, (assessment.plot(), *assessment.further_plots()))
    return [
        (plot, _shared(assessment, number, partial(_render_station, assessment, plot)))
        for number, plot in enumerate(plots)
    ]


def lazy_picture_figure(picture: LabelledPicture) -> LazyFigure:
    return _shared(picture, 0, partial(_render_picture, picture))


def _shared(subject: object, number: int, draw: Callable[[], "RenderedFigure"]) -> LazyFigure:
    return _figures.setdefault((id(subject), number, language()), LazyFigure(draw))


def _render_station(assessment: Assessment, plot: Plot) -> "RenderedFigure":
    # Matplotlib takes a second to import.
    from fieldapp.reports.figures.station import render_station

    return render_station(assessment, plot)


def _render_picture(picture: LabelledPicture) -> "RenderedFigure":
    from fieldapp.reports.figures.picture import render_picture

    return render_picture(picture)
