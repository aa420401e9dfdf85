"""The `fieldapp` command. Each subcommand imports its heavy parts only when it runs."""

import logging
import os
import sys
from typing import Any

import click

from fieldapp import __version__
from fieldapp.acquire.background_jobs import watch_parent_process
from fieldapp.cli.commands import (
    acquiring,
    analysing,
    doctor,
    downloading,
    listening,
    picturing,
    placing,
    planning,
    serving,
    syncing,
    transferring,
)
from fieldapp.cli.context import Context, has_terminal, use_language
from fieldapp.cli.help_language import HelpContext, summary
from fieldapp.cli.startup import discard_failed_output, expand_wildcards, prepare_streams
from fieldapp.core.error_log import report_bug, start_error_log
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import LANGUAGES, _, translated
from fieldapp.core.text import printable

_log = logging.getLogger(__name__)


class _Commands(click.Group):
    """The group of commands, which turns every error into one message and an exit status."""

    context_class = HelpContext

    def get_help(self, ctx: click.Context) -> str:
        use_language(ctx.params.get("lang"))  # Reading the settings would slow down --help.
        return super().get_help(ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(translated("Commands")):
            formatter.write_dl(
                [(name, summary(self.commands[name])) for name in sorted(self.commands)]
            )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            ctx.obj = Context(ctx.params["lang"])
            return super().invoke(ctx)
        except UserError as error:
            raise click.ClickException(printable(str(error))) from error
        except (click.ClickException, click.Abort, click.exceptions.Exit, OSError, EOFError):
            raise  # Click and `main` have messages of their own for these.
        except MemoryError:
            message = _("This computer's memory has run out. Give fewer or smaller files.")
            raise click.ClickException(message) from None
        except Exception as error:
            raise click.ClickException(printable(report_bug(error))) from error


@click.group(cls=_Commands, invoke_without_command=True)
@click.option(
    "--lang", type=click.Choice(list(LANGUAGES)), is_eager=True, help="The language of messages."
)
@click.version_option(__version__, prog_name="fieldapp")
@click.help_option("-h", "--help")
@click.pass_context
def fieldapp(ctx: click.Context, lang: str | None) -> None:
    """Take, check, interpret and export geophysical readings in the field.

    With no command, it opens the terminal UI, to resume the last survey or start one.
    """
    if ctx.invoked_subcommand is None:
        if not has_terminal():
            raise click.UsageError(_("The UI needs a terminal. Try `fieldapp demo` or a command."))
        acquiring.open_ui(ctx.obj, None)


for _module in (
    acquiring,
    analysing,
    doctor,
    downloading,
    listening,
    picturing,
    placing,
    planning,
    serving,
    syncing,
    transferring,
):
    for _command in _module.COMMANDS:
        _command.context_class = HelpContext
        fieldapp.add_command(_command)


def main() -> None:
    # The matrices here are so small that more threads only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package, in search of plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Where pandas happens to be installed, sqlite-utils would spend a third of a second on it.
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]
    prepare_streams()
    start_error_log()
    watch_parent_process()
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        arguments = expand_wildcards(arguments, fieldapp)
    try:
        fieldapp(arguments, prog_name="fieldapp")
    except OSError as error:  # Such as a full disk under redirected output.
        _log.exception("The command has failed.")
        discard_failed_output()
        cause = ": ".join(map(str, filter(None, (error.filename, os_cause(error)))))
        message = _("Reading or writing failed: {cause}.", cause=cause or type(error).__name__)
        click.ClickException(printable(message)).show()
        sys.exit(1)
