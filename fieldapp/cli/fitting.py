"""The options that say how to fit, for every command that does."""

from inspect import signature
from typing import TYPE_CHECKING, Any

import click

from fieldapp.cli.options import PATH, Command, set_option
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import parse_number
from fieldapp.processing.option_limits import (
    MOST_BODIES,
    MOST_LAYERS,
    POSITION_SOURCES,
    TARGET_KINDS,
    is_sensible_positive,
    is_signed_parameter,
    is_stitch,
)

if TYPE_CHECKING:
    from fieldapp.processing.batch import BatchOptions


class _Positive(click.ParamType[float]):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = parse_number(str(value))
        if number is None or not is_sensible_positive(number.value):
            self.fail(_("'{text}' is not a positive number.", text=value), param, ctx)
        return number.value


POSITIVE = _Positive()


def named_values(
    ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    """Parse an option's NAME=VALUE texts."""
    named = {}
    for text in texts:
        name, _equals, value = text.rpartition("=")
        is_signed = option.name == "fix" and is_signed_parameter(name)
        try:
            kind: Any = click.FLOAT if is_signed else POSITIVE
            named[name.strip()] = kind.convert(value if name else "", option, ctx)
        except click.BadParameter:
            example = "h1=4.5" if option.name == "fix" else "7=120"
            raise click.BadParameter(
                _(
                    "'{text}' is not a name and a positive value, as {example}.",
                    text=text,
                    example=example,
                )
            ) from None
    return named


def _stitch(_ctx: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    if text is not None and not is_stitch(text):
        raise click.BadParameter(
            _("give last, first, average, none, or a segment's number from 1.")
        )
    return text


stitch_option = click.option(
    "--stitch",
    metavar="HOW",
    callback=_stitch,
    help="To the last, first or Nth segment; average; or none.",
)


def limit_options(command: Command) -> Command:
    """Add the options for the limits of control readings."""
    for name, does in (
        ("--most-difference", "Of control readings, on average; 5 by default."),
        ("--least-share", "Of the stations that must be controlled; 5 by default."),
    ):
        command = click.option(name, metavar="PCT", type=POSITIVE, default=5, help=does)(command)
    return command


def fit_options(command: Command) -> Command:
    """Add the fit's options to a command. `take_fit_options` collects their values."""
    options = (
        click.option(
            "--layers", type=click.IntRange(1, MOST_LAYERS), help="By default, the fewest that fit."
        ),
        click.option(
            "--bodies",
            type=click.IntRange(0, MOST_BODIES),
            help="By default, as many as the data need.",
        ),
        click.option(
            "--fix",
            metavar="NAME=VALUE",
            multiple=True,
            callback=named_values,
            help="Hold rho1, h1, depth2... at a value.",
        ),
        stitch_option,
        set_option,
        click.option("--ranges", is_flag=True, help="Add the range of each value."),
        click.option(
            "--target",
            type=click.Choice(TARGET_KINDS, case_sensitive=False),
            help="VES: give the depth to such a base.",
        ),
        click.option("--anisotropic", is_flag=True, help="RMT: fit vertical resistivities too."),
        click.option(
            "--joint", is_flag=True, help="RMT: fit together with the VES of the same name."
        ),
        click.option("--smooth", is_flag=True, help="Add the smooth model."),
        click.option("--model", metavar="FILE", type=PATH, help="Take this model as it is."),
        click.option("--refine", is_flag=True, help="Fit from that model, or from the saved one."),
        click.option("--automatic", is_flag=True, help="Pass over the saved models."),
        click.option(
            "--tie", is_flag=True, help="Hold each model near its neighbours on the line."
        ),
        click.option(
            "--tie-strength", metavar="N", type=POSITIVE, help="How firmly; 1 by default."
        ),
        click.option("--2d", "two_d", is_flag=True, help="RMT: invert each line in 2D."),
        click.option(
            "--positions",
            type=click.Choice(POSITION_SOURCES),
            help="Where the stations' places along a line come from.",
        ),
        click.option("--step", metavar="M", type=POSITIVE, help="Metres to one number in a name."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def take_fit_options(passed: dict[str, Any]) -> "BatchOptions":
    """Remove the fit's options from a command's keyword arguments, and return them."""
    from fieldapp.processing.batch import BatchOptions
    from fieldapp.processing.cases import read_model

    path = passed.pop("model")
    model = read_model(path) if path else None
    names = [name for name in signature(BatchOptions.for_fit).parameters if name != "model"]
    try:
        return BatchOptions.for_fit(model=model, **{name: passed.pop(name) for name in names})
    except UserError as error:
        raise click.UsageError(str(error)) from None
