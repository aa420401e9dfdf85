"""How a method's stations are exported: the tables that all methods share, and its own writers."""

import csv
import io
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station, distinct_names
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.formats.table.cells import escape_formula
from fieldapp.methods.assessment import Assessment, findings_of

_Rows = Callable[[Assessment], Iterable[Json]]
_NAME = ("station", "line")
STATE_COLUMNS = (
    *("verdict", "flags", "messages", "used", "struck", "strike_reason", "superseded"),
    *("overruled", "control", "notes", "simulated", "utc", "gnss_utc", "operator", "instrument"),
    *("serial_number", "date"),
)
_STATION = (
    *("latitude", "longitude", "elevation_m", "accuracy_m", "x_m", "y_m", "borehole_m"),
    *("station_verdict", "station_notes", "station_number", "crew"),
)


@dataclass(frozen=True)
class Listing:
    """A table over all the stations of one method."""

    name: str
    assessments: Sequence[Assessment]
    method_columns: Sequence[str]
    station_rows: _Rows

    @property
    def columns(self) -> list[str]:
        columns = list(dict.fromkeys((*_NAME, *self.method_columns, *_STATION)))
        if any(assessment.station.place.borehole_tolerance_m for assessment in self.assessments):
            columns.insert(columns.index("borehole_m") + 1, "borehole_tolerance_m")
        return columns

    def rows(self) -> Iterator[list[object]]:
        columns = self.columns
        for number, assessment in enumerate(self.assessments, 1):
            station = assessment.station
            shared = {
                "station": station.name,
                "line": station.line,
                "crew": station.crew_name,
                "simulated": station.simulated,
                **station.place.as_json(),
                "station_verdict": assessment.verdict.value,
                "station_notes": NOTE_SEPARATOR.join(station.notes),
                # Two stations may bear one name.
                "station_number": number,
            }
            for row in self.station_rows(assessment):
                yield [row.get(column, shared.get(column)) for column in columns]


def plain_listings(assessments: Sequence[Assessment]) -> list[Listing]:
    """Of any method: each reading's own keys, and the rows of what was found."""
    values = (
        assessment.reading_result(index).method_values()
        for assessment in assessments
        for index in range(len(assessment.judged))
    )
    readings = partial(reading_rows, lambda *_at: {})
    tables = [Listing("readings", assessments, (*keys_of(values), *STATE_COLUMNS), readings)]
    for name in keys_of(findings_of(assessment) for assessment in assessments):
        rows = partial(_result_rows, name)
        columns = keys_of(row for assessment in assessments for row in rows(assessment))
        tables.append(Listing(name, assessments, (*columns, "simulated"), rows))
    return tables


def _result_rows(name: str, assessment: Assessment) -> Sequence[Json]:
    return findings_of(assessment).get(name, ())


def keys_of(rows: Iterable[Json]) -> list[str]:
    """Every key of these rows, in the order of first appearance."""
    return list(dict.fromkeys(key for row in rows for key in row))


def reading_rows(
    method_cells: Callable[[Assessment, int], Json], assessment: Assessment
) -> Iterator[Json]:
    """A row per reading: its result, then the cells that its method adds, then its state."""
    for index, judged in enumerate(assessment.judged):
        reading = judged.reading
        yield {
            **assessment.reading_result(index).to_dict(),
            **method_cells(assessment, index),
            "flags": " ".join(flag.code for flag in judged.flags),
            "messages": NOTE_SEPARATOR.join(flag.message for flag in judged.flags),
            "strike_reason": reading.strike_reason,
            "notes": NOTE_SEPARATOR.join(reading.notes),
            "serial_number": reading.origin.serial_number,
            # Beside a time in UTC, the crew's own date might be read back as another day's.
            "date": None if reading.utc else reading.origin.day,
        }


class SampleSource(Protocol):
    """Stations as they are stored, with the samples of each record by the record's id."""

    @property
    def stations(self) -> Sequence[Station]: ...

    @property
    def series(self) -> Callable[[str], Iterable[bytes]]: ...

    @property
    def series_bytes(self) -> Callable[[str], int]: ...


Writer = Callable[[Sequence[Assessment], str], Output]
"""Makes the files of one method's stations, with names that start with the given stem."""
RecordWriter = Callable[[Collection[str], SampleSource, str], Output]
"""Makes the files of the raw records behind the stations that have the given ids."""


@dataclass(frozen=True)
class MethodWriters:
    """What a method puts into an export. The defaults serve any method."""

    listings: Callable[[Sequence[Assessment]], list[Listing]] = plain_listings
    """Its tables for CSV and for the journal, with the readings first."""
    formats: Mapping[str, Writer] = field(default_factory=dict)
    """The writers of its own formats, by the names that `OwnFormats` lists."""
    records: Mapping[str, RecordWriter] = field(default_factory=dict)
    """The writers of its raw records, by the name of the format that they go with."""
    names_method: bool = True
    """Its tables and figures have the method in their names, as stations may share a name."""

    def file_stem(self, assessments: Sequence[Assessment], stem: str) -> str:
        """How the names of these stations' tables and figures start."""
        return f"{stem}_{assessments[0].station.method}" if self.names_method else stem

    def csv_files(self, assessments: Sequence[Assessment], stem: str) -> Output:
        """A file for each listing. The numbers in their names keep the readings first."""
        stem = self.file_stem(assessments, stem)
        documents = tuple(
            Document(f"{stem}_{number}_{table.name}.csv", partial(_listing_csv, table))
            for number, table in enumerate(self.listings(assessments), 1)
        )
        names = distinct_names(assessment.station for assessment in assessments)
        empty = [
            names[assessment.station.id] for assessment in assessments if not assessment.judged
        ]
        notes = tuple(
            "csv: " + _("'{name}' has no readings, and is left out.", name=printable(name))
            for name in empty
        )
        return Output(documents, notes)


def _listing_csv(table: Listing) -> bytes:
    return csv_bytes(table.columns, table.rows())


def csv_bytes(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """A table as a CSV file that a spreadsheet opens safely."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    # Without the mark, Excel takes the file for the local code page.
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case int() | float():
            return f"{value:.12g}"
        case str():
            return escape_formula(printable(value).strip())
        case _:
            return json.dumps(value)


def layer_rows(model: Json) -> Iterator[Json]:
    """A row per layer, from the top down and numbered from 1.

    The last has no thickness or bottom."""
    top_m = 0.0
    layers = zip(model["rho_ohmm"], [*model["thickness_m"], None], strict=True)
    for number, (rho_ohmm, thickness_m) in enumerate(layers, 1):
        yield {
            "layer": number,
            "rho_ohmm": rho_ohmm,
            "thickness_m": thickness_m,
            "top_m": top_m,
            "bottom_m": thickness_m and top_m + thickness_m,
        }
        top_m += thickness_m or 0
