"""A table of pickets and amplitudes to long-cable stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.formats.stations import is_yes, reading_of, station_of
from fieldapp.formats.table.messages import NoReadings, assumed, at_row, quoted
from fieldapp.formats.table.records import Part, Record, Table, first_value, in_range
from fieldapp.formats.table.units import Dimension, folded
from fieldapp.methods.cable.formats import vocabulary
from fieldapp.methods.cable.formats.geometry import cable_places_m, picket_m
from fieldapp.methods.cable.formats.profiles import TableProfile, profiles_of
from fieldapp.methods.cable.formats.vocabulary import COMPONENTS, VOCABULARY
from fieldapp.methods.cable.setup import Setup
from fieldapp.methods.cable.values import Position, Values

# What a row may have of its own, and the quantity that gives it.
_GEOMETRY = {"along_m": "along", "frequency_hz": "frequency", "source_length_m": "source_length"}
_VALUES = {"current_a": "current", "deviation_pct": "deviation"}


def read_profiles(table: Table, file: str, stem: str) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    for part in table.parts:
        _check_columns(part)
    profiles = profiles_of(table.parts, stem)
    warnings: list[str] = []
    places_m = cable_places_m(profiles, warnings)
    stations = [
        _station(profile, at_m, file, warnings)
        for profile, at_m in zip(profiles, places_m, strict=True)
    ]
    return [station for station in stations if station.readings], list(dict.fromkeys(warnings))


def _check_columns(part: Part) -> None:
    if part.columns.keys().isdisjoint(COMPONENTS):
        cause = _(
            "no column is known to hold Hy, Hz or Ex. Name the columns, as in "
            "{option.columns} {example}.",
            example=VOCABULARY.example,
        )
        raise NoReadings(at_row(part.header_row, cause))
    if len(_kinds_of_amplitude(part)) > 1:
        cause = _("Hy and Hz are in units that can't be compared. Give both in one unit.")
        raise UserError(at_row(part.header_row, cause))


def _kinds_of_amplitude(part: Part) -> list[Dimension]:
    stated = {unit for key in ("hy", "hz") for unit in part.units.get(key, ())}
    return [one for one in vocabulary.KINDS_OF_AMPLITUDE if stated & set(one.by_spelling.values())]


def _station(profile: TableProfile, cable_at_m: float, file: str, warnings: list[str]) -> Station:
    placed = []
    for record in profile.records:
        if (x_m := picket_m(record, cable_at_m)) is None:
            warnings.append(at_row(record.row, _("it has no picket or offset, and is left out.")))
        else:
            placed.append((record, x_m))
    usual = _usual_geometry(profile.records, warnings)
    readings = []
    for record, x_m in placed:
        own = {name: record.value(key) for name, key in _GEOMETRY.items()}
        component = _component(record)
        with in_range(record):
            # All are checked here, so that a fault is told at its own row.
            position = Position.model_validate(
                {"x_m": x_m, "take": None if component == "hy" else component, **own}
            ).as_json()
            values = _values(record, component)
        position = {name: one for name, one in position.items() if usual.get(name) != one}
        readings.append(reading_of(record, position, values, file))
    with in_range(profile.records[0]):
        setup = Setup.model_validate({"cable_at_m": cable_at_m, **usual, **_equipment(profile)})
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
        if counts := Counter(one.numbers[key].value for one in records if key in one.numbers):
            usual[name] = counts.most_common(1)[0][0]
        else:
            usual[name] = getattr(Setup(), name)
            warnings.append(assumed(name, usual[name]))
    return usual


def _equipment(profile: TableProfile) -> Json:
    first = partial(first_value, profile.records)
    texts = profile.records[0].texts
    by_line = first("ex") is not None and first("hz") is None
    equipment: dict[str, Any] = {
        "cable": profile.cable or Setup().cable,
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
    """The one component that a row took, where it shows its partner's as well."""
    text = record.texts.get("component", "")
    component = next((one for one in COMPONENTS if folded(one) == folded(text)), None)
    if folded(text) and not component:
        cause = _("{cell} is not a component. Write hy, hz or ex.", cell=quoted(text))
        raise UserError(at_row(record.row, cause))
    return component


def _values(record: Record, component: str | None) -> Json:
    values: dict[str, Any] = {key: record.value(key) for key in COMPONENTS}
    if component:
        values = {component: values[component]}
    values |= {name: record.value(key) for name, key in _VALUES.items()}
    values["overload"] = is_yes(record, "overload")
    return Values.model_validate(values).model_dump(mode="json", exclude_defaults=True)
