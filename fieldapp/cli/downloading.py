"""`download`."""

from pathlib import Path

import click

from fieldapp.cli.context import Context, json_option, print_json, tell
from fieldapp.cli.options import PATH
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.settings import Rig
from fieldapp.core.text import printable


@click.command()
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.option("--method", default="rmt", show_default=True)
@click.option("--instrument", required=True, help="rmt5 or rmt4.")
@click.option("--port", metavar="URL", required=True, help="As socket://HOST:PORT.")
@click.option(
    "--profile", "wire_profile", metavar="FILE", default="", help="The instrument's dialect."
)
@click.option(
    "--serial-number", metavar="TEXT", default="", help="Tells two receivers' records apart."
)
@click.option("--operator", metavar="NAME", default="", help="Logged with each record.")
@click.option("--line", metavar="NAME", default="", help="The line that the new stations are on.")
@click.option("--dipole", metavar="M", default="", help="The electric lines' length.")
@json_option
@click.pass_obj
def download(
    context: Context,
    /,
    survey_path: Path,
    method: str,
    line: str,
    dipole: str,
    as_json: bool,
    **rig: str,
) -> None:
    """Bring an instrument's stored records into a survey. Run it again to go on after a break.

    Example: fieldapp download hill.sqlite --instrument rmt5 --port socket://HOST:PORT
    """
    from fieldapp.acquire.bench import Bench, Transmitter
    from fieldapp.acquire.downloading import download as fetch_all
    from fieldapp.acquire.leaving import on_leaving
    from fieldapp.cli.simulating import find_simulator
    from fieldapp.cli.sources import progress
    from fieldapp.log.survey import Survey
    from fieldapp.methods.registry import method_named

    chosen, checked, transmitter = method_named(method), Rig.model_validate(rig), Transmitter()
    setup = {
        **chosen.checked_setup(checked.instrument, {"dipole_m": dipole}),
        "instrument": checked.instrument,
    }
    records = []
    with (
        on_leaving(transmitter.abandon_from_signal),
        Bench(chosen, checked, transmitter, find_simulator) as bench,
    ):
        if bench.warning or not (bench.info and bench.info.has_memory):
            raise Refusal(bench.warning or _("This instrument stores no records."))
        with (
            Survey(survey_path, context.settings.device()) as survey,
            progress(_("Downloading")) as advance,
        ):
            survey.keep_view(chosen.name, chosen.view_columns)
            for held, station in fetch_all(survey, bench, setup, line, advance):
                records.append(
                    {"id": held.id, "added": bool(station), "station": station and station.name}
                )
                outcome = station.name if station else _("in the survey already")
                (tell if as_json else click.echo)(
                    printable(f"{held.id}  {held.size_bytes / 1e6:.1f} MB  {outcome}")
                )
    if as_json:
        print_json({"records": records})


COMMANDS = (download,)
