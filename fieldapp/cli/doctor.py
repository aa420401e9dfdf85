"""The `doctor` command."""

from dataclasses import asdict
from pathlib import Path

import click

from fieldapp.cli.context import Context, json_option, print_json
from fieldapp.cli.options import PATH
from fieldapp.core.i18n import _
from fieldapp.core.text import printable


@click.command()
@click.argument("survey", type=PATH, required=False)
@json_option
@click.pass_obj
def doctor(context: Context, survey: Path | None, as_json: bool) -> None:
    """Check the ports, permissions, disk, clock and survey, by default the last one used.

    It opens no port and changes nothing. Example: fieldapp doctor hill.sqlite
    """
    from fieldapp.host.checkup import findings

    recent = map(Path, context.settings.values.surveys)
    survey = survey or next(recent, None)
    found = findings(context.settings, survey)
    if as_json:
        print_json(
            {
                "ok": all(one.is_ok for one in found),
                "survey": str(survey) if survey else None,
                "findings": [{**asdict(one), "ok": one.is_ok} for one in found],
            }
        )
        return
    titles = {
        "ports": _("Ports"),
        "permissions": _("Permissions"),
        "disk": _("Disk"),
        "clock": _("Clock"),
        "survey": _("Survey"),
    }
    for check, title in titles.items():
        click.echo(title)
        for one in found:
            if one.check == check:
                click.echo(f"  {'ok' if one.is_ok else '!!'}  {printable(one.message)}")
                if one.remedy:
                    click.echo(f"      {printable(one.remedy)}")


COMMANDS = (doctor,)
