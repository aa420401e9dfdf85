"""`qc`, `interpret` and `forward`."""

import math
from pathlib import Path
from typing import Any

import click

from fieldapp.cli.context import json_option, print_json
from fieldapp.cli.options import PATH, reading_options
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import parse_number


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@reading_options
@json_option
def qc(sources: tuple[Path, ...], as_json: bool, **reading: Any) -> None:
    """Reduce and judge the readings in surveys or files.

    Example: fieldapp qc journal.csv
    """
    from fieldapp.cli.sources import assessed
    from fieldapp.cli.tables import print_readings
    from fieldapp.formats.reading import ReadOptions

    assessments = assessed(sources, ReadOptions(**reading), None)
    if as_json:
        print_json({"stations": [assessment.report() for assessment in assessments]})
        return
    for assessment in assessments:
        print_readings(assessment)


def _fixed(
    _ctx: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    fixed = {}
    for text in texts:
        name, _equals, value = text.partition("=")
        number = parse_number(value)
        if number is None or number.value <= 0 or abs(math.log10(number.value)) > 9:
            raise click.BadParameter(f"'{text}' is not a name and a positive value, as h1=4.5.")
        fixed[name.strip().lower()] = number.value
    return fixed


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@click.option("--layers", type=click.IntRange(1, 30), help="By default, the fewest that fit.")
@click.option(
    "--fix",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_fixed,
    help="Hold rho1, h1... at a value.",
)
@reading_options
@json_option
def interpret(
    sources: tuple[Path, ...],
    layers: int | None,
    fix: dict[str, float],
    as_json: bool,
    **reading: Any,
) -> None:
    """Fit an earth model to each station.

    Example: fieldapp interpret hill.sqlite --layers 3 --fix h1=4.5
    """
    from fieldapp.cli.sources import assessed
    from fieldapp.cli.tables import print_model
    from fieldapp.formats.reading import ReadOptions
    from fieldapp.methods.interface import FitOptions

    assessments = assessed(sources, ReadOptions(**reading), FitOptions(layers, fix))
    if as_json:
        print_json({"stations": [assessment.report() for assessment in assessments]})
        return
    for assessment in assessments:
        print_model(assessment)


@click.command()
@click.argument("case_path", metavar="CASE.json", type=PATH)
@click.option("--json", is_flag=True, expose_value=False, help="It always prints JSON.")
def forward(case_path: Path) -> None:
    """Print a model's response as JSON.

    Example: fieldapp forward case.json
    """
    from fieldapp.cli.sources import read_json_object
    from fieldapp.methods.registry import method_named

    case = read_json_object(case_path)
    try:
        if "method" not in case:
            raise Refusal(_('it must name its method, as "method": "ves"'))
        print_json(method_named(str(case["method"]).strip().lower()).forward(case))
    except Refusal as refusal:
        raise Refusal(f"{case_path}: {refusal}") from refusal


COMMANDS = (qc, interpret, forward)
