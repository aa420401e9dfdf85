"""The PNG files of a package: the stations' figures, and the usual sections and maps."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import distinct_names
from fieldapp.core.text import printable
from fieldapp.formats.documents import Output
from fieldapp.formats.file_names import file_safe
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Method, PictureOptions, map_kinds, usual_section_kinds
from fieldapp.methods.registry import get_method
from fieldapp.processing.lines import LabelledPicture, draw_map, draw_section, lines_of
from fieldapp.reports.figures.sketches import picture_sketch, station_sketches
from fieldapp.reports.sites import by_method


def usual_pictures(
    assessments: Sequence[Assessment], options: PictureOptions
) -> Iterator[LabelledPicture]:
    """The main sections of each line, and every map that the stations allow.

    Stations that only share a file aren't a line: they need a line's name, or positions.
    """
    for name, group in by_method(assessments).items():
        yield from _of_method(get_method(name), group, options)


def _of_method(
    method: Method, assessments: Sequence[Assessment], options: PictureOptions
) -> Iterator[LabelledPicture]:
    for line in lines_of(assessments):
        places = [one.station.place for one in line]
        is_placed = any(place.x_m is not None or place.latitude is not None for place in places)
        if line[0].station.line or is_placed or options.positions:
            for kind in usual_section_kinds(method):
                with suppress(UserError):  # These stations don't allow that section.
                    yield draw_section(kind, line, options)
    for kind in map_kinds(method):
        with suppress(UserError):  # These stations don't allow that map.
            yield draw_map(kind, assessments, options)


def picture_files(pictures: Sequence[LabelledPicture], stem: str) -> Output:
    is_mixed = len({one.method for one in pictures}) > 1
    parts = [(one.method * is_mixed, one.line, one.kind) for one in pictures]
    names = file_safe(["_".join(filter(None, own)) for own in parts])
    documents = (
        picture_sketch(one).document(f"{stem}.{name}.png")
        for one, name in zip(pictures, names, strict=True)
    )
    return Output(tuple(documents))


def png_files(assessments: Sequence[Assessment], stem: str) -> Output:
    """A file for each plot of each station."""
    # Matplotlib takes a second to import.
    from fieldapp.reports.figures.drawing import drawable

    documents, notes = [], []
    names = file_safe([assessment.station.name for assessment in assessments])
    labels = distinct_names(one.station for one in assessments)
    for assessment, name in zip(assessments, names, strict=True):
        own, file = printable(labels[assessment.station.id]), f"{stem}_{name}.png"
        if not (sketches := station_sketches(assessment)):
            notes.append(_("'{name}' has no usable reading, and is left out.", name=own))
            continue
        kinds = file_safe([plot.name or "plot" for plot, _sketch in sketches[1:]])
        files = [file, *(f"{stem}_{name}.{kind}.png" for kind in kinds)]
        documents += [one.document(to) for to, (_plot, one) in zip(files, sketches, strict=True)]
        if name != assessment.station.name:
            notes.append(_("'{name}' is written as {new}.", name=own, new=file))
        if drawable(own) != own:
            notes.append(_("The figure's font lacks some letters of '{name}'.", name=own))
    return Output(tuple(documents), tuple(f"png: {note}" for note in notes))
