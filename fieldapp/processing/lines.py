"""A survey's stations, line by line."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.core.i18n import _
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import (
    Picture,
    PictureOptions,
    map_picture,
    section_picture,
    tied_line,
)
from fieldapp.methods.registry import get_method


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
        line = _("Line {line}", line=self.line) + ": " if self.line else ""
        return line + self.picture.title


def draw_section(kind: str, line: Sequence[Assessment], options: PictureOptions) -> LabelledPicture:
    first = line[0].station
    picture = section_picture(get_method(first.method), kind, line, options)
    simulated = any(assessment.station.simulated for assessment in line)
    return LabelledPicture(kind, first.line, picture, simulated, first.method)


def draw_map(
    kind: str, assessments: Sequence[Assessment], options: PictureOptions
) -> LabelledPicture:
    method = assessments[0].station.method
    picture = map_picture(get_method(method), kind, assessments, options)
    return LabelledPicture(
        kind, "", picture, any(assessment.station.simulated for assessment in assessments), method
    )
