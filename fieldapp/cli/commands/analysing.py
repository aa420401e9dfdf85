"""`qc`, `interpret` and `forward`."""

from pathlib import Path
from typing import Any

import click

from fieldapp.cli.context import Context, json_option, print_json, print_stations
from fieldapp.cli.fitting import fit_options, limit_options, stitch_option, take_fit_options
from fieldapp.cli.options import PATH, reading_options, set_option
from fieldapp.core.i18n import _


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@stitch_option
@set_option
@reading_options
@json_option
def qc(
    sources: tuple[Path, ...],
    stitch: str | None,
    choices: dict[str, str],
    as_json: bool,
    **reading: Any,
) -> None:
    """Reduce and judge the readings in surveys or files.

    Example: fieldapp qc journal.csv
    """
    from fieldapp.cli.sources import assess_with_progress, read_stations
    from fieldapp.cli.tables import print_readings
    from fieldapp.methods.assessment import full_result
    from fieldapp.processing.batch import BatchOptions
    from fieldapp.processing.reading import ReadOptions

    stations = read_stations(sources, ReadOptions(**reading))
    assessments = assess_with_progress(stations, BatchOptions.for_checks(stitch, choices))
    if as_json:
        print_stations(full_result(assessment).to_dict() for assessment in assessments)
        return
    for assessment in assessments:
        print_readings(assessment)


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@fit_options
@click.option("--save", is_flag=True, help="Keep the models in the survey.")
@reading_options
@json_option
@click.pass_obj
def interpret(
    context: Context, /, sources: tuple[Path, ...], save: bool, as_json: bool, **options: Any
) -> None:
    """Fit an earth model to each station.

    Example: fieldapp interpret hill.sqlite --layers 3 --fix h1=4.5 --ranges
    """
    from fieldapp.cli.sources import TO_STDERR, assess_with_progress, read_stations
    from fieldapp.cli.tables import print_conclusions, print_model
    from fieldapp.methods.assessment import full_result
    from fieldapp.processing.batch import save_models
    from fieldapp.processing.reading import ReadOptions
    from fieldapp.storage.signature import is_sqlite

    if save and not (len(sources) == 1 and is_sqlite(sources[0])):
        raise click.UsageError(
            _("{option.save} needs one survey. Import the files into one first.")
        )
    batch = take_fit_options(options)
    assessments = assess_with_progress(read_stations(sources, ReadOptions(**options)), batch)
    if save:
        save_models(sources[0], context.settings.device(), assessments, TO_STDERR)
    if as_json:
        print_stations(full_result(assessment).to_dict() for assessment in assessments)
        return
    for assessment in assessments:
        print_model(assessment)
    print_conclusions(assessments)
    if batch.is_2d:
        from fieldapp.cli.pictures import print_pictures
        from fieldapp.processing.lines import inverted_pictures

        print_pictures(inverted_pictures(assessments))


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@limit_options
@reading_options
@json_option
def controls(
    sources: tuple[Path, ...],
    least_share: float,
    most_difference: float,
    as_json: bool,
    **reading: Any,
) -> None:
    """Report the control readings by day, crew and method, against limits.

    Example: fieldapp controls hill.sqlite --most-difference 3
    """
    from fieldapp.cli.sources import assess_with_progress, read_stations
    from fieldapp.cli.tables import print_table
    from fieldapp.processing.batch import BatchOptions
    from fieldapp.processing.controls import (
        ControlLimits,
        control_table,
        sum_control_summaries,
        summarise_controls,
    )
    from fieldapp.processing.reading import ReadOptions

    stations = read_stations(sources, ReadOptions(**reading))
    assessments = assess_with_progress(stations, BatchOptions.for_checks())
    sums, limits = (
        sum_control_summaries(map(summarise_controls, assessments)),
        ControlLimits(least_share, most_difference),
    )
    if as_json:
        print_json(
            {"controls": [summary.report(limits) for summary in sums], "limits": vars(limits)}
        )
        return
    table = control_table(sums, limits)
    print_table(table)
    click.echo(table.legend)


@click.command()
@click.argument("case_path", metavar="CASE.json", type=PATH)
@click.option("--json", is_flag=True, expose_value=False, help="It always prints JSON.")
def forward(case_path: Path) -> None:
    """Print a model's response as JSON.

    Example: fieldapp forward case.json
    """
    from fieldapp.formats.content import naming
    from fieldapp.processing.cases import compute_response, read_json_object

    case = read_json_object(case_path)
    with naming(case_path):
        print_json(compute_response(case))


COMMANDS = (qc, interpret, controls, forward)
