"""`listen`."""

import re
from pathlib import Path

import click

from fieldapp.cli.context import json_option
from fieldapp.cli.fitting import POSITIVE
from fieldapp.cli.options import PATH
from fieldapp.core.i18n import _

_ESCAPE = re.compile(rb"\\(x[0-9a-fA-F]{2}|.?)", re.DOTALL)
_ESCAPED = {b"r": b"\r", b"n": b"\n", b"t": b"\t", b"0": b"\0", b"\\": b"\\"}


def _messages(_ctx: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> list[bytes]:
    def byte(escape: re.Match[bytes]) -> bytes:
        if len(escape[1]) == 3:
            return bytes([int(escape[1][1:], 16)])
        if escape[1] not in _ESCAPED:
            raise click.BadParameter(_(r"A backslash begins \r, \n, \t, \0, \xNN or \\."))
        return _ESCAPED[escape[1]]

    return [_ESCAPE.sub(byte, text.encode(errors="surrogateescape")) for text in texts]


@click.command()
@click.option("--port", required=True, metavar="URL", help="A device, or socket://HOST:PORT.")
@click.option("--out", required=True, metavar="FILE", type=PATH, help="Where the bytes go.")
@click.option("--overwrite", is_flag=True, help="Let --out replace a file.")
@click.option("--profile", metavar="NAME|FILE", help="Show what it makes of each frame.")
@click.option(
    "--baud", type=click.IntRange(1, 10**8), metavar="N", help="By default the profile's, or 9600."
)
@click.option("--seconds", type=POSITIVE, metavar="S", help="Stop after so long.")
@click.option(
    "--send",
    "messages",
    metavar="TEXT",
    multiple=True,
    callback=_messages,
    help=r"Send exactly this. Write its line end as \r, \n or \xNN.",
)
@json_option
def listen(
    port: str,
    out: Path,
    overwrite: bool,
    profile: str | None,
    baud: int | None,
    seconds: float | None,
    messages: list[bytes],
    as_json: bool,
) -> None:
    """Record an instrument's bytes, and try a profile on them.

    It sends nothing unless asked to, and ends with Ctrl+C or when the link closes.

    Example: fieldapp listen --port /dev/ttyUSB0 --out traffic.bin --profile gts1
    """
    from fieldapp.cli.traffic import ListenOptions, record

    record(ListenOptions(port, out, overwrite, profile, baud, seconds, tuple(messages), as_json))


COMMANDS = (listen,)
