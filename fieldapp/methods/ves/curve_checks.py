"""The VES checks that compare a sounding's readings with each other."""

import math
import statistics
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
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm

RowFlags = Iterator[tuple[int, Flag]]
"""Flags, each with its row among the observations."""

_LOG_REPEAT = math.log1p(limits.REPEAT_PCT / 100)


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
    yield from _repeats(observations, screening)
    repeated = _repeated_rows(observations)
    for check in (_off_curve, _gates, _steep_rises, _jumps):
        for row, flag in check(observations, screening):
            is_settled = row in repeated and flag.verdict is Verdict.CHECK
            yield row, flag.as_remark(_("A repeat bears it out.")) if is_settled else flag


def _repeated_rows(observations: Observations) -> set[int]:
    """The readings that were measured again with the same result, so that no more would help."""
    rows_at: dict[object, list[int]] = {}
    for row in np.argsort(observations.log_rhoa).tolist():
        spacing = observations.spacings[row]
        rows_at.setdefault((spacing.electrodes, spacing.segment), []).append(row)
    return {
        row
        for rows in rows_at.values()
        for lower, higher in pairwise(rows)
        for row in (lower, higher)
        if observations.log_rhoa[higher] - observations.log_rhoa[lower] <= _LOG_REPEAT
    }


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
    """Flag a reading that may be a slip, and remark on one that is far off but hardly a slip."""
    doubtful = screening.slip_chance > limits.DOUBTFUL_CHANCE
    # A conductor makes the curve's end fall as steeply as any slip, so the next reading decides.
    doubtful &= (observations.ab2_m < observations.ab2_m.max()) | (screening.log_off > 0)
    if len(doubtful) == 2 and np.ptp(observations.log_rhoa) > math.log(limits.FIRST_STEP):
        doubtful[:] = not screening.outlier.any()
    off = np.abs(observations.log_rhoa - screening.log_expected - screening.log_contact)
    far = off > np.maximum(math.log(limits.OFF_CURVE), limits.OFF_CURVE_ERRORS * observations.error)
    for row in np.flatnonzero((doubtful | far) & ~screening.outlier).tolist():
        cause = _("It is far from its neighbours, which are too few or too scattered to be sure.")
        flag = Flag("off_curve", Verdict.CHECK, cause, _("Check the spacing here, and repeat."))
        yield row, flag if doubtful[row] else flag.as_remark(_("Uneven ground can do this."))


def _gates(observations: Observations, screening: Screening) -> RowFlags:
    """Flag each change of MN once for its step, and once if its ratios disagree."""
    by_segment: dict[int, list[Gate]] = {}
    for gate in gates_of(observations, screening):
        blamed = [row for row in (gate.narrow, gate.wide) if screening.outlier[row]]
        if not blamed:
            by_segment.setdefault(int(observations.segment[gate.wide]), []).append(gate)
        elif abs(gate.step) > math.log(limits.WIDEST_GATE):
            yield from ((row, _wide_gate(gate, observations)) for row in blamed)
    for first, *others in by_segment.values():
        step = abs(statistics.fmean(gate.step for gate in (first, *others)))
        if step > math.log(limits.WIDEST_GATE):
            flag = _wide_gate(first, observations)
            is_minor = step <= math.log(limits.WIDEST_STITCH)
            yield first.wide, flag.as_remark(_("Stitching takes it out.")) if is_minor else flag
        for gate in others:
            rows = [gate.wide, gate.narrow, first.wide, first.narrow]
            error = float(np.linalg.norm(observations.error[rows]))
            if abs(gate.step - first.step) > limits.GATE_RATIOS * error:
                cause = _(
                    "The gate's two ratios disagree: {first:.2f} and {second:.2f}.",
                    first=first.ratio,
                    second=gate.ratio,
                )
                remedy = _("Repeat both MN at this spacing.")
                suspect = max(rows, key=screening.slip_chance.item)
                yield suspect, Flag("gate_ratios", Verdict.CHECK, cause, remedy)
                break


def _wide_gate(gate: Gate, observations: Observations) -> Flag:
    cause = _(
        "The gate at {length:g} m steps by a factor of {ratio:.2f}.",
        length=observations.ab2_m[gate.wide],
        ratio=gate.ratio,
    )
    remedy = _("Check MN, and move M and N off stones, fill or wet ground.")
    return Flag("gate", Verdict.CHECK, cause, remedy)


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
    spacings, gained = observations.spacings, 0.0
    for near, far in pairwise(sorted(good, key=lambda row: (segment[row], ab2_m[row]))):
        if segment[near] != segment[far] or ab2_m[near] == ab2_m[far]:
            continue
        if spacings[far].array.is_dipole:
            continue
        steepest = _log_over_insulator(spacings[far]) - _log_over_insulator(spacings[near])
        excess = log_rhoa[far] - log_rhoa[near] - steepest
        # A leak gains on 45 degrees at each spacing, and noise only now and then.
        gained = gained + excess if excess > 0 else 0.0
        error = math.hypot(observations.error[near], observations.error[far])
        if excess > limits.STEEP_RISE * error:
            cause = _("The curve rises faster than 45 degrees, which layers can't cause.")
            remedy = _("Check the spacing, and look for a leaking cable, a pipe or a fence.")
            flag = Flag("steep_rise", Verdict.CHECK, cause, remedy)
            is_minor = gained <= math.log(limits.LEAK_RISE)
            yield far, flag.as_remark(_("Uneven ground can do this.")) if is_minor else flag


def _log_over_insulator(spacing: Spacing) -> float:
    """ln of rho_a S over a thin sheet on an insulator. A long MN lowers it a little from AB/2."""
    share = min((spacing.half_mn_m or 0) / spacing.ab2_m, 0.99)
    return math.log(spacing.ab2_m * ((1 - share**2) * math.atanh(share) / share if share else 1))


def _jumps(observations: Observations, screening: Screening) -> RowFlags:
    """Flag the reading from which the rest of the curve lies on another level."""
    order = np.argsort(observations.ab2_m, kind="stable")
    jumps = np.diff(screening.log_contact[order])
    for place in np.flatnonzero(np.abs(jumps) > math.log(limits.WIDEST_JUMP)).tolist():
        factor = rounded(math.exp(jumps[place]), 2)
        cause = _("From here on, the curve is shifted by a factor of {factor}.", factor=factor)
        remedy = _(
            "Check the cable and the meter's range, and repeat. Or A or B crossed a contact."
        )
        yield int(order[place + 1]), Flag("jump", Verdict.CHECK, cause, remedy)
