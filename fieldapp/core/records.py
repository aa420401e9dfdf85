"""Stations and readings as they stand after all corrections, from a survey or from a file.

What a position, a value or a set-up holds is its method's business, so here they are JSON.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import Any, Self
from uuid import uuid4

from pydantic import BaseModel, ConfigDict, ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _

Json = Mapping[str, Any]

_DEVICE_LETTERS = 6


class FrozenModel(BaseModel):
    """An immutable model that is validated once, on entry, and refuses NaN and infinity."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, written: object) -> Self:
        """Validate what someone wrote, or refuse it with its first problem."""
        try:
            return cls.model_validate(written)
        except ValidationError as error:
            raise UserError(first_problem(error)) from None

    def as_json(self) -> dict[str, Any]:
        """The fields that have a value. Defaults are kept, so a later release may change them."""
        return self.model_dump(mode="json", exclude_none=True)


class Place(FrozenModel):
    """Where a station is: on the WGS 84 ellipsoid, on the survey's own grid, or both."""

    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    accuracy_m: float | None = None
    x_m: float | None = None
    y_m: float | None = None
    borehole_m: float | None = None
    """The depth at which a borehole here met the base."""
    borehole_tolerance_m: float | None = None
    """How far the base may lie from that depth, either way, if the user has said so."""


def check_borehole(name: str, place: Place) -> None:
    """Refuse a tolerance that the user gives a station with no borehole's depth."""
    if place.borehole_tolerance_m and not place.borehole_m:
        raise UserError(_("'{name}' has no borehole depth for that tolerance.", name=name))


class Origin(FrozenModel):
    """Who took a reading and with what, or the row of the file that it came from."""

    operator: str = ""
    instrument: str = ""
    serial_number: str = ""
    simulated: bool = False
    settings: dict[str, Any] | None = None
    gnss_utc: str | None = None
    place: Place | None = None
    """Where the reading was taken, which along a profile is not the station's place."""
    file: str | None = None
    row: int | None = None
    day: str | None = None
    """The date that its file gives it, as YYYY-MM-DD by the crew's own calendar."""


def new_id() -> str:
    return uuid4().hex


@dataclass(frozen=True)
class Reading:
    """One measurement at one position, with all that was later decided about it."""

    position: Json
    values: Json
    origin: Origin
    id: str = field(default_factory=new_id)
    utc: str | None = None
    step: str | None = None
    """The step of the station's plan that it was taken for."""
    record: str | None = None
    """The id of the record that it was computed from."""
    pending: bool = False
    """It is a record that hasn't been processed into readings yet."""
    struck: bool = False
    strike_reason: str = ""
    overruled: bool = False
    """The operator has accepted it, whatever the checks say."""
    passed: bool = False
    """The operator went on from it by skipping, or by changing the plan."""
    notes: tuple[str, ...] = ()
    control: bool = False
    """It repeats an earlier reading independently, to measure the survey's error."""


class Decision(StrEnum):
    """What a review says."""

    ACCEPT = "accept"
    REDO = "redo"
    DONE = "done"
    """The operator's answer to a redo."""


class Review(FrozenModel):
    """A message about a station between the crew chief and the operator."""

    decision: Decision
    note: str = ""
    by: str = ""
    utc: str = ""
    readings: int = 0
    """How many the station had at the time."""


@dataclass(frozen=True)
class Step:
    """A position in a station's plan."""

    id: str | None
    position: Json
    reserve: bool = False
    """It is taken only if the station still wants more once the crew gets there."""
    inserted: bool = False
    skipped: bool = False


@dataclass(frozen=True)
class Station:
    """One sounding, profile or other unit of work, with its set-up, plan and readings."""

    method: str
    name: str
    line: str = ""
    place: Place = field(default_factory=Place)
    setup: Json = field(default_factory=dict)
    plan: tuple[Step, ...] = ()
    readings: tuple[Reading, ...] = ()
    notes: tuple[str, ...] = ()
    id: str = field(default_factory=new_id)
    records: tuple[Reading, ...] = ()
    """Where one measurement gives many readings, as a time series does: the measurements."""
    models: tuple[Json, ...] = ()
    """Every model that was saved, the latest last. Each has the count of `readings` at the time."""
    reviews: tuple[Review, ...] = ()
    crew: str = ""
    device: str = field(default="", compare=False)
    """The one that began it. A survey knows this and `begun_utc`, and a file doesn't."""
    begun_utc: str | None = field(default=None, compare=False)
    amended_utc: tuple[str, ...] = field(default=(), compare=False)
    """When it was changed afterwards, as by a strike, a correction or a note."""
    is_related_only: bool = field(default=False, compare=False)
    """It was given only for others to be judged with, as a base record is. This isn't saved."""

    @property
    def simulated(self) -> bool:
        return any(reading.origin.simulated for reading in (*self.readings, *self.records))

    @property
    def is_under_way(self) -> bool:
        """The crew has yet to reach the plan's last step."""
        last = self.plan[-1] if self.plan else None
        if last is None or last.skipped:
            return False
        return all(reading.step != last.id for reading in self.readings)

    @property
    def crew_name(self) -> str:
        """The crew's name. A crew with none is known by its operator, or else by its device."""
        operators = (reading.origin.operator for reading in (*self.records, *self.readings))
        return self.crew or next(filter(None, operators), "") or self.device[:_DEVICE_LETTERS]

    @property
    def days(self) -> list[date]:
        """The days on which it was measured, by this computer's time zone, the earliest first."""
        days = {
            _local_day(reading.origin.day) or _local_day(reading.utc)
            for reading in (*self.records, *self.readings)
        } - {None}
        return sorted(filter(None, days or {_local_day(self.begun_utc)}))

    @property
    def days_with_changes(self) -> set[date]:
        """The days on which it was measured or amended, so that the office needs it again."""
        return {*self.days, *filter(None, map(_local_day, self.amended_utc))}


def distinct_names(stations: Iterable[Station]) -> dict[str, str]:
    """Each station's name by its id and in order, with its crew if another has used that name."""
    stations = list(stations)
    namesakes: dict[tuple[str, str], list[Station]] = {}
    for station in stations:
        namesakes.setdefault((station.method, station.name), []).append(station)
    names = {station.id: station.name for station in stations}
    for group in namesakes.values():
        if len(group) > 1 and len({station.crew_name for station in group}) > 1:
            names |= {station.id: f"{station.name} ({station.crew_name})" for station in group}
    return names


def _local_day(utc: str | None) -> date | None:
    try:
        return datetime.fromisoformat(utc).astimezone().date() if utc else None
    except (ValueError, OverflowError, OSError):  # An imported file's time may be any text.
        return None
