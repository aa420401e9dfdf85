"""The day's package: which files it has, and what they are called."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.ipi2win.writing import dat_files, dtg_files, dtg_ui_files
from fieldapp.formats.rmt.edi_writing import edi_files
from fieldapp.methods.interface import Assessment, PictureOptions
from fieldapp.methods.lines import Drawn
from fieldapp.methods.registry import NAMES
from fieldapp.office.file_names import file_safe
from fieldapp.office.pictures import picture_files, usual_pictures
from fieldapp.office.staging import deliver
from fieldapp.office.tables import plain_tables, rmt_tables, ves_tables

USUAL_FORMATS = ("csv", "dat", "dtg", "edi", "png", "sections")
FORMATS = (*USUAL_FORMATS, "dtg-ui")
_AS_THEY_LIE = PictureOptions()


def _figures(assessments: Sequence[Assessment], stem: str) -> Output:
    # Matplotlib takes a second to import.
    from fieldapp.office.figure import png_files

    return png_files(assessments, stem)


def _named_figures(assessments: Sequence[Assessment], stem: str) -> Output:
    """A picket may have a VES of the same name."""
    return _figures(assessments, f"{stem}_{assessments[0].station.method}")


_Writers = Mapping[str, Callable[[Sequence[Assessment], str], Output]]
_USUAL_WRITERS: _Writers = {"csv": plain_tables, "png": _named_figures}
_WRITERS: Mapping[str, _Writers] = {
    "ves": {
        "csv": ves_tables,
        "dat": dat_files,
        "dtg": dtg_files,
        "dtg-ui": dtg_ui_files,
        "png": _figures,
    },
    "rmt": {"csv": rmt_tables, "edi": edi_files, "png": _named_figures},
}


@dataclass(frozen=True)
class Exported:
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    """Every name that was changed, file that was split, and whatever a format could not hold."""


def export(
    assessments: Sequence[Assessment],
    out: Path,
    stem: str,
    formats: Sequence[str] = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
    places: PictureOptions = _AS_THEY_LIE,
) -> Exported:
    """Write the files, all or none, and overwrite nothing. No formats means the usual ones.

    `progress` hears how many files are done and how many there are, and cancels by raising.
    """
    for name in formats:
        if name not in FORMATS:
            known = ", ".join(FORMATS)
            message = _(
                "There is no format '{name}'. Choose from: {known}.",
                name=printable(name),
                known=known,
            )
            raise Refusal(message)
    if not assessments:
        raise Refusal(_("There are no stations to export."))
    formats = formats or USUAL_FORMATS
    pictures = list(usual_pictures(assessments, places)) if "sections" in formats else []

    def outputs(name: str) -> Iterator[Output]:
        for method in NAMES:
            writers = _WRITERS.get(method, _USUAL_WRITERS)
            if own := [one for one in assessments if one.station.method == method]:
                yield from (write(own, name) for key, write in writers.items() if key in formats)
        yield picture_files(pictures, name)

    if set(formats) == {"sections"} and not pictures:
        raise Refusal(_("Sections need stations with a line or positions. Give --positions names."))
    return _delivered(outputs, out, stem, progress)


def export_pictures(pictures: Sequence[Drawn], out: Path, stem: str) -> Exported:
    return _delivered(
        lambda name: [picture_files(pictures, name)], out, stem, lambda *_counts: None
    )


def _delivered(
    outputs: Callable[[str], Iterable[Output]],
    out: Path,
    stem: str,
    progress: Callable[[int, int], None],
) -> Exported:
    """`outputs` makes the files under a stem, which is numbered if a name is taken."""
    (safe,) = file_safe([stem])
    renamed = [_("'{name}' is written as {new}.", name=printable(stem), new=safe)] * (safe != stem)
    try:
        if out.exists() and not out.is_dir():
            raise Refusal(
                _("{path} is a file. Name a folder for the export.", path=printable(str(out)))
            )
        taken = {path.name.casefold() for path in out.iterdir()} if out.exists() else set()
        package = _package(outputs(safe), safe, renamed)
        if any(document.name.casefold() in taken for document in package.documents):
            fresh = _fresh_stem(safe, taken)
            note = _(
                "The folder already has files named {stem}, so these are named {fresh}.",
                stem=safe,
                fresh=fresh,
            )
            package = _package(outputs(fresh), fresh, [*renamed, note])
        return Exported(deliver(package.documents, out, progress), package.notes)
    except OSError as error:
        message = _(
            "Nothing was exported to {path}: {cause}. Choose another folder, or make room.",
            path=printable(str(out)),
            cause=os_cause(error),
        )
        raise Refusal(message) from None


def _fresh_stem(stem: str, taken: set[str]) -> str:
    numbered = (f"{stem}-{number}" for number in count(2))
    return next(
        one for one in numbered if not any(name.startswith(one.casefold()) for name in taken)
    )


def _package(outputs: Iterable[Output], stem: str, first_notes: Sequence[str]) -> Output:
    documents: list[Document] = []
    notes = list(first_notes)
    for output in outputs:
        documents += output.documents
        notes += output.notes
    if notes:
        text = "".join(note + "\r\n" for note in notes)
        documents.append(Document(f"{stem}_notes.txt", partial(text.encode, "utf-8-sig")))
    return Output(tuple(documents), tuple(notes))
