"""The tables of a package. What they share is here, and a method adds its own columns."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from fieldapp.core.i18n import _
from fieldapp.core.records import Json, distinct_names
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.formats.table.formulas import guarded
from fieldapp.methods.assessment import Assessment, findings_of
from fieldapp.methods.rmt.formats import exported as rmt
from fieldapp.methods.ves.formats import exported as ves

_Rows = Callable[[Assessment], Iterable[Json]]

_NAME = ("station", "line")
_STATE = (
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
    own_columns: Sequence[str]
    own_rows: _Rows

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys((*_NAME, *self.own_columns, *_STATION)))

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
            for row in self.own_rows(assessment):
                yield [row.get(column, shared.get(column)) for column in columns]


def by_method(assessments: Iterable[Assessment]) -> dict[str, list[Assessment]]:
    own: dict[str, list[Assessment]] = {}
    for one in assessments:
        own.setdefault(one.station.method, []).append(one)
    return own


def listings(assessments: Sequence[Assessment]) -> list[Listing]:
    """Of one method's stations, the readings first."""
    own = {"ves": _ves_listings, "rmt": _rmt_listings}
    return own.get(assessments[0].station.method, _plain_listings)(assessments)


def ves_tables(assessments: Sequence[Assessment], stem: str) -> Output:
    return _output(assessments, stem, _ves_listings(assessments))


def rmt_tables(assessments: Sequence[Assessment], stem: str) -> Output:
    return _output(assessments, f"{stem}_rmt", _rmt_listings(assessments))


def plain_tables(assessments: Sequence[Assessment], stem: str) -> Output:
    method = assessments[0].station.method
    return _output(assessments, f"{stem}_{method}", _plain_listings(assessments))


def _ves_listings(assessments: Sequence[Assessment]) -> list[Listing]:
    of_profiles = ves.PROFILE_COLUMNS if any(map(ves.is_profile, assessments)) else ()
    columns = (*ves.RESULT_COLUMNS, *_STATE, *ves.DETAIL_COLUMNS, *of_profiles)
    return [
        Listing("readings", assessments, columns, partial(_reading_rows, ves.reading_cells)),
        Listing("curves", assessments, (*ves.CURVE_COLUMNS, "simulated"), ves.curve_cells),
        Listing("layers", assessments, (*ves.LAYER_COLUMNS, "simulated"), ves.layer_cells),
    ]


def _rmt_listings(assessments: Sequence[Assessment]) -> list[Listing]:
    columns = (*rmt.RESULT_COLUMNS, *_STATE, *rmt.DETAIL_COLUMNS)
    return [
        Listing("readings", assessments, columns, partial(_reading_rows, rmt.reading_cells)),
        Listing("layers", assessments, (*rmt.LAYER_COLUMNS, "simulated"), rmt.layer_cells),
    ]


def _plain_listings(assessments: Sequence[Assessment]) -> list[Listing]:
    """Of any method: each reading's own keys, and the rows of what was found."""
    own = (one.reading_keys(index) for one in assessments for index in range(len(one.judged)))
    readings = partial(_reading_rows, lambda *_at: {})
    tables = [Listing("readings", assessments, (*keys_of(own), *_STATE), readings)]
    for name in keys_of(findings_of(one) for one in assessments):
        rows = partial(_result_rows, name)
        columns = keys_of(row for one in assessments for row in rows(one))
        tables.append(Listing(name, assessments, (*columns, "simulated"), rows))
    return tables


def _result_rows(name: str, assessment: Assessment) -> Sequence[Json]:
    return findings_of(assessment).get(name, ())


def keys_of(rows: Iterable[Json]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _output(assessments: Sequence[Assessment], stem: str, tables: Sequence[Listing]) -> Output:
    """The numbers in their names keep the readings first in any folder."""
    documents = tuple(
        Document(f"{stem}_{number}_{table.name}.csv", partial(_listing_csv, table))
        for number, table in enumerate(tables, 1)
    )
    names = distinct_names(one.station for one in assessments)
    notes = tuple(
        "csv: "
        + _("'{name}' has no readings, and is left out.", name=printable(names[one.station.id]))
        for one in assessments
        if not one.judged
    )
    return Output(documents, notes)


def _reading_rows(
    own_cells: Callable[[Assessment, int], Json], assessment: Assessment
) -> Iterator[Json]:
    for index, judged in enumerate(assessment.judged):
        reading = judged.reading
        yield {
            **assessment.reading_result(index).to_dict(),
            **own_cells(assessment, index),
            "flags": " ".join(flag.code for flag in judged.flags),
            "messages": NOTE_SEPARATOR.join(flag.message for flag in judged.flags),
            "strike_reason": reading.strike_reason,
            "notes": NOTE_SEPARATOR.join(reading.notes),
            "serial_number": reading.origin.serial_number,
            # Beside a time in UTC, the crew's own date might be read back as another day's.
            "date": None if reading.utc else reading.origin.day,
        }


def _listing_csv(table: Listing) -> bytes:
    return csv_bytes(table.columns, table.rows())


def csv_bytes(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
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
            return guarded(printable(value).strip())
        case _:
            return json.dumps(value)
