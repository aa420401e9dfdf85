"""`import` and `export`."""

from pathlib import Path
from typing import Any

import click

from fieldapp.cli.context import Context, json_option, print_json, tell
from fieldapp.cli.fitting import fit_options, take_fit_options
from fieldapp.cli.options import PATH, reading_options
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import printable


@click.command("import")
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@reading_options
@json_option
@click.pass_obj
def import_files(
    context: Context, /, survey_path: Path, files: tuple[Path, ...], as_json: bool, **reading: Any
) -> None:
    """Add files to a survey, each whole or not at all. The same file again adds nothing.

    Example: fieldapp import hill.sqlite journal.csv
    """
    from contextlib import ExitStack

    from fieldapp.acquire.importing import add_file
    from fieldapp.cli.sources import read_and_tell
    from fieldapp.formats.reading import ReadOptions
    from fieldapp.log.survey import Survey

    survey, results, refusals = None, [], []
    with ExitStack() as closing:
        for path in files:
            try:
                imported = read_and_tell(path, ReadOptions(**reading))
            except Refusal as refusal:
                refusals.append(str(refusal))
                continue
            survey = survey or closing.enter_context(Survey(survey_path, context.settings.device()))
            added = add_file(survey, path, imported)
            results.append(
                {"file": str(path), "stations": added.stations, "readings": added.readings}
            )
            if not as_json:
                click.echo(printable(added.text))
    if as_json and results:
        print_json({"files": results})
    if refusals:
        for text in refusals[:-1]:
            tell(text)
        raise Refusal(refusals[-1])


@click.command()
@click.argument("source", type=PATH)
@click.option("--out", metavar="DIR", required=True, type=PATH, help="The folder to write into.")
@click.option(
    "--format",
    "formats",
    metavar="NAME",
    multiple=True,
    help="csv, dat, dtg, dtg-ui, edi, png or sections.",
)
@fit_options
@reading_options
@json_option
def export(
    source: Path, out: Path, formats: tuple[str, ...], as_json: bool, **reading: Any
) -> None:
    """Write the office's files. Nothing in the folder is overwritten.

    Example: fieldapp export hill.sqlite --out monday --format dat
    """
    import fieldapp.office.export as office
    from fieldapp.cli.sources import progress, read_stations
    from fieldapp.formats.reading import ReadOptions

    formats = tuple(name.lower() for name in formats)
    if unknown := [name for name in formats if name not in office.FORMATS]:
        known = ", ".join(office.FORMATS)
        raise click.BadParameter(f"'{unknown[0]}' is not one of {known}.", param_hint="--format")
    fitting = take_fit_options(reading)
    assessments = fitting.assessed(read_stations([source], ReadOptions(**reading)))
    with progress(_("Exporting")) as advance:
        exported = office.export(assessments, out, source.stem, formats, advance, fitting.places)
    for note in exported.notes:
        tell(note)
    if as_json:
        print_json({"files": list(map(str, exported.files)), "notes": exported.notes})
        return
    for path in exported.files:
        click.echo(printable(str(path)))


COMMANDS = (import_files, export)
