"""Write .dat files of stitched curves, and .dtg files of readings with their gates."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.ipi2win.curves import MOST_SPACINGS, Curve, gated_curves, stitched_curves
from fieldapp.formats.ipi2win.sharing import MOST_SOUNDINGS, sheets_of
from fieldapp.formats.names import fitted_names
from fieldapp.methods.interface import Assessment
from fieldapp.methods.ves.spacing import Array

_ENCODING = "cp1251"
# Each letter's spacing is the length that `Spacing.ab2_m` holds for that array.
_LETTERS = {
    Array.SCHLUMBERGER: "S",
    Array.THREE_ELECTRODE: "S",
    Array.WENNER: "V",
    Array.WENNER_BETA: "N",
    Array.DIPOLE: "D",
    Array.POLE_POLE: "U",
}
# Programs of that age read a line into 255 characters.
_WIDEST_LINE = 240


@dataclass(frozen=True)
class _Kind:
    extension: str
    longest_name: int
    curves: Callable[[Assessment], Iterable[Curve]]
    head: Callable[[Curve, int], list[str]]


def dat_files(assessments: Sequence[Assessment], stem: str) -> Output:
    return _files(assessments, stem, _Kind("dat", 10, stitched_curves, _dat_head))


def dtg_files(assessments: Sequence[Assessment], stem: str) -> Output:
    return _files(assessments, stem, _Kind("dtg", 8, gated_curves, _dtg_head))


def _files(assessments: Sequence[Assessment], stem: str, kind: _Kind) -> Output:
    pieces = [list(kind.curves(assessment)) for assessment in assessments]
    curves = [curve for own in pieces for curve in own]
    names = fitted_names([curve.station.name for curve in curves], _clean, kind.longest_name)
    notes = [*_unheld(assessments, pieces), *_changes(curves, names)]
    sheets = sheets_of(curves)
    if len(sheets) > 1:
        notes.append(
            _(
                "A file holds at most {most} soundings, all of one array and on the same spacings "
                "and gates with none skipped, so there are several.",
                most=MOST_SOUNDINGS,
            )
        )
    documents = []
    for number, sheet in enumerate(sheets, 1):
        file = (
            f"{stem}_{number}.{kind.extension}" if len(sheets) > 1 else f"{stem}.{kind.extension}"
        )
        lines = [*_comments(stem, sheet.longest), *kind.head(sheet.longest, len(sheet.members))]
        for index in sheet.members:
            values = [value for point in curves[index].points for value in point.rhoa_ohmm]
            lines += [names[index], str(len(curves[index].points)), *_listed(values)]
        text = "".join(line + "\r\n" for line in lines)
        documents.append(Document(file, partial(text.encode, _ENCODING, "replace")))
        if len(sheets) > 1:
            members = ", ".join(names[index] for index in sheet.members)
            notes.append(_("{file} holds {names}.", file=file, names=members))
    return Output(tuple(documents), tuple(f"{kind.extension}: {note}" for note in notes))


def _comments(stem: str, curve: Curve) -> list[str]:
    simulated = _("SIMULATED readings, not measured") if curve.station.simulated else ""
    return [_clean(stem), ". ".join(filter(None, (simulated, curve.array.label)))]


def _dat_head(longest: Curve, soundings: int) -> list[str]:
    counts = f"{soundings} 0 {len(longest.points)} {_LETTERS[longest.array]}"
    return [counts, *_listed(point.ab2_m for point in longest.points)]


def _dtg_head(longest: Curve, soundings: int) -> list[str]:
    points = longest.points
    in_gates = [number for number, point in enumerate(points, 1) if len(point.mn2_m) > 1]
    starts = in_gates[:: longest.gate_width or 1]
    sizes_m = [points[0].mn2_m[0], *(points[start - 1].mn2_m[1] for start in starts)]
    letter = _LETTERS[longest.array] + "_" * (longest.gate_width == 1)
    return [
        f"{soundings} 0 {len(points)} {len(starts)} 0 {letter}",
        " ".join(map(str, starts)),
        *_listed(sizes_m),
        *_listed(point.ab2_m for point in points),
    ]


def _listed(numbers: Iterable[float]) -> list[str]:
    words = (np.format_float_positional(one, 6, fractional=False, trim="-") for one in numbers)
    return textwrap.wrap(" ".join(words), _WIDEST_LINE)


def _clean(name: str) -> str:
    """A space would end the name and `!` start a comment. An accent that cp1251 lacks is shed."""

    def held(letter: str) -> str:
        for one in (letter, unicodedata.normalize("NFKD", letter)[0]):
            if one.isprintable() and one not in " !" and one.encode(_ENCODING, "ignore"):
                return one
        return "_"

    return "".join(map(held, unicodedata.normalize("NFC", name)))


def _unheld(assessments: Sequence[Assessment], pieces: Sequence[list[Curve]]) -> Iterator[str]:
    for assessment, own in zip(assessments, pieces, strict=True):
        name = printable(assessment.station.name)
        if not own:
            yield _("'{name}' has no usable reading, and is left out.", name=name)
        elif len(own) > 1:
            yield _(
                "'{name}' has more than {most} spacings, and is split.",
                name=name,
                most=MOST_SPACINGS,
            )
        unused = [
            assessment.reading_keys(index)["ab2_m"]
            for index, judged in enumerate(assessment.judged)
            if judged.in_force and not judged.used
        ]
        if own and unused:
            yield _(
                "'{name}': the rejected readings at {spacings} m are left out.",
                name=name,
                spacings=", ".join(f"{ab2_m:g}" for ab2_m in unused),
            )
    stations = [assessment.station for assessment in assessments]
    if any(station.place.as_json() for station in stations):
        yield _("The format holds no positions. They are in the CSV files.")
    if any("chargeability_mvv" in one.values for station in stations for one in station.readings):
        yield _("Chargeabilities are not written. They are in the CSV file of readings.")
    if any(curve.array is Array.THREE_ELECTRODE for own in pieces for curve in own):
        yield _("Three-electrode soundings have the letter S, with AO for their spacing.")


def _changes(curves: Sequence[Curve], names: Sequence[str]) -> Iterator[str]:
    affected: dict[str, list[str]] = {}
    for curve, name in zip(curves, names, strict=True):
        if name != curve.station.name:
            yield _("'{name}' is written as {new}.", name=printable(curve.station.name), new=name)
        for loss in curve.losses:
            affected.setdefault(loss, []).append(name)
    for loss, own in affected.items():
        yield f"{', '.join(own)}: {loss}"
