"""Put a package into a folder or a zip whole, or not at all."""

import hashlib
import logging
import os
import shutil
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.files import replace_file, sync_folder
from fieldapp.core.i18n import _
from fieldapp.core.locks import ResourceLock
from fieldapp.core.records import new_id
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Stream
from fieldapp.host.signals import KILLING_SIGNALS

Progress = Callable[[int, int], None]

# Within a large file, the chance to cancel comes after every so many bytes.
_CANCEL_EVERY_BYTES = 16 << 20
# A zip holds no earlier time, and a Raspberry Pi's clock may say 1970.
_FIRST_ZIP_TIME = (1980, 1, 1, 0, 0, 0)
_ORDINARY_FILE = 0o100644 << 16

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PackageFiles:
    """The files of a package, none of them written yet."""

    files: Sequence[Document | Stream]
    checksums: str | None = None
    """The name of a last file, which lists the others as `sha256sum -c` reads it."""

    @property
    def names(self) -> list[str]:
        return [file.name for file in self.files] + ([self.checksums] if self.checksums else [])


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    """Turn a failure to write into a `UserError` that names the export's path."""
    try:
        yield
    except OSError as error:
        message = _(
            "Nothing was exported to {path}: {cause}. Choose another folder, or make room.",
            path=printable(str(out)),
            cause=os_cause(error),
        )
        raise UserError(message) from None


@contextmanager
def hidden_folder(parent: Path) -> Iterator[Path]:
    """A temporary folder that is removed afterwards, even when a signal ends the export.

    It is not `tempfile`'s, whose files only their owner could read on Windows once moved out.

    Its name has this computer's mark, since only here can a lock show that it was abandoned.
    """
    start = f".export-{hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:4]}-"
    # An export into a new folder keeps its copy of the survey one level up.
    for other in (*parent.glob(f"{start}*"), *parent.absolute().parent.glob(f"{start}*")):
        _remove_if_abandoned(other)
    folder = parent / f"{start}{new_id()[:8]}"
    with ExitStack() as stack:
        stack.enter_context(_cancelled_by_signals())
        stack.callback(ResourceLock(folder.name, folder.name).release)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        folder.mkdir()
        yield folder


def _remove_if_abandoned(folder: Path) -> None:
    """Remove the folder of an export that was killed outright, and had no chance to."""
    try:
        ResourceLock(folder.name, folder.name).release()
    except UserError:
        _log.debug("Another export is at work in %s.", folder)
    else:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _cancelled_by_signals() -> Iterator[None]:
    """A signal that would kill the program cancels as Ctrl+C does, so that nothing is left behind.

    One that is ignored, as under nohup, or that has a handler, stays as it is.
    """
    is_main = threading.current_thread() is threading.main_thread()
    candidates = KILLING_SIGNALS if is_main else ()
    numbers = [number for number in candidates if signal.getsignal(number) is signal.SIG_DFL]

    def cancel(*_details: object) -> None:
        for number in numbers:  # A closing terminal sends several, and the tidying must finish.
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, cancel)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def write_folder(package: PackageFiles, out: Path, progress: Progress) -> tuple[Path, ...]:
    """Write a package's files into a folder, and return their paths."""
    with _staged(out, package.names) as stage:
        _write(package, lambda name, _is_large: _on_disk(stage / name), progress)
    return tuple(out / name for name in package.names)


def write_zip(package: PackageFiles, path: Path, progress: Progress) -> tuple[Path, ...]:
    """Write a package as one zip, and return its path."""
    with (
        _staged(path.parent, [path.name]) as stage,
        _on_disk(stage / path.name) as file,
        ZipFile(file, "w") as archive,
    ):
        _write(
            package, lambda name, big: archive.open(_member(name), "w", force_zip64=big), progress
        )
    return (path,)


def _member(name: str) -> ZipInfo:
    member = ZipInfo(name, max(time.localtime()[:6], _FIRST_ZIP_TIME))
    member.compress_type, member.external_attr = ZIP_DEFLATED, _ORDINARY_FILE
    return member


def _write(
    package: PackageFiles,
    create: Callable[[str, bool], AbstractContextManager[IO[bytes]]],
    progress: Progress,
) -> None:
    """Write each file, and then the checksums.

    `create` takes a file's name, and whether it may be large.
    """
    total, sums = len(package.names), []
    progress(0, total)
    for done, file in enumerate(package.files):
        digest, unreported_bytes = hashlib.sha256(), 0
        with create(file.name, isinstance(file, Stream)) as target:
            for piece in file.pieces():
                target.write(piece)
                digest.update(piece)
                if (unreported_bytes := unreported_bytes + len(piece)) >= _CANCEL_EVERY_BYTES:
                    progress(done, total)
                    unreported_bytes = 0
        sums.append(f"{digest.hexdigest()}  {file.name}\n")
        progress(done + 1, total)
    if package.checksums:
        with create(package.checksums, False) as target:
            target.write("".join(sums).encode())
        progress(total, total)


@contextmanager
def _on_disk(path: Path) -> Iterator[IO[bytes]]:
    """Create a file, and flush it to the drive at the end.

    People pull the stick out as soon as they read that the export is done.
    """
    with path.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _staged(out: Path, names: Sequence[str]) -> Iterator[Path]:
    """A hidden folder inside `out`. Its files come out only once all of them are written."""
    with ExitStack() as undo:
        for folder in reversed([path for path in (out, *out.parents) if not path.exists()]):
            undo.callback(_remove_if_empty, folder)
        out.mkdir(parents=True, exist_ok=True)
        with hidden_folder(out) as stage:
            yield stage
            for name in names:
                # Taking the name fails if another program has taken it meanwhile.
                (out / name).touch(exist_ok=False)
                undo.callback((out / name).unlink, missing_ok=True)
                replace_file(stage / name, out / name)
        sync_folder(out)
        undo.pop_all()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):  # Another program has put something there, and it stays.
        folder.rmdir()
