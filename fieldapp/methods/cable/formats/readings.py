"""A table of pickets and amplitudes to long-cable stations, one for each profile and cable."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.quantities import MILLIVOLTS
from fieldapp.formats.stations import StationRows, is_yes, reading_of, station_of, whole_name
from fieldapp.formats.table.messages import NoReadings, at_row, default_warning, quoted
from fieldapp.formats.table.records import Record, RecordTable, TablePart, first_value, in_range
from fieldapp.formats.table.units import Dimension, folded
from fieldapp.methods.cable.formats import vocabulary
from fieldapp.methods.cable.formats.vocabulary import COMPONENTS, VOCABULARY
from fieldapp.methods.cable.setup import CableSetup
from fieldapp.methods.cable.values import CablePosition, CableValues

# What is written once holds for the rows under it: to the table's end, or to the profile's.
_OF_THE_SURVEY = ("frequency", "source_length", "mn", "coil")
_PICKET = ("x", "offset")


@dataclass
class TableProfile(StationRows):
    """The rows of one profile, measured with one position of the cable."""

    cable: str = ""


def profiles_of(parts: Sequence[TablePart], stem: str) -> list[TableProfile]:
    """Group the rows into profiles, in the order of their first rows.

    `stem` names a profile that has no name."""
    profiles: dict[tuple[object, ...], TableProfile] = {}
    for part, record in _filled_down(parts):
        cable, line, name = (record.texts.get(key, "") for key in ("cable", "line", "station"))
        key = (cable, line, name, record.texts.get("station_number"), record.value("cable_at"))
        if key not in profiles:
            profiles[key] = TableProfile(name, line, part, bool(name), cable=cable)
        profiles[key].records.append(record)
    several = len({profile.cable for profile in profiles.values()}) > 1
    for profile in profiles.values():
        if not profile.named:
            profile.line = profile.line or stem
            profile.name = (
                f"{profile.cable}/{profile.line}" if several and profile.cable else profile.line
            )
    return list(profiles.values())


def _filled_down(parts: Sequence[TablePart]) -> Iterator[tuple[TablePart, Record]]:
    """Give each row the cable, the profile and the conditions that were last written."""
    names = dict.fromkeys(("cable", "line", "station"), "")
    of_survey: dict[str, WrittenNumber] = {}
    of_owner: dict[tuple[str, str], WrittenNumber] = {}
    for part in parts:
        for record, record_names in zip(part.records, _names(part), strict=True):
            if record.is_exported:
                yield part, replace(record, texts={**record.texts, **record_names})
                continue
            if any(names[key] != name for key, name in record_names.items()):
                names |= {"station": "", **record_names}
            of_survey |= {
                key: number for key, number in record.numbers.items() if key in _OF_THE_SURVEY
            }
            numbers = {**of_survey, **record.numbers}
            for key, owner in (("cable_at", names["cable"]), ("along", names["line"])):
                if number := numbers.get(key) or of_owner.get((key, owner)):
                    numbers[key] = of_owner[key, owner] = number
            yield part, replace(record, numbers=numbers, texts={**record.texts, **names})


def _names(part: TablePart) -> Iterator[dict[str, str]]:
    """The names in each row. Where no column has them, a cable or a profile goes by its place."""
    first = part.records[0].texts
    stations = [record.texts.get("station") for record in part.records]
    # A `station` that changes with every row only counts the pickets.
    counts_rows = not part.is_exported and 1 < len(stations) == len(set(stations))
    places = {record.value("along") for record in part.records}
    is_by_along = first.keys().isdisjoint(("profile", "line", "station")) and (
        1 < len(places) <= len(part.records) / 2
    )
    for record in part.records:
        texts, at_m, along_m = record.texts, record.value("cable_at"), record.value("along")
        by_place = at_m is not None and "cable" not in first and not part.is_exported
        names = {
            "cable": texts.get("cable") or (f"{at_m:g}" if by_place else ""),
            "line": " ".join(filter(None, (texts.get("profile") or texts.get("line"), part.label)))
            or (f"{along_m:g}" if is_by_along and along_m is not None else ""),
            "station": "" if counts_rows else texts.get("station", ""),
        }
        if not part.is_exported:
            names = {key: whole_name(name) for key, name in names.items()}
        yield {key: name for key, name in names.items() if name}


# Pickets and offsets may each be rounded to the metre.
_AGREEMENT_M = 1.0


def cable_places_m(profiles: Sequence[TableProfile], warnings: list[str]) -> list[float]:
    """Where each profile crosses its cable. One that doesn't say goes by the cable's others."""
    stated = [_stated_m(profile, warnings) for profile in profiles]
    places_m = {
        profile.cable: at_m
        for profile, at_m in zip(profiles, stated, strict=True)
        if at_m is not None
    }
    cables = list(dict.fromkeys(profile.cable for profile in profiles))
    unplaced = [cable for cable in cables if cable not in places_m]
    step_m = CableSetup().cable_step_m
    last_m = max(places_m.values(), default=-step_m)
    places_m |= {cable: last_m + number * step_m for number, cable in enumerate(unplaced, 1)}
    if unplaced and len(cables) > 1:
        text = _(
            "the cables' pickets are not given, so they are laid {step_m:g} m apart, in their "
            "order. Add a column cable_at_m.",
            step_m=step_m,
        )
        warnings.append(text)
    elif unplaced and not any("offset" in profile.part.columns for profile in profiles):
        warnings.append(_("the cable is taken to lie at picket 0. Add cable_at_m or offset_m."))
    return [
        places_m[profile.cable] if at_m is None else at_m
        for profile, at_m in zip(profiles, stated, strict=True)
    ]


def _stated_m(profile: TableProfile, warnings: list[str]) -> float | None:
    pairs = ((record.value("x"), record.value("offset")) for record in profile.records)
    implied_m = [x_m - off_m for x_m, off_m in pairs if x_m is not None and off_m is not None]
    given_m = profile.records[0].value("cable_at")
    if not implied_m:
        return given_m
    at_m = round(median(implied_m), 6) if given_m is None else given_m
    astray = sum(abs(one_m - at_m) > _AGREEMENT_M for one_m in implied_m)
    if astray:
        text = _(
            "the pickets of {station} don't agree with its offsets. The offsets count.",
            station=quoted(profile.name),
        )
        warnings.append(text)
    return at_m if 2 * astray < len(implied_m) else given_m


def picket_m(record: Record, cable_at_m: float) -> float | None:
    """A row's place on the picket scale, from its offset or else from its `x`."""
    offset_m = record.value("offset")
    return record.value("x") if offset_m is None else round(offset_m + cable_at_m, 6)


# What a row may have of its own, and the quantity that gives it.
_GEOMETRY = {"along_m": "along", "frequency_hz": "frequency", "source_length_m": "source_length"}
_VALUES = {"current_a": "current", "deviation_pct": "deviation"}


def read_profiles(table: RecordTable, file: str, stem: str) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    parts = [_from_long_form(part) if is_long_form(part.columns) else part for part in table.parts]
    for part in parts:
        _check_columns(part)
    profiles = profiles_of(parts, stem)
    warnings: list[str] = []
    places_m = cable_places_m(profiles, warnings)
    stations = [
        _station(profile, at_m, file, warnings)
        for profile, at_m in zip(profiles, places_m, strict=True)
    ]
    return [station for station in stations if station.readings], list(dict.fromkeys(warnings))


def is_long_form(keys: Iterable[str]) -> bool:
    """Whether these columns give one amplitude a row, and name its component."""
    return set(keys) & {"component", "amplitude", *COMPONENTS} == {"component", "amplitude"}


def _from_long_form(part: TablePart) -> TablePart:
    """Put each row's amplitude under its component.

    A component that is written once holds for the rows under it, and a picket for the row under it
    if that has the other component.
    """
    records: list[Record] = []
    component = None
    for record in part.records:
        if not (component := _component(record) or component):
            raise UserError(at_row(record.row, _("it names no component. Write hy, hz or ex.")))
        numbers = {
            component if key == "amplitude" else key: number
            for key, number in record.numbers.items()
        }
        if records and numbers.keys().isdisjoint(_PICKET) and component not in records[-1].numbers:
            above = part.records[len(records) - 1].numbers
            numbers |= {key: above[key] for key in (*_PICKET, "elevation") if key in above}
        texts = {**record.texts, "component": component}
        records.append(replace(record, numbers=numbers, texts=texts))
    units = part.units.get("amplitude", frozenset())
    if any("ex" in record.numbers for record in records):
        # The volts among them are the line's, and say nothing of the coil's unit.
        units -= set(MILLIVOLTS.by_spelling.values())
    return replace(part, records=tuple(records), units={**part.units, "hy": units})


def _check_columns(part: TablePart) -> None:
    if part.columns.keys().isdisjoint(COMPONENTS) and not is_long_form(part.columns):
        cause = _(
            "no column is known to hold Hy, Hz or Ex. Name the columns, as in "
            "{option.columns} {example}.",
            example=VOCABULARY.example,
        )
        raise NoReadings(at_row(part.header_row, cause))
    if len(_kinds_of_amplitude(part)) > 1:
        cause = _("Hy and Hz are in units that can't be compared. Give both in one unit.")
        raise UserError(at_row(part.header_row, cause))


def _kinds_of_amplitude(part: TablePart) -> list[Dimension]:
    stated = {unit for key in ("hy", "hz") for unit in part.units.get(key, ())}
    return [
        kind for kind in vocabulary.KINDS_OF_AMPLITUDE if stated & set(kind.by_spelling.values())
    ]


def _station(profile: TableProfile, cable_at_m: float, file: str, warnings: list[str]) -> Station:
    placed = []
    for record in profile.records:
        if (x_m := picket_m(record, cable_at_m)) is None:
            warnings.append(at_row(record.row, _("it has no picket or offset, and is left out.")))
        else:
            placed.append((record, x_m))
    usual = _usual_geometry(profile.records, warnings)
    # One elevation for a whole profile is the station's.
    has_relief = len({record.value("elevation") for record in profile.records} - {None}) > 1
    readings = []
    for record, x_m in placed:
        geometry = {name: record.value(key) for name, key in _GEOMETRY.items()}
        component = _component(record)
        with in_range(record):
            # All are checked here, so that a fault is told at its own row.
            position = CablePosition.model_validate(
                {"x_m": x_m, "take": None if component == "hy" else component, **geometry}
            ).as_json()
            values = _values(record, component, has_relief)
        position = {name: value for name, value in position.items() if usual.get(name) != value}
        readings.append(reading_of(record, position, values, file))
    with in_range(profile.records[0]):
        setup = CableSetup.model_validate(
            {"cable_at_m": cable_at_m, **usual, **_equipment(profile)}
        )
    written = setup.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    station = station_of(profile, "cable", written, readings, walks=True)
    return _with_exported_place(station, profile.records[0])


def _with_exported_place(station: Station, record: Record) -> Station:
    """An export's `y_m` is the station's, where in other tables it is a picket's."""
    if not record.is_exported:
        return station
    return replace(station, place=station.place.model_copy(update={"y_m": record.value("y")}))


def _usual_geometry(records: Sequence[Record], warnings: list[str]) -> dict[str, float]:
    usual = {}
    for name, key in _GEOMETRY.items():
        if counts := Counter(
            record.numbers[key].value for record in records if key in record.numbers
        ):
            usual[name] = counts.most_common(1)[0][0]
        else:
            usual[name] = getattr(CableSetup(), name)
            warnings.append(default_warning(name, usual[name]))
    return usual


def _equipment(profile: TableProfile) -> Json:
    first = partial(first_value, profile.records)
    texts = profile.records[0].texts
    by_line = first("ex") is not None and first("hz") is None
    equipment: dict[str, Any] = {
        "cable": profile.cable or CableSetup().cable,
        "sensor": texts.get("sensor", "").casefold() or ("mn" if by_line else "coil"),
        "mn_m": first("mn"),
        "coil_mv_per_nt": first("coil"),
        "weak": first("weak"),
        "boreholes": texts.get("boreholes"),
    }
    # Where Hy is a field already, the coil's sensitivity has been applied.
    kinds = _kinds_of_amplitude(profile.part)
    if by_line and vocabulary.TESLAS in kinds:
        equipment["coil_mv_per_nt"] = 1.0
    elif by_line and vocabulary.AMPERES_PER_METRE in kinds:
        equipment["coil_mv_per_nt"] = vocabulary.MICROAMPERES_PER_METRE_IN_NT
    return equipment


def _component(record: Record) -> str | None:
    """The one component that a row took. An export shows its partner's as well."""
    text = record.texts.get("component", "")
    component = vocabulary.component_named(text)
    if folded(text) and not component:
        cause = _("{cell} is not a component. Write hy, hz or ex.", cell=quoted(text))
        raise UserError(at_row(record.row, cause))
    return component


def _values(record: Record, component: str | None, has_relief: bool) -> Json:
    values: dict[str, Any] = {key: record.value(key) for key in COMPONENTS}
    if component:
        values = {component: values[component]}
    values |= {name: record.value(key) for name, key in _VALUES.items()}
    values["elevation_m"] = record.value("elevation") if has_relief else None
    values["overload"] = is_yes(record, "overload")
    return CableValues.model_validate(values).model_dump(mode="json", exclude_defaults=True)
