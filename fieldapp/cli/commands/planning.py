"""`plan`."""

import csv
import io
import sys
from collections.abc import Callable
from pathlib import Path

import click

from fieldapp.cli.context import json_option, print_json, tell
from fieldapp.cli.options import PATH, Command, check_out_file
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import parse_number


def _quantity(_ctx: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """A decimal comma serves too. Only an ideal wire may be given as zero."""
    if text is None:
        return None
    number = parse_number(text)
    if number is None or number.value < 0 or not (number.value or option.name == "wire_ohm_per_km"):
        raise click.BadParameter(_("'{text}' is not a positive number.", text=text))
    return number.value


def _gear_option(flag: str, key: str, unit: str, help: str) -> Callable[[Command], Command]:
    """It arrives as that key of the case's `gear`. The method knows its default."""
    return click.option(flag, key, metavar=unit, callback=_quantity, help=help)


@click.command()
@click.argument("model_path", metavar="MODEL.json", type=PATH)
@click.option("--out", metavar="FILE", type=PATH, help="Write the plan there, as CSV.")
@click.option("--overwrite", is_flag=True, help="Let --out replace a file.")
@click.option("--method", help="ves or rmt, where the file and the options don't say.")
@click.option(
    "--array", help="schlumberger, wenner, three-electrode, pole-pole, dipole, wenner-beta."
)
@_gear_option("--target-depth", "target_depth_m", "M", "Sound to it, not to the last branch.")
@_gear_option("--longest", "longest_ab2_m", "M", "The longest AB/2 that can be laid (6000).")
@_gear_option("--weak", "weak_mv", "MV", "The least voltage that the meter reads well (5).")
@_gear_option("--most-current", "most_current_ma", "MA", "The most that it sends (2000).")
@_gear_option("--source-voltage", "source_v", "V", "The source's highest voltage (400).")
@_gear_option("--source-power", "source_w", "W", "The source's highest power (250).")
@_gear_option("--wire-resistance", "wire_ohm_per_km", "OHM", "Of a kilometre of wire (10).")
@_gear_option("--rod-depth", "rod_depth_m", "M", "How deep a rod is driven (0.5).")
@_gear_option("--rod-radius", "rod_radius_m", "M", "A rod's radius (0.01).")
@click.option("--most-rods", type=click.IntRange(1, 1000), metavar="N", help="At A, and at B (10).")
@_gear_option("--soil", "soil_ohmm", "OHMM", "The resistivity around the rods (the top layer's).")
@_gear_option("--cable", "source_length_m", "M", "RMT: the cable's length (400).")
@_gear_option("--offset", "offset_m", "M", "RMT: the station's distance broadside (the best).")
@_gear_option("--lowest", "lowest_hz", "HZ", "RMT: the lowest frequency of interest (1000).")
@_gear_option("--highest", "highest_hz", "HZ", "RMT: the highest (1000000).")
@_gear_option("--grounding", "grounding_ohm", "OHM", "RMT: of both ends together (90).")
@json_option
def plan(
    model_path: Path,
    out: Path | None,
    overwrite: bool,
    method: str | None,
    as_json: bool,
    **gear: str | float | None,
) -> None:
    """Design a survey for an expected earth, as a plan that `acquire --plan` takes.

    The plan goes to standard output, and what it takes of the gear to standard error. The
    defaults shown are those of a VES. For RMT they are the GTS-1's limits.

    Example: fieldapp plan model.json --weak 0.1 --out plan.csv
    """
    from fieldapp.cli.tables import print_table
    from fieldapp.formats.content import naming
    from fieldapp.processing.cases import design_survey, read_json_object

    case = read_json_object(model_path)
    given = {key: value for key, value in gear.items() if value is not None}
    with naming(model_path):
        design = design_survey(case, method, given)
    to_file = out is not None and str(out) != "-"
    if out is not None and to_file:
        _write(out, _as_csv(design.table), overwrite)
    if as_json:
        print_json(design.report)
    elif sys.stdout.isatty():
        print_table(design.table)
    elif not to_file:
        click.echo(_as_csv(design.table), nl=False)
    for line in design.summary:
        tell(line)
    if to_file:
        tell(_("The plan is in {path}. Give it to acquire with --plan.", path=out))


def _as_csv(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([table.columns, *table.rows])
    return text.getvalue()


def _write(path: Path, text: str, overwrite: bool) -> None:
    check_out_file(path, overwrite)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise UserError(f"{path}: {os_cause(error)}.") from None


COMMANDS = (plan,)
