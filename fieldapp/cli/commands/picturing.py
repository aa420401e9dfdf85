"""`section`, `map` and `workbench`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from fieldapp.cli.context import Context, has_terminal, json_option
from fieldapp.cli.fitting import POSITIVE, fit_options, named_values, take_fit_options
from fieldapp.cli.options import PATH, crew_option, reading_options
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

_out_option = click.option("--out", metavar="DIR", type=PATH, help="Also write the figures there.")
_spacing_option = click.option(
    "--at", "cut_at", metavar="M", type=POSITIVE, help="The AB/2, or for RMT the Hz, to cut at."
)


@click.command()
@click.argument("source", type=PATH)
@click.option(
    "--kind",
    "kinds",
    metavar="NAME",
    multiple=True,
    help="pseudo and geoelectric, which are the default; smooth, vertical, horizontal, misfit, "
    "chargeability, conductance, profile or curves. RMT also has phase, tipper, e-ratio, "
    "e-azimuth, h-ratio, h-azimuth and 2d; a long cable has zones and profile.",
)
@click.option("--line", metavar="NAME", help="Only this line.")
@_spacing_option
@_out_option
@fit_options
@reading_options
@json_option
def section(
    source: Path,
    kinds: tuple[str, ...],
    line: str | None,
    cut_at: float | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Draw sections along each line of stations.

    Example: fieldapp section hill.sqlite --kind geoelectric --tie --out figures
    """
    from fieldapp.cli import pictures
    from fieldapp.cli.sources import assess_with_progress, read_stations
    from fieldapp.methods.interface import INVERTED_KIND, UsesRelatedStations
    from fieldapp.methods.registry import get_method
    from fieldapp.processing.lines import inverted_pictures
    from fieldapp.processing.reading import ReadOptions
    from fieldapp.processing.sources import SourcedStation

    options["two_d"] |= INVERTED_KIND in kinds
    batch = take_fit_options(options)
    found = read_stations([source], ReadOptions(**options))
    lines = dict.fromkeys(station.line for _path, station in found)
    if line is not None and line not in lines:
        raise UserError(
            _("There is no line '{name}'. There are: {names}.", name=line, names=", ".join(lines))
        )
    # Some methods judge a line by the others, and rank their drill targets over all of them.
    methods = {get_method(station.method) for _path, station in found}
    using = [method for method in methods if isinstance(method, UsesRelatedStations)]
    needed = [
        SourcedStation(path, station if is_on_line else replace(station, is_related_only=True))
        for path, station in found
        if (is_on_line := line in {None, station.line})
        or any(station.method in (method.name, *method.other_methods) for method in using)
    ]
    on_line = assess_with_progress(needed, batch)
    others = [kind for kind in kinds if kind != INVERTED_KIND]
    drawn = inverted_pictures(on_line)
    if others or not batch.is_2d:
        drawn += pictures.sections(on_line, others, replace(batch.places, cut_at=cut_at))
    pictures.present(drawn, "sections", as_json, out, source.stem)


@click.command("map")
@click.argument("source", type=PATH)
@click.option(
    "--kind",
    "kinds",
    metavar="NAME",
    multiple=True,
    help="rhoa, conductance, transverse, type or base.",
)
@_spacing_option
@click.option(
    "--borehole",
    "boreholes",
    metavar="STATION=M",
    multiple=True,
    callback=named_values,
    help="The depth to the base there, for the S method.",
)
@click.option(
    "--borehole-tolerance",
    "tolerances",
    metavar="STATION=M",
    multiple=True,
    callback=named_values,
    help="How far that depth may be off, either way.",
)
@click.option(
    "--logged", metavar="OHMM", type=POSITIVE, help="Or the cover's mean longitudinal resistivity."
)
@_out_option
@fit_options
@reading_options
@json_option
def area_map(
    source: Path,
    kinds: tuple[str, ...],
    cut_at: float | None,
    boreholes: dict[str, float],
    tolerances: dict[str, float],
    logged: float | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Draw maps of an area: of the base if there are boreholes, and otherwise of rhoa.

    Example: fieldapp map grid.csv --borehole 9=30 --borehole 17=42
    """
    from fieldapp.cli import pictures
    from fieldapp.cli.sources import assess_with_progress, read_stations
    from fieldapp.processing.reading import ReadOptions

    batch = take_fit_options(options)
    found = read_stations([source], ReadOptions(**options))
    found = pictures.with_boreholes(found, boreholes, tolerances)
    places = replace(batch.places, cut_at=cut_at, longitudinal_ohmm=logged)
    drawn = pictures.maps(assess_with_progress(found, batch), kinds, places)
    pictures.present(drawn, "maps", as_json, out, source.stem)


@click.command()
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.option("--station", metavar="NAME", help="By default, the first.")
@click.option("--line", metavar="NAME", help="By default, the first.")
@crew_option
@click.pass_obj
def workbench(
    context: Context, /, survey_path: Path, station: str | None, line: str | None, crew: str | None
) -> None:
    """Open a survey's sections and models in the UI, with no instrument.

    Example: fieldapp workbench hill.sqlite
    """
    from fieldapp.cli.commands.acquiring import open_ui
    from fieldapp.cli.surveys import named_station
    from fieldapp.tui.screens.line import LineScreen

    found = named_station(survey_path, station, line, crew)
    if not has_terminal():
        raise click.UsageError(_("The workbench needs a terminal. Try `interpret` or `section`."))
    open_ui(context, lambda controller: LineScreen(controller, survey_path, found))


COMMANDS = (section, area_map, workbench)
