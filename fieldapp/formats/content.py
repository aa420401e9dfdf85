"""A file's bytes, and its name in every message about it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.log.signature import SQLITE_HEADER

# A season's soundings are a few megabytes. Far more is the wrong file, and would fill the memory.
_LARGEST_MB = 32


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Refusal(in_file(path, str(refusal))) from None


def in_file(path: Path, text: str) -> str:
    return f"{printable(str(path))}: {text}"


def content_of(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise Refusal(_("this is a folder. Name the files in it."))
        with path.open("rb") as file:
            content = file.read(_LARGEST_MB * 2**20 + 1)
    except FileNotFoundError:
        raise Refusal(_("there is no such file. Check its name and folder.")) from None
    except OSError as error:
        cause = os_cause(error)
        message = _("it can't be read: {cause}. Is it open in another program?", cause=cause)
        raise Refusal(message) from None
    if len(content) > _LARGEST_MB * 2**20:
        raise Refusal(_("it is larger than {size} MB. Split the table.", size=_LARGEST_MB))
    if content.startswith(SQLITE_HEADER):
        raise Refusal(_("this is a survey or another database. Export it as CSV, and give that."))
    return content
