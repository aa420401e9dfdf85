"""The CSV files of a package. What they share is here, and a method adds its own columns."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.formats.rmt import exported as rmt
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.formats.table.formulas import guarded
from fieldapp.formats.ves import exported as ves
from fieldapp.methods.interface import Assessment

_Rows = Callable[[Assessment], Iterable[Json]]

_NAME = ("station", "line")
_STATE = (
    *("verdict", "flags", "messages", "used", "struck", "strike_reason", "superseded"),
    *("overruled", "control", "notes", "simulated", "utc", "gnss_utc", "operator", "instrument"),
    "serial_number",
)
_STATION = (
    *("latitude", "longitude", "elevation_m", "accuracy_m", "x_m", "y_m", "borehole_m"),
    *("station_verdict", "station_notes", "station_number", "crew"),
)


def ves_tables(assessments: Sequence[Assessment], stem: str) -> Output:
    """The numbers in their names keep the readings first in any folder."""
    of_profiles = ves.PROFILE_COLUMNS if any(map(ves.is_profile, assessments)) else ()
    tables: dict[str, tuple[Sequence[str], _Rows]] = {
        "1_readings": (
            (*ves.RESULT_COLUMNS, *_STATE, *ves.DETAIL_COLUMNS, *of_profiles),
            partial(_reading_rows, ves.reading_cells),
        ),
        "2_curves": ((*ves.CURVE_COLUMNS, "simulated"), ves.curve_cells),
        "3_layers": ((*ves.LAYER_COLUMNS, "simulated"), ves.layer_cells),
    }
    return _output(assessments, stem, tables)


def rmt_tables(assessments: Sequence[Assessment], stem: str) -> Output:
    tables: dict[str, tuple[Sequence[str], _Rows]] = {
        "rmt_1_readings": (
            (*rmt.RESULT_COLUMNS, *_STATE, *rmt.DETAIL_COLUMNS),
            partial(_reading_rows, rmt.reading_cells),
        ),
        "rmt_2_layers": ((*rmt.LAYER_COLUMNS, "simulated"), rmt.layer_cells),
    }
    return _output(assessments, stem, tables)


def plain_tables(assessments: Sequence[Assessment], stem: str) -> Output:
    """Of any method: each reading's own keys, and the rows of what was found."""
    method = assessments[0].station.method
    own = (one.reading_keys(index) for one in assessments for index in range(len(one.judged)))
    tables: dict[str, tuple[Sequence[str], _Rows]] = {
        f"{method}_1_readings": ((*_keys(own), *_STATE), partial(_reading_rows, lambda *_at: {}))
    }
    for number, name in enumerate(_keys(one.results() for one in assessments), 2):
        rows = partial(_result_rows, name)
        columns = _keys(row for one in assessments for row in rows(one))
        tables[f"{method}_{number}_{name}"] = (*columns, "simulated"), rows
    return _output(assessments, stem, tables)


def _result_rows(name: str, assessment: Assessment) -> Sequence[Json]:
    return assessment.results().get(name, ())


def _keys(rows: Iterable[Json]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _output(
    assessments: Sequence[Assessment], stem: str, tables: Mapping[str, tuple[Sequence[str], _Rows]]
) -> Output:
    documents = tuple(
        Document(f"{stem}_{name}.csv", partial(_table, assessments, columns, rows))
        for name, (columns, rows) in tables.items()
    )
    notes = tuple(
        "csv: " + _("'{name}' has no readings, and is left out.", name=printable(one.station.name))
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
            **assessment.reading_report(index),
            **own_cells(assessment, index),
            "flags": " ".join(flag.code for flag in judged.flags),
            "messages": NOTE_SEPARATOR.join(flag.message for flag in judged.flags),
            "strike_reason": reading.strike_reason,
            "notes": NOTE_SEPARATOR.join(reading.notes),
            "serial_number": reading.origin.serial_number,
        }


def _table(
    assessments: Sequence[Assessment],
    own_columns: Sequence[str],
    rows: _Rows,
) -> bytes:
    columns = list(dict.fromkeys((*_NAME, *own_columns, *_STATION)))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for number, assessment in enumerate(assessments, 1):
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
        for row in rows(assessment):
            writer.writerow(_cell(row.get(column, shared.get(column))) for column in columns)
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
