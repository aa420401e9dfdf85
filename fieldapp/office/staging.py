"""Put a package into a folder whole, or not at all."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from fieldapp.formats.documents import Document


def deliver(
    documents: Sequence[Document], out: Path, progress: Callable[[int, int], None]
) -> tuple[Path, ...]:
    """Write everything to a hidden folder inside `out`, and bring it out only then."""
    with ExitStack() as undo:
        for folder in reversed([one for one in (out, *out.parents) if not one.exists()]):
            undo.callback(_remove_if_empty, folder)
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".export-", dir=out))
        undo.callback(shutil.rmtree, stage, ignore_errors=True)
        progress(0, len(documents))
        for done, document in enumerate(documents, 1):
            (stage / document.name).write_bytes(document.render())
            progress(done, len(documents))
        for document in documents:
            # Claiming the name fails if another program has taken it meanwhile.
            (out / document.name).touch(exist_ok=False)
            undo.callback((out / document.name).unlink, missing_ok=True)
            # A moved file would keep the stage's rights on Windows, where only its owner has any.
            shutil.copyfile(stage / document.name, out / document.name)
        undo.pop_all()
    shutil.rmtree(stage, ignore_errors=True)
    return tuple(out / document.name for document in documents)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
