"""All that the loop, the UI and the exports know of a method."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Protocol, runtime_checkable

from drivers.gnss import Fix
from drivers.meter import Control, Standing
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Reading, Station
from fieldapp.core.settings import Rig
from fieldapp.core.verdict import Flag, Verdict, worst
from fieldapp.methods.design import Design


@dataclass(frozen=True)
class FitOptions:
    """With no options the method chooses everything."""

    layers: int | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    ranges: bool = False
    smooth: bool = False
    stitch: str | None = None
    given: Json | None = None
    """A model to take as it is. Its `fixed` names the values that refining must leave alone."""
    refine: bool = False
    """Fit from the given or the saved model."""
    automatic: bool = False
    """Pass over the saved model."""
    is_saved: bool = False
    """The given model is the station's saved one."""
    fits: bool = True
    anisotropic: bool = False
    partners: tuple[Station, ...] = ()
    """Stations of other methods at the same picket, to be fitted jointly."""


def with_saved_model(station: Station, options: FitOptions) -> FitOptions:
    """The last saved model stands until another is asked for, or more readings are taken."""
    saved = station.models[-1] if station.models else None
    if saved is None or saved["readings"] != len(station.readings):
        return options
    options = replace(options, stitch=options.stitch or saved.get("stitch"))
    if options.given or options.layers or options.fixed or options.automatic:
        return options
    return replace(options, given=saved, is_saved=not options.refine)


@dataclass(frozen=True)
class PictureOptions:
    positions: str | None = None
    """`names` or `order` sets aside the stations' coordinates."""
    step_m: float | None = None
    """The distance that one number in a name, or one place in the order, stands for."""
    spacing_m: float | None = None
    longitudinal_ohmm: float | None = None


@dataclass(frozen=True)
class Picture:
    """Several stations together: a section of a line, or a map."""

    title: str
    plot: Plot
    table: Table
    """A row per station."""
    notes: tuple[str, ...] = ()
    report: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Judged:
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
        return not (self.reading.struck or self.superseded)


@dataclass(frozen=True)
class Advice:
    """Whether a station has all that it needs."""

    enough: bool
    brief: str
    text: str


class Assessment(ABC):
    """A station as its method judges it, and fits it when asked to."""

    station: Station
    judged: tuple[Judged, ...]
    """One for each of the station's readings, in their order."""
    flags: tuple[Flag, ...] = ()
    """The station's own."""
    advice: Advice | None = None

    @property
    def verdict(self) -> Verdict:
        in_force = [judged.verdict for judged in self.judged if judged.in_force]
        return worst([*in_force, *(flag.verdict for flag in self.flags)])

    @property
    def takings(self) -> Sequence[Judged]:
        """What each key press gave, in order: a reading, or a record that holds many."""
        return self.judged

    def taking_headline(self, taking: Judged) -> str:
        return self.headline(self.judged.index(taking))

    def taking_report(self, taking: Judged) -> dict[str, Any]:
        return self.reading_report(self.judged.index(taking))

    @abstractmethod
    def reading_keys(self, index: int) -> Json:
        """The method's own JSON keys of one reading."""

    @abstractmethod
    def station_keys(self) -> Json:
        """The method's own JSON keys of the station, with the model's if there is one."""

    @abstractmethod
    def headline(self, index: int) -> str:
        """One reading's result in a few words."""

    @abstractmethod
    def summary(self) -> str:
        """The model in a few words, or nothing where there is none."""

    @abstractmethod
    def table(self) -> Table:
        """A row per reading, narrow enough for half of a small screen."""

    @abstractmethod
    def model_table(self) -> Table | None: ...

    @abstractmethod
    def plot(self) -> Plot | None: ...

    def further_tables(self) -> Sequence[Table]:
        """What the options asked for beyond the model."""
        return ()

    def further_plots(self) -> Sequence[Plot]:
        """What was measured beside the main quantity."""
        return ()

    def model_to_save(self) -> dict[str, Any] | None:
        """The model in the form of `FitOptions.given`."""
        keys = self.station_keys()
        extra = {key: keys[key] for key in ("fixed", "stitch") if key in keys}
        return {**keys["model"], **extra} if keys.get("model") else None

    def reading_report(self, index: int) -> dict[str, Any]:
        """One reading as `qc --json` gives it."""
        judged = self.judged[index]
        reading = judged.reading
        return {
            "id": reading.id,
            **self.reading_keys(index),
            "verdict": judged.verdict.value,
            "struck": reading.struck,
            "superseded": judged.superseded,
            "overruled": reading.overruled,
            "used": judged.used,
            "flags": [flag.report() for flag in judged.flags],
            "notes": list(reading.notes),
            "simulated": reading.origin.simulated,
            "instrument": reading.origin.instrument or None,
            "operator": reading.origin.operator or None,
            "utc": reading.utc,
            "gnss_utc": reading.origin.gnss_utc,
            "row": reading.origin.row,
        }

    def report(self) -> dict[str, Any]:
        """The station as `qc --json` and `interpret --json` give it."""
        station = self.station
        return {
            "name": station.name,
            "method": station.method,
            "line": station.line or None,
            **station.place.model_dump(),
            "verdict": self.verdict.value,
            "flags": [flag.report() for flag in self.flags],
            "notes": list(station.notes),
            "simulated": station.simulated,
            **self.station_keys(),
            "readings": [self.reading_report(index) for index in range(len(self.judged))],
        }


@dataclass(frozen=True)
class Setting:
    """A line of the set-up form."""

    key: str
    label: str
    default: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    """Labels and values. With none, it is typed."""
    shapes_plan: bool = False
    """It can't change once the station has readings."""


@dataclass(frozen=True)
class InstrumentInfo:
    name: str
    title: str
    standing: Standing
    can_stop: bool
    is_recorder: bool = False
    """It gives time series, speaks by a profile, and may have a transmitter beside it."""


@dataclass(frozen=True)
class Taken:
    """What an instrument gave: the method's values, and the bytes that they were read from."""

    values: Json
    raw: bytes


@dataclass(frozen=True)
class WorkedOut:
    """A record's own values, and the position and values of each reading in it."""

    values: Json
    readings: Sequence[tuple[Json, Json]]


@dataclass(frozen=True)
class Held:
    """A record in an instrument's memory."""

    id: str
    key: str
    """The same at every download, and different once the memory has been cleared and reused."""
    position: Json
    size_bytes: int
    utc: datetime | None
    fix: Fix | None


class Tape(Protocol):
    """Where a time series goes as it arrives."""

    def begin(self, values: Json, raw: bytes, total_bytes: int, fix: Fix | None) -> None:
        """`values` are what `Method.work_out` will need, and `raw` is the record's header."""

    def write(self, chunk: bytes) -> None: ...


@runtime_checkable
class Memory(Protocol):
    """An instrument that stores records, to be fetched later."""

    def held(self, control: Control) -> Iterable[Held]: ...

    def fetch(
        self, held: Held, from_byte: int, setup: Json, control: Control, tape: Tape
    ) -> None: ...


class Instrument(Protocol):
    """A driver as a method uses it. `connect` and `measure` raise `DriverError`."""

    def connect(self, control: Control) -> None: ...

    def measure(self, setup: Json, position: Json, control: Control, tape: Tape) -> Taken | None:
        """A recorder writes to the tape, and returns nothing."""

    def close(self, control: Control) -> None: ...


class Method(Protocol):
    """Whatever takes people's input raises `Refusal` on what it can't use."""

    name: str
    view_columns: Mapping[str, str]
    """SQL over a reading's `position` and `measured`, for the survey's plain view."""
    sections: Sequence[str]
    usual_sections: Sequence[str]
    maps: Sequence[str]

    def title(self) -> str: ...

    # Setting up

    def instruments(self) -> Sequence[InstrumentInfo]:
        """Those with a driver. The keyboard always serves as well."""

    def open_instrument(self, rig: Rig, speed: float) -> Instrument:
        """Make the driver, without touching the port. `speed` is a simulator's speed-up."""

    def settings(self, instrument: str) -> Sequence[Setting]: ...

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        """Turn the form into a station's set-up. A key that is missing takes its default."""

    def setup_brief(self, instrument: str, setup: Json) -> str: ...

    # Leading the crew

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        """The usual positions, and those that follow if the station wants more."""

    def describe(self, position: Json) -> str: ...

    def movement(self, previous: Json | None, position: Json) -> str:
        """What the crew must do to get from one position to the next."""

    def progress(self, position: Json) -> float:
        """How far along its plan a position belongs."""

    def layout(self, position: Json) -> Any:
        """The position as a simulator wants to hear it."""

    # The keyboard

    def reading_hint(self) -> str: ...

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json: ...

    def position_hint(self, setup: Json) -> str: ...

    def position_text(self, position: Json) -> str:
        """A position as it would be typed."""

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        """Read a position. What the text leaves out is as in `near`."""

    # The engine

    def work_out(self, record: Json, chunks: Iterable[bytes]) -> WorkedOut:
        """Turn a time series into readings. `record` is what its `Tape` began with."""

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        """Judge a station, and fit it unless `fit` is None. Its last reading is the newest."""

    def stitches(self) -> Sequence[tuple[str, str]]:
        """The labels and values of the ways to join a station's parts, the default first."""

    def tied(
        self, line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
    ) -> list[Assessment]:
        """Fit a line's stations again, each held near its neighbours. Their order stays."""

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        """One of `sections`, from the fitted stations of one line."""

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        """One of `maps`."""

    def design(self, case: Json) -> Design:
        """A survey for an expected earth."""

    def forward(self, case: Json) -> Json: ...
