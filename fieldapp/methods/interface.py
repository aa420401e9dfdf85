"""A geophysical method, as the rest of the program knows it.

Every method is a `Method`, with a `Fieldwork` that leads the crew. It also derives from each of the
classes below that it has a use for. The functions beside each serve any method.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Reading, Station
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.bodies.shapes import Shape
from fieldapp.methods.fieldwork import Fieldwork, Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.titles import titles

if TYPE_CHECKING:
    from fieldapp.methods.inverted_section import InvertedSection

INVERTED_KIND = "2d"
"""The kind of section that shows a line's 2D inversion."""


@dataclass(frozen=True)
class PictureOptions:
    """How a section or a map places its stations and cuts their curves."""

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
class SurveyDesign:
    """A survey designed for an expected earth."""

    report: Json
    """Everything, as `plan --json` gives it."""
    table: Table
    """A row per position, in the order of work. Written as CSV, `acquire --plan` takes it."""
    summary: tuple[str, ...]
    """What to expect, what to bring, and where the gear falls short."""


class Method(ABC):
    """A geophysical method: its name, its fieldwork, and how it judges a station."""

    name: str
    fieldwork: Fieldwork
    view_columns: Mapping[str, str]
    """SQL over a reading's `position` and `measured`, for the survey's plain view."""
    has_pickets = False
    """A station is a whole profile, so its control readings are counted by the picket."""
    has_pending_estimates = False
    """Its assessments are `HasPendingEstimate`, so the screens can always ask for a hurried one."""

    def title(self) -> str:
        """Its name in the user's language."""
        return titles()[self.name]

    @abstractmethod
    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        """Judge a station, and fit it unless `fit` is None. Its last reading is the newest."""


def plain_columns(position: Iterable[str], measured: Iterable[str]) -> dict[str, str]:
    """The `view_columns` that show these keys of a position, and then of what was measured."""
    sources = {"position": position, "measured": measured}
    return {
        key: f"json_extract({source}, '$.{key}')"
        for source, keys in sources.items()
        for key in keys
    }


class FitsModels(Method):
    """A method that fits a model to its stations."""

    fit_options: Collection[str] = ()
    """The names of the shared options, such as `layers`, that have a say in its fit."""

    def has_model(self, station: Station) -> bool:
        """False for a kind of station that is never fitted, so that `fit_options` have no say."""
        return True

    def fit_settings(self) -> Sequence[Setting]:
        """What the interpreter may choose, beyond the options that all methods share."""
        return ()

    @abstractmethod
    def forward(self, case: Json) -> Json:
        """A model's response, for a case as the `forward` command reads it."""


def fit_settings_of(method: Method) -> Sequence[Setting]:
    return method.fit_settings() if isinstance(method, FitsModels) else ()


def uses_option(method: Method, option: str) -> bool:
    """Whether a shared option of the fit, such as `layers`, applies to this method."""
    return isinstance(method, FitsModels) and option in method.fit_options


def can_have_model(method: Method, station: Station) -> bool:
    return not isinstance(method, FitsModels) or method.has_model(station)


def forward_response(method: Method, case: Json) -> Json:
    """The response of a case's model. A method that fits no models refuses."""
    if not isinstance(method, FitsModels):
        raise UserError(_("{method} has no forward model.", method=method.title()))
    return method.forward(case)


class FitsBodies(FitsModels):
    """A method whose model is of bodies, and not of layers."""

    @abstractmethod
    def shapes(self) -> Sequence[Shape]:
        """The shapes of the bodies that can be added to a model."""


def shapes_of(method: Method) -> Sequence[Shape]:
    return method.shapes() if isinstance(method, FitsBodies) else ()


class Stitches(Method):
    """A method whose stations are measured in segments that must be joined."""

    @abstractmethod
    def stitches(self) -> Sequence[tuple[str, str]]:
        """The labels and values of the ways to join them, the default first."""


def stitches_of(method: Method) -> Sequence[tuple[str, str]]:
    return method.stitches() if isinstance(method, Stitches) else [(_("none"), "none")]


class TiesLines(Method):
    """A method that can fit a line's stations together."""

    @abstractmethod
    def tie_line(
        self, line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
    ) -> list[Assessment]:
        """Fit a line's stations again, each held near its neighbours. Their order stays."""


def tied_line(
    method: Method,
    line: Sequence[Assessment],
    fit: FitOptions,
    places: PictureOptions,
    strength: float,
) -> list[Assessment]:
    """Fit a line's stations together. A method that can't do so refuses."""
    if not isinstance(method, TiesLines):
        raise UserError(_("Only VES and RMT can be tied along a line."))
    return method.tie_line(line, fit, places, strength)


class DrawsSections(Method):
    """A method that draws sections along a line of stations."""

    sections: Sequence[str]
    """The names of the kinds of section."""
    usual_sections: Sequence[str] = ()
    """The kinds that are drawn where none is asked for."""
    sections_with_estimates: Sequence[str] = ()
    """The kinds that show what a hurried assessment leaves pending."""

    @abstractmethod
    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        """Draw one of `sections`, from the fitted stations of one line."""


def section_kinds(method: Method) -> Sequence[str]:
    return method.sections if isinstance(method, DrawsSections) else ()


def usual_section_kinds(method: Method) -> Sequence[str]:
    return method.usual_sections if isinstance(method, DrawsSections) else ()


def shows_estimates(method: Method, kind: str) -> bool:
    return isinstance(method, DrawsSections) and kind in method.sections_with_estimates


def section_picture(
    method: Method, kind: str, line: Sequence[Assessment], options: PictureOptions
) -> Picture:
    if not isinstance(method, DrawsSections):
        raise UserError(_("{method} has no sections.", method=method.title()))
    return method.section(kind, line, options)


class InvertsLines(Method):
    """A method that can invert a whole line for ground that varies along it and with depth."""

    def inversion_settings(self) -> Sequence[Setting]:
        """What the interpreter may choose. The answers arrive in `FitOptions.choices`."""
        return ()

    @abstractmethod
    def invert_line(
        self,
        line: Sequence[Assessment],
        fit: FitOptions,
        places: PictureOptions,
        show_progress: Callable[[str], object],
    ) -> "InvertedSection":
        """Invert the stations of one line. This is slow, so it heeds `fit.should_stop`."""


def inversion_settings_of(method: Method) -> Sequence[Setting]:
    return method.inversion_settings() if isinstance(method, InvertsLines) else ()


class DrawsMaps(Method):
    """A method that draws maps of an area."""

    maps: Sequence[str]
    """The names of the kinds of map. The first is the usual one."""
    is_cut_by_frequency = False
    """Its maps are drawn at a frequency, which `PictureOptions.cut_at` then holds."""
    is_cut_by_spacing = False
    """Its maps are drawn at a spacing, and its sections may take a logged resistivity."""

    @abstractmethod
    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        """Draw one of `maps`."""


def map_kinds(method: Method) -> Sequence[str]:
    return method.maps if isinstance(method, DrawsMaps) else ()


def usual_map_kinds(method: Method, knows_depths: bool) -> Sequence[str]:
    """The map that is drawn unasked: that of the base, if boreholes or a log give its depths."""
    kinds = map_kinds(method)
    return ("base",) if knows_depths and "base" in kinds else kinds[:1]


def is_cut_by_frequency(method: Method) -> bool:
    return isinstance(method, DrawsMaps) and method.is_cut_by_frequency


def map_picture(
    method: Method, kind: str, stations: Sequence[Assessment], options: PictureOptions
) -> Picture:
    if not isinstance(method, DrawsMaps):
        raise UserError(_("This method ({method}) has no maps.", method=method.title()))
    return method.map(kind, stations, options)


class UsesRelatedStations(Method):
    """A method that judges a station with others, such as neighbouring profiles or a base record.

    Stations find each other through groups, whose keys are the method's own.
    """

    other_methods: Collection[str] = ()
    """The methods whose stations it also uses, through `RelatedStations.other_methods`."""

    @abstractmethod
    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        """The stations that serve in any of these groups are related to this one."""

    def groups_served(
        self, outline: Station, ends: Callable[[], tuple[Reading, ...]]
    ) -> Collection[Hashable]:
        """The groups in which a station serves others.

        `outline` is a name and a set-up. `ends` fetches its first and last readings.
        """
        return self.groups_wanted(outline)

    def choose_related(self, station: Station, outlines: Sequence[Station]) -> Sequence[Station]:
        """Those of its groups' members that a station needs. By default it needs them all."""
        return outlines


class DrawsConclusions(Method):
    """A method whose stations say more together than one by one."""

    @abstractmethod
    def conclusions(self, stations: Sequence[Assessment]) -> Sequence[Table]:
        """What `interpret` prints after the stations."""


def conclusions_of(method: Method, stations: Sequence[Assessment]) -> Sequence[Table]:
    return method.conclusions(stations) if isinstance(method, DrawsConclusions) else ()


class DesignsSurveys(Method):
    """A method that can design a survey for an expected earth."""

    @abstractmethod
    def design(self, case: Json) -> SurveyDesign:
        """Design a survey for a case, as the `plan` command reads it."""


def survey_design(method: Method, case: Json) -> SurveyDesign:
    if not isinstance(method, DesignsSurveys):
        raise UserError(_("{method} has no survey design.", method=method.title()))
    return method.design(case)


class FitsJointly(FitsModels):
    """A method that can fit a station together with another method's, at the same picket."""

    @abstractmethod
    def choose_partners(
        self, station: Station, candidates: Sequence[Station], warn: Callable[[str], None]
    ) -> tuple[Station, ...]:
        """Those of the candidates that join the fit. `warn` is told if it goes ahead alone."""


def joint_partners(
    method: Method, station: Station, stations: Sequence[Station], warn: Callable[[str], None]
) -> tuple[Station, ...]:
    """A station's `LayerOptions.partners`, out of all the stations that were read.

    The candidates are the stations of other methods with its name, and those on its line come
    first. Where there is just one station of each method, names don't count.
    """
    others = [other for other in stations if other.method != station.method]
    if not others:
        raise UserError(_("{option.joint} needs a VES and an RMT station among the sources."))
    if not isinstance(method, FitsJointly):
        return ()
    named = [other for other in others if len(stations) == 2 or other.name == station.name]
    on_its_line = [other for other in named if other.line == station.line]
    return method.choose_partners(station, on_its_line or named, warn)


class RotatesAxes(Method):
    """A method that measures a tensor, whose axes can be rotated afterwards."""

    @abstractmethod
    def rotate(self, station: Station, degrees: float) -> Station:
        """Turn the axes clockwise. Readings that can't follow are left out, with a new note."""


def can_rotate(method: Method) -> bool:
    return isinstance(method, RotatesAxes)


def rotate_station(method: Method, station: Station, degrees: float) -> Station:
    """The station with its axes turned clockwise, or unchanged if its method has no axes."""
    return method.rotate(station, degrees) if isinstance(method, RotatesAxes) else station
