"""The PNG files of a package: the stations' figures, and the usual sections and maps."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import distinct_names
from fieldapp.core.text import printable
from fieldapp.formats.documents import Output
from fieldapp.formats.names import file_safe
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Method, PictureOptions, map_kinds, usual_section_kinds
from fieldapp.methods.registry import get_method
from fieldapp.processing.lines import (
    LabelledPicture,
    draw_map,
    draw_section,
    group_by_line,
    inverted_pictures,
)
from fieldapp.reports.figures.lazy import lazy_picture_figure, lazy_station_figures
from fieldapp.reports.sites import by_method


def usual_pictures(
    assessments: Sequence[Assessment], options: PictureOptions
) -> Iterator[LabelledPicture]:
    """The main sections of each line, any that was inverted, and every map that the stations allow.

    Stations that only share a file aren't a line: they need a line's name, or positions.
    """
    for name, group in by_method(assessments).items():
        yield from inverted_pictures(group)
        yield from _of_method(get_method(name), group, options)


def _of_method(
    method: Method, assessments: Sequence[Assessment], options: PictureOptions
) -> Iterator[LabelledPicture]:
    for line in group_by_line(assessments):
        places = [assessment.station.place for assessment in line]
        is_placed = any(place.x_m is not None or place.latitude is not None for place in places)
        if line[0].station.line or is_placed or options.positions:
            for kind in usual_section_kinds(method):
                with suppress(UserError):  # These stations don't allow that section.
                    yield draw_section(kind, line, options)
    for kind in map_kinds(method):
        with suppress(UserError):  # These stations don't allow that map.
            yield draw_map(kind, assessments, options)


def picture_files(pictures: Sequence[LabelledPicture], stem: str) -> Output:
    """A file for each section or map."""
    is_mixed = len({picture.method for picture in pictures}) > 1
    parts = [(picture.method * is_mixed, picture.line, picture.kind) for picture in pictures]
    names = file_safe(["_".join(filter(None, words)) for words in parts])
    documents = (
        lazy_picture_figure(picture).document(f"{stem}.{name}.png")
        for picture, name in zip(pictures, names, strict=True)
    )
    return Output(tuple(documents))


def png_files(assessments: Sequence[Assessment], stem: str) -> Output:
    """A file for each plot of each station."""
    # Matplotlib takes a second to import.
    from fieldapp.reports.figures.drawing import mark_missing_letters

    documents, notes = [], []
    names = file_safe([assessment.station.name for assessment in assessments])
    labels = distinct_names(assessment.station for assessment in assessments)
    for assessment, name in zip(assessments, names, strict=True):
        label, file = printable(labels[assessment.station.id]), f"{stem}_{name}.png"
        if not (figures := lazy_station_figures(assessment)):
            notes.append(_("'{name}' has no usable reading, and is left out.", name=label))
            continue
        kinds = file_safe([plot.name or "plot" for plot, _figure in figures[1:]])
        files = [file, *(f"{stem}_{name}.{kind}.png" for kind in kinds)]
        documents += [
            lazy_figure.document(to)
            for to, (_plot, lazy_figure) in zip(files, figures, strict=True)
        ]
        if name != assessment.station.name:
            notes.append(_("'{name}' is written as {new}.", name=label, new=file))
        if mark_missing_letters(label) != label:
            notes.append(_("The figure's font lacks some letters of '{name}'.", name=label))
    return Output(tuple(documents), tuple(f"png: {note}" for note in notes))
