"""How a station is to be fitted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.methods.related import RelatedStations

MODEL_OPTIONS = ("fix", "ranges", "model", "refine", "automatic")
"""The `fit_options` of every method whose model can be saved and edited."""

TargetKind = Literal["resistive", "conductive"]
"""The base that is sought, by how it differs from the ground above it."""


class FitCancelled(UserError):
    """`FitOptions.should_stop` has ended a fit."""

    def __init__(self) -> None:
        super().__init__(_("It is cancelled."))


@dataclass(frozen=True)
class LayerOptions:
    """The options that only the fit of a layered earth has."""

    count: int | None = None
    smooth: bool = False
    stitch: str | None = None
    anisotropic: bool = False
    partners: tuple[Station, ...] = ()
    """Stations of other methods at the same picket, to be fitted jointly."""
    target: TargetKind | None = None
    """The kind of base whose depth is asked for."""


@dataclass(frozen=True)
class StartingModel:
    """Where the model comes from, if not from an automatic fit."""

    given: Json | None = None
    """A model to take as it is. Its `fixed` names the values that refining must leave alone."""
    refine: bool = False
    """Fit from the given or the saved model."""
    automatic: bool = False
    """Pass over the saved model."""
    is_saved: bool = False
    """The given model is the station's saved one."""


def _never() -> bool:
    return False


@dataclass(frozen=True)
class FitOptions:
    """What is asked of a station's fit. With no options the method chooses everything."""

    fits: bool = True
    """False only judges the readings."""
    is_hurried: bool = False
    """Someone is waiting for a verdict, so a fit that takes seconds is put off."""
    should_stop: Callable[[], bool] = _never
    """Slow work asks this every few milliseconds, and raises `FitCancelled` once it is true."""
    related: RelatedStations = field(default_factory=RelatedStations)
    fixed: Mapping[str, float] = field(default_factory=dict)
    ranges: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    """As typed, by the keys of the method's `fit_settings`."""
    start: StartingModel = StartingModel()
    layers: LayerOptions = LayerOptions()
    bodies: int | None = None

    def with_start(self, **changes: Any) -> Self:
        return replace(self, start=replace(self.start, **changes))

    def with_layers(self, **changes: Any) -> Self:
        return replace(self, layers=replace(self.layers, **changes))


def with_saved_model(station: Station, options: FitOptions) -> FitOptions:
    """The options with the station's saved model as the given one, where that applies.

    The last saved model stands until another is asked for, or more readings are taken.
    """
    saved = station.models[-1] if station.models else None
    if saved is None or saved["readings"] != len(station.readings):
        return options
    options = options.with_layers(stitch=options.layers.stitch or saved.get("stitch"))
    asks_for_another = options.layers.count or options.bodies is not None or options.fixed
    if options.start.given or asks_for_another or options.start.automatic:
        return options
    return options.with_start(given=saved, is_saved=not options.start.refine)
