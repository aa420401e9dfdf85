"""All that the loop, the UI and the exports know of a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Reading, Station
from fieldapp.core.verdict import Flag, Verdict, worst
from fieldapp.methods.bodies.shapes import Shape
from fieldapp.methods.design import Design
from fieldapp.methods.fieldwork import Fieldwork, Setting
from fieldapp.methods.related import RelatedStations

MODEL_OPTIONS = ("fix", "ranges", "model", "refine", "automatic")
"""The `fit_options` of every method whose model can be saved and edited."""


@dataclass(frozen=True)
class FitOptions:
    """With no options the method chooses everything."""

    layers: int | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    bodies: int | None = None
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
    is_hurried: bool = False
    """Someone is waiting for a verdict, so a fit that takes seconds is put off."""
    anisotropic: bool = False
    partners: tuple[Station, ...] = ()
    """Stations of other methods at the same picket, to be fitted jointly."""
    related: RelatedStations = field(default_factory=RelatedStations)
    choices: Mapping[str, str] = field(default_factory=dict)
    """As typed, by the keys of the method's `fit_settings`."""


def with_saved_model(station: Station, options: FitOptions) -> FitOptions:
    """The last saved model stands until another is asked for, or more readings are taken."""
    saved = station.models[-1] if station.models else None
    if saved is None or saved["readings"] != len(station.readings):
        return options
    options = replace(options, stitch=options.stitch or saved.get("stitch"))
    asks_for_another = options.layers or options.bodies is not None or options.fixed
    if options.given or asks_for_another or options.automatic:
        return options
    return replace(options, given=saved, is_saved=not options.refine)


@dataclass(frozen=True)
class PictureOptions:
    positions: str | None = None
    """`names` or `order` sets aside the stations' coordinates."""
    step_m: float | None = None
    """The distance that one number in a name, or one place in the order, stands for."""
    cut_at: float | None = None
    """Where a map or a profile cuts the curves: at a spacing in metres, or a frequency in Hz."""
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


class Interpreted(Protocol):
    """A station's model. The assessment shows what it says under the same names."""

    def summary(self) -> str: ...

    def model_table(self) -> Table | None: ...

    def further_tables(self) -> Sequence[Table]: ...


class Assessment(ABC):
    """A station as its method judges it, and fits it when asked to."""

    station: Station
    judged: tuple[JudgedReading, ...]
    """One for each of the station's readings, in their order."""
    flags: tuple[Flag, ...] = ()
    """The station's own."""
    interpretation: Interpreted | None = None
    advice: Advice | None = None
    is_deferred = False
    """Its fit was put off, and is due once there is time."""
    result_key = "rhoa_ohmm"
    """The main one of `reading_keys`."""

    @property
    def verdict(self) -> Verdict:
        in_force = [judged.verdict for judged in self.judged if judged.in_force]
        return worst([*in_force, *(flag.verdict for flag in self.flags)])

    @property
    def measurements(self) -> Sequence[JudgedReading]:
        """What each key press gave, in order: a reading, or a record that holds many."""
        return self.judged

    def unfinished(self) -> Json | None:
        """The position that the last reading's step still wants: its own, if it must be redone."""
        last = self.last_standing
        return last.reading.position if last and last.verdict is Verdict.REDO else None

    @property
    def last_standing(self) -> JudgedReading | None:
        """The last taking that isn't struck out."""
        return next((one for one in reversed(self.measurements) if not one.reading.struck), None)

    def repeatable(self, index: int) -> ControlValue | None:
        value = self.reading_keys(index).get(self.result_key)
        place = repr(sorted(self.station.readings[index].position.items()))
        return None if value is None else ControlValue(place, value)

    def measurement_headline(self, taking: JudgedReading) -> str:
        return self.headline(self.judged.index(taking))

    def measurement_report(self, taking: JudgedReading) -> dict[str, Any]:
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
    def table(self) -> Table:
        """A row per reading, narrow enough for half of a small screen."""

    @abstractmethod
    def plot(self) -> Plot | None: ...

    def summary(self) -> str:
        """The model in a few words, or nothing where there is none."""
        return self.interpretation.summary() if self.interpretation else ""

    def model_table(self) -> Table | None:
        return self.interpretation.model_table() if self.interpretation else None

    def further_tables(self) -> Sequence[Table]:
        """What the options asked for beyond the model."""
        return self.interpretation.further_tables() if self.interpretation else ()

    def reduced_tables(self) -> Sequence[Table]:
        """What follows from the readings with no model, which `qc` prints under them."""
        return ()

    def further_plots(self) -> Sequence[Plot]:
        """What was measured beside the main quantity."""
        return ()

    def results(self) -> Mapping[str, Sequence[Json]]:
        """The rows of what was found, for the office, by the name of their table."""
        return {}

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
            "control": reading.control,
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
            "crew": station.crew_name or None,
            **station.place.model_dump(),
            "verdict": self.verdict.value,
            "flags": [flag.report() for flag in self.flags],
            "notes": list(station.notes),
            "reviews": [review.as_json() for review in station.reviews],
            "simulated": station.simulated,
            **self.station_keys(),
            "readings": [self.reading_report(index) for index in range(len(self.judged))],
        }


def plain_columns(position: Iterable[str], measured: Iterable[str]) -> dict[str, str]:
    """The `view_columns` that show these keys of a position, and then of what was measured."""
    sources = {"position": position, "measured": measured}
    return {
        key: f"json_extract({source}, '$.{key}')"
        for source, keys in sources.items()
        for key in keys
    }


class Method(Fieldwork):
    """A method overrides what it has. The rest is refused in plain words."""

    view_columns: Mapping[str, str]
    """SQL over a reading's `position` and `measured`, for the survey's plain view."""
    sections: Sequence[str] = ()
    usual_sections: Sequence[str] = ()
    maps: Sequence[str] = ()
    """The first is the usual one."""
    is_cut_by_frequency = False
    """Its maps are drawn at a frequency, which `PictureOptions.cut_at` then holds."""
    fit_options: Collection[str] = ()
    """Those of `--layers`, `--smooth` and the like that have a say in its fit, without dashes."""
    has_pickets = False
    """A station is a whole profile, so its control readings are counted by the picket."""
    uses_related = False
    """A station is judged with others, such as the neighbouring profiles or a base record."""

    @abstractmethod
    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        """Judge a station, and fit it unless `fit` is None. Its last reading is the newest."""

    def has_model(self, station: Station) -> bool:
        """False for a kind of station that is never fitted, so that `fit_options` have no say."""
        return True

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        """Those who serve in any of these groups belong in the station's company."""
        return ()

    def groups_served(
        self, outline: Station, ends: Callable[[], tuple[Reading, ...]]
    ) -> Collection[Hashable]:
        """`outline` is a name and a set-up. `ends` fetches its first and last readings."""
        return self.groups_wanted(outline)

    def fit_settings(self) -> Sequence[Setting]:
        """What the interpreter may choose, beyond the options that all methods share."""
        return ()

    def shapes(self) -> Sequence[Shape]:
        """Where the model is of bodies, and not of layers: those that can be added to it."""
        return ()

    def stitches(self) -> Sequence[tuple[str, str]]:
        """The labels and values of the ways to join a station's parts, the default first."""
        return [(_("none"), "none")]

    def tied(
        self, line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
    ) -> list[Assessment]:
        """Fit a line's stations again, each held near its neighbours. Their order stays."""
        raise UserError(_("Only VES can be tied along a line."))

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        """One of `sections`, from the fitted stations of one line."""
        raise UserError(_("{method} has no sections.", method=self.title()))

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        """One of `maps`."""
        raise UserError(_("This method ({method}) has no maps.", method=self.title()))

    def conclusions(self, stations: Sequence[Assessment]) -> Sequence[Table]:
        """What the fitted stations say together, which `interpret` prints after them."""
        return ()

    def design(self, case: Json) -> Design:
        """A survey for an expected earth."""
        raise UserError(_("{method} has no survey design.", method=self.title()))

    def forward(self, case: Json) -> Json:
        raise UserError(_("{method} has no forward model.", method=self.title()))
