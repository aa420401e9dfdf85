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
    from fieldapp.reports.figures.drawing import Png, Sheet


class Sketch:
    """Files claim it while the package is listed. Its bytes go when the last has had them.

    A file of its own shows the whole sheet. A report shows the plot alone, as it sets the title,
    the table and the notes in real text.
    """

    def __init__(self, draw: Callable[[], "Sheet"]) -> None:
        self._draw, self._language = draw, language()
        self._claims = {True: 0, False: 0}
        self._kept: dict[bool, Png] = {}

    def claim(self, whole: bool, times: int = 1) -> Callable[[], "Png"]:
        self._claims[whole] += times
        return partial(self._take, whole)

    def document(self, name: str) -> Document:
        take = self.claim(whole=True)
        return Document(name, lambda: take().content)

    def _take(self, whole: bool) -> "Png":
        if whole not in self._kept:
            with speaking(self._language):
                sheet = self._draw()
            for part, claims in self._claims.items():
                if part == whole or (claims > 0 and part not in self._kept):
                    self._kept[part] = sheet.png(part)
        self._claims[whole] -= 1
        return self._kept[whole] if self._claims[whole] > 0 else self._kept.pop(whole)


# Only an export's documents keep a sketch alive, so it ends with them. The sketch in turn keeps
# what it is of, whose id therefore can't pass to another object.
_sketches: WeakValueDictionary[tuple[int, int, str], Sketch] = WeakValueDictionary()


def station_sketches(assessment: Assessment) -> list[tuple[Plot, Sketch]]:
    """The main plot first."""
    plots = filter(None, (assessment.plot(), *assessment.further_plots()))
    return [
        (plot, _shared(assessment, number, partial(_station_sheet, assessment, plot)))
        for number, plot in enumerate(plots)
    ]


def picture_sketch(drawn: LabelledPicture) -> Sketch:
    return _shared(drawn, 0, partial(_picture_sheet, drawn))


def _shared(subject: object, number: int, draw: Callable[[], "Sheet"]) -> Sketch:
    return _sketches.setdefault((id(subject), number, language()), Sketch(draw))


def _station_sheet(assessment: Assessment, plot: Plot) -> "Sheet":
    # Matplotlib takes a second to import.
    from fieldapp.reports.figures.station import station_sheet

    return station_sheet(assessment, plot)


def _picture_sheet(drawn: LabelledPicture) -> "Sheet":
    from fieldapp.reports.figures.picture import picture_sheet

    return picture_sheet(drawn)
