"""What the tables of every method share: a station's name and place, and a reading's history."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Origin, Place, Reading, Station
from fieldapp.formats.options import ParsedStations
from fieldapp.formats.table.messages import (
    AmbiguousColumn,
    NoReadings,
    at_row,
    quoted,
    rows_summary,
)
from fieldapp.formats.table.records import Record, RecordTable, TablePart, first_value
from fieldapp.formats.table.units import DEGREES, LENGTH, folded, spellings
from fieldapp.formats.table.vocabulary import Quantity, is_station_heading

NOTE_SEPARATOR = " | "

QUANTITIES = (
    Quantity(
        "station",
        "station|station name|station id|station no|name|sounding|sounding name|sounding number|"
        "sounding no|sounding id|ves|ves no|ves id|ves name|ves point|sev|sondeo|estación|nombre|"
        "sondage|nom|вэз|номер вэз|точка вэз|вез|пикет|пк|пікет|станция|станція|зондирование|"
        "picket|piquet|piquete",
        in_form=True,
    ),
    Quantity("station_number", "station number"),
    Quantity("point", "point|site|location|punto|sitio|точка|пункт"),
    Quantity("profile", "profile|perfil|profil|профиль|профіль|пр", in_form=True),
    Quantity("line", "line|línea|ligne|линия|лінія", in_form=True),
    Quantity("x", "x|easting|east|utm x|utm e|gps coordinate east|este", LENGTH, in_form=True),
    Quantity("y", "y|northing|north|utm y|utm n|gps coordinate north|norte", LENGTH, in_form=True),
    Quantity(
        "elevation",
        "elevation|elev|altitude|alt|z|elevación|altitud|cota|высота|отметка|альтитуда|висота",
        LENGTH,
        in_form=True,
    ),
    Quantity(
        "borehole",
        "borehole|borehole depth|скважина|глубина по скважине|свердловина|pozo|forage",
        LENGTH,
        in_form=True,
    ),
    Quantity(
        "borehole_tolerance",
        "borehole tolerance|borehole depth tolerance|допуск по скважине|погрешность по скважине",
        LENGTH,
        in_form=True,
    ),
    Quantity("distance", "distance|chainage|distancia|расстояние|дистанция|відстань", LENGTH),
    Quantity("station_x", "station x", LENGTH),
    Quantity("station_y", "station y", LENGTH),
    Quantity("accuracy", "accuracy", LENGTH),
    Quantity("latitude", "latitude|lat|latitud|широта", DEGREES, in_form=True),
    Quantity("longitude", "longitude|lon|long|longitud|долгота|довгота", DEGREES, in_form=True),
    Quantity("date", "date|fecha|дата", in_form=True),
    Quantity("time", "time|date time|timestamp|fecha y hora|date et heure|дата и время|дата і час"),
    Quantity("operator", "operator|operador|opérateur|оператор", in_form=True),
    Quantity("instrument", "instrument|instrumento|equipo|appareil|прибор|прилад", in_form=True),
    Quantity(
        "notes",
        "notes|note|comment|comments|remark|remarks|notas|observaciones|remarques|commentaire|"
        "примечание|примечания|примітка|примітки",
    ),
    *(
        Quantity(key, key)
        for key in (
            *("station_notes", "serial_number", "simulated", "utc", "gnss_utc"),
            *("struck", "strike_reason", "overruled", "control", "profiling"),
        )
    ),
)

_WHOLE_NUMBER = re.compile(r"^(\d+)[.,]0+$")
_YES = spellings("yes|true|1|x|y|да|истина|так|sí|verdadero|oui|vrai")
_NO = spellings("no|false|0|n|нет|ложь|ні|falso|non|faux")


@dataclass
class StationRows:
    """The records of one station."""

    name: str
    line: str
    part: TablePart
    named: bool
    """Each row names the station, so all of them are certainly its own."""
    records: list[Record] = field(default_factory=list)


def groups_of(parts: Sequence[TablePart], stem: str) -> list[StationRows]:
    """Group the records by station, in the order of their first rows.

    `stem` names a station that has no name."""
    groups: dict[tuple[object, ...], StationRows] = {}
    several = len({part.heading for part in parts}) > 1
    for place, part in enumerate(parts):
        key = _naming_key(part)
        headings = [line for line in part.heading if is_station_heading(line)]
        default = part.label or (headings[-1] if headings and several else "")
        if default.isdigit() and part.label:
            default = f"{stem} {default}"
        name = line = ""
        for record in part.records:
            # A name that is written once, or in a merged cell, holds for the rows under it.
            written = record.texts.get(key, "")
            own_line = record.texts.get("line") or (
                key != "profile" and record.texts.get("profile")
            )
            line = own_line or (line if written in {"", name} and not record.is_exported else "")
            name = written or name
            in_column = key in part.columns
            title = " ".join(filter(None, (name, default))) if in_column else default or name
            number = record.texts.get("station_number") if key == "station" else None
            identity = (title, line, number, in_column or place)
            if identity not in groups:
                groups[identity] = StationRows(title or stem, line, part, in_column)
            groups[identity].records.append(record)
    return list(groups.values())


def join_pages(
    groups: Sequence[StationRows], position: Callable[[Record], Hashable]
) -> list[StationRows]:
    """Join the groups that are pages of one station.

    A header that is repeated continues a station, unless its positions come again.
    """
    result: list[StationRows] = []
    taken: set[Hashable] = set()
    for group in groups:
        positions = set(map(position, group.records))
        last = result[-1] if result and not group.named else None
        if (
            last
            and (last.name, last.line) == (group.name, group.line)
            and taken.isdisjoint(positions)
        ):
            last.records += group.records
            taken |= positions
        else:
            result.append(group)
            taken = positions
    return result


def whole_name(name: str) -> str:
    """A name without a spare `.0`. A spreadsheet or a script may write profile 3 as 3.0."""
    return _WHOLE_NUMBER.sub(r"\1", name)


def number_unnamed(groups: list[StationRows]) -> list[StationRows]:
    """Number the stations that no column names, where they would bear one name."""
    counts = Counter((group.name, group.line) for group in groups if not group.named)
    seen: Counter[tuple[str, str]] = Counter()
    for group in groups:
        if counts[key := (group.name, group.line)] > 1:
            seen[key] += 1
            group.name = f"{group.name} {seen[key]}"
    return groups


def _naming_key(part: TablePart) -> str:
    """A `point` may as well count the readings, so it names stations only where it repeats."""
    if "station" in part.columns or any("station" in record.texts for record in part.records[:1]):
        return "station"
    for key in ("station_number", "point"):
        if key in part.columns:
            names = [record.texts.get(key) for record in part.records]
            if 2 * len(set(names)) <= len(names):
                return key
    return "profile" if "profile" in part.columns else "station"


def is_yes(record: Record, key: str) -> bool:
    word = folded(record.texts.get(key, ""))
    if word and word not in _YES and word not in _NO:
        cause = _(
            "{cell} in column {column} is neither yes nor no. Write one of those.",
            cell=quoted(record.texts[key]),
            column=key,
        )
        raise UserError(at_row(record.row, cause))
    return word in _YES


def says_yes_or_no(texts: Iterable[str]) -> bool:
    """Whether these are a column of marks. Letters and digits alone may as well be names."""
    words = set(map(folded, texts))
    return words <= _YES | _NO and any(len(word) > 1 for word in words)


def reading_of(record: Record, position: Json, values: Json, file: str) -> Reading:
    """Make a reading, with the origin and the marks that its row gives."""
    texts = record.texts
    origin = Origin(
        operator=texts.get("operator", ""),
        instrument=texts.get("instrument", ""),
        serial_number=texts.get("serial_number", ""),
        simulated="simulated" in texts and is_yes(record, "simulated"),
        gnss_utc=texts.get("gnss_utc"),
        file=file,
        row=record.row,
        day=record.day,
    )
    return Reading(
        position,
        values,
        origin,
        utc=texts.get("utc"),
        struck="struck" in texts and is_yes(record, "struck"),
        strike_reason=texts.get("strike_reason", ""),
        control="control" in texts and is_yes(record, "control"),
        overruled="overruled" in texts and is_yes(record, "overruled"),
        notes=_notes(texts.get("notes", "")),
    )


def station_of(
    group: StationRows, method: str, setup: Json, readings: Sequence[Reading], walks: bool
) -> Station:
    """Make the station of a group.

    `walks` says that `x` and `y` are the readings' places, and not the station's.
    """
    notes = next(
        (
            record.texts["station_notes"]
            for record in group.records
            if "station_notes" in record.texts
        ),
        "",
    )
    return Station(
        method,
        group.name,
        group.line,
        _place(group.records, walks),
        setup,
        readings=tuple(readings),
        notes=_notes(notes),
    )


def parsed_stations(
    table: RecordTable, stations: Sequence[Station], warnings: Sequence[str]
) -> ParsedStations:
    """A table's stations, with the account of its rows."""
    if not stations and warnings:
        raise NoReadings(_("no row holds a reading. The first is {row}", row=warnings[0]))
    if not stations:
        raise NoReadings(_("there is no table of numbers in it. Is it the right file?"))
    if table.question:
        raise AmbiguousColumn(table.question)
    used = {reading.origin.row or 0 for station in stations for reading in station.readings}
    left_out = {record.row for record in table.records} - used
    read_notes = (*table.read_notes, rows_summary(used, left_out))
    return ParsedStations(stations, read_notes, tuple(dict.fromkeys((*table.warnings, *warnings))))


def _notes(text: str) -> tuple[str, ...]:
    return tuple(text.split(NOTE_SEPARATOR)) if text else ()


def on_earth(latitude: float | None, longitude: float | None) -> dict[str, float]:
    """As a place's fields, if both are sound. Receivers without a fix write 0, 0."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return {}
    is_sound = abs(latitude) <= 90 and abs(longitude) <= 360
    return {"latitude": latitude, "longitude": longitude} if is_sound else {}


def _place(records: Sequence[Record], walks: bool) -> Place:
    """The first value of each coordinate."""
    first = partial(first_value, records)
    distances = {record.value("distance") for record in records} - {None}
    x_m = first("station_x" if walks else "x")
    if x_m is None and not walks and len(distances) == 1:
        x_m = distances.pop()
    return Place(
        **on_earth(first("latitude"), first("longitude")),
        elevation_m=first("elevation"),
        accuracy_m=first("accuracy"),
        x_m=x_m,
        y_m=first("station_y" if walks else "y"),
        borehole_m=first("borehole") or None,
        borehole_tolerance_m=abs(first("borehole_tolerance") or 0) or None,
    )
