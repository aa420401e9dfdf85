"""Sections and maps for the command line: made, printed and written."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import click
from rich.console import Console

from fieldapp.acquire.resuming import SHORT_ID_LETTERS, require_single
from fieldapp.cli.context import print_json, tell
from fieldapp.cli.tables import print_table
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station, check_borehole
from fieldapp.core.text import decoded, printable
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import (
    PictureOptions,
    map_kinds,
    section_kinds,
    usual_map_kinds,
    usual_section_kinds,
)
from fieldapp.methods.registry import get_method
from fieldapp.processing.lines import LabelledPicture, draw_map, draw_section, group_by_line
from fieldapp.processing.sources import SourcedStation
from fieldapp.reports.export import export_pictures
from fieldapp.tui.widgets.raster import raster_lines

_HEIGHT = 20


def sections(
    assessments: Sequence[Assessment], kinds: Sequence[str], options: PictureOptions
) -> list[LabelledPicture]:
    """Draw each line's sections.

    A line that can't be drawn is only a warning, as long as another can.
    """
    drawn, failures = [], []
    for line in group_by_line(assessments):
        method = get_method(line[0].station.method)
        for kind in (
            _known_kinds(kinds, section_kinds(method)) or usual_section_kinds(method) or [""]
        ):
            try:
                drawn.append(draw_section(kind, line, options))
            except UserError as error:
                name = line[0].station.line
                failures.append(_("Line {line}", line=name) + f": {error}" if name else str(error))
    if not drawn:
        raise UserError(failures[0] if failures else _("There are no stations."))
    for text in dict.fromkeys(failures):
        tell(text)
    return drawn


def maps(
    assessments: Sequence[Assessment], kinds: Sequence[str], options: PictureOptions
) -> list[LabelledPicture]:
    """Draw maps of the stations that share the first one's method."""
    if not assessments:
        raise UserError(_("There are no stations."))
    method = get_method(assessments[0].station.method)
    has_boreholes = any(assessment.station.place.borehole_m for assessment in assessments)
    usual = usual_map_kinds(method, has_boreholes or bool(options.longitudinal_ohmm))
    mapped = [assessment for assessment in assessments if assessment.station.method == method.name]
    kinds = _known_kinds(kinds, map_kinds(method)) or usual or [""]
    return [draw_map(kind, mapped, options) for kind in kinds]


def _known_kinds(kinds: Sequence[str], known: Sequence[str]) -> Sequence[str]:
    if unknown := [kind for kind in kinds if kind not in known]:
        raise click.BadParameter(
            _("'{text}' is not one of {known}.", text=unknown[0], known=", ".join(known)),
            param_hint="--kind",
        )
    return kinds


def present(
    drawn: Sequence[LabelledPicture], key: str, as_json: bool, out: Path | None, stem: str
) -> None:
    """Print pictures, as JSON under `key` or for people, and write their figures into `out`."""
    files = [str(path) for path in export_pictures(drawn, out, stem).files] if out else []
    if as_json:
        reports = [
            {
                "kind": labelled.kind,
                "line": labelled.line or None,
                "notes": labelled.picture.notes,
                **labelled.picture.report,
            }
            for labelled in drawn
        ]
        print_json({key: reports, "files": files})
        return
    print_pictures(drawn)
    for file in files:
        click.echo(printable(file))


def print_pictures(drawn: Sequence[LabelledPicture]) -> None:
    console = Console(highlight=False)
    for labelled, following in zip(drawn, [*drawn[1:], None], strict=True):
        plot = labelled.picture.plot
        click.echo(printable(f"{labelled.title}  ({plot.y.label} / {plot.x.label})"))
        if plot.raster:
            colour = console.color_system is not None and not console.no_color
            for line in raster_lines(plot, min(console.width, 160) - 1, _HEIGHT, colour):
                console.print(line, no_wrap=True, crop=True)
        if (
            not plot.raster
            or following is None
            or following.picture.table != labelled.picture.table
        ):
            print_table(labelled.picture.table)
            for note in labelled.picture.notes:
                click.echo(printable(note))
        click.echo()


def with_boreholes(
    found: Sequence[SourcedStation],
    depths_m: Mapping[str, float],
    tolerances_m: Mapping[str, float],
) -> list[SourcedStation]:
    """The stations, with these depths to the base and tolerances given to those of these names."""
    stations = [station for _path, station in found]
    drilled: dict[str, Station] = {}
    for key, lengths_m in (("borehole_m", depths_m), ("borehole_tolerance_m", tolerances_m)):
        for name, length_m in lengths_m.items():
            station = _drilled_station(stations, decoded(name))
            place = drilled.get(station.id, station).place.model_copy(update={key: length_m})
            check_borehole(station.name, place)
            drilled[station.id] = replace(station, place=place)
    return [SourcedStation(path, drilled.get(station.id, station)) for path, station in found]


def _drilled_station(stations: Sequence[Station], name: str) -> Station:
    """Find a station by its name or its id.

    A file's stations get new ids each time that it is read, so only a survey's ids will do.
    """
    named = [station for station in stations if station.name == name] or [
        station
        for station in stations
        if len(name) >= SHORT_ID_LETTERS and station.id.startswith(name)
    ]
    if not named:
        raise UserError(_("--borehole: '{name}' must name exactly one station.", name=name))
    if len(named) > 1 and not named[0].device:
        raise UserError(
            _(
                "--borehole: several stations are named '{name}'. Give each a name of its own in "
                "the file, or import it and use `place`.",
                name=name,
            )
        )
    return require_single(name, named)
