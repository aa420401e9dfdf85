"""Options and arguments that several commands take."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

# A path that is missing or unreadable is an error with its own message, not wrong usage.
PATH = click.Path(path_type=Path, readable=False)

Command = Callable[..., Any]


def check_out_file(path: Path, overwrite: bool) -> None:
    """Refuse to write over a file unasked.

    An empty file holds nothing to lose, so it may be written to.
    """
    with suppress(OSError):  # Whatever keeps it from being looked at is told at the writing.
        if path.is_dir():
            raise UserError(_("{path} is a folder. Give --out the name of a file.", path=path))
        if path.stat().st_size and not overwrite:
            text = _("{path} exists already. Choose another name, or add --overwrite.", path=path)
            raise UserError(text)


def _settings(
    _ctx: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(_("'{text}' is not KEY=VALUE.", text=text))
    pairs = (text.split("=", 1) for text in texts)
    return {key.strip().lower().replace("-", "_"): value for key, value in pairs}


crew_option = click.option("--crew", metavar="NAME", help="Where several have such a station.")
set_option = click.option(
    "--set",
    "choices",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_settings,
    help="One of the method's own settings. A wrong key lists them.",
)


def cable_options(command: Command) -> Command:
    """The options that describe RMT's source. They arrive as texts, by their settings' keys."""
    for option in (
        click.option(
            "--base",
            "base_khz",
            metavar="TEXT",
            help="RMT: base frequencies in kHz, as '1.125 10.575'.",
        ),
        click.option(
            "--cable-ends",
            metavar="TEXT",
            help="RMT: the latitude and longitude of each end, as '55.751 37.61 55.755 37.61'.",
        ),
        click.option(
            "--cable",
            metavar="TEXT",
            help="RMT: its length, and the station along and off it, as '200 0 300'.",
        ),
    ):
        command = option(command)
    return command


def reading_options(command: Command) -> Command:
    """The options that settle what a file leaves open. They arrive as `ReadOptions` fields."""
    for option in (
        click.option(
            "--columns", help="Name the columns, as ab2_m,mn2_m,-,rhoa_ohmm or R=rhoa_ohmm."
        ),
        click.option("--encoding", help="The text's encoding, such as cp1251."),
        click.option("--array", help="The electrode array, where the file doesn't say."),
        click.option(
            "--decimal",
            type=click.Choice(["point", "comma", ".", ","]),
            metavar="point|comma",
            help="The decimal sign in a number such as 1,234.",
        ),
        click.option("--sheet", help="Read only this sheet, by its name or number."),
        click.option(
            "--spacing",
            type=click.FloatRange(min=0, min_open=True),
            metavar="M",
            help="Metres between the electrodes or pickets that a file only numbers.",
        ),
        click.option("--full-mn", is_flag=True, help="A .dtg file lists MN, and not MN/2."),
        click.option(
            "--impedance-in-ohm",
            is_flag=True,
            help="An EDI's impedances are in ohms, and not in mV/km per nT.",
        ),
        click.option(
            "--rotate",
            type=float,
            metavar="DEG",
            help="Turn the impedance tensor and tipper of an RMT file clockwise.",
        ),
        click.option("--base", metavar="FILE", help="The record of a magnetic base station."),
        click.option("--method", help="The method, where the file's content doesn't say."),
    ):
        command = option(command)
    return command
