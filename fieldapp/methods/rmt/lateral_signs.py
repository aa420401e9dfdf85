"""The signs in an RMT station's own readings that its ground is not layered."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.checks import is_surely_far
from fieldapp.methods.rmt.values import LineReading, SourceCable, impedance_ohm
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import LIGHT_M_PER_S, skin_depth_m

_Row = tuple[complex, float | None, float]
"""A line's value that layers make small, its stated error, and how large they can make it."""
_RowOf = Callable[[LineReading], _Row | None]

# A ratio of fields beyond this says only that one of them was missing.
_MEANINGLESS = 1e6


def not_layered_flag(causes: Sequence[str]) -> Flag:
    """One flag for all the signs at a station."""
    cause = " ".join([*causes, _("The ground is not layered.")])
    remedy = _(
        "Check the sensors, and note any pipe, fence or slope. Don't trust a layered model here: "
        "measure along a line, and interpret it with {option.two_d}."
    )
    return Flag("not_layered", Verdict.CHECK, cause, remedy)


def signs_in_lines(used: Sequence[LineReading]) -> Iterator[str]:
    """A sentence for each thing in the readings that no layers give."""
    if _components_disagree(used):
        yield _("xy and yx disagree.")
    if tipper := large_tipper(used):
        yield _("The tipper of a distant source reaches {value:.2f}.", value=tipper)
    if share := _largest_in_runs(used, _diagonal):
        yield _("The tensor's diagonal reaches {percent:.0f} % of the rest.", percent=100 * share)


def metal_sign(used: Sequence[LineReading], fitted_ohmm: Iterable[float] = ()) -> str | None:
    """A sentence if the readings need a better conductor than any rock.

    `fitted_ohmm` has the most that each fitted layer's resistivity may be.
    """
    needed_ohmm = sorted(filter(None, map(_most_conductor_ohmm, used)))
    least_ohmm = min([*needed_ohmm[limits.RUN_LINES - 1 :][:1], *fitted_ohmm], default=math.inf)
    if least_ohmm >= limits.LEAST_GROUND_OHMM:
        return None
    return _(
        "The curve needs a resistivity under {value:.2g} ohm m, which metal has and no rock.",
        value=least_ohmm,
    )


def large_tipper(used: Sequence[LineReading]) -> float | None:
    """The greatest tipper, if it is more than the sources, the noise and a tilted coil explain."""
    in_quadrature = _largest_in_runs(used, lambda datum: _tipper(datum, only_quadrature=True))
    if not (in_quadrature or _largest_in_runs(used, _tipper)):
        return None
    return max((abs(row[0]) for row in _known(used, _tipper)), default=None)


def _largest_in_runs(used: Sequence[LineReading], row_of: _RowOf) -> float | None:
    """The greatest value among neighbouring lines of one component that are all too large."""
    largest = 0.0
    for component in ("xy", "yx"):
        ordered = sorted(
            (datum for datum in used if datum.line.component == component),
            key=lambda datum: datum.line.frequency_hz,
        )
        if len(found := _known(ordered, row_of)) < limits.RUN_LINES:
            continue
        values, stated, allowed = (np.array(column) for column in zip(*found, strict=True))
        sizes = np.abs(values)
        # Where no error is stated, the steps from line to line show the noise.
        scatter = np.median(np.abs(np.diff(values, 2))) / math.sqrt(6)
        errors = np.array([min(abs(error or scatter), _MEANINGLESS) for error in stated])
        is_large = sizes > allowed + limits.SIGN_ERRORS * errors
        in_runs = sliding_window_view(is_large, limits.RUN_LINES).all(axis=1)
        if in_runs.any() and is_large.mean() >= limits.SIGN_SHARE:
            largest = max(largest, sliding_window_view(sizes, limits.RUN_LINES)[in_runs].max())
    return float(largest) or None


def _known(data: Sequence[LineReading], row_of: _RowOf) -> list[_Row]:
    rows = filter(None, map(row_of, data))
    return [row for row in rows if math.hypot(row[0].real, row[0].imag) < _MEANINGLESS]


def _tipper(datum: LineReading, only_quadrature: bool = False) -> _Row | None:
    """Hz over the whole horizontal field, since over one coil's it grows without end at a null."""
    values = datum.values
    if values.tipper is None or (of_source := _tipper_of_source(datum)) is None:
        return None
    share, tipper = _share_of_coil(datum), complex(*values.tipper)
    allowed = limits.QUADRATURE_TIPPER if only_quadrature else limits.TILT_TIPPER
    error = values.tipper_error and share * values.tipper_error
    return share * (tipper.imag if only_quadrature else tipper), error, allowed + of_source


def _share_of_coil(datum: LineReading) -> float:
    """How much of the horizontal magnetic field this reading's coil gets, where that is known."""
    ellipse = datum.values.h_ellipse
    if ellipse is None or datum.values.diagonal_ohm:
        return 1.0
    turn = math.radians(ellipse.azimuth_deg - 90 * (datum.line.component == "xy"))
    return math.hypot(math.cos(turn), ellipse.ratio * math.sin(turn)) / math.hypot(1, ellipse.ratio)


def _tipper_of_source(datum: LineReading) -> float | None:
    """The most that the source itself gives over layers. None if it is too near to say.

    Far from a cable Hz is Z div H / (i w mu0), and H changes over a third of the distance, or over
    the wave in the air.
    """
    if (cable := datum.line.cable) is None:
        return 0.0
    frequency_hz = datum.line.frequency_hz
    depth_m = skin_depth_m(frequency_hz, datum.values.rhoa_ohmm or math.inf)
    if cable.nearest_m < limits.TIPPER_FAR * depth_m or _may_be_at_null(datum, cable):
        return None
    change_per_m = 3 / cable.nearest_m + 2 * math.pi * frequency_hz / LIGHT_M_PER_S
    return limits.SOURCE_TIPPER_MARGIN * depth_m / math.sqrt(2) * change_per_m


def _may_be_at_null(datum: LineReading, cable: SourceCable) -> bool:
    """Whether the cable may leave this reading's coil with little field, by its bearing."""
    turn_deg = math.remainder(cable.azimuth_deg + 90 * (datum.line.component == "yx"), 180)
    bearing_deg, *of_ends_deg = (
        math.degrees(math.atan2(abs(cable.offset_m), abs(cable.along_m) + end * cable.length_m))
        for end in (0, -0.5, 0.5)
    )
    if abs(turn_deg) <= limits.ALIGNED_DEG:
        return limits.NULL_ALONG_DEG[0] < bearing_deg < limits.NULL_ALONG_DEG[1]
    is_across = abs(turn_deg) >= 90 - limits.ALIGNED_DEG
    return not (is_across and all(abs(end - 45) < limits.CLEAR_ACROSS_DEG for end in of_ends_deg))


def _diagonal(datum: LineReading) -> _Row | None:
    values, main = datum.values, impedance_ohm(datum.line, datum.values)
    if not (values.diagonal_ohm and main and is_surely_far(datum)):
        return None
    error = values.diagonal_error_ohm and values.diagonal_error_ohm / abs(main)
    return complex(*values.diagonal_ohm) / main, error, limits.LAYERED_DIAGONAL


def _most_conductor_ohmm(datum: LineReading) -> float | None:
    """The most that the best conductor of any layers may have, to give this reading.

    It is Schmucker's 2 rho_a cos^2(phase), which is a conductor's resistivity under an insulator.
    """
    rhoa_ohmm, phase_rad = datum.values.rhoa_ohmm, datum.phase_rad
    if not (rhoa_ohmm and phase_rad and is_surely_far(datum)):
        return None
    error_rad = datum.phase_error_rad
    least_rad = min(phase_rad, math.pi / 2) - limits.SIGN_ERRORS * error_rad
    return 2 * rhoa_ohmm * math.cos(least_rad) ** 2 if least_rad > math.pi / 4 else None


def _components_disagree(used: Sequence[LineReading]) -> bool:
    apart = np.abs(curve_differences(used, "xy", used, "yx"))
    allowed = (math.log(limits.LAYERED_FACTOR), limits.LAYERED_DEG)
    return bool(apart.size and (np.median(apart, axis=1) > allowed).any())


def curve_differences(
    first: Sequence[LineReading],
    first_component: str,
    second: Sequence[LineReading],
    second_component: str,
) -> Floats:
    """The second curve less the first, where both are far: a row of ln rho_a, and one of phase."""
    base, other = (
        _curve([datum for datum in data if datum.line.component == name and is_surely_far(datum)])
        for data, name in ((first, first_component), (second, second_component))
    )
    if min(len(base), len(other)) < limits.FEWEST_LINES:
        return np.empty((2, 0))
    apart = np.array(
        [
            np.interp(base[:, 0], other[:, 0], other[:, n], np.nan, np.nan) - base[:, n]
            for n in (1, 2)
        ]
    )
    shared: Floats = apart[:, np.isfinite(apart[0])]
    return shared


def _curve(data: Sequence[LineReading]) -> Floats:
    """Rows of ln frequency, ln resistivity and phase, by rising frequency."""
    return np.array(
        sorted(
            (
                math.log(datum.line.frequency_hz),
                math.log(datum.values.rhoa_ohmm),
                datum.values.phase_deg,
            )
            for datum in data
            if datum.values.rhoa_ohmm and datum.values.phase_deg is not None
        )
    )
