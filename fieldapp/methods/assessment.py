"""A station as its method has judged and fitted it: all that the front ends know of one.

Every method's station is an `Assessment`. It adds `HasModel`, `HasFindings`, `HasReducedTables` or
`HasRecords` where it has more to show. The functions beside each serve any assessment.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Reading, Station
from fieldapp.core.verdict import Flag, Verdict, worst
from fieldapp.methods.results import ReadingResult, Result, StationResult, flag_results

if TYPE_CHECKING:
    from fieldapp.methods.inverted_section import InvertedSection


@dataclass(frozen=True)
class JudgedReading:
    """A reading with what the checks found, the worst first."""

    reading: Reading
    flags: tuple[Flag, ...] = ()
    used: bool = False
    superseded: bool = False
    """It had to be redone, and a later reading at its position did that."""

    @property
    def verdict(self) -> Verdict:
        return Verdict.OK if self.reading.overruled else worst(flag.verdict for flag in self.flags)

    @property
    def in_force(self) -> bool:
        """Whether it still counts towards the station's verdict."""
        return not (self.reading.struck or self.superseded)


@dataclass(frozen=True)
class Advice:
    """Whether a station has all that it needs."""

    enough: bool
    brief: str
    text: str


@dataclass(frozen=True)
class ControlValue:
    """A reading's result, as a control reading is compared with it."""

    place: Hashable
    """Equal for readings of a station that should agree."""
    value: float
    scale: float | None = None
    """What a difference is a share of, where the value's zero is arbitrary."""


class Assessment(ABC):
    """A station as its method judges it, and fits it when asked to."""

    station: Station
    judged: tuple[JudgedReading, ...]
    """One for each of the station's readings, in their order."""
    flags: tuple[Flag, ...] = ()
    """The findings on the station as a whole."""
    advice: Advice | None = None
    result_key = "rhoa_ohmm"
    """The field of a reading's result that holds its main value."""
    inverted_section: "InvertedSection | None" = None
    """That of the station's line, if it was asked for."""

    @property
    def verdict(self) -> Verdict:
        """The worst among the station's own flags and its readings still in force."""
        in_force = [judged.verdict for judged in self.judged if judged.in_force]
        return worst([*in_force, *(flag.verdict for flag in self.flags)])

    def unfinished(self) -> Json | None:
        """The position still to be measured in the last reading's step, as after a `redo`."""
        last = last_measurement(self)
        return last.reading.position if last and last.verdict is Verdict.REDO else None

    def control_value(self, index: int) -> ControlValue | None:
        """What a control reading at the same position is compared with."""
        value = getattr(self.reading_result(index), self.result_key, None)
        place = repr(sorted(self.station.readings[index].position.items()))
        return None if value is None else ControlValue(place, value)

    @abstractmethod
    def reading_result(self, index: int) -> ReadingResult:
        """One reading's result. Its shared fields come from `reading_fields`."""

    @abstractmethod
    def station_result(self) -> StationResult:
        """The station's result, without readings. Its shared fields come from `station_fields`."""

    @abstractmethod
    def headline(self, index: int) -> str:
        """One reading's result in a few words."""

    def summary(self) -> str:
        """The station's result in a few words, or nothing where there is none."""
        return ""

    @abstractmethod
    def table(self) -> Table:
        """A row per reading, narrow enough for half of a small screen."""

    def readings_by_place(self) -> Sequence[Sequence[int]] | None:
        """The indices of the readings that share each row on the screen, if any do."""
        return None

    @abstractmethod
    def plot(self) -> Plot | None:
        """The station's main plot, or None while there is nothing to draw."""

    def further_plots(self) -> Sequence[Plot]:
        """The plots of what was measured beside the main quantity."""
        return ()


def reading_fields(judged: JudgedReading) -> dict[str, Any]:
    """The fields that every method's `ReadingResult` has."""
    reading = judged.reading
    return {
        "id": reading.id,
        "verdict": judged.verdict,
        "struck": reading.struck,
        "superseded": judged.superseded,
        "overruled": reading.overruled,
        "control": reading.control,
        "used": judged.used,
        "flags": flag_results(judged.flags),
        "notes": list(reading.notes),
        "simulated": reading.origin.simulated,
        "instrument": reading.origin.instrument or None,
        "operator": reading.origin.operator or None,
        "utc": reading.utc,
        "gnss_utc": reading.origin.gnss_utc,
        "row": reading.origin.row,
    }


def station_fields(assessment: Assessment) -> dict[str, Any]:
    """The fields that every method's `StationResult` has, but for its readings."""
    station = assessment.station
    return {
        "name": station.name,
        "method": station.method,
        "line": station.line or None,
        "crew": station.crew_name or None,
        **station.place.model_dump(),
        "verdict": assessment.verdict,
        "flags": flag_results(assessment.flags),
        "notes": list(station.notes),
        "reviews": list(station.reviews),
        "simulated": station.simulated,
    }


def full_result(assessment: Assessment) -> StationResult:
    """The station's result with all of its readings, and with its line's section if it is first."""
    readings = [assessment.reading_result(index) for index in range(len(assessment.judged))]
    result = assessment.station_result().model_copy(update={"readings": readings})
    section = own_section(assessment)
    return section.added_to(result) if section else result


def own_section(assessment: Assessment) -> "InvertedSection | None":
    """The inverted section of a line, which is reported with the line's first station only."""
    section = assessment.inverted_section
    return section if section and section.first_station_id == assessment.station.id else None


class ShownModel(Protocol):
    """A station's fitted model, as it is shown."""

    def summary(self) -> str: ...

    def model_table(self) -> Table | None: ...

    def further_tables(self) -> Sequence[Table]: ...


class HasModel(Assessment):
    """A station that may have a model. By default it shows what its `interpretation` says."""

    interpretation: ShownModel | None = None
    is_deferred = False
    """Its fit was put off, and is due once there is time."""

    def summary(self) -> str:
        return self.interpretation.summary() if self.interpretation else ""

    def model_table(self) -> Table | None:
        return self.interpretation.model_table() if self.interpretation else None

    def further_tables(self) -> Sequence[Table]:
        """What the options asked for beyond the model."""
        return self.interpretation.further_tables() if self.interpretation else ()

    def model_to_save(self) -> dict[str, Any] | None:
        """The model in the form of `StartingModel.given`."""
        keys = self.station_result().method_values()
        extra: Json = {key: keys[key] for key in ("fixed", "stitch") if key in keys}
        return {**keys["model"], **extra} if keys.get("model") else None


def model_table(assessment: Assessment) -> Table | None:
    return assessment.model_table() if isinstance(assessment, HasModel) else None


def further_tables(assessment: Assessment) -> Sequence[Table]:
    return assessment.further_tables() if isinstance(assessment, HasModel) else ()


def model_to_save(assessment: Assessment) -> dict[str, Any] | None:
    return assessment.model_to_save() if isinstance(assessment, HasModel) else None


def is_fit_deferred(assessment: Assessment) -> bool:
    return isinstance(assessment, HasModel) and assessment.is_deferred


class HasFindings(Assessment):
    """A station whose results make tables of their own in an export, as its bodies do."""

    @abstractmethod
    def findings(self) -> Mapping[str, Sequence[Json]]:
        """The rows of each table, by its name."""


def findings_of(assessment: Assessment) -> Mapping[str, Sequence[Json]]:
    return assessment.findings() if isinstance(assessment, HasFindings) else {}


class HasReducedTables(Assessment):
    """A station that has results even where nothing is fitted."""

    @abstractmethod
    def reduced_tables(self) -> Sequence[Table]:
        """What follows from the readings with no model, which `qc` prints under them."""


def reduced_tables(assessment: Assessment) -> Sequence[Table]:
    return assessment.reduced_tables() if isinstance(assessment, HasReducedTables) else ()


class HasRecords(Assessment):
    """A station where one key press gives a record, which holds many readings."""

    records: Sequence[JudgedReading]

    @abstractmethod
    def record_headline(self, record: JudgedReading) -> str:
        """A record's result in a few words."""

    @abstractmethod
    def record_result(self, record: JudgedReading) -> Result:
        """The record, with its readings."""


def measurements_of(assessment: Assessment) -> Sequence[JudgedReading]:
    """What each key press gave, in order: a reading, or a record that holds many."""
    if not isinstance(assessment, HasRecords):
        return assessment.judged
    typed = [judged for judged in assessment.judged if judged.reading.record is None]
    return sorted([*assessment.records, *typed], key=lambda judged: judged.reading.utc or "")


def last_measurement(assessment: Assessment) -> JudgedReading | None:
    """The last measurement that isn't struck out."""
    latest_first = reversed(measurements_of(assessment))
    return next((judged for judged in latest_first if not judged.reading.struck), None)


def measurement_headline(assessment: Assessment, measurement: JudgedReading) -> str:
    if isinstance(assessment, HasRecords) and measurement in assessment.records:
        return assessment.record_headline(measurement)
    return assessment.headline(assessment.judged.index(measurement))


def measurement_result(assessment: Assessment, measurement: JudgedReading) -> Result:
    if isinstance(assessment, HasRecords) and measurement in assessment.records:
        return assessment.record_result(measurement)
    return assessment.reading_result(assessment.judged.index(measurement))


def judge_readings(
    readings: Sequence[Reading],
    flags: Sequence[Sequence[Flag]],
    sound: Collection[int],
    places: Sequence[Hashable],
) -> tuple[JudgedReading, ...]:
    """Decide from their flags which readings are used, and which are superseded.

    `sound` are the indices of those that have a number to use, and aren't struck out.

    A reading to redo is superseded once a later one is used at the same of `places`.
    """
    judged = [
        JudgedReading(reading, worst_first(its_flags))
        for reading, its_flags in zip(readings, flags, strict=True)
    ]
    used = {index for index in sound if judged[index].verdict is not Verdict.REDO}
    latest_used = {places[index]: index for index in sorted(used)}
    return tuple(
        JudgedReading(
            entry.reading,
            entry.flags,
            used=index in used,
            superseded=index not in used
            and entry.verdict is Verdict.REDO
            and latest_used.get(places[index], -1) > index,
        )
        for index, entry in enumerate(judged)
    )


def must_be_redone(reading: Reading, flags: Iterable[Flag]) -> bool:
    """Whether a reading must be redone, and nobody has overruled that."""
    return not reading.overruled and any(flag.verdict is Verdict.REDO for flag in flags)


def worst_first(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    return tuple(sorted(flags, key=lambda flag: -flag.verdict.rank))
