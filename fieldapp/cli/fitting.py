"""The options that say how to fit, for every command that does."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldapp.cli.options import PATH, Command, set_option
from fieldapp.core.i18n import _
from fieldapp.core.text import parse_number

if TYPE_CHECKING:
    from collections.abc import Container, Sequence

    from fieldapp.core.records import Station
    from fieldapp.methods.assessment import Assessment
    from fieldapp.methods.fit_options import FitOptions
    from fieldapp.methods.interface import PictureOptions


class _Positive(click.ParamType[float]):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = parse_number(str(value))
        if number is None or number.value <= 0 or abs(math.log10(number.value)) > 9:
            self.fail(_("'{text}' is not a positive number.", text=value), param, ctx)
        return number.value


POSITIVE = _Positive()
# These values of a body may be zero or negative. Its method checks their limits.
_SIGNED = ("x", "density", "magnetisation_dip", "potential", "top_tilt")


def named_values(
    ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    named = {}
    for text in texts:
        name, _equals, value = text.rpartition("=")
        is_signed = option.name == "fix" and name.strip().rstrip("0123456789") in _SIGNED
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
    known = {None, "last", "first", "average", "none"}
    if text not in known and not (text and text.isascii() and text.isdecimal() and int(text)):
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
    """The limits of control readings."""
    for name, does in (
        ("--most-difference", "Of control readings, on average; 5 by default."),
        ("--least-share", "Of the stations that must be controlled; 5 by default."),
    ):
        command = click.option(name, metavar="PCT", type=POSITIVE, default=5, help=does)(command)
    return command


def fit_options(command: Command) -> Command:
    """`take_fit_options` collects what these pass."""
    options = (
        click.option(
            "--layers", type=click.IntRange(1, 30), help="By default, the fewest that fit."
        ),
        click.option(
            "--bodies", type=click.IntRange(0, 100), help="By default, as many as the data need."
        ),
        click.option(
            "--fix",
            metavar="NAME=VALUE",
            multiple=True,
            callback=named_values,
            help="Hold rho1, h1... at a value.",
        ),
        stitch_option,
        set_option,
        click.option("--ranges", is_flag=True, help="Add the range of each value."),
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
        click.option(
            "--positions",
            type=click.Choice(["coordinates", "names", "order"]),
            help="Where the stations' places along a line come from.",
        ),
        click.option("--step", metavar="M", type=POSITIVE, help="Metres to one number in a name."),
    )
    for option in reversed(options):
        command = option(command)
    return command


@dataclass(frozen=True)
class Fitting:
    options: "FitOptions"
    places: "PictureOptions"
    tie_strength: float | None
    is_joint: bool

    def assessed(
        self, found: "Sequence[tuple[Path, Station]]", only: "Container[str] | None" = None
    ) -> "list[Assessment]":
        from fieldapp.cli.sources import assessed
        from fieldapp.processing.lines import tied_along_lines

        wanted = (one for _path, one in found if only is None or one.id in only)
        tell_ignored(self.options, list(wanted), self.is_joint)
        if self.tie_strength is None:
            return assessed(found, self.options, self.is_joint, only)
        assessments = assessed(found, self.options, self.is_joint)
        tied = tied_along_lines(assessments, self.options, self.places, self.tie_strength)
        return [one for one in tied if only is None or one.station.id in only]


def tell_ignored(options: "FitOptions", stations: "Sequence[Station]", joint: bool = False) -> None:
    """It is no refusal, since one command may fit the stations of several methods."""
    from fieldapp.cli.context import tell
    from fieldapp.methods.interface import can_have_model, uses_option
    from fieldapp.methods.registry import get_method

    is_given = {
        "layers": options.layers.count is not None,
        "bodies": options.bodies is not None,
        "fix": bool(options.fixed),
        "ranges": options.ranges,
        "smooth": options.layers.smooth,
        "anisotropic": options.layers.anisotropic,
        "stitch": options.layers.stitch is not None,
        "joint": joint,
        "model": options.start.given is not None,
        "refine": options.start.refine,
        "automatic": options.start.automatic,
    }
    has_model = any(can_have_model(get_method(one.method), one) for one in stations)
    methods = [get_method(name) for name in dict.fromkeys(one.method for one in stations)]
    for option in filter(is_given.get, is_given):
        if titles := [one.title() for one in methods if not uses_option(one, option)]:
            names = ", ".join(titles)
            tell(_("--{option} doesn't apply to: {names}.", option=option, names=names))
        elif not has_model:
            tell(_("--{option} doesn't apply: none of these stations has a model.", option=option))


def take_fit_options(passed: dict[str, Any]) -> Fitting:
    """Remove the fit's options from a command's keyword arguments."""
    from fieldapp.cli.sources import read_model
    from fieldapp.methods.fit_options import FitOptions, LayerOptions, StartingModel
    from fieldapp.methods.interface import PictureOptions

    path, strength = passed.pop("model"), passed.pop("tie_strength")
    options = FitOptions(
        fixed={name.lower(): value for name, value in passed.pop("fix").items()},
        ranges=passed.pop("ranges"),
        choices=passed.pop("choices"),
        start=StartingModel(
            read_model(path) if path else None, passed.pop("refine"), passed.pop("automatic")
        ),
        layers=LayerOptions(*map(passed.pop, ("layers", "smooth", "stitch", "anisotropic"))),
        bodies=passed.pop("bodies"),
    )
    if options.start.given and (options.layers.count or options.bodies is not None):
        raise click.UsageError(_("--model settles the layers or bodies, so leave their count out."))
    places = PictureOptions(passed.pop("positions"), passed.pop("step"))
    return Fitting(
        options,
        places,
        (strength or 1.0) if passed.pop("tie") or strength else None,
        passed.pop("joint"),
    )
