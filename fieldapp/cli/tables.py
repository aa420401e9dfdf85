"""Stations as tables for people."""

from collections.abc import Iterator, Sequence

import click
from rich.cells import cell_len

from fieldapp.core.i18n import _, ngettext
from fieldapp.core.plot import Table
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, further_tables, model_table, reduced_tables
from fieldapp.methods.interface import conclusions_of
from fieldapp.methods.registry import get_method
from fieldapp.processing.texts import reading_notes, station_remarks, station_title, status_word


def print_readings(assessment: Assessment) -> None:
    """Print a station as `qc` shows it."""
    table, judged = assessment.table(), assessment.judged
    rows = tuple((*row, status_word(entry)) for row, entry in zip(table.rows, judged, strict=True))
    header, *lines = _aligned_lines(Table((*table.columns, ""), rows))
    _echo(_heading(assessment), header)
    for line, entry in zip(lines, judged, strict=True):
        _echo(line, *(f"      {text}" for text in reading_notes(entry)))
    if table.legend:
        _echo(f"  {table.legend}")
    for reduced in reduced_tables(assessment):
        _echo(f"  {reduced.legend}".rstrip(), *_aligned_lines(reduced))
    _echo(*_remarks(assessment), "")


def print_model(assessment: Assessment) -> None:
    """Print a station as `interpret` shows it."""
    _echo(_heading(assessment))
    if summary := assessment.summary():
        _echo(f"  {summary}")
    if table := model_table(assessment):
        _echo(*_aligned_lines(table))
    for further in further_tables(assessment):
        _echo(f"  {further.legend}", *_aligned_lines(further))
    for index, judged in enumerate(assessment.judged):
        if judged.in_force and judged.verdict is Verdict.REDO:
            left_out = _("Left out: {reading}.", reading=assessment.headline(index))
            _echo(f"  {left_out} {judged.flags[0].cause}")
    _echo(*_to_check(assessment), *_remarks(assessment), "")


def print_conclusions(assessments: Sequence[Assessment]) -> None:
    """Print what each method concludes from all its stations together."""
    for name in dict.fromkeys(assessment.station.method for assessment in assessments):
        of_method = [assessment for assessment in assessments if assessment.station.method == name]
        for table in conclusions_of(get_method(name), of_method):
            _echo(table.legend, *_aligned_lines(table), "")


def print_table(table: Table) -> None:
    _echo(*_aligned_lines(table))


def _heading(assessment: Assessment) -> str:
    count = ngettext("{count} reading", "{count} readings", len(assessment.judged))
    simulated = [_("SIMULATED")] if assessment.station.simulated else []
    crew = [_("crew {name}", name=name)] if (name := assessment.station.crew_name) else []
    title = station_title(assessment.station)
    return "  ".join([title, assessment.verdict.word, count, *simulated, *crew])


def _to_check(assessment: Assessment) -> Iterator[str]:
    """A line for each kind of doubt, with the first reading that raised it."""
    doubts: dict[str, list[int]] = {}
    for index, judged in enumerate(assessment.judged):
        if judged.in_force and judged.verdict is Verdict.CHECK:
            doubts.setdefault(judged.flags[0].code, []).append(index)
    for first, *others in doubts.values():
        more = _(" and {count} more", count=len(others)) if others else ""
        cause = assessment.judged[first].flags[0].cause
        yield f"  {Verdict.CHECK.word} {assessment.headline(first)}{more}. {cause}"


def _remarks(assessment: Assessment) -> Iterator[str]:
    return (f"  {remark}" for remark in station_remarks(assessment))


def _aligned_lines(table: Table) -> list[str]:
    rows = [table.columns, *table.rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            " " * (width + 2 - cell_len(cell)) + cell
            for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def _echo(*lines: str) -> None:
    for line in lines:
        click.echo(printable(line))
