"""Write .dat files of stitched curves, and .dtg files of readings with their gates."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import distinct_names
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.names import fitted_names
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.ves.formats.ipi2win_curves import (
    MOST_SOUNDINGS,
    MOST_SPACINGS,
    MVV_PER_PERCENT,
    ExportCurve,
    curves_with_currents,
    file_groups,
    gated_curves,
    has_currents,
    stitched_curves,
)
from fieldapp.methods.ves.spacing import Array, Spacing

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
class _Format:
    """How one of IPI2Win's formats is written."""

    name: str
    ending: str
    longest_name: int
    curves: Callable[[Assessment], Iterable[ExportCurve]]
    lines: Callable[[ExportCurve, Mapping[str, ExportCurve]], Iterable[str]]
    """From a file's longest curve and all of them by name, the lines after its comments."""


def dat_files(assessments: Sequence[Assessment], stem: str) -> Output:
    """Write the stitched curves as .dat files."""
    return _files(assessments, stem, _Format("dat", ".dat", 10, stitched_curves, _dat_lines))


def dtg_files(assessments: Sequence[Assessment], stem: str) -> Output:
    """Write the resistivities with their gates as .dtg files of kind 0."""
    return _files(assessments, stem, _Format("dtg", ".dtg", 8, gated_curves, _dtg_lines))


def dtg_ui_files(assessments: Sequence[Assessment], stem: str) -> Output:
    """Write the voltages and currents as .dtg files.

    Their kind is 4, or 3 with three electrodes, and negative at one current.
    """
    kind = _Format("dtg-ui", "_ui.dtg", 8, curves_with_currents, _dtg_ui_lines)
    held = [is_profile(assessment) or has_currents(assessment) for assessment in assessments]
    output = _files(list(compress(assessments, held)), stem, kind)
    if all(held):
        return output
    note = _(
        "These have readings with no voltage and current, and are left out: {names}.",
        names=", ".join(
            printable(assessment.station.name)
            for assessment, is_held in zip(assessments, held, strict=True)
            if not is_held
        ),
    )
    return Output(output.documents, (*output.notes, f"{kind.name}: {note}"))


def _files(stations: Sequence[Assessment], stem: str, kind: _Format) -> Output:
    assessments = [station for station in stations if not is_profile(station)]
    pieces = [list(kind.curves(assessment)) for assessment in assessments]
    curves = [curve for station_curves in pieces for curve in station_curves]
    names = fitted_names([curve.station.name for curve in curves], _clean, kind.longest_name)
    notes = [
        _(
            "'{name}' is a profile and no sounding, and is left out.",
            name=printable(station.station.name),
        )
        for station in stations
        if is_profile(station)
    ]
    notes += [*_unheld(assessments, pieces, kind), *_changes(curves, names)]
    sheets = file_groups(curves)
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
        file = f"{stem}_{number}{kind.ending}" if len(sheets) > 1 else stem + kind.ending
        named = {names[index]: curves[index] for index in sheet.members}
        lines = [*_comments(stem, sheet.longest), *kind.lines(sheet.longest, named)]
        text = "".join(line + "\r\n" for line in lines)
        documents.append(Document(file, partial(text.encode, _ENCODING, "replace")))
        if len(sheets) > 1:
            members = ", ".join(names[index] for index in sheet.members)
            notes.append(_("{file} holds {names}.", file=file, names=members))
    return Output(tuple(documents), tuple(f"{kind.name}: {note}" for note in notes))


def _comments(stem: str, curve: ExportCurve) -> list[str]:
    simulated = _("SIMULATED readings, not measured") if curve.station.simulated else ""
    return [_clean(stem), ". ".join(filter(None, (simulated, curve.array.label)))]


def _dat_lines(longest: ExportCurve, curves: Mapping[str, ExportCurve]) -> Iterator[str]:
    with_ip = any(curve.chargeabilities_mvv for curve in curves.values())
    yield f"{len(curves)} {with_ip:d} {len(longest.points)} {_LETTERS[longest.array]}"
    yield from _listed(point.ab2_m for point in longest.points)
    for name, curve in curves.items():
        percents = [value_mvv / MVV_PER_PERCENT for value_mvv in curve.chargeabilities_mvv]
        yield name
        yield f"{len(curve.points)} {len(percents)}" if with_ip else str(len(curve.points))
        yield from _listed(point.rhoa_ohmm[0] for point in curve.points)
        yield from _listed(percents)


def _dtg_lines(longest: ExportCurve, curves: Mapping[str, ExportCurve]) -> Iterator[str]:
    yield from _dtg_head(longest, len(curves), 0)
    for name, curve in curves.items():
        yield from (name, str(len(curve.points)))
        yield from _listed(value for point in curve.points for value in point.rhoa_ohmm)


def _dtg_ui_lines(longest: ExportCurve, curves: Mapping[str, ExportCurve]) -> Iterator[str]:
    points = [point for curve in curves.values() for point in curve.points]
    currents_ma = {current_ma for point in points for current_ma in point.currents_ma}
    kind, steady = 3 if longest.array is Array.THREE_ELECTRODE else 4, len(currents_ma) == 1
    yield from _dtg_head(longest, len(curves), -kind if steady else kind)
    yield from _listed(currents_ma if steady else ())
    for name, curve in curves.items():
        yield from (name, str(len(curve.points)))
        yield from _listed(_voltages_mv(curve))
        if not steady:
            yield from _listed(
                current_ma for point in curve.points for current_ma in point.currents_ma
            )


def _voltages_mv(curve: ExportCurve) -> Iterator[float]:
    """As measured where the file's geometry is the field's. Elsewhere they keep the resistivity."""
    for point in curve.points:
        for rhoa_ohmm, mn2_m, current_ma in zip(
            point.rhoa_ohmm, point.mn2_m, point.currents_ma, strict=True
        ):
            chosen_m = mn2_m if curve.array.chooses_mn else None
            spacing = Spacing.model_construct(array=curve.array, ab2_m=point.ab2_m, mn2_m=chosen_m)
            yield rhoa_ohmm * current_ma / spacing.factor_m


def _dtg_head(longest: ExportCurve, soundings: int, kind: int) -> list[str]:
    points = longest.points
    in_gates = [number for number, point in enumerate(points, 1) if len(point.mn2_m) > 1]
    starts = in_gates[:: longest.gate_width or 1]
    sizes_m = [points[0].mn2_m[0], *(points[start - 1].mn2_m[1] for start in starts)]
    letter = _LETTERS[longest.array] + "_" * (longest.gate_width == 1)
    return [
        f"{soundings} 0 {len(points)} {len(starts)} {kind} {letter}",
        " ".join(map(str, starts)),
        *_listed(sizes_m),
        *_listed(point.ab2_m for point in points),
    ]


def _listed(numbers: Iterable[float]) -> list[str]:
    words = (
        np.format_float_positional(number, 6, fractional=False, trim="-") for number in numbers
    )
    return textwrap.wrap(" ".join(words), _WIDEST_LINE)


def _clean(name: str) -> str:
    """A space would end the name and `!` start a comment. An accent that cp1251 lacks is shed."""

    def held(letter: str) -> str:
        for form in (letter, unicodedata.normalize("NFKD", letter)[0]):
            if form.isprintable() and form not in " !" and form.encode(_ENCODING, "ignore"):
                return form
        return "_"

    return "".join(map(held, unicodedata.normalize("NFC", name)))


def _unheld(
    assessments: Sequence[Assessment], pieces: Sequence[list[ExportCurve]], kind: _Format
) -> Iterator[str]:
    labels = distinct_names(assessment.station for assessment in assessments)
    for assessment, station_curves in zip(assessments, pieces, strict=True):
        name = printable(labels[assessment.station.id])
        if not station_curves:
            yield _("'{name}' has no usable reading, and is left out.", name=name)
        elif len(station_curves) > 1:
            yield _(
                "'{name}' has more than {most} spacings, and is split.",
                name=name,
                most=MOST_SPACINGS,
            )
        unused = [
            assessment.reading_result(index).method_values()["ab2_m"]
            for index, judged in enumerate(assessment.judged)
            if judged.in_force and not judged.used
        ]
        if station_curves and unused:
            yield _(
                "'{name}': the rejected readings at {spacings} m are left out.",
                name=name,
                spacings=", ".join(f"{ab2_m:g}" for ab2_m in unused),
            )
    stations = [assessment.station for assessment in assessments]
    if any(station.place.as_json() for station in stations):
        yield _("The format holds no positions. They are in the CSV files.")
    with_ip = any(
        "chargeability_mvv" in reading.values
        for station_curves in stations
        for reading in station_curves.readings
    )
    if with_ip and kind.name == "dat":
        yield _("Chargeabilities are written in percent.")
    elif with_ip:
        yield _("Chargeabilities are not written. They are in the CSV file of readings.")
    if any(
        curve.array is Array.THREE_ELECTRODE
        for station_curves in pieces
        for curve in station_curves
    ):
        yield _("Three-electrode soundings have the letter S, with AO for their spacing.")


def _changes(curves: Sequence[ExportCurve], names: Sequence[str]) -> Iterator[str]:
    affected: dict[str, list[str]] = {}
    labels = distinct_names(curve.station for curve in curves)
    for curve, name in zip(curves, names, strict=True):
        if name != curve.station.name:
            yield _(
                "'{name}' is written as {new}.", name=printable(labels[curve.station.id]), new=name
            )
        for loss in curve.losses:
            affected.setdefault(loss, []).append(name)
    for loss, affected_names in affected.items():
        yield f"{', '.join(affected_names)}: {loss}"


def is_profile(assessment: Assessment) -> bool:
    """Whether the station was walked along a line, and so is no sounding."""
    return any("x_m" in reading.position for reading in assessment.station.readings)
