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
from fieldapp.methods.ves.checks.screening import Screening
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm

RowFlags = Iterator[tuple[int, Flag]]
"""Flags, each with its row among the observations."""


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
