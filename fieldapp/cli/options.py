"""Options and arguments that several commands take."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

# A path that is missing or unreadable is a refusal with its own message, not wrong usage.
PATH = click.Path(path_type=Path, readable=False)

Command = Callable[..., Any]


def reading_options(command: Command) -> Command:
    """The options that settle what a file leaves open. They arrive as `ReadOptions` fields."""
    for option in (
        click.option(
            "--columns", help="Name the columns, as ab2_m,mn2_m,-,rhoa_ohmm or R=rhoa_ohmm."
        ),
        click.option("--encoding", help="The text's encoding, such as cp1251."),
        click.option("--array", help="The electrode array, where the file doesn't say."),
        click.option("--method", help="The method, where the file's content doesn't say."),
    ):
        command = option(command)
    return command
