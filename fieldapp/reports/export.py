"""The day's package: which files it has, and what they are called."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import decoded, printable
from fieldapp.formats.documents import Document, Output, Stream
from fieldapp.formats.names import file_safe
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.exporting import MethodWriters
from fieldapp.methods.files import get_writers, own_formats
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.related import related_by_method
from fieldapp.processing.assessing import FailedAssessment, assess_in_full
from fieldapp.processing.controls import USUAL_LIMITS, ControlLimits
from fieldapp.processing.lines import LabelledPicture
from fieldapp.reports.figure_files import picture_files, png_files, usual_pictures
from fieldapp.reports.map_files import map_files
from fieldapp.reports.projection import USUAL_CRS, Projection
from fieldapp.reports.sites import SiteRows, by_method
from fieldapp.reports.source import ExportSource, survey_source
from fieldapp.reports.staging import PackageFiles, Progress, write_folder, write_zip, writing_to

_REPORTS = ("html", "pdf")
USUAL_FORMATS = (
    *("csv", "xlsx"),
    *(name for formats in own_formats().values() for name in formats.exports),
    *("geojson", "kml", *_REPORTS, "png", "sections", "survey", "checksums"),
)
FORMATS = (
    *USUAL_FORMATS,
    *(name for formats in own_formats().values() for name in formats.exports_on_request),
)
_DAYS_NAMED = 5
_DEFAULT_PLACES = PictureOptions()


@dataclass(frozen=True)
class ExportResult:
    """The files that an export wrote, and its notes on them."""

    files: tuple[Path, ...]
    notes: tuple[str, ...]
    """Every name that was changed, file that was split, and whatever a format could not hold."""


@dataclass(frozen=True)
class ExportOptions:
    """How a package is made, besides its stations and its formats."""

    source: ExportSource | None = None
    """Without one there are no raw records, and no copy of the survey."""
    day: date | None = None
    """The one that the stations were chosen for. It goes into the names."""
    crs: str = USUAL_CRS
    zipped: bool = False
    """Into a zip in the folder. A path that ends in .zip is the zip itself in any case."""
    limits: ControlLimits = USUAL_LIMITS


_DEFAULT_OPTIONS = ExportOptions()


def worked_on(day: date | None, stations: Sequence[Station]) -> list[Station]:
    """The stations that were worked on that day. With no day, all of them."""
    chosen = [station for station in stations if day is None or day in station.days_with_changes]
    if day and stations and not chosen:
        days = sorted({worked for station in stations for worked in station.days_with_changes})
        if not days:
            raise UserError(_("These readings have no dates. Export them whole."))
        message = _(
            "No station was worked on {day}. The last days with work: {days}.",
            day=day.isoformat(),
            days=", ".join(worked.isoformat() for worked in days[-_DAYS_NAMED:]),
        )
        raise UserError(message)
    return chosen


def export(
    assessments: Sequence[Assessment],
    out: Path,
    stem: str,
    formats: Sequence[str] = (),
    progress: Progress = lambda done, total: None,
    places: PictureOptions = _DEFAULT_PLACES,
    export_options: ExportOptions = _DEFAULT_OPTIONS,
) -> ExportResult:
    """Write the files, all or none, and overwrite nothing. No formats means the whole package.

    `progress` is called with how many files are done and how many there are. It cancels by raising.
    """
    if unknown := [name for name in formats if name not in FORMATS]:
        message = _(
            "There is no format '{name}'. Choose from: {known}.",
            name=printable(unknown[0]),
            known=", ".join(FORMATS),
        )
        raise UserError(message)
    assessments = [_drawable_or_failed(assessment) for assessment in assessments]
    unjudged = [
        assessment for assessment in assessments if isinstance(assessment, FailedAssessment)
    ]
    if not (
        assessments := [
            assessment for assessment in assessments if not isinstance(assessment, FailedAssessment)
        ]
    ):
        raise UserError(_("There are no stations to export."))
    chosen_formats = frozenset(formats or USUAL_FORMATS)
    has_pictures = not chosen_formats.isdisjoint(("sections", *_REPORTS))
    pictures = list(usual_pictures(assessments, places)) if has_pictures else []
    if chosen_formats == {"sections"} and not pictures:
        raise UserError(
            _("Sections need stations with a line or positions. Give {option.positions} names.")
        )
    if chosen_formats == {"checksums"}:
        raise UserError(_("Checksums are of other files. Name another format as well."))
    title = printable(stem) + (f", {export_options.day}" if export_options.day else "")
    sites = SiteRows(assessments, Projection(export_options.crs))
    contents = _PackageContents(
        assessments, chosen_formats, pictures, sites, title, export_options, unjudged
    )
    return _write_package(
        contents.outputs, out, stem, progress, export_options, "checksums" in chosen_formats
    )


def export_survey(
    path: Path, out: Path, options: ExportOptions, advance: Callable[[str, int, int], None]
) -> ExportResult:
    """Fit a survey's stations, and export the whole package.

    `advance` is called with the stage's title, how much of it is done, and how much there is.
    """
    with survey_source(path, out) as source:
        stations = worked_on(options.day, source.stations)
        related = related_by_method(source.stations)
        assessments: list[Assessment] = []
        for station in stations:
            advance(_("Fitting"), len(assessments), len(stations))
            method = get_method(station.method)
            assessments.append(assess_in_full(method, station, related[station.method]))
        progress = partial(advance, _("Exporting"))
        return export(
            assessments,
            out,
            path.stem,
            progress=progress,
            export_options=replace(options, source=source),
        )


def _drawable_or_failed(assessment: Assessment) -> Assessment:
    """Replace a station whose plots fail by a `FailedAssessment`.

    Plots read what no check does, such as the plan, and a synced one may be damaged.
    """
    try:
        assessment.plot(), assessment.further_plots()
    except Exception as error:
        return FailedAssessment(assessment.station, get_method(assessment.station.method), error)
    return assessment


def export_pictures(pictures: Sequence[LabelledPicture], out: Path, stem: str) -> ExportResult:
    """Write sections and maps as PNG files, all or none."""
    return _write_package(
        lambda name: [picture_files(pictures, name)], out, stem, lambda *_counts: None
    )


@dataclass(frozen=True)
class _PackageContents:
    """What a package is made of. `outputs` lists its files under a given stem."""

    assessments: Sequence[Assessment]
    formats: frozenset[str]
    pictures: Sequence[LabelledPicture]
    sites: SiteRows
    title: str
    export_options: ExportOptions
    unjudged: Sequence[Assessment]

    def outputs(self, stem: str) -> Iterator[Output]:
        formats, source = self.formats, self.export_options.source
        for group in by_method(self.unjudged).values():
            names = printable(", ".join(assessment.station.name for assessment in group))
            note = _("These can't be judged, and have a table of their own: {names}.", names=names)
            yield replace(MethodWriters().csv_files(group, f"{stem}_unjudged"), notes=(note,))
        groups = [
            (get_writers(method), group) for method, group in by_method(self.assessments).items()
        ]
        for writers, group in groups:
            if "csv" in formats:
                yield writers.csv_files(group, stem)
            for name, write in writers.formats.items():
                if name in formats:
                    yield write(group, stem)
            if "png" in formats:
                yield png_files(group, writers.file_stem(group, stem))
        if "sections" in formats:
            yield picture_files(self.pictures, stem)
        yield map_files(self.sites, stem, formats, self.title)
        if "xlsx" in formats:
            yield Output((Document(f"{stem}_journal.xlsx", self._journal),))
        if reports := formats.intersection(_REPORTS):
            # It brings matplotlib.
            from fieldapp.reports.client_report import report_files

            limits = self.export_options.limits
            yield report_files(self.assessments, self.pictures, stem, reports, self.title, limits)
        for writers, group in groups:
            for name, write_records in writers.records.items():
                if source and name in formats:
                    yield write_records(
                        {assessment.station.id for assessment in group}, source, stem
                    )
        if source and source.copy and "survey" in formats:
            yield Output((), streams=(Stream(f"{stem}_survey.sqlite", source.copy),))

    def _journal(self) -> bytes:
        from fieldapp.reports.journal import journal

        return journal(self.sites, self.title, self.export_options.limits)


def _write_package(
    outputs: Callable[[str], Iterable[Output]],
    out: Path,
    stem: str,
    progress: Progress,
    export_options: ExportOptions = _DEFAULT_OPTIONS,
    has_checksums: bool = False,
) -> ExportResult:
    """Write a package into a folder or a zip.

    `outputs` makes the files under a stem, which is numbered if a name is taken.
    """
    stem = decoded(stem)
    (safe,) = file_safe([stem])
    renamed = [_("'{name}' is written as {new}.", name=printable(stem), new=safe)] * (safe != stem)
    safe += f"_{export_options.day}" if export_options.day else ""

    def collect(name: str, notes: Sequence[str]) -> tuple[PackageFiles, tuple[str, ...]]:
        return _collect_files(outputs(name), name, notes, has_checksums)

    with writing_to(out):
        is_zip = out.suffix.lower() == ".zip" and not out.is_dir()
        folder = out.parent if is_zip else out
        if folder.exists() and not folder.is_dir():
            raise UserError(
                _("{path} is a file. Name a folder for the export.", path=printable(str(folder)))
            )
        taken = {path.name.casefold() for path in folder.iterdir()} if folder.exists() else set()
        if is_zip or export_options.zipped:
            path = out if is_zip else folder / f"{safe}.zip"
            if path.name.casefold() in taken:
                fresh, note = _fresh_stem(path.stem, taken)
                path, renamed = path.with_stem(fresh), [*renamed, note]
            package, notes = collect(safe, renamed)
            return ExportResult(write_zip(package, path, progress), notes)
        package, notes = collect(safe, renamed)
        if any(name.casefold() in taken for name in package.names):
            fresh, note = _fresh_stem(safe, taken)
            package, notes = collect(fresh, [*renamed, note])
        return ExportResult(write_folder(package, folder, progress), notes)


def _fresh_stem(stem: str, taken: set[str]) -> tuple[str, str]:
    """A numbered stem that no name in the folder starts with, and the note that tells of it."""
    numbered = (f"{stem}-{number}" for number in count(2))
    fresh = next(
        candidate
        for candidate in numbered
        if not any(name.startswith(candidate.casefold()) for name in taken)
    )
    return fresh, _(
        "The folder already has files named {stem}, so these are named {fresh}.",
        stem=printable(stem),
        fresh=printable(fresh),
    )


def _collect_files(
    outputs: Iterable[Output], stem: str, first_notes: Sequence[str], has_checksums: bool
) -> tuple[PackageFiles, tuple[str, ...]]:
    """Gather the outputs' files and notes, and add the file of notes."""
    files: list[Document | Stream] = []
    notes = list(first_notes)
    for output in outputs:
        files += (*output.documents, *output.streams)
        notes += output.notes
    if not files and not notes:
        notes.append(_("These stations have nothing that goes into this format."))
    if notes:
        text = "".join(note + "\r\n" for note in notes)
        files.append(Document(f"{stem}_notes.txt", partial(text.encode, "utf-8-sig", "replace")))
    checksums = f"{stem}_checksums.sha256" if has_checksums else None
    return PackageFiles(tuple(_with_unique_names(files)), checksums), tuple(notes)


def _with_unique_names(files: Sequence[Document | Stream]) -> Iterator[Document | Stream]:
    """Number the files whose names clash, as the figures of two methods' stations may."""
    taken: set[str] = set()
    for file in files:
        name, twins = Path(file.name), count(2)
        unique = file.name
        while unique.casefold() in taken:
            unique = f"{name.stem}~{next(twins)}{name.suffix}"
        taken.add(unique.casefold())
        yield replace(file, name=unique)
