"""A survey's stations, line by line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitCancelled, FitOptions
from fieldapp.methods.interface import (
    INVERTED_KIND,
    InvertsLines,
    Picture,
    PictureOptions,
    map_picture,
    section_picture,
    tied_line,
)
from fieldapp.methods.registry import get_method

if TYPE_CHECKING:
    from fieldapp.methods.inverted_section import InvertedSection

ShowProgress = Callable[[str], object]


def group_by_line(assessments: Sequence[Assessment]) -> list[list[Assessment]]:
    """Group stations by their method and line, in the order of each group's first station."""
    lines: dict[tuple[str, str], list[Assessment]] = {}
    for assessment in assessments:
        station = assessment.station
        lines.setdefault((station.method, station.line), []).append(assessment)
    return list(lines.values())


def tied_along_lines(
    assessments: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
) -> list[Assessment]:
    """Fit the stations again line by line, each held near its neighbours. Their order stays."""
    tied = {
        assessment.station.id: assessment
        for line in group_by_line(assessments)
        for assessment in tied_line(get_method(line[0].station.method), line, fit, places, strength)
    }
    return [tied[assessment.station.id] for assessment in assessments]


def invert_line(
    line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, show_progress: ShowProgress
) -> "InvertedSection":
    """Invert a line in 2D. A method that can't do so refuses."""
    method = get_method(line[0].station.method)
    if not isinstance(method, InvertsLines):
        raise UserError(_("{method} has no 2D inversion.", method=method.title()))
    return method.invert_line(line, fit, places, show_progress)


def invert_lines(
    assessments: Sequence[Assessment],
    fit: FitOptions,
    places: PictureOptions,
    show_progress: ShowProgress,
    warn: Callable[[str], None],
) -> None:
    """Give the stations of each line their `inverted_section`.

    A line that can't be inverted is only a warning, as long as another can.
    """
    failures, lines = [], group_by_line(assessments)
    for line in lines:
        named = partial(_on_line, line[0].station.line)
        try:
            section = invert_line(
                line,
                fit,
                places,
                lambda text, named=named: show_progress(named(text)),  # type: ignore[misc]
            )
        except FitCancelled:
            raise
        except UserError as error:
            failures.append(named(str(error)))
            continue
        for assessment in line:
            assessment.inverted_section = section
    if lines and len(failures) == len(lines):
        raise UserError(" ".join(dict.fromkeys(failures)))
    for text in dict.fromkeys(failures):
        warn(text)


def _on_line(name: str, text: str) -> str:
    return _("Line {line}", line=name) + f": {text}" if name else text


@dataclass(frozen=True)
class LabelledPicture:
    """A picture, with what it is of."""

    kind: str
    line: str
    picture: Picture
    simulated: bool
    method: str = ""

    @property
    def title(self) -> str:
        return _on_line(self.line, self.picture.title)


def draw_section(kind: str, line: Sequence[Assessment], options: PictureOptions) -> LabelledPicture:
    """Draw a section of a line. `INVERTED_KIND` takes a line that has been inverted."""
    if kind == INVERTED_KIND and (section := line[0].inverted_section):
        return labelled_section(kind, line, section.picture())
    picture = section_picture(get_method(line[0].station.method), kind, line, options)
    return labelled_section(kind, line, picture)


def labelled_section(kind: str, line: Sequence[Assessment], picture: Picture) -> LabelledPicture:
    first = line[0].station
    simulated = any(assessment.station.simulated for assessment in line)
    return LabelledPicture(kind, first.line, picture, simulated, first.method)


def inverted_pictures(assessments: Sequence[Assessment]) -> list[LabelledPicture]:
    """The section of each line that has been inverted."""
    lines = (line for line in group_by_line(assessments) if line[0].inverted_section)
    return [draw_section(INVERTED_KIND, line, PictureOptions()) for line in lines]


def draw_map(
    kind: str, assessments: Sequence[Assessment], options: PictureOptions
) -> LabelledPicture:
    method = assessments[0].station.method
    picture = map_picture(get_method(method), kind, assessments, options)
    return LabelledPicture(
        kind, "", picture, any(assessment.station.simulated for assessment in assessments), method
    )
