"""A method as the crew meets it: the form, the instrument, the positions and the keyboard."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from drivers.errors import DriverError, OutOfLimits
from drivers.gnss import Fix
from drivers.meter import Control, ProtocolSource
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station, Step
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.titles import titles


@dataclass(frozen=True)
class Setting:
    """A line of the set-up form."""

    key: str
    label: str
    default: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    """Labels and values. With none, it is typed."""
    shapes_plan: bool = False
    """It can't change once the station has readings, unless it is one of `correctable_settings`."""
    is_shared: bool = False
    """It says where something lies on the map, and so is the same for a whole line."""


@dataclass(frozen=True)
class InstrumentInfo:
    """What the set-up form knows of an instrument, without loading its driver."""

    name: str
    title: str
    standing: ProtocolSource
    can_stop: bool
    has_profile: bool = False
    """Its protocol isn't published, so it speaks by a profile that its owner can correct."""
    has_transmitter: bool = False
    """A separate transmitter may be ours to switch."""
    has_memory: bool = False
    """What it has stored can be downloaded."""


@dataclass(frozen=True)
class RawMeasurement:
    """What an instrument gave: the method's values, and the bytes that they were read from."""

    values: Json
    raw: bytes


@dataclass(frozen=True)
class ProcessedRecord:
    """A record's own values, and the position and values of each reading in it."""

    values: Json
    readings: Sequence[tuple[Json, Json]] | None
    """None keeps those that it has."""
    position: Json
    """The record's own, with whatever the processing has found out."""


@dataclass(frozen=True)
class Recomputed:
    """What a correction of a station's set-up or place changes. The keys are ids."""

    records: Mapping[str, ProcessedRecord]
    positions: Mapping[str, Json]
    """Of readings whose values stay."""
    plan: tuple[Step, ...]
    notes: tuple[str, ...] = ()


class Samples(Protocol):
    """Gives the bytes of stored records, by their ids."""

    def series(self, record: str) -> Iterable[bytes]: ...

    def series_bytes(self, record: str) -> int: ...


@dataclass(frozen=True)
class StoredRecord:
    """A record in an instrument's memory."""

    id: str
    key: str
    """The same at every download, and different once the memory has been cleared and reused."""
    position: Json
    size_bytes: int
    utc: datetime | None
    fix: Fix | None


class TimeSeriesWriter(Protocol):
    """Where a time series goes as it arrives."""

    def begin(self, values: Json, raw: bytes, total_bytes: int, fix: Fix | None) -> None:
        """Start a record.

        `values` are what `process_record` will need, and `raw` is the record's header.
        """

    def write(self, chunk: bytes) -> None: ...


@runtime_checkable
class RecordMemory(Protocol):
    """An instrument that stores records, to be fetched later."""

    def list_records(self, control: Control) -> Iterable[StoredRecord]:
        """List the records in the memory."""

    def fetch(
        self,
        stored: StoredRecord,
        from_byte: int,
        setup: Json,
        control: Control,
        writer: TimeSeriesWriter,
    ) -> None:
        """Send a record's bytes from `from_byte` on to the writer."""


@dataclass(frozen=True)
class Destination:
    """The station that a stored reading belongs to."""

    name: str
    line: str
    setup: Json
    identity_keys: tuple[str, ...] = ()
    """A station on the line that agrees in these keys of the set-up is the same one."""


@dataclass(frozen=True)
class StoredReading:
    """A reading in an instrument's memory."""

    key: str
    """The same at every download, and different for any other reading."""
    destination: Destination
    position: Json
    taken: RawMeasurement
    utc: datetime | None = None


@dataclass(frozen=True)
class MemoryDump:
    """The readings downloaded from an instrument's memory, as far as they came."""

    readings: Sequence[StoredReading]
    unread: Mapping[int, bytes]
    """The rows that weren't understood, by their number from 1."""
    failure: DriverError | None = None


@runtime_checkable
class ReadingMemory(Protocol):
    """An instrument that stores finished readings, and sends them all at once."""

    def download_readings(
        self, setup: Json, line: str, control: Control, progress: Callable[[int, int], object]
    ) -> MemoryDump:
        """Download the readings.

        `setup` is that of `line`. With no line, it is that of a survey's first line.
        """


class Instrument(Protocol):
    """A driver as a method uses it. `connect` and `measure` raise `DriverError`."""

    def connect(self, control: Control) -> None: ...

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement | None:
        """Take a reading. An instrument that records a time series writes it, and returns None."""

    def close(self, control: Control) -> None: ...


@runtime_checkable
class UnattendedInstrument(Protocol):
    """An instrument that may read with nobody there. One that can drive a current must not be."""

    def begin_watch(self, control: Control) -> None:
        """Forget the readings that came while nobody listened, as their times are unknown."""

    def watch(self, setup: Json, interval_s: float, control: Control) -> RawMeasurement:
        """Wait for the next reading, and return as soon as it has come."""


@dataclass(frozen=True)
class NextStation:
    """What changes from one station to the next. With no name, its number goes up by one."""

    name: str | None = None
    line: str | None = None
    setup: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class DemoPlan:
    """How `fieldapp demo` plays a day of this method on simulators."""

    instrument: str
    planned_faults: Mapping[int, str]
    """The simulator's faults at the first station, by the attempt that they happen at."""
    setup: Mapping[str, str] = field(default_factory=dict)
    transmitter: str = ""
    stations: int = 2
    display: str = ""
    """Where the instrument is the keyboard: the simulated meter that is read off."""


class Fieldwork(ABC):
    """Leads a crew through a method's work. It raises `UserError` on input that it can't use."""

    demo: DemoPlan | None = None

    def __init__(self, method_name: str) -> None:
        self._method_name = method_name

    # Setting up

    def instruments(self) -> Sequence[InstrumentInfo]:
        """The instruments that have a driver. Readings can always be typed in as well."""
        return ()

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        """Make the driver, without touching the port. `speed` is a simulator's speed-up."""
        raise UserError(
            _("{method} has no instrument with a driver.", method=titles()[self._method_name])
        )

    @abstractmethod
    def settings(self, instrument: str) -> Sequence[Setting]:
        """The lines of the set-up form for this instrument."""

    @abstractmethod
    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        """Turn the form into a station's set-up. A key that is missing takes its default."""

    def setup_brief(self, instrument: str, setup: Json) -> str:
        """The set-up in a few words."""
        return ""

    def first_station(self) -> NextStation:
        """The name, line and set-up that a new survey is offered."""
        return NextStation(f"{titles()[self._method_name]} 1", "1")

    def following(self, station: Station) -> NextStation:
        """What changes for the station after this one."""
        return NextStation()

    def continuation(self, station: Station) -> Mapping[str, str]:
        """Form texts that lead on from the readings of an imported station, which has no plan."""
        return {}

    # Leading the crew

    @abstractmethod
    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        """The usual positions, and those that follow if the station wants more."""

    def opening(self, has_instrument: bool) -> str:
        """What to do before a station's first reading."""
        if has_instrument:
            return _("Set the electrodes. When everyone is clear of them, press Space.")
        return _("Set the electrodes, read the meter, and type the numbers.")

    @abstractmethod
    def describe(self, position: Json) -> str:
        """A position in words, for the operator."""

    @abstractmethod
    def movement(self, previous: Json | None, position: Json) -> str:
        """What the crew must do to get from one position to the next."""

    @abstractmethod
    def progress(self, position: Json) -> float:
        """How far along its plan a position belongs. A plan may run either way."""

    def layout(self, setup: Json, position: Json, /) -> Any:
        """The position in the form that a simulator's control channel takes."""
        return {**setup, **position}

    # The keyboard

    @abstractmethod
    def reading_hint(self) -> str:
        """Tells the operator which numbers to type for a reading."""

    @abstractmethod
    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        """Turn what the operator typed into a reading's values."""

    @abstractmethod
    def position_hint(self, setup: Json) -> str:
        """Tells the operator how to type a position."""

    @abstractmethod
    def position_text(self, position: Json) -> str:
        """A position as it would be typed."""

    @abstractmethod
    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        """Read a position. What the text leaves out is as in `near`."""


class LogsUnattended(Fieldwork):
    """Fieldwork in which some stations stay in one place and log by themselves."""

    @abstractmethod
    def unattended_s(self, setup: Json) -> float | None:
        """The time between readings, or None where the station is an attended one."""


def logging_interval_s(fieldwork: Fieldwork, setup: Json) -> float | None:
    return fieldwork.unattended_s(setup) if isinstance(fieldwork, LogsUnattended) else None


class RecordsTimeSeries(Fieldwork):
    """Fieldwork whose instrument writes time series, from which the readings are computed."""

    @abstractmethod
    def process_record(
        self, station: Station, record: Reading, samples: Samples
    ) -> ProcessedRecord:
        """Turn a time series into readings. Its values are what its writer began with."""


def processed_record(
    fieldwork: Fieldwork, station: Station, record: Reading, samples: Samples
) -> ProcessedRecord:
    """Turn a time series into readings. Fieldwork that records none refuses."""
    if not isinstance(fieldwork, RecordsTimeSeries):
        raise UserError(_("This instrument stores no records."))
    return fieldwork.process_record(station, record, samples)


class CorrectsSetup(Fieldwork):
    """Fieldwork whose readings depend on settings that may be given or corrected afterwards."""

    @abstractmethod
    def correctable_settings(self) -> Sequence[Setting]:
        """The settings that apply to the readings that a station already has."""

    @abstractmethod
    def corrected_setup(self, setup: Json, texts: Mapping[str, str], /) -> Json:
        """The set-up with these texts of `correctable_settings`. An empty one clears its key."""

    @abstractmethod
    def shared_setup_note(self, texts: Json, /) -> str:
        """A warning for settings that several stations were given but can hardly share, if any."""

    @abstractmethod
    def recompute(
        self, before: Station, after: Station, keys: Collection[str], samples: Samples
    ) -> Recomputed:
        """What follows from a new set-up or place. `keys` are the settings that were given."""


def source_keys(fieldwork: Fieldwork) -> list[str]:
    """The correctable settings that say where the source lies, each in its own way."""
    settings = correctable_settings(fieldwork)
    return [setting.key for setting in settings if setting.shapes_plan and not setting.default]


def correctable_settings(fieldwork: Fieldwork) -> Sequence[Setting]:
    return fieldwork.correctable_settings() if isinstance(fieldwork, CorrectsSetup) else ()


class _Connectable(Protocol):
    def connect(self, control: Control) -> object: ...

    def close(self, control: Control) -> object: ...


_Driver = TypeVar("_Driver", bound=_Connectable)


class DriverAdapter(Generic[_Driver]):
    """An `Instrument` that connects and closes its one driver. A subclass adds `measure`."""

    def __init__(self, driver: _Driver) -> None:
        self._driver = driver

    def connect(self, control: Control) -> None:
        self._driver.connect(control)

    def close(self, control: Control) -> None:
        self._driver.close(control)


def driver_error_text(error: DriverError) -> str:
    """The details of a driver's error, in the operator's language where that can be done.

    Limits are translated. Other details quote the wire, and stay as they are.
    """
    if isinstance(error, OutOfLimits):
        return f"{error.title}: " + _(error.wording, **error.values)
    return error.detail
