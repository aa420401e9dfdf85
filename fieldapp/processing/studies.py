"""Fits and draws a survey's stations again and again, for somebody who is studying them.

It is slow work, for a thread of its own, and it knows no widget.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitCancelled, FitOptions
from fieldapp.methods.forms import check_keys
from fieldapp.methods.interface import (
    DrawsMaps,
    InvertsLines,
    Method,
    Picture,
    PictureOptions,
    TiesLines,
    UsesRelatedStations,
    inversion_settings_of,
    is_cut_by_frequency,
    map_kinds,
    map_picture,
    section_kinds,
    section_picture,
    tied_line,
)
from fieldapp.methods.pending import with_estimate
from fieldapp.methods.registry import get_method
from fieldapp.methods.related import RelatedStations
from fieldapp.processing.assessing import assess_safely
from fieldapp.processing.lines import ShowProgress, invert_line
from fieldapp.processing.station_index import StationIndex, other_stations, readable
from fieldapp.storage.survey import Survey

_CURVES = "curves"
# More curves than this can't be told apart, so the plot shows those around the chosen station.
_MOST_CURVES = 5


class LineStudy:
    """The line of a chosen station, fitted, with its sections and maps as pages to turn."""

    def __init__(self, path: Path, station: Station) -> None:
        self.path, self.station = path, station
        self._method = get_method(station.method)
        sections = sorted(section_kinds(self._method), key=lambda kind: kind != _CURVES)
        self.pages = [(False, kind) for kind in sections] + [
            (True, kind) for kind in map_kinds(self._method)
        ]
        """Whether each is a map, and its kind."""
        self.page = 0
        self.is_tied = self.is_cancelled = False
        self.shows_inversion = False
        """The line's 2D inversion stands in place of the page. Clearing it cancels the work."""
        self.is_inverting = False
        self._choices: dict[str, str] = {}
        self._inverted: tuple[object, Picture] | None = None
        self._options = PictureOptions()
        self._assessments: dict[str, Assessment] = {}
        self._related = RelatedStations()
        self._outlines: list[Station] = []
        self._related_ids: dict[str, list[str]] = {}
        self._fitted_with: dict[str, list[Station | None]] = {}
        self._tied: tuple[list[Assessment], list[Assessment]] = ([], [])

    @property
    def has_spacings(self) -> bool:
        """Whether the method's maps are drawn at a spacing."""
        return isinstance(self._method, DrawsMaps) and self._method.is_cut_by_spacing

    @property
    def has_frequencies(self) -> bool:
        """Whether the method's maps are drawn at a frequency."""
        return is_cut_by_frequency(self._method)

    @property
    def can_tie(self) -> bool:
        return isinstance(self._method, TiesLines)

    @property
    def can_invert(self) -> bool:
        return isinstance(self._method, InvertsLines)

    def set_for_inversion(self, text: str) -> None:
        """Take a setting of the 2D inversion, as `strike=y`. With no value it is the default."""
        key, _equals, value = (part.strip() for part in text.lower().partition("="))
        check_keys({key: value}, inversion_settings_of(self._method))
        self._choices = {**self._choices, key: value}

    def turn(self, pages: int) -> None:
        self.page = (self.page + pages) % max(len(self.pages), 1)

    def choose(self, option: str, numbers: Sequence[float]) -> None:
        """Set a field of the `PictureOptions` to the first number, or clear it if there is none."""
        value = numbers[0] if numbers else None
        self._options = replace(self._options, **{option: value})  # type: ignore[arg-type]

    def clear_cache(self) -> None:
        self._assessments.clear()
        self._inverted = None

    def next_line(self) -> None:
        """Choose the first station of the next line."""
        with Survey(self.path) as survey:
            headers = survey.headers(method=self.station.method)
            firsts = {header.line: header.id for header in reversed(headers)}
            lines = list(dict.fromkeys(header.line for header in headers))
            line = lines[(lines.index(self.station.line) + 1) % len(lines)]
            self.station = survey.station(firsts[line])

    def line(self, show_progress: ShowProgress) -> list[Assessment]:
        """The fitted stations of the line, tied together if `is_tied`."""
        with Survey(self.path) as survey:
            line = self._assess_changed(survey, survey.line_of(self.station.id), show_progress)
        self.station = self._assessments[self.station.id].station
        if not self.is_tied:
            return line
        if self._tied[0] != line:
            show_progress(_("Fitting"))
            # An error leaves the line as it was, and not without its sections.
            self.is_tied = False
            self._tied = line, tied_line(self._method, line, FitOptions(), self._options, 1.0)
            self.is_tied = True
        return self._tied[1]

    def picture(self, line: Sequence[Assessment], show_progress: ShowProgress) -> Picture:
        """The section or the map of the current page."""
        if self.shows_inversion:
            return self._inversion(line, show_progress)
        if not self.pages:
            raise UserError(_("{method} has no sections.", method=self._method.title()))
        is_map, kind = self.pages[self.page]
        if is_map:
            with Survey(self.path) as survey:
                ids = [header.id for header in survey.headers(method=self.station.method)]
                return map_picture(
                    self._method,
                    kind,
                    self._assess_changed(survey, ids, show_progress),
                    self._options,
                )
        if kind == _CURVES:
            here = [assessment.station.id for assessment in line].index(self.station.id)
            first = max(0, min(here - _MOST_CURVES // 2, len(line) - _MOST_CURVES))
            line = line[first : first + _MOST_CURVES]
        return section_picture(self._method, kind, line, self._options)

    def _inversion(self, line: Sequence[Assessment], show_progress: ShowProgress) -> Picture:
        """The line's 2D inversion. It is done again only if a station or a setting has changed."""
        asked = [assessment.station for assessment in line], self._choices
        if self._inverted is None or self._inverted[0] != asked:
            fit = FitOptions(
                choices=self._choices,
                should_stop=lambda: self.is_cancelled or not self.shows_inversion,
            )
            self.is_inverting = True
            try:
                section = invert_line(line, fit, self._options, show_progress)
            except BaseException:
                self.shows_inversion = False
                raise
            finally:
                self.is_inverting = False
            self._inverted = asked, section.picture()
        return self._inverted[1]

    def _assess_changed(
        self, survey: Survey, ids: Sequence[str], show_progress: ShowProgress
    ) -> list[Assessment]:
        """Assess these stations. Only those that have changed are fitted again."""
        loaded = self._load(survey, ids)
        for done, station_id in enumerate(ids):
            if self.is_cancelled:
                raise FitCancelled
            needed = [
                loaded.get(id_) for id_ in (station_id, *self._related_ids.get(station_id, ()))
            ]
            if station_id not in self._assessments or self._fitted_with[station_id] != needed:
                show_progress(_("Fitting") + f" {done + 1}/{len(ids)}")
                assessment = assess_safely(self._method, loaded[station_id], self._related)
                self._assessments[station_id] = with_estimate(assessment, lambda: self.is_cancelled)
                self._fitted_with[station_id] = needed
        return [self._assessments[station_id] for station_id in ids]

    def _load(self, survey: Survey, ids: Sequence[str]) -> dict[str, Station]:
        """Read these stations and those that they are judged with, and give them by their ids."""
        loaded = {station_id: survey.station(station_id) for station_id in ids}
        if not isinstance(self._method, UsesRelatedStations):
            return loaded
        if (outlines := survey.outlines(method=self._method.name)) != self._outlines:
            self._outlines, self._related_ids = outlines, {}
        for station_id in loaded.keys() - self._related_ids.keys():
            chosen = self._method.choose_related(loaded[station_id], outlines)
            self._related_ids[station_id] = [outline.id for outline in chosen]
        others = {other for station_id in ids for other in self._related_ids[station_id]}
        loaded |= {other.id: other for other in readable(survey.station, others - loaded.keys())}
        # What has been worked out of a station is kept for as long as it is the same object.
        loaded |= {old.id: old for old in self._related.stations if loaded.get(old.id) == old}
        stations = tuple(map(loaded.__getitem__, survey.in_order(loaded)))
        of_others = other_stations(survey, self._method)
        if of_others != self._related.other_methods:
            self._assessments = {}
        if (stations, of_others) != (self._related.stations, self._related.other_methods):
            self._related = RelatedStations(stations, [self._related])
            self._related.other_methods = of_others
        return loaded


class StationStudy:
    """Fits a survey's stations again and again while an interpreter edits their models."""

    def __init__(self, path: Path, method: Method) -> None:
        self._path, self._method = path, method
        self._related: dict[str, RelatedStations] = {}
        self.is_cancelled = False

    def assess(self, station: Station, options: FitOptions) -> Assessment:
        """Fit a station. Its related stations are read only the first time.

        A slow estimate is left pending, so that the curve follows an edit at once.
        """
        if station.id not in self._related:
            with Survey(self._path) as survey:
                self._related[station.id] = StationIndex(survey).related(self._method, station)
        options = replace(
            options,
            related=self._related[station.id],
            is_hurried=self._method.has_pending_estimates and not options.ranges,
            should_stop=lambda: self.is_cancelled,
        )
        return self._method.assess(station, options)

    def neighbour(self, station: Station, side: int) -> Station:
        """The previous station on the line for a `side` of -1, or the next one for 1."""
        with Survey(self._path) as survey:
            line = survey.line_of(station.id)
            index = line.index(station.id) + side
            if not 0 <= index < len(line):
                raise UserError(_("The line ends here."))
            return survey.station(line[index])
