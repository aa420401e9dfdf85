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
    filled,
)
from fieldapp.reports.client_report.quality import open_readings, quality, set_aside
from fieldapp.reports.client_report.station_map import station_maps
from fieldapp.reports.figures.sketches import Sketch, picture_sketch, station_sketches
from fieldapp.reports.station_texts import (
    named_crew,
    particulars,
    period,
    station_labels,
)

# Of the page's width: a station's only plot, each of a pair, and one beside its model, which
# lets three soundings share a page.
_ALONE, _PAIRED, _WITH_TABLE = 0.6, 0.5, 0.445
# The largest table that fits beside a plot.
_BESIDE_ROWS, _BESIDE_LETTERS = 10, 40
# A season has hundreds of lines and files, and the opening must stay within its page.
_MOST_LISTED = 20


class Contents:
    """It claims its figures at once, for each of the `copies`, and is worded when first wanted."""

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
        self._pictures = [(one, self._figure(picture_sketch(one), one.title)) for one in pictures]
        self._plots = [
            [self._figure(sketch, _caption(plot)) for plot, sketch in station_sketches(one)]
            for one in assessments
        ]

    @cached_property
    def report(self) -> Report:
        stations = [one.station for one in self._assessments]
        labels = station_labels(stations)
        blocks = (
            *_opening(stations),
            *quality(self._assessments, labels, self._limits),
            *self._places(labels),
            *self._sections(),
            *self._stations(labels),
            *set_aside(self._assessments, labels),
        )
        return Report(
            self._title,
            " · ".join(filter(None, (_("Geophysical field report"), period(stations)))),
            _("SIMULATED DATA") if any(one.simulated for one in stations) else "",
            f"fieldapp {__version__}",
            language(),
            blocks,
        )

    def _figure(self, sketch: Sketch, caption: str) -> Figure:
        return Figure(sketch.claim(whole=False, times=self._copies), caption)

    def _places(self, labels: Sequence[str]) -> Iterator[Block]:
        yield Heading(_("Stations"))
        maps, unplaced = station_maps(self._assessments)
        for drawn in maps:
            yield Figures((self._figure(picture_sketch(drawn), drawn.title),))
            yield from (Text(note, "note") for note in drawn.picture.notes)
        if not maps:
            yield Text(_("No station has both of its coordinates, so there is no map."))
        elif unplaced:
            names = "; ".join(labels[index] for index in unplaced)
            yield Text(_("Not on the map, for want of coordinates: {names}.", names=names), "note")
        columns = _("Station"), _("Readings"), _("Result"), _("Verdict")
        rows = (
            (
                label,
                str(len(one.judged)),
                _result(one),
                one.verdict.word if measurements_of(one) else "-",
            )
            for one, label in zip(self._assessments, labels, strict=True)
        )
        yield Table(columns, tuple(rows))

    def _sections(self) -> Iterator[Block]:
        if self._pictures:
            yield Heading(_("Sections and maps"))
        shown, is_mixed = None, len({one.station.method for one in self._assessments}) > 1
        for drawn, figure in self._pictures:
            method = f"{get_method(drawn.method).title()}. " if is_mixed and drawn.method else ""
            if method == f"{drawn.title}. ":
                method = ""
            yield Heading(
                method + drawn.title, 2, warning=_("SIMULATED") if drawn.simulated else ""
            )
            yield Figures((figure,))
            yield from (Text(note, "note") for note in drawn.picture.notes)
            # A line's sections may share their table.
            if drawn.picture.table != shown:
                yield from filled(shown := drawn.picture.table)

    def _stations(self, labels: Sequence[str]) -> Iterator[Block]:
        yield Heading(_("Results by station"))
        for assessment, label, figures in zip(self._assessments, labels, self._plots, strict=True):
            yield from _station(assessment, label, figures)


def _opening(stations: Sequence[Station]) -> Iterator[Block]:
    if simulated := sum(one.simulated for one in stations):
        text = _(
            "Stations with simulated readings: {count} of {all}. "
            "Those readings were computed, not measured, and say nothing of any real ground.",
            count=simulated,
            all=len(stations),
        )
        yield Text(text, "warning")
    origins = [one.origin for station in stations for one in (*station.records, *station.readings)]
    methods = Counter(one.method for one in stations)
    facts = (
        (_("Dates"), period(stations) or _("not recorded")),
        (_("Methods"), _listed(get_method(name).title() for name in methods)),
        (_("Lines"), _listed(one.line for one in stations)),
        (_("Stations"), str(len(stations))),
        (_("Readings"), str(sum(len(one.readings) for one in stations))),
        (_("Crews"), _listed(map(named_crew, stations)) or _("not recorded")),
        (_("Operators"), _listed(one.operator for one in origins)),
        (_("Instruments"), _listed(_instruments(stations)) or _("not recorded")),
        (_("Source files"), _listed(map(_source_file, origins))),
    )
    yield Facts(tuple(fact for fact in facts if fact[1]))


def _source_file(origin: Origin) -> str:
    """What was downloaded has in its place the instrument's name and a key into its memory."""
    file = origin.file or ""
    return "" if origin.row is None and file.startswith(f"{origin.instrument} ") else file


def _instruments(stations: Sequence[Station]) -> Iterator[str]:
    used = dict.fromkeys(
        (station.method, one.origin.instrument, one.origin.serial_number)
        for station in stations
        for one in (*station.records, *station.readings)
        if one.origin.instrument
    )
    for method, name, number in used:
        known = get_method(method).fieldwork.instruments()
        other = _("typed in from a display") if name == MANUAL else name
        title = next((one.title for one in known if one.name == name), other)
        yield _("{name} (no. {number})", name=title, number=number) if number else title


def _listed(names: Iterable[str]) -> str:
    distinct = list(filter(None, dict.fromkeys(names)))
    more = len(distinct[_MOST_LISTED:])
    return "; ".join(distinct[:_MOST_LISTED]) + (_(" and {count} more", count=more) if more else "")


def _result(assessment: Assessment) -> str:
    """On the screen, its parts are set apart by two spaces."""
    return assessment.summary().replace("  ", " · ")


def _caption(plot: Plot) -> str:
    quantities = " / ".join(one.y.label for one in (plot.above, plot) if one)
    return f"{quantities} — {plot.x.label}"


def _station(assessment: Assessment, label: str, figures: Sequence[Figure]) -> Iterator[Block]:
    station = assessment.station
    verdict = assessment.verdict if measurements_of(assessment) else None
    yield Heading(label, 2, verdict, _("SIMULATED") if station.simulated else "")
    yield Text(" · ".join(particulars(assessment)), "note")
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
        yield from filled(assessment.table())
    for table in tables:
        yield from filled(table)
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
