"""Prepares the standard streams and the arguments, so that they behave alike on every system."""

import codecs
import glob
import io
import logging
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from fieldapp.core.errors import UserError
from fieldapp.core.text import decoded

_log = logging.getLogger(__name__)


def prepare_streams() -> None:
    """Set the streams' encodings. Call it before any thread starts."""
    if sys.platform == "win32":
        _move_input_aside()
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(encoding=_encoding_for(sys.stdin), errors="replace")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = _encoding_for(stream)
            codecs.register_error(errors := f"fieldapp-{encoding}", partial(_substitute, encoding))
            stream.reconfigure(encoding=encoding, errors=errors)


def decode_piped_line(line: bytes) -> str:
    """Decode a line of piped input.

    A script may have been saved in a code page, and Windows' `echo` writes in yet another.
    """
    try:
        return line.decode(sys.stdin.encoding)
    except UnicodeDecodeError:
        from fieldapp.formats.table.decoding import decode

        try:
            return decode(line, None)[0]
        except UserError as error:
            _log.info("A line of the input is in no known encoding: %s", error)
            return line.decode(sys.stdin.encoding, "replace")


def discard_failed_output() -> None:
    """Drop output that can't be written. Python would try again at the end, and complain."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        _log.info("Standard output can't be written: %s", error)
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _encoding_for(stream: io.TextIOWrapper) -> str:
    """UTF-8, unless a terminal has another, or the user has asked for one that holds Russian."""
    if stream.isatty():
        # ASCII is what a system says when nobody has set its locale.
        is_kept = codecs.lookup(stream.encoding).name != "ascii"
    else:
        is_asked_for = bool(os.environ.get("PYTHONIOENCODING", "").partition(":")[0])
        is_kept = is_asked_for and "Я".encode(stream.encoding, "ignore") != b""
    return stream.encoding if is_kept else "utf-8"


def _substitute(encoding: str, error: UnicodeError) -> tuple[bytes, int]:
    """Show a file name's undecoded bytes as letters, and a sign that the encoding lacks as `?`."""
    assert isinstance(error, UnicodeEncodeError)
    return decoded(error.object[error.start : error.end]).encode(encoding, "replace"), error.end


def _move_input_aside() -> None:
    """Read a pipe through a descriptor of our own, and leave the standard one at NUL.

    On Windows, whatever touches a pipe waits for the thread that is reading it. numpy's and scipy's
    libraries touch standard input as they load, so the import would hang until the next line came.
    """
    raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    if not isinstance(raw, io.FileIO):  # A console has a class of its own.
        return
    if raw.isatty():  # Windows calls NUL a terminal, but nobody types there. Make it an empty pipe.
        descriptor, writing_end = os.pipe()
        os.close(writing_end)
    else:
        descriptor = os.dup(raw.fileno())
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), raw.fileno())
    # Closing it as the program ends would wait for the reading thread, too.
    sys.stdin = open(descriptor, encoding=sys.stdin.encoding, closefd=False)  # noqa: SIM115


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
