"""The `doctor` command."""

from dataclasses import asdict
from pathlib import Path

import click

from fieldapp.cli.context import Context, json_option, print_json, tell
from fieldapp.cli.options import PATH
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable


@click.command()
@click.argument("survey", type=PATH, required=False)
@click.option(
    "--rescue", "new", metavar="NEW", type=PATH, help="Save what is left of it in this new file."
)
@json_option
@click.pass_obj
def doctor(context: Context, survey: Path | None, new: Path | None, as_json: bool) -> None:
    """Check the ports, permissions, disk, clock and survey, by default the last one used.

    It opens no port and changes nothing.

    Example: fieldapp doctor hill.sqlite
    """
    from fieldapp.host.checkup import findings

    recent = map(Path, context.settings.values.surveys)
    survey = survey or next(recent, None)
    if new is not None:
        _rescue(survey, new, as_json)
        return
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
        "log": _("Error log"),
    }
    for check, title in titles.items():
        click.echo(title)
        for one in found:
            if one.check == check:
                click.echo(f"  {'ok' if one.is_ok else '!!'}  {printable(one.message)}")
                if one.remedy:
                    click.echo(f"      {printable(one.remedy)}")


def _rescue(survey: Path | None, new: Path, as_json: bool) -> None:
    from fieldapp.processing.rescue import rescue

    if survey is None:
        raise UserError(_("No survey has been used yet."))
    done = rescue(survey, new, tell)
    if as_json:
        print_json({"survey": str(survey), "file": str(new), **asdict(done)})
        return
    saved = _(
        "Saved in {path}. Stations: {stations}. Readings: {readings}. Time series: {size:.1f} MB.",
        path=new,
        stations=done.stations,
        readings=done.readings,
        size=done.series_bytes / 1e6,
    )
    losses = {
        _(
            "Lost entries: at least {entries}. Readings among them: at least {readings}.",
            entries=done.lost_entries,
            readings=done.lost_readings,
        ): done.lost_entries,
        _("Entries that lost only their raw bytes: {count}.", count=done.lost_raw): done.lost_raw,
        _("Time series cut short or lost: {count}.", count=done.broken_series): done.broken_series,
        _(
            "These stations lost their name, line, place and plan, so correct them: {names}.",
            names=", ".join(done.stand_ins),
        ): len(done.stand_ins),
    }
    found = [text for text, count in losses.items() if count] or [_("No loss was found.")]
    caution = _(
        "A loss may leave no trace, so check the last station. {path} is unchanged.", path=survey
    )
    for line in (saved, *found, caution):
        click.echo(printable(line))


COMMANDS = (doctor,)
