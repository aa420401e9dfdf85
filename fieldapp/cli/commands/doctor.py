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
                "ok": all(finding.is_ok for finding in found),
                "survey": str(survey) if survey else None,
                "findings": [{**asdict(finding), "ok": finding.is_ok} for finding in found],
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
        for finding in found:
            if finding.check == check:
                click.echo(f"  {'ok' if finding.is_ok else '!!'}  {printable(finding.message)}")
                if finding.remedy:
                    click.echo(f"      {printable(finding.remedy)}")


def _rescue(survey: Path | None, new: Path, as_json: bool) -> None:
    from fieldapp.processing.rescue import rescue

    if survey is None:
        raise UserError(_("No survey has been used yet."))
    summary = rescue(survey, new, tell)
    if as_json:
        print_json({"survey": str(survey), "file": str(new), **asdict(summary)})
        return
    saved = _(
        "Saved in {path}. Stations: {stations}. Readings: {readings}. Time series: {size:.1f} MB.",
        path=new,
        stations=summary.stations,
        readings=summary.readings,
        size=summary.series_bytes / 1e6,
    )
    losses = {
        _(
            "Lost entries: at least {entries}. Readings among them: at least {readings}.",
            entries=summary.lost_entries,
            readings=summary.lost_readings,
        ): summary.lost_entries,
        _(
            "Entries that lost only their raw bytes: {count}.", count=summary.lost_raw
        ): summary.lost_raw,
        _(
            "Time series cut short or lost: {count}.", count=summary.broken_series
        ): summary.broken_series,
        _(
            "These stations lost their name, line, place and plan, so correct them: {names}.",
            names=", ".join(summary.stand_ins),
        ): len(summary.stand_ins),
    }
    found = [text for text, count in losses.items() if count] or [_("No loss was found.")]
    caution = _(
        "A loss may leave no trace, so check the last station. {path} is unchanged.", path=survey
    )
    for line in (saved, *found, caution):
        click.echo(printable(line))


COMMANDS = (doctor,)
