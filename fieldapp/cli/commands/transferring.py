"""`import` and `export`."""

from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldapp.cli.context import Context, json_option, print_json, refuse_all, tell
from fieldapp.cli.fitting import fit_options, limit_options, take_fit_options
from fieldapp.cli.options import PATH, reading_options
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable

if TYPE_CHECKING:
    from fieldapp.processing.reading import ParsedFile, ReadOptions
    from fieldapp.reports.source import ExportSource


@click.command("import")
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option("--line", metavar="NAME", help="The line that the stations are on.")
@reading_options
@json_option
@click.pass_obj
def import_files(
    context: Context,
    /,
    survey_path: Path,
    files: tuple[Path, ...],
    line: str | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Add files to a survey, each whole or not at all. The same file again adds nothing.

    Example: fieldapp import hill.sqlite journal.csv
    """
    from fieldapp.cli.sources import TO_STDERR
    from fieldapp.cli.surveys import open_survey
    from fieldapp.processing.importing import add_file, on_line
    from fieldapp.processing.reading import ReadOptions
    from fieldapp.processing.sources import load_base, load_file

    survey, results, errors = None, [], []
    base = load_base(ReadOptions(**reading), TO_STDERR)
    with ExitStack() as closing:
        for path in files:
            try:
                imported = replace(load_file(path, ReadOptions(**reading), TO_STDERR), base=base)
                if line is not None:
                    imported = on_line(path, imported, line)
            except UserError as error:
                errors.append(str(error))
                continue
            survey = survey or closing.enter_context(
                open_survey(survey_path, context.settings.device())
            )
            added = add_file(survey, path, imported)
            results.append(
                {"file": str(path), "stations": added.stations, "readings": added.readings}
            )
            if not as_json:
                click.echo(printable(added.text))
    if as_json and results:
        print_json({"files": results})
    refuse_all(errors)


def _day(_ctx: click.Context, _option: click.Parameter, text: str | None) -> date | None:
    if text is None:
        return None
    try:
        return (
            datetime.now().astimezone().date()
            if text.lower() == "today"
            else date.fromisoformat(text)
        )
    except ValueError:
        raise click.BadParameter(_("give a date as YYYY-MM-DD, or today.")) from None


@click.command()
@click.argument("source", type=PATH)
@click.option(
    "--out", metavar="DIR", required=True, type=PATH, help="The folder to write into, or a .zip."
)
@click.option(
    "--format",
    "formats",
    metavar="NAME",
    multiple=True,
    help="Only csv, xlsx, dat, dtg, dtg-ui, edi, edi-far, geojson, kml, html, pdf, png, sections, "
    "survey or checksums.",
)
@click.option("--zip", "zipped", is_flag=True, help="Write one zip into the folder.")
@click.option(
    "--day", metavar="YYYY-MM-DD|today", callback=_day, help="Only the stations of this day."
)
@click.option(
    "--crs",
    metavar="utm|gk|EPSG:N",
    default="utm",
    help="The projection given beside the degrees; UTM by default.",
)
@limit_options
@fit_options
@reading_options
@json_option
def export(
    source: Path,
    out: Path,
    formats: tuple[str, ...],
    zipped: bool,
    day: date | None,
    crs: str,
    least_share: float,
    most_difference: float,
    as_json: bool,
    **reading: Any,
) -> None:
    """Write the day package for the office. Nothing in the folder is overwritten.

    Example: fieldapp export hill.sqlite --out monday.zip --day today --crs gk
    """
    import fieldapp.reports.export as package
    from fieldapp.cli.sources import TO_STDERR, assess_with_progress, progress
    from fieldapp.processing.controls import ControlLimits
    from fieldapp.processing.reading import ReadOptions
    from fieldapp.processing.sources import SourcedStation, apply_read_options, load_base
    from fieldapp.reports.projection import Projection

    formats = tuple(name.lower() for name in formats)
    if unknown := [name for name in formats if name not in package.FORMATS]:
        known = ", ".join(package.FORMATS)
        raise click.BadParameter(
            _("'{text}' is not one of {known}.", text=unknown[0], known=known),
            param_hint="--format",
        )
    Projection(crs)  # A wrong one is refused before the slow work.
    batch = take_fit_options(reading)
    options = ReadOptions(**reading)
    copy_for = out if not formats or "survey" in formats else None
    base = load_base(options, TO_STDERR)
    with _open_source(source, options, copy_for, base) as opened:
        stations = opened.stations
        if opened.is_survey:
            stations = apply_read_options(stations, options)
        stations = [*stations, *(base[1].stations if base else ())]
        chosen = {station.id for station in package.worked_on(day, stations)}
        assessments = assess_with_progress(
            [SourcedStation(source, station) for station in stations], batch, chosen
        )
        export_options = package.ExportOptions(
            opened, day, crs, zipped, ControlLimits(least_share, most_difference)
        )
        with progress(_("Exporting")) as advance:
            exported = package.export(
                assessments, out, source.stem, formats, advance, batch.places, export_options
            )
    for note in (*opened.warnings, *exported.notes):
        tell(note)
    if as_json:
        print_json({"files": list(map(str, exported.files)), "notes": exported.notes})
        return
    for path in exported.files:
        click.echo(printable(str(path)))


def _open_source(
    path: Path,
    options: "ReadOptions",
    copy_for: Path | None,
    base: "tuple[Path, ParsedFile] | None",
) -> "AbstractContextManager[ExportSource]":
    from fieldapp.cli.sources import TO_STDERR
    from fieldapp.processing.sources import load_file
    from fieldapp.reports.source import file_source, survey_source
    from fieldapp.storage.signature import is_sqlite

    if is_sqlite(path):
        return survey_source(path, copy_for)
    return file_source(path, replace(load_file(path, options, TO_STDERR), base=base), copy_for)


COMMANDS = (import_files, export)
