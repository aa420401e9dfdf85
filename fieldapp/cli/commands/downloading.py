"""`download`."""

from pathlib import Path

import click

from fieldapp.cli.context import Context, json_option, print_json, tell
from fieldapp.cli.options import PATH, cable_options, set_option
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable


@click.command()
@click.argument("survey_path", metavar="SURVEY", type=PATH)
@click.option("--method", help="By default the instrument's own.")
@click.option("--instrument", required=True, help="kan-emm, rmt5 or rmt4.")
@click.option("--port", metavar="URL", required=True, help="A device, or socket://HOST:PORT.")
@click.option(
    "--baud", type=click.IntRange(1, 10**8), metavar="N", help="By default the profile's."
)
@click.option(
    "--profile", "wire_profile", metavar="FILE", default="", help="The instrument's dialect."
)
@click.option(
    "--serial-number", metavar="TEXT", default="", help="Tells two receivers' records apart."
)
@click.option("--operator", metavar="NAME", default="", help="Logged with each record.")
@click.option(
    "--line",
    metavar="NAME",
    default="",
    help="The new stations' line, or the profile that along_m is of.",
)
@click.option("--dipole", metavar="M", default="", help="The electric lines' length.")
@cable_options
@set_option
@json_option
@click.pass_obj
def download(
    context: Context,
    /,
    survey_path: Path,
    method: str | None,
    line: str,
    dipole: str,
    choices: dict[str, str],
    as_json: bool,
    **config: object,
) -> None:
    """Bring an instrument's memory into a survey. Run it again to go on after a break.

    Example: fieldapp download hill.sqlite --instrument rmt5 --port socket://HOST:PORT
    """
    from fieldapp.acquire.downloading import KINDS, check_memory
    from fieldapp.acquire.downloading import download as fetch_all
    from fieldapp.acquire.equipment import Equipment, instrument_info
    from fieldapp.acquire.safe_exit import safe_exit
    from fieldapp.acquire.transmitter import Transmitter
    from fieldapp.cli.simulating import find_simulator
    from fieldapp.cli.sources import progress
    from fieldapp.cli.surveys import open_survey
    from fieldapp.core.settings import EquipmentConfig
    from fieldapp.methods.forms import check_keys
    from fieldapp.methods.registry import get_method

    given = {key: config.pop(key) for key in ("cable", "cable_ends", "base_khz")}
    choices = {key: str(text) for key, text in given.items() if text is not None} | choices
    checked, transmitter = EquipmentConfig.model_validate(config), Transmitter()
    its_method = get_method(method or _method_of(checked.instrument))
    instrument_info(its_method, checked.instrument)
    texts = {"dipole_m": dipole, **choices} if dipole else choices
    check_keys(texts, its_method.fieldwork.settings(checked.instrument))
    setup = {
        **its_method.fieldwork.checked_setup(checked.instrument, texts),
        "instrument": checked.instrument,
    }
    reports: dict[str, list[object]] = {kind: [] for kind in KINDS}
    with (
        safe_exit(transmitter),
        Equipment(its_method, checked, transmitter, find_simulator) as equipment,
    ):
        if equipment.warning:
            raise UserError(equipment.warning)
        check_memory(equipment)
        with (
            open_survey(survey_path, context.settings.device()) as survey,
            progress(_("Downloading")) as advance,
        ):
            survey.ensure_view(its_method.name, its_method.view_columns)
            for item in fetch_all(survey, equipment, setup, line, advance):
                reports[item.kind].append(item.report)
                is_aside = as_json or item.kind in {"unread", "notes"}
                (tell if is_aside else click.echo)(printable(item.text))
    if not any(reports.values()):
        tell(_("The instrument's memory is empty."))
    if as_json:
        print_json(reports)


def _method_of(instrument: str) -> str:
    from fieldapp.methods.registry import NAMES, get_method

    storing: list[str] = []
    for name in NAMES:
        storing += (
            info.name for info in get_method(name).fieldwork.instruments() if info.has_memory
        )
        if instrument in storing:
            return name
    raise UserError(
        _(
            "There is nothing to download from '{name}'. These have a memory: {names}.",
            name=printable(instrument),
            names=", ".join(storing),
        )
    )


COMMANDS = (download,)
