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
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import LIGHT_M_PER_S, skin_depth_m

_Row = tuple[complex, float | None, float]
"""A line's value that layers make small, its stated error, and how large they can make it."""

# A ratio of fields beyond this says only that one of them was missing.
_MEANINGLESS = 1e6
# The median size of the second differences of white noise, in its standard deviations.
_MEDIAN_BEND = 0.674 * math.sqrt(6)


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
    if share := _large_diagonal(used):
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
    """The greatest tipper, if it is more than the sources, the noise and a tilted coil explain.

    A tilt gives a small tipper that is in phase with H, and the same at every frequency.
    """
    largest = 0.0
    for tippers, errors, of_source in _by_component(used, _tipper):
        in_phase, top = tippers.real, slice(-limits.RUN_LINES, None)
        change = in_phase - np.median(in_phase[top])
        # A tilt's share varies with each radio station's bearing, which no stated error holds.
        change_errors = np.maximum(errors, _scatter(in_phase)) * math.sqrt(1 + 1 / limits.RUN_LINES)
        if (
            _passes(tippers, errors, limits.TILT_TIPPER + of_source)
            or _passes(tippers.imag, errors, limits.QUADRATURE_TIPPER + of_source)
            or _passes(change, change_errors, limits.TIPPER_CHANGE + of_source + of_source[-1])
        ):
            largest = max(largest, float(np.abs(tippers).max()))
    return largest or None


def _large_diagonal(used: Sequence[LineReading]) -> float | None:
    large = (shares for shares, *rest in _by_component(used, _diagonal) if _passes(shares, *rest))
    return max((float(np.abs(shares).max()) for shares in large), default=None)


def _by_component(
    used: Sequence[LineReading], row_of: Callable[[LineReading], _Row | None]
) -> Iterator[tuple[Complexes, Floats, Floats]]:
    """Each component's rows as three arrays, by rising frequency, if it has enough of them."""
    ordered = sorted(used, key=lambda datum: datum.line.frequency_hz)
    for component in ("xy", "yx"):
        found = (row_of(datum) for datum in ordered if datum.line.component == component)
        rows = [row for row in found if row and math.hypot(row[0].real, row[0].imag) < _MEANINGLESS]
        if len(rows) >= limits.RUN_LINES:
            values, stated, allowed = (np.array(column) for column in zip(*rows, strict=True))
            scatter = max(_scatter(values.real), _scatter(values.imag))
            errors = np.array([min(abs(error or scatter), _MEANINGLESS) for error in stated])
            yield values, errors, allowed


def _scatter(values: Floats) -> float:
    """The standard deviation of the noise, from the bends of the curve from line to line."""
    return float(np.median(np.abs(np.diff(values, 2)))) / _MEDIAN_BEND


def _passes(values: Complexes | Floats, errors: Floats, allowed: Floats) -> bool:
    """Whether enough of the lines, and some next to each other, are surely too large."""
    is_large = np.abs(values) > allowed + limits.SIGN_ERRORS * errors
    has_run = sliding_window_view(is_large, limits.RUN_LINES).all(axis=1).any()
    return bool(has_run and is_large.mean() >= limits.SIGN_SHARE)


def _tipper(datum: LineReading) -> _Row | None:
    """Hz over the whole horizontal field, since over one coil's it grows without end at a null."""
    values = datum.values
    if values.tipper is None or (of_source := _tipper_of_source(datum)) is None:
        return None
    share = _share_of_coil(datum)
    error = values.tipper_error and share * values.tipper_error
    return share * complex(*values.tipper), error, of_source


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
