"""What the report says, and in which order."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from fieldapp import __version__
from fieldapp.core.i18n import _, language
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Origin, Station
from fieldapp.core.settings import MANUAL
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, further_tables, measurements_of, model_table
from fieldapp.methods.pending import estimate_of
from fieldapp.methods.registry import get_method
from fieldapp.processing.controls import ControlLimits
from fieldapp.processing.lines import LabelledPicture
from fieldapp.processing.texts import review_text
from fieldapp.reports.client_report.blocks import (
    Block,
    Facts,
    Figure,
    Figures,
    Heading,
    Report,
    Text,
    table_or_text,
)
from fieldapp.reports.client_report.quality import open_readings, quality_chapter, set_aside_chapter
from fieldapp.reports.client_report.station_map import station_maps
from fieldapp.reports.figures.lazy import LazyFigure, lazy_picture_figure, lazy_station_figures
from fieldapp.reports.station_texts import named_crew, period, station_details, station_labels

# Of the page's width: a station's only plot, each of a pair, and one beside its model, which
# lets three soundings share a page.
_ALONE, _PAIRED, _WITH_TABLE = 0.6, 0.5, 0.445
# The largest table that fits beside a plot.
_BESIDE_ROWS, _BESIDE_LETTERS = 10, 40
# A season has hundreds of lines and files, and the opening must stay within its page.
_MOST_LISTED = 20


class ReportBuilder:
    """Builds the `Report` on some stations and pictures.

    It reserves its figures at once, for each of the `copies`. The text is made when `report` is
    first read.
    """

    def __init__(
        self,
        assessments: Sequence[Assessment],
        pictures: Sequence[LabelledPicture],
        title: str,
        limits: ControlLimits,
        copies: int,
    ) -> None:
        self._assessments, self._title, self._limits = assessments, title, limits
        self._copies = copies
        self._pictures = [
            (picture, self._figure(lazy_picture_figure(picture), picture.title))
            for picture in pictures
        ]
        self._plots = [
            [
                self._figure(lazy_figure, _caption(plot))
                for plot, lazy_figure in lazy_station_figures(assessment)
            ]
            for assessment in assessments
        ]

    @cached_property
    def report(self) -> Report:
        stations = [assessment.station for assessment in self._assessments]
        labels = station_labels(stations)
        blocks = (
            *_opening_facts(stations),
            *quality_chapter(self._assessments, labels, self._limits),
            *self._places(labels),
            *self._sections(),
            *self._stations(labels),
            *set_aside_chapter(self._assessments, labels),
        )
        return Report(
            self._title,
            " · ".join(filter(None, (_("Geophysical field report"), period(stations)))),
            _("SIMULATED DATA") if any(station.simulated for station in stations) else "",
            f"fieldapp {__version__}",
            language(),
            blocks,
        )

    def _figure(self, lazy_figure: LazyFigure, caption: str) -> Figure:
        return Figure(lazy_figure.reserve(whole=False, times=self._copies), caption)

    def _places(self, labels: Sequence[str]) -> Iterator[Block]:
        yield Heading(_("Stations"))
        maps, unplaced = station_maps(self._assessments)
        for picture in maps:
            yield Figures((self._figure(lazy_picture_figure(picture), picture.title),))
            yield from (Text(note, "note") for note in picture.picture.notes)
        if not maps:
            yield Text(_("No station has both of its coordinates, so there is no map."))
        elif unplaced:
            names = "; ".join(labels[index] for index in unplaced)
            yield Text(_("Not on the map, for want of coordinates: {names}.", names=names), "note")
        columns = _("Station"), _("Readings"), _("Result"), _("Verdict")
        rows = (
            (
                label,
                str(len(assessment.judged)),
                _result(assessment),
                assessment.verdict.word if measurements_of(assessment) else "-",
            )
            for assessment, label in zip(self._assessments, labels, strict=True)
        )
        yield Table(columns, tuple(rows))

    def _sections(self) -> Iterator[Block]:
        if self._pictures:
            yield Heading(_("Sections and maps"))
        shown, is_mixed = (
            None,
            len({assessment.station.method for assessment in self._assessments}) > 1,
        )
        for picture, figure in self._pictures:
            method = (
                f"{get_method(picture.method).title()}. " if is_mixed and picture.method else ""
            )
            if method == f"{picture.title}. ":
                method = ""
            yield Heading(
                method + picture.title, 2, warning=_("SIMULATED") if picture.simulated else ""
            )
            yield Figures((figure,))
            yield from (Text(note, "note") for note in picture.picture.notes)
            # A line's sections may share their table.
            if picture.picture.table != shown:
                yield from table_or_text(shown := picture.picture.table)

    def _stations(self, labels: Sequence[str]) -> Iterator[Block]:
        yield Heading(_("Results by station"))
        for assessment, label, figures in zip(self._assessments, labels, self._plots, strict=True):
            yield from _station_blocks(assessment, label, figures)


def _opening_facts(stations: Sequence[Station]) -> Iterator[Block]:
    if simulated := sum(station.simulated for station in stations):
        text = _(
            "Stations with simulated readings: {count} of {all}. "
            "Those readings were computed, not measured, and say nothing of any real ground.",
            count=simulated,
            all=len(stations),
        )
        yield Text(text, "warning")
    origins = [
        reading.origin for station in stations for reading in (*station.records, *station.readings)
    ]
    methods = Counter(station.method for station in stations)
    facts = (
        (_("Dates"), period(stations) or _("not recorded")),
        (_("Methods"), _joined_names(get_method(name).title() for name in methods)),
        (_("Lines"), _joined_names(station.line for station in stations)),
        (_("Stations"), str(len(stations))),
        (_("Readings"), str(sum(len(station.readings) for station in stations))),
        (_("Crews"), _joined_names(map(named_crew, stations)) or _("not recorded")),
        (_("Operators"), _joined_names(origin.operator for origin in origins)),
        (_("Instruments"), _joined_names(_instruments(stations)) or _("not recorded")),
        (_("Source files"), _joined_names(map(_source_file, origins))),
    )
    yield Facts(tuple(fact for fact in facts if fact[1]))


def _source_file(origin: Origin) -> str:
    """The name of the file that a reading came from, if any.

    What was downloaded has in its place the instrument's name and a key into its memory.
    """
    file = origin.file or ""
    return "" if origin.row is None and file.startswith(f"{origin.instrument} ") else file


def _instruments(stations: Sequence[Station]) -> Iterator[str]:
    used = dict.fromkeys(
        (station.method, reading.origin.instrument, reading.origin.serial_number)
        for station in stations
        for reading in (*station.records, *station.readings)
        if reading.origin.instrument
    )
    for method, name, number in used:
        known = get_method(method).fieldwork.instruments()
        other = _("typed in from a display") if name == MANUAL else name
        title = next((info.title for info in known if info.name == name), other)
        yield _("{name} (no. {number})", name=title, number=number) if number else title


def _joined_names(names: Iterable[str]) -> str:
    distinct = list(filter(None, dict.fromkeys(names)))
    more = len(distinct[_MOST_LISTED:])
    return "; ".join(distinct[:_MOST_LISTED]) + (_(" and {count} more", count=more) if more else "")


def _result(assessment: Assessment) -> str:
    """A station's summary for print.

    On the screen, its parts are set apart by two spaces.
    """
    return f"{estimate_of(assessment)}  {assessment.summary()}".strip().replace("  ", " · ")


def _caption(plot: Plot) -> str:
    quantities = " / ".join(panel.y.label for panel in (plot.above, plot) if panel)
    return f"{quantities} — {plot.x.label}"


def _station_blocks(
    assessment: Assessment, label: str, figures: Sequence[Figure]
) -> Iterator[Block]:
    station = assessment.station
    verdict = assessment.verdict if measurements_of(assessment) else None
    yield Heading(label, 2, verdict, _("SIMULATED") if station.simulated else "")
    yield Text(" · ".join(station_details(assessment)), "note")
    if summary := _result(assessment):
        yield Text(summary, "lead")
    tables = [model_table(assessment), *further_tables(assessment)]
    # A profile's plot wants the width.
    has_room = len(figures) % 2 and not get_method(station.method).has_pickets
    beside = tables.pop(0) if has_room and _is_small(tables[0]) else None
    share = _PAIRED if figures[1:] else _WITH_TABLE if beside else _ALONE
    for first in range(0, len(figures), 2):
        pair = tuple(figures[first : first + 2])
        yield Figures(pair, share, None if pair[1:] else beside)
    if not assessment.judged:
        yield Text(_("It has no readings."))
    elif not figures:
        yield Text(_("There is nothing to plot. These are its readings."))
        yield from table_or_text(assessment.table())
    for table in tables:
        yield from table_or_text(table)
    yield from map(Text, _remarks(assessment))


def _is_small(table: Table | None) -> bool:
    if table is None or not 0 < len(table.rows) <= _BESIDE_ROWS:
        return False
    columns = zip(table.columns, *table.rows, strict=True)
    letters = sum(max(map(len, (*name.split(), *cells))) for name, *cells in columns)
    return letters <= _BESIDE_LETTERS


def _remarks(assessment: Assessment) -> Iterator[str]:
    yield from (flag.message for flag in assessment.flags)
    for verdict in (Verdict.REDO, Verdict.CHECK):
        # The remedies are for the crew, and stand in the chapter on quality.
        yield from (" — ".join(row) for row in open_readings(assessment, verdict, remedies=False))
    yield from (_("Note: {text}", text=text) for text in assessment.station.notes)
    for index, judged in enumerate(assessment.judged):
        for text in judged.reading.notes:
            yield f"{assessment.headline(index)}. " + _("Note: {text}", text=text)
    for record in assessment.station.records:
        yield from (_("Note: {text}", text=text) for text in record.notes)
    yield from map(review_text, assessment.station.reviews[-1:])
