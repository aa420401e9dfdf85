"""From a command's SOURCE arguments to assessed stations."""

import sys
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from fieldapp.cli.context import tell
from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.formats.content import bounded, content_of, naming, opening
from fieldapp.formats.nested import json_object
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import check_keys
from fieldapp.methods.interface import Method, fit_settings_of
from fieldapp.methods.registry import get_method
from fieldapp.methods.related import related_by_method
from fieldapp.methods.ves.forward import checked_model
from fieldapp.processing.assessing import FailedAssessment
from fieldapp.processing.reading import ParsedFile, ReadOptions, read_base, read_file
from fieldapp.storage.signature import is_sqlite

# Without a terminal, progress is a line for every so many stations.
_PROGRESS_EVERY = 50
_NOT_AS_ASKED = "not_as_asked"


def read_and_tell(path: Path, options: ReadOptions) -> ParsedFile:
    return _told(read_file(path, options))


def base_and_tell(options: ReadOptions) -> tuple[Path, ParsedFile] | None:
    if base := read_base(options):
        tell(_("The base record is {path}.", path=base[0]))
        _told(base[1])
    return base


def _told(imported: ParsedFile) -> ParsedFile:
    for line in (*imported.understood, *imported.warnings):
        tell(line)
    return imported


def read_stations(paths: Sequence[Path], options: ReadOptions) -> list[tuple[Path, Station]]:
    found = [(path, station) for path in paths for station in _stations(path, options)]
    if base := base_and_tell(options):
        found += [(base[0], station) for station in base[1].stations]
    return found


def assessed(
    found: Sequence[tuple[Path, Station]],
    fit: FitOptions,
    joint: bool = False,
    only: Container[str] | None = None,
) -> list[Assessment]:
    """`only` holds the ids of those that are wanted. The rest still keep them company."""
    wanted = [
        (path, station)
        for path, station in found
        if (not station.is_companion if only is None else station.id in only)
    ]
    assessments, refusals = [], []
    related = related_by_method(station for _path, station in found)
    check_choices(fit.choices, [get_method(name) for name in related])
    with progress(_("Fitting") if fit.fits else _("Checking")) as advance:
        for path, station in wanted:
            try:
                partners = _partners(station, found) if joint else ()
                own = replace(fit, related=related[station.method]).with_layers(partners=partners)
                assessment = _as_far_as_it_bears(station, own, len(wanted) > 1)
            except UserError as refusal:
                where = _("{path}, station {name}", path=path, name=station.name)
                refusals.append(UserError(f"{where}: {refusal}"))
                plainly = FitOptions(fits=fit.fits, related=related[station.method])
                if len(refusals) == len(wanted) or _bears(station, plainly):
                    raise refusals[-1] from refusal
                assessment = FailedAssessment(station, get_method(station.method), refusal)
            except Exception as error:  # One damaged row must not hold up the whole survey.
                assessment = FailedAssessment(station, get_method(station.method), error)
            assessments.append(assessment)
            advance(len(assessments), len(wanted))
    if assessments and all(
        _NOT_AS_ASKED in [flag.code for flag in one.flags] for one in assessments
    ):
        # No station bears what was asked, so it is the request that is wrong.
        return assessed(found, fit, joint, {wanted[0][1].id})
    return assessments


def _bears(station: Station, fit: FitOptions) -> bool:
    """If it does with nothing asked, a refusal was of the request, and not of the station."""
    try:
        _as_far_as_it_bears(station, fit, has_others=False)
    except Exception:
        return False
    return True


def _as_far_as_it_bears(station: Station, fit: FitOptions, has_others: bool) -> Assessment:
    """One station that is too short for the count asked must not hold up the others."""
    method = get_method(station.method)
    try:
        assessment = method.assess(station, fit)
        assessment.station_keys()  # Its slow parts, too, count towards the progress.
    except UserError as refusal:
        if not (has_others and (fit.layers.count or fit.bodies)):
            raise
        assessment = method.assess(
            station, replace(fit, bodies=None, fixed={}).with_layers(count=None)
        )
        cause = _("It is fitted as if nothing had been asked.")
        assessment.flags += (Flag(_NOT_AS_ASKED, Verdict.CHECK, cause, str(refusal)),)
    return assessment


def check_choices(choices: Mapping[str, str], methods: Sequence[Method]) -> None:
    check_keys(choices, [setting for method in methods for setting in fit_settings_of(method)])


def _partners(station: Station, found: Sequence[tuple[Path, Station]]) -> tuple[Station, ...]:
    """Those of other methods with its name. Where there is just one of each, names don't count."""
    others = [one for _path, one in found if one.method != station.method]
    if not others:
        raise UserError(_("--joint needs a VES and an RMT station among the sources."))
    named = [one for one in others if len(found) == 2 or one.name == station.name]
    partners = tuple([one for one in named if one.line == station.line] or named)
    if station.method == "rmt" and sum(one.method == "ves" for one in partners) > 1:
        raise UserError(
            _(
                "--joint: several VES are named '{name}'. Put the pair on a line of its own, or "
                "give just those two as the sources.",
                name=station.name,
            )
        )
    if station.method == "rmt" and all(one.method != "ves" for one in partners):
        tell(_("--joint: no VES is named '{name}', so it is fitted alone.", name=station.name))
    return partners


def _stations(path: Path, options: ReadOptions) -> Sequence[Station]:
    if not is_sqlite(path):
        return read_and_tell(path, options).stations
    from fieldapp.cli.surveys import open_survey

    with open_survey(path) as survey:
        wanted = [one for one in survey.headings() if options.method in {None, one.method}]
        return as_asked([survey.station(heading.id) for heading in wanted], options)


def as_asked(stations: Sequence[Station], options: ReadOptions) -> Sequence[Station]:
    """A survey's stations, under the options that a file is read with."""
    stations = [one for one in stations if options.method in {None, one.method}]
    if options.rotate is None:
        return stations
    from fieldapp.methods.rmt.tensor import rotated

    return [rotated(one, options.rotate) if one.method == "rmt" else one for one in stations]


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and its total."""
    if not sys.stderr.isatty():
        yield (
            lambda done, total: None if done % _PROGRESS_EVERY else tell(f"{title}: {done}/{total}")
        )
        return
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def read_json_object(path: Path) -> dict[str, Any]:
    """Read a JSON file in any Unicode encoding, or standard input for `-`."""
    with naming(path), opening():
        if str(path) == "-":
            return json_object(bounded(sys.stdin.buffer, limits.DOCUMENT_BYTES))
        return json_object(content_of(path, limits.DOCUMENT_BYTES))


def read_model(path: Path) -> dict[str, Any]:
    """The file holds a model, by itself or as the `model` of a case."""
    written = read_json_object(path)
    model: dict[str, Any] = written.get("model", written)
    if isinstance(model, dict) and "bodies" in model:
        return model  # Each method knows its own bodies.
    try:
        return {**model, **checked_model(model).as_json()}
    except UserError as refusal:
        raise UserError(f"{path}: {refusal}") from None
