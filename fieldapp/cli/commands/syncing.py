"""`sync`, `merge` and `backup`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldapp.acquire.background_jobs import BROKER_VARIABLE
from fieldapp.cli.context import Context, json_option, print_json, refuse_all, tell
from fieldapp.cli.options import PATH
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.host.signals import catch_stop_requests

if TYPE_CHECKING:
    from fieldapp.core.records import Json

_PROBLEMS_SHOWN = 10

_survey_argument = click.argument("survey_path", metavar="SURVEY", type=PATH)
_follow_option = click.option("--follow", is_flag=True, help="Keep at it until Ctrl+C.")


@click.command()
@_survey_argument
@click.option(
    "--broker",
    metavar="URL",
    required=True,
    envvar=BROKER_VARIABLE,
    show_envvar=True,
    help="mqtt://USER:PASSWORD@HOST:PORT/TOPIC, or mqtts:// for TLS.",
)
@click.option("--ca", metavar="FILE", type=PATH, help="The certificate to trust, for mqtts://.")
@_follow_option
@json_option
@click.pass_obj
def sync(
    context: Context, survey_path: Path, broker: str, ca: Path | None, follow: bool, as_json: bool
) -> None:
    """Exchange rows with other devices through an MQTT broker.

    Example: fieldapp sync hill.sqlite --broker mqtt://crew:PASSWORD@10.42.0.1/hill
    """
    from fieldapp.cli.surveys import open_survey
    from fieldapp.processing.known_methods import KNOWN_METHODS
    from fieldapp.sync.broker import BrokerAddress, BrokerConnection
    from fieldapp.sync.client import SyncClient
    from fieldapp.sync.continuous import ContinuousSync, counts

    address, device = BrokerAddress.parse(broker, ca), context.settings.device()
    if follow:
        with (
            catch_stop_requests() as should_stop,
            open_survey(survey_path, device, shared=True) as survey,
        ):
            client = SyncClient(survey, KNOWN_METHODS)
            ContinuousSync(client, address, should_stop, _reporter(as_json, _sync_text)).run()
        return
    with BrokerConnection(address) as link, open_survey(survey_path, device, shared=True) as survey:
        client = SyncClient(survey, KNOWN_METHODS)
        client.begin(link)
        client.settle()
    _tell_problems(client.importer.problems)
    _reporter(as_json, _sync_text)(counts(client))


@click.command()
@_survey_argument
@click.argument("others", metavar="OTHER...", nargs=-1, required=True, type=PATH)
@json_option
@click.pass_obj
def merge(context: Context, survey_path: Path, others: tuple[Path, ...], as_json: bool) -> None:
    """Add the rows of other surveys, each whole or not at all. They are left unchanged.

    Example: fieldapp merge all.sqlite north.sqlite south.sqlite
    """
    from fieldapp.cli.surveys import open_survey
    from fieldapp.processing.known_methods import KNOWN_METHODS
    from fieldapp.storage.survey import Survey
    from fieldapp.sync import merging

    survey, results, errors = None, [], []
    with ExitStack() as closing:
        for path in others:
            try:
                if survey is None:
                    with Survey(path) as other:  # A mistyped name leaves no empty survey behind.
                        other.refuse_if_empty()
                    device = context.settings.device()
                    survey = closing.enter_context(open_survey(survey_path, device))
                with Survey(path) as other:
                    importer = merging.merge(survey, other, KNOWN_METHODS)
                    warnings = merging.source_warnings(other)
            except UserError as error:
                errors.append(str(error))
                continue
            for warning in warnings:
                tell(warning)
            _tell_problems(importer.problems)
            result = {
                "file": str(path),
                "received": importer.received,
                "stations": importer.stations,
                "readings": importer.readings,
                "set_aside": len(importer.problems),
                "warnings": list(map(printable, warnings)),
            }
            results.append(result)
            if not as_json:
                click.echo(printable(_merge_text(result)))
    if as_json and results:
        print_json({"files": results})
    refuse_all(errors)


@click.command()
@_survey_argument
@click.option("--to", metavar="DIR", required=True, type=PATH, help="A folder on another drive.")
@_follow_option
@json_option
def backup(survey_path: Path, to: Path, follow: bool, as_json: bool) -> None:
    """Make a copy of a survey, or bring the copy up to date.

    Example: fieldapp backup hill.sqlite --to /media/stick
    """
    from fieldapp.cli.surveys import open_survey
    from fieldapp.processing.known_methods import KNOWN_METHODS
    from fieldapp.sync.backup import Backup

    report = _reporter(as_json, _backup_text)
    with open_survey(survey_path) as survey:
        copy = Backup(survey, to, KNOWN_METHODS)
        if follow:
            with catch_stop_requests() as should_stop:
                copy.follow(should_stop, report)
        else:
            survey.refuse_if_empty()
            copy.update()
            report({"file": str(copy.path), "copied": copy.copied})


def _reporter(as_json: bool, text_of: Callable[[Json], str]) -> Callable[[Json], None]:
    """Gives a function that prints a state, unless it is the one printed last."""
    last: Json = {}

    def report(state: Json) -> None:
        nonlocal last
        if state == last:
            return
        # If the program that started this one has died, the last round still has to be made.
        with suppress(OSError):
            if as_json:
                print_json(state)
            else:
                if state.get("warning") not in {None, last.get("warning")}:
                    tell(state["warning"])
                if text := text_of(state):
                    click.echo(printable(text))
        last = state

    return report


def _sync_text(state: Json) -> str:
    if not state.get("linked", True):
        return _("No link to the broker. Trying again.")
    return _("Rows sent: {sent}. Received: {received}. Set aside: {set_aside}.", **state)


def _merge_text(result: Json) -> str:
    return _(
        "{file} is merged. New rows: {received}. Stations: {stations}. Readings: {readings}. "
        "Set aside: {set_aside}.",
        **result,
    )


def _backup_text(state: Json) -> str:
    return _("{path} is up to date.", path=state["file"]) if state["file"] else ""


def _tell_problems(problems: list[str]) -> None:
    for problem in problems[:_PROBLEMS_SHOWN]:
        tell(problem)
    if problems:
        tell(_("What was set aside is kept in the survey's table set_aside."))


COMMANDS = (sync, merge, backup)
