"""`place`."""

import math
from pathlib import Path

import click

from fieldapp.cli.context import Context, tell
from fieldapp.cli.fitting import POSITIVE
from fieldapp.cli.options import PATH, cable_options, crew_option, set_option
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import decoded, printable


@click.command()
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.argument("names", metavar="[STATION]...", nargs=-1)
@click.option("--all", "is_all", is_flag=True, help="Every RMT station, or those of --line.")
@click.option("--line", metavar="NAME", help="Where several lines have a station of that name.")
@crew_option
@click.option("--x", "x_m", metavar="M", type=float, help="Along the line, or east.")
@click.option("--y", "y_m", metavar="M", type=float, help="North.")
@click.option("--latitude", metavar="DEG", type=float, help="WGS 84; south is negative.")
@click.option("--longitude", metavar="DEG", type=float, help="WGS 84; west is negative.")
@click.option("--elevation", "elevation_m", metavar="M", type=float, help="Of the ground.")
@click.option("--borehole", "borehole_m", metavar="M", type=POSITIVE, help="The depth to the base.")
@click.option(
    "--borehole-tolerance",
    "borehole_tolerance_m",
    metavar="M",
    type=POSITIVE,
    help="How far that depth may be off, either way.",
)
@cable_options
@set_option
@click.pass_obj
def place(
    context: Context,
    /,
    survey_path: Path,
    names: tuple[str, ...],
    is_all: bool,
    line: str | None,
    crew: str | None,
    choices: dict[str, str],
    **given: float | str | None,
) -> None:
    """Record where a station or its cable is, or what a borehole there has met.

    Example: fieldapp place hill.sqlite "VES 7" --x 350 --elevation 182.5
    """
    from fieldapp.cli.surveys import named_station, open_survey
    from fieldapp.processing.corrections import correct_stations, shared_setup_notes

    texts = {key: text for key, text in given.items() if isinstance(text, str)} | choices
    numbers = {key: value for key, value in given.items() if isinstance(value, float)}
    if bool(names) == is_all:
        raise click.UsageError(_("Name the stations, or give --all."))
    changes = _place_changes(numbers, bool(texts), len(names) == 1)
    ids = [named_station(survey_path, name, line, crew).id for name in names]
    ids = list(dict.fromkeys(ids or _correctable_ids(survey_path, line, crew)))
    with open_survey(survey_path, context.settings.device()) as survey:
        corrections = correct_stations(survey, ids, changes, texts)
    for correction in corrections:
        if correction.text:
            click.echo(printable(correction.text))
    for note in shared_setup_notes([correction.station for correction in corrections], texts):
        tell(note)


def _place_changes(
    numbers: dict[str, float], has_texts: bool, is_single: bool
) -> dict[str, float | None]:
    from fieldapp.processing.corrections import degrees_place

    if not (numbers or has_texts) or not all(
        math.isfinite(value) and abs(value) < 1e9 for value in numbers.values()
    ):
        raise click.UsageError(
            _("Give --x, --y, --elevation or --borehole a sensible number of metres.")
        )
    if not is_single and numbers.keys() - {"y_m", "elevation_m"}:
        raise click.UsageError(_("Several stations can't have one place. Name only one."))
    degrees = [numbers[key] for key in ("latitude", "longitude") if key in numbers]
    try:
        return {**numbers, **(degrees_place(degrees) if degrees else {})}
    except UserError as error:
        raise click.UsageError(str(error)) from None


def _correctable_ids(survey_path: Path, line: str | None, crew: str | None) -> list[str]:
    from fieldapp.acquire.resuming import is_same_crew
    from fieldapp.methods.fieldwork import correctable_settings
    from fieldapp.methods.registry import get_method
    from fieldapp.storage.survey import Survey

    with Survey(survey_path) as survey:
        ids = [
            header.id
            for header in survey.headers(**({} if line is None else {"line": decoded(line)}))
            if correctable_settings(get_method(header.method).fieldwork)
            and (crew is None or is_same_crew(crew, survey.station(header.id).crew_name))
        ]
    if not ids:
        raise UserError(_("{path} has no such station.", path=survey_path))
    return ids


COMMANDS = (place,)
