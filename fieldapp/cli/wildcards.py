"""Windows' shells leave `*.csv` and `~` for the program to expand.

Click's own expansion also changes text: it turns a password's `$$` into `$`, and reads the name
`hill[1].sqlite` as a pattern for `hill1.sqlite`.
"""

import glob
import os
from collections.abc import Sequence

import click


def expand_wildcards(arguments: Sequence[str], group: click.Group) -> list[str]:
    """Expand `*`, `?` and a leading `~`, except in the value of an option that takes text.

    Windows' shells leave these for the program. Click's own expansion also changes text: it turns a
    password's `$$` into `$`, and reads the name `hill[1].sqlite` as a pattern for `hill1.sqlite`.
    """
    command = next((group.commands[name] for name in arguments if name in group.commands), group)
    text_options = {
        name
        for option in command.params
        if isinstance(option, click.Option)
        and not (option.is_flag or isinstance(option.type, click.Path))
        for name in option.opts
    }
    expanded = []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith(("~/", "~\\")):
            argument = os.path.expanduser(argument)  # noqa: PTH111
        is_pattern = previous not in text_options and ("*" in argument or "?" in argument)
        pattern = argument.replace("[", "[[]")
        matches = sorted(glob.glob(pattern, recursive=True)) if is_pattern else []  # noqa: PTH207
        expanded += matches or [argument]
    return expanded
