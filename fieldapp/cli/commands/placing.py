"""`place`."""

import math
from pathlib import Path

import click

from fieldapp.cli.context import Context
from fieldapp.cli.fitting import POSITIVE
from fieldapp.cli.options import PATH, crew_option
from fieldapp.core.i18n import _


@click.command()
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.argument("station")
@click.option("--line", metavar="NAME", help="Where several lines have a station of that name.")
@crew_option
@click.option("--x", "x_m", metavar="M", type=float, help="Along the line, or east.")
@click.option("--y", "y_m", metavar="M", type=float, help="North.")
@click.option("--elevation", "elevation_m", metavar="M", type=float, help="Of the ground.")
@click.option("--borehole", "borehole_m", metavar="M", type=POSITIVE, help="The depth to the base.")
@click.option(
    "--borehole-tolerance",
    "borehole_tolerance_m",
    metavar="M",
    type=POSITIVE,
    help="How far that depth may be off, either way.",
)
@click.pass_obj
def place(
    context: Context,
    /,
    survey_path: Path,
    station: str,
    line: str | None,
    crew: str | None,
    **lengths: float | None,
) -> None:
    """Record where a station is, or what a borehole there has met.

    Example: fieldapp place hill.sqlite "VES 7" --x 350 --elevation 182.5
    """
    from fieldapp.cli.surveys import named_station, open_survey
    from fieldapp.core.records import check_borehole
    from fieldapp.storage.entries import place_entry

    changes = {key: value for key, value in lengths.items() if value is not None}
    if not changes or not all(
        math.isfinite(value) and abs(value) < 1e9 for value in changes.values()
    ):
        raise click.UsageError(
            _("Give --x, --y, --elevation or --borehole a sensible number of metres.")
        )
    found = named_station(survey_path, station, line, crew)
    check_borehole(found.name, found.place.model_copy(update=changes))
    with open_survey(survey_path, context.settings.device()) as survey:
        survey.append([place_entry(found, changes)])


COMMANDS = (place,)
