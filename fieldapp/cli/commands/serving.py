"""`serve`."""

import sys
from pathlib import Path

import click

from fieldapp.cli.context import Context, json_option, print_json, tell
from fieldapp.cli.options import PATH
from fieldapp.core.i18n import _
from fieldapp.host.signals import catch_stop_requests


@click.command()
@click.argument("survey", type=PATH)
@click.option(
    "--host",
    default="127.0.0.1",
    metavar="H",
    help="The address to listen on: this computer alone by default, 0.0.0.0 for phones.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="8642 by default, or a free one if that is taken. 0 picks a free one.",
)
@click.option("--new-token", is_flag=True, help="Make a new token. Old addresses stop working.")
@json_option
@click.pass_obj
def serve(
    context: Context, survey: Path, host: str, port: int | None, new_token: bool, as_json: bool
) -> None:
    """Serve the crew page, and print its address. Whoever has that can open the page.

    Example: fieldapp serve hill.sqlite --host 0.0.0.0
    """
    with catch_stop_requests() as should_stop:
        from fieldapp.cli.surveys import open_survey
        from fieldapp.web import access
        from fieldapp.web.server import serve_page

        open_survey(survey).close()
        with access.open_listener(host, port) as listener:
            token, warning = access.device_token(context.settings.path.parent, new_token)
            urls = access.page_urls(listener, token)
            serve_page(
                survey,
                context.settings.device(),
                token,
                listener,
                lambda: _announce(urls, warning, as_json),
                should_stop,
            )


def _announce(urls: list[str], warning: str, as_json: bool) -> None:
    if as_json:
        print_json({"url": urls[0], "urls": urls, **({"warning": warning} if warning else {})})
        return
    click.echo("\n".join(urls))
    if warning:
        tell(warning)
    if sys.stderr.isatty():
        import segno

        segno.make(urls[0], error="l").terminal(sys.stderr, compact=True, border=2)
        tell(_("Open this address, or scan the code. Ctrl+C stops the page."))


COMMANDS = (serve,)
