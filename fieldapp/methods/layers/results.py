"""What every sounding reports of its layered model. Each list goes from the top layer down."""

from fieldapp.methods.fit_options import TargetKind
from fieldapp.methods.results import Result, StationResult

Range = tuple[float | None, float | None]
"""The least and the greatest of a value. None is an open end."""

_SURE_PROBABILITY = 0.9


class LayeredModelResult(Result):
    """A layered earth. The last layer has no thickness."""

    rho_ohmm: list[float]
    thickness_m: list[float]
    rho_vertical_ohmm: list[float] | None = None
    """Only in an anisotropic model."""
    permittivity: list[float] | None = None
    """Each layer's relative permittivity. Only for RMT."""
    chargeability_mvv: list[float] | None = None
    """Only for VES with induced polarisation."""


class SmoothModelResult(LayeredModelResult):
    """The smoothest earth of many thin layers that fits the readings."""

    misfit_pct: float


class LayerRanges(Result):
    """The 90 % range of each value in the posterior."""

    rho_ohmm: list[Range]
    thickness_m: list[Range]
    depth_m: list[Range]
    conductance_s: list[Range] | None = None
    transverse_ohmm2: list[Range] | None = None
    rho_vertical_ohmm: list[Range] | None = None
    permittivity: list[Range] | None = None


class ResistivityBand(Result):
    """The 5th and 95th percentiles of the posterior's resistivity, at rising depths."""

    depth_m: tuple[float, ...]
    low_ohmm: tuple[float, ...]
    high_ohmm: tuple[float, ...]


class TargetResult(Result):
    """Whether a base of the kind that is sought lies within reach, and how deep."""

    kind: TargetKind
    probability: float
    depth_m: float | None
    """The median depth. None where a base is less likely than not."""
    low_m: float
    """The shallow end of the 90 % range. With no base, the depth to which there is none."""
    high_m: float | None

    @property
    def is_doubtful(self) -> bool:
        """A base is found, but is too little likely to be stated without a caveat."""
        return self.depth_m is not None and self.probability < _SURE_PROBABILITY


class StaticShiftResult(Result):
    """The factor by which the apparent resistivities of one component of RMT are too high."""

    component: str
    factor: float
    held_by: str
    """What shows it: `ves`, `tipper` or `neighbours`."""
    uncertainty_pct: float


class LayeredStationResult(StationResult):
    """A sounding of any method. These fields are None unless it was interpreted."""

    model: LayeredModelResult | None = None
    misfit_pct: float | None = None
    """The RMS misfit to the readings that were fitted."""
    misfit_all_pct: float | None = None
    """The same over all readings that aren't struck out."""
    bounds: dict[str, Range] | None = None
    """The values that the data only bound, by name: `(2000, None)` is over 2000."""
    unresolved: list[str] | None = None
    """The parameters that the data don't settle, named as `rho2` and `h1`."""
    saved: bool | None = None
    """Whether the model is the one that is saved in the survey."""
    fixed: list[str] | None = None
    depth_m: list[float] | None = None
    """The depth of each layer's bottom."""
    ranges: LayerRanges | None = None
    smooth: SmoothModelResult | None = None
