"""The VES checks: first those of a reading alone, then those that compare readings."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.screening import Screening
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import ReducedReading
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm
from fieldapp.physics.units import MV_PER_V

RowFlags = Iterator[tuple[int, Flag]]
"""Flags, each with its row among the observations."""


def check_reading(reduced: ReducedReading) -> list[Flag]:
    """The flags that one reading earns by itself.

    A reading with no signal gets that one flag, since all else would only follow from it.
    """
    if dead := _no_signal(reduced):
        return [dead]
    return [*_signal(reduced), *_precision(reduced), *_geometry(reduced), *_written(reduced)]


def check_resolution(readings: Sequence[ReducedReading]) -> Iterator[tuple[int, Flag]]:
    """Find voltages that sit on the meter's last digit, however many digits it prints.

    A voltage falls with each wider spacing. One weak value that keeps coming back is a few steps
    of the converter, and so is all that is within a few times of it.
    """
    weak = {
        index: abs(reading.values.voltage_v)
        for index, reading in enumerate(readings)
        if reading.values.voltage_v
        and abs(reading.values.voltage_v)
        < (reading.values.weak_v or limits.WEAK_V) / limits.UNDER_FLOOR
    }
    spacings_at: dict[float, set[float]] = {}
    for index, voltage_v in weak.items():
        spacings_at.setdefault(voltage_v, set()).add(readings[index].spacing.ab2_m)
    stuck_v = [value for value, at in spacings_at.items() if len(at) >= limits.SAME_VOLTAGES]
    for index, voltage_v in weak.items():
        if stuck_v and voltage_v <= limits.LAST_DIGITS * min(stuck_v):
            cause = _("The voltage sits on the meter's last digit.")
            yield (
                index,
                Flag("last_digit", Verdict.REDO, cause, _("Raise the current or widen MN.")),
            )


def _no_signal(reduced: ReducedReading) -> Flag | None:
    values = reduced.values
    mend_ab = _("Check the AB wires and clamps, water the electrodes, and repeat.")
    if values.current_a is not None and abs(values.current_a) < limits.NO_CURRENT_A:
        return Flag("open_circuit", Verdict.REDO, _("No current flowed."), mend_ab)
    floor_v = (values.weak_v or limits.WEAK_V) * limits.OPEN_CIRCUIT_SHARE
    if values.current_assumed and abs(values.voltage_v or 0) < floor_v:
        cause = _("There is next to no voltage, so the current may not have flowed.")
        return Flag("open_circuit", Verdict.REDO, cause, mend_ab)
    if abs(reduced.rhoa_ohmm or 0) < limits.ZERO_OHMM:
        remedy = _("Check the MN wires, raise the current or widen MN, and repeat.")
        return Flag("no_signal", Verdict.REDO, _("The reading is zero."), remedy)
    return None


def _signal(reduced: ReducedReading) -> Iterator[Flag]:
    values = reduced.values
    if values.clipped:
        cause = _("The voltage or the current is at the end of the meter's range.")
        yield Flag("clipping", Verdict.REDO, cause, _("Lower the current and repeat."))
    if reduced.positive_ohmm is None:
        remedy = _("Swap the M and N leads, or A and B, and repeat.")
        yield Flag("polarity", Verdict.REDO, _("The resistivity is negative."), remedy)
    weak_v = values.weak_v or limits.WEAK_V
    if values.voltage_v is not None and abs(values.voltage_v) < weak_v:
        cause = _(
            "{voltage} mV is under this meter's floor of {floor:g} mV.",
            voltage=rounded(abs(values.voltage_v) * MV_PER_V),
            floor=weak_v * MV_PER_V,
        )
        yield Flag("weak_signal", Verdict.CHECK, cause, _("Raise the current or widen MN."))


def _precision(reduced: ReducedReading) -> Iterator[Flag]:
    rounding = reduced.values.rounding_pct
    if verdict := _graded(rounding, limits.ROUNDING_CHECK_PCT, limits.ROUNDING_REDO_PCT):
        cause = _("With so few digits it is known only to {percent:.0f} %.", percent=rounding)
        remedy = _("Read more digits, raise the current or widen MN.")
        yield Flag("few_digits", verdict, cause, remedy)
    deviation = reduced.deviation_pct or 0
    if verdict := _graded(deviation, limits.DEVIATION_CHECK_PCT, limits.DEVIATION_REDO_PCT):
        cause = _("The stack scatters by {percent:.0f} %.", percent=deviation)
        remedy = _("Check the contact at M and N, then raise the current or the stacks.")
        yield Flag("stack_deviation", verdict, cause, remedy)


def _graded(value: float, check: float, redo: float) -> Verdict | None:
    value = round(value, 6)
    return Verdict.REDO if value >= redo else Verdict.CHECK if value > check else None


def _geometry(reduced: ReducedReading) -> Iterator[Flag]:
    spacing = reduced.spacing
    gradient_array = spacing.array in {Array.SCHLUMBERGER, Array.THREE_ELECTRODE}
    if gradient_array and (spacing.mn2_m or 0) > limits.WIDEST_MN * spacing.ab2_m:
        cause = _("MN is more than a third of AB.")
        yield Flag("mn_too_wide", Verdict.CHECK, cause, _("Use a shorter MN at this spacing."))


def _written(reduced: ReducedReading) -> Iterator[Flag]:
    """Compare what was worked out on paper with what the measured values give."""
    values, spacing = reduced.values, reduced.spacing
    rounding_pct = values.rounding_pct + (values.written_rounding_pct or 0)
    tolerance = (limits.WRITTEN_PCT + rounding_pct) / 100
    written_ohm = values.resistances_ohm[0] if values.resistances_ohm else None
    for name, written, computed in (
        ("K", values.written_factor_m, spacing.factor_m if spacing.is_complete else None),
        ("U/I", written_ohm if values.voltage_v else None, reduced.resistance_ohm),
        ("K U/I", values.written_rhoa_ohmm, reduced.rhoa_ohmm),
    ):
        if (
            written
            and computed
            and not math.isclose(abs(written), abs(computed), rel_tol=tolerance)
        ):
            cause = _(
                "The written {written} disagrees with {name} = {computed}, which is used.",
                written=rounded(written, 4),
                name=name,
                computed=rounded(computed, 4),
            )
            remedy = _("Compare the row with the field journal.")
            yield Flag("written_mismatch", Verdict.CHECK, cause, remedy)
            return


@dataclass(frozen=True)
class Gate:
    """One AB/2 read with two MN, as rows of the observations."""

    narrow: int
    wide: int
    ratio: float
    """The wide MN's resistivity over the narrow one's."""
    step: float
    """ln of the part of that ratio which layers don't explain."""


def gates_of(observations: Observations, screening: Screening) -> list[Gate]:
    """Find the gates. Of repeats the latest counts, and a good one before an outlier."""
    ab2_m, segment, log_rhoa = observations.ab2_m, observations.segment, observations.log_rhoa
    outliers_first = np.argsort(~screening.outlier, kind="stable").tolist()
    chosen = sorted({(ab2_m[row], segment[row]): row for row in outliers_first}.items())
    off = log_rhoa - screening.log_smooth
    return [
        Gate(
            narrow,
            wide,
            math.exp(log_rhoa[wide] - log_rhoa[narrow]),
            float(off[wide] - off[narrow]),
        )
        for _ab2_m, here in groupby((row for _place, row in chosen), key=ab2_m.item)
        for narrow, wide in combinations(here, 2)
    ]


def check_curve(
    observations: Observations, screening: Screening, planned: Sequence[Spacing]
) -> RowFlags:
    """The flags that readings earn by disagreeing with each other.

    `planned` are positions that the crew may have stood at by mistake.
    """
    for row in np.flatnonzero(screening.outlier).tolist():
        yield row, _outlier(row, observations, screening, planned)
    yield from _off_curve(observations, screening)
    yield from _gates(observations, screening)
    yield from _repeats(observations, screening)
    yield from _steep_rises(observations, screening)


def _outlier(
    row: int, observations: Observations, screening: Screening, planned: Sequence[Spacing]
) -> Flag:
    """An outlier's flag. Its remedy names the slip that best explains the factor."""
    measured, expected = math.exp(observations.log_rhoa[row]), math.exp(screening.log_expected[row])
    factor = measured / expected
    if len(observations.error) == 2 and screening.outlier.all():
        cause = _("The first two readings contradict each other.")
        return Flag("outlier", Verdict.REDO, cause, _("Check both spacings, and repeat."))
    shown = {"measured": rounded(measured), "expected": rounded(expected)}
    if factor > 1:
        cause = _("{measured} is {n} times the curve ({expected}).", n=rounded(factor, 2), **shown)
    else:
        times = rounded(1 / factor, 2)
        cause = _("{measured} is {n} times under the curve ({expected}).", n=times, **shown)

    spacing = observations.spacings[row]
    slips = [
        *_number_slips(),
        *_misplacements(spacing, [*observations.spacings, *planned], screening),
    ]
    size, remedy = min(slips, key=lambda slip: abs(math.log(factor / slip[0])))
    if abs(math.log(factor / size)) > limits.SLIP_MATCH * math.sqrt(abs(math.log(factor))):
        far_out = factor > 1 and spacing.ab2_m >= limits.LEAKAGE_FROM_M
        remedy = (
            _("A leaking AB cable? Lift it off wet ground and away from MN, and repeat.")
            if far_out
            else _("Check the spacing, the contacts and the numbers, and repeat.")
        )
    return Flag("outlier", Verdict.REDO, cause, remedy)


def _number_slips() -> Iterator[tuple[float, str]]:
    """Mistakes in the numbers, with the factor that each makes."""
    for size in (10, 100, 0.1, 0.01):
        yield size, _("A decimal slip? Check the numbers, and repeat.")
    for size in (1e3, 1e-3, 1e6, 1e-6):
        yield size, _("Wrong units? U is in mV and I in mA. Check them, and repeat.")
    for size in (2, 0.5):
        yield size, _("A wrong current, or MN taken for MN/2? Check both, and repeat.")


def _misplacements(
    spacing: Spacing, known: Sequence[Spacing], screening: Screening
) -> Iterator[tuple[float, str]]:
    """Neighbouring positions, with the factor that standing at each would make."""
    if spacing.electrodes_m is not None or spacing.segment is not None:
        return
    suspects = [
        (
            ab2,
            spacing.mn2_m,
            _(
                "Are the electrodes at {name} {length:g} m? Check the tape, and repeat.",
                name=spacing.array.spacing_name,
                length=ab2,
            ),
        )
        for ab2 in _neighbours(spacing.ab2_m, {other.ab2_m for other in known})
    ]
    if spacing.mn2_m and spacing.array.chooses_mn:
        suspects += [
            (
                spacing.ab2_m,
                mn2,
                _("Is MN/2 still {length:g} m? Check M and N, and repeat.", length=mn2),
            )
            for mn2 in _neighbours(spacing.mn2_m, {other.mn2_m for other in known if other.mn2_m})
        ]
    for ab2_m, mn2_m, remedy in suspects:
        with suppress(ValueError):  # There is no such position: MN would reach past AB.
            other = spacing.moved(ab2_m, mn2_m)
            pair = [spacing.electrodes, other.electrodes]
            here, there = apparent_resistivity_ohmm(screening.earth, pair).tolist()
            yield abs(there / other.factor_m * spacing.factor_m / here), remedy


def _neighbours(value: float, known: set[float]) -> list[float]:
    rising = sorted(known)
    return [v for v in rising if v < value][-1:] + [v for v in rising if v > value][:1]


def _off_curve(observations: Observations, screening: Screening) -> RowFlags:
    """Flag a far-off reading where the others are too few or scattered to call it an outlier."""
    off = np.abs(observations.log_rhoa - screening.log_expected)
    far = off > np.maximum(math.log(limits.OFF_CURVE), limits.OUTLIER * observations.error)
    if len(off) == 2 and np.ptp(observations.log_rhoa) > math.log(limits.FIRST_STEP):
        far[1] = True
    for row in np.flatnonzero(far & ~screening.outlier).tolist():
        cause = _("It is far from its neighbours, which are too few or too scattered to be sure.")
        remedy = _("Check the spacings and the contacts here.")
        yield row, Flag("off_curve", Verdict.CHECK, cause, remedy)


def _gates(observations: Observations, screening: Screening) -> RowFlags:
    first_gates: dict[int, Gate] = {}
    for gate in gates_of(observations, screening):
        ab2_m = observations.ab2_m[gate.wide]
        blamed = [row for row in (gate.narrow, gate.wide) if screening.outlier[row]]
        if abs(gate.step) > math.log(limits.WIDEST_GATE):
            cause = _(
                "The gate at {length:g} m steps by a factor of {ratio:.2f}.",
                length=ab2_m,
                ratio=gate.ratio,
            )
            remedy = _("Check MN, and move M and N off stones, fill or wet ground.")
            for row in blamed or [gate.wide]:
                yield row, Flag("gate", Verdict.CHECK, cause, remedy)
        if blamed:
            continue
        first = first_gates.setdefault(int(observations.segment[gate.wide]), gate)
        rows = [first.narrow, first.wide, gate.narrow, gate.wide]
        error = float(np.linalg.norm(observations.error[rows]))
        if abs(gate.step - first.step) > limits.GATE_RATIOS * error:
            cause = _(
                "The gate's two ratios disagree: {first:.2f} and {second:.2f}.",
                first=first.ratio,
                second=gate.ratio,
            )
            remedy = _("Repeat both MN at this spacing.")
            yield max(rows), Flag("gate_ratios", Verdict.CHECK, cause, remedy)


def _repeats(observations: Observations, screening: Screening) -> RowFlags:
    """Flag a repeat that agrees with none of the sound readings before it."""
    earlier: dict[object, list[float]] = {}
    for row in np.flatnonzero(~screening.outlier).tolist():
        spacing, value = observations.spacings[row], observations.log_rhoa[row]
        others = earlier.setdefault((spacing.electrodes, spacing.segment), [])
        place = bisect(others, value)
        beside = others[max(place - 1, 0) : place + 1]
        gap_pct = 100 * math.expm1(min((abs(value - other) for other in beside), default=0))
        if gap_pct > limits.REPEAT_PCT:
            cause = _(
                "It differs by {percent:.0f} % from the earlier reading here.", percent=gap_pct
            )
            remedy = _("Read once more, and strike the odd one out.")
            yield row, Flag("repeat", Verdict.CHECK, cause, remedy)
        others.insert(place, value)


def _steep_rises(observations: Observations, screening: Screening) -> RowFlags:
    """Over layers, no array but the dipole climbs faster than 45 degrees on log-log axes."""
    good = np.flatnonzero(~screening.outlier).tolist()
    ab2_m, segment, log_rhoa = observations.ab2_m, observations.segment, observations.log_rhoa
    for near, far in pairwise(sorted(good, key=lambda row: (segment[row], ab2_m[row]))):
        if segment[near] != segment[far] or ab2_m[near] == ab2_m[far]:
            continue
        if observations.spacings[far].array.is_dipole:
            continue
        # A long MN lowers the nearer reading, which steepens a true 45 degrees a little.
        steepest = max(
            math.log(ab2_m[far] / ab2_m[near]),
            screening.log_smooth[far] - screening.log_smooth[near],
        )
        error = math.hypot(observations.error[near], observations.error[far])
        if log_rhoa[far] - log_rhoa[near] > steepest + limits.STEEP_RISE * error:
            cause = _("The curve rises faster than 45 degrees, which layers can't cause.")
            remedy = _("Check the spacing, and look for a leaking cable, a pipe or a fence.")
            yield far, Flag("steep_rise", Verdict.CHECK, cause, remedy)
