"""The checks of an RMT station: of each record, of each spectral line, and of the whole curve."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Reading, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading, worst_first
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.records.checks import check_record
from fieldapp.methods.rmt.values import LineReading, RecordValues
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import MU0, skin_depth_m
from fieldapp.physics.units import HZ_PER_KHZ

# A slope is taken only where neighbours reach this far on both sides, in ln frequency.
_LEAST_REACH = 0.2
# A record with one of these gives false numbers at every line.
_SPOILS_LINES = {"clipping", "swapped_channels"}


# --- The lines: each alone, against its neighbours, and all together


def is_surely_far(datum: LineReading) -> bool:
    """Whether a line is surely in the far zone, the only place where the checks of phase hold.

    A resistive base carries a cable's near field much further than the apparent resistivity
    suggests, so the margin is wide.
    """
    depth_m = skin_depth_m(datum.line.frequency_hz, datum.values.rhoa_ohmm or 0)
    return datum.line.cable is None or datum.line.cable.nearest_m > limits.SURELY_FAR * depth_m


def check_line(datum: LineReading) -> Iterator[Flag]:
    """What one line says of itself: its coherence, its phase and its error."""
    values = datum.values
    if values.coherence is not None and values.coherence < limits.LEAST_COHERENCE:
        cause = _("E and H are coherent only to {value:.2f}.", value=values.coherence)
        remedy = _("It is local noise or too weak: record for longer, or do without it.")
        yield Flag("low_coherence", Verdict.REDO, cause, remedy)
        return
    if values.rhoa_ohmm == 0:
        yield Flag(
            "no_signal", Verdict.REDO, _("The reading is zero."), _("Check the electric line.")
        )
        return
    margin = limits.QUADRANT_MARGIN_DEG
    if (
        values.phase_deg is not None
        and is_surely_far(datum)
        and abs(values.phase_deg - 45) > 45 + margin
    ):
        cause = _("A phase of {phase:.0f} degrees is out of its quadrant.", phase=values.phase_deg)
        remedy = _("Check the sensors' polarity, and look for a pipe, a fence or a near source.")
        yield Flag("phase_quadrant", Verdict.REDO, cause, remedy)
    if (values.error_pct or 0) > limits.LARGE_ERROR_PCT:
        cause = _(
            "The resistivity is known only to {percent:.0f} %.", percent=2 * (values.error_pct or 0)
        )
        yield Flag("large_error", Verdict.CHECK, cause, _("Record for longer."))


def check_curves(data: Sequence[LineReading]) -> Iterator[tuple[int, Flag]]:
    """Compare each line with a parabola through its neighbours of one component and source."""
    curves: dict[object, list[int]] = {}
    for row, datum in enumerate(data):
        if datum.values.rhoa_ohmm:
            curves.setdefault((datum.line.component, datum.line.cable), []).append(row)
    for rows in curves.values():
        for place, flag in _check_curve([data[row] for row in rows]):
            yield rows[place], flag


def _check_curve(data: Sequence[LineReading]) -> Iterator[tuple[int, Flag]]:
    log_f = np.log([datum.line.frequency_hz for datum in data])
    if len(set(log_f)) < limits.NEIGHBOURS:
        return
    log_rho = np.log([datum.values.rhoa_ohmm or 1 for datum in data])
    phase_deg = np.array([datum.values.phase_deg for datum in data], dtype=float)
    is_far = np.array([is_surely_far(datum) for datum in data])
    # Near a cable the curve has notches, which only close neighbours on both sides can follow.
    apart = (log_f - log_f[:, None]) / math.log(limits.CLOSE_NEIGHBOUR)
    above, below = (((side > 0) & (side < 1)).any(axis=1) for side in (apart, -apart))
    leeway = np.where(is_far | (above & below), 1, np.inf)
    outliers, slopes = _off_the_curve(log_f, log_rho, leeway * math.log(limits.OUTLIER_FACTOR))
    if not np.isnan(phase_deg).any():
        outliers |= _off_the_curve(log_f, phase_deg, leeway * limits.OUTLIER_DEG)[0]
    for place, expected_deg in enumerate(45 * (1 + slopes)):
        if place in outliers:
            cause = _("This line is off the curve of its neighbours.")
            remedy = _("Another source may share its frequency: record again, or do without it.")
            yield place, Flag("outlier", Verdict.REDO, cause, remedy)
        elif is_far[place] and abs(phase_deg[place] - expected_deg) > limits.PHASE_FROM_SLOPE_DEG:
            cause = _(
                "The resistivity's slope calls for a phase near {phase:.0f} degrees.",
                phase=expected_deg,
            )
            remedy = _("Check the coil's calibration. The ground may not be layered.")
            yield place, Flag("phase_mismatch", Verdict.CHECK, cause, remedy)


def _off_the_curve(x: Floats, y: Floats, least: Floats) -> tuple[set[int], Floats]:
    """Set aside the worst point, and look again, while one stands out. Also give the slopes."""
    aside: set[int] = set()
    slopes = np.zeros(len(x))
    while len(kept := np.array(sorted(set(range(len(x))) - aside))) >= limits.NEIGHBOURS:
        scores = np.zeros(len(x))
        for place in kept:
            others = kept[kept != place]
            near = others[
                np.argsort(np.abs(x[others] - x[place]), kind="stable")[: limits.NEIGHBOURS]
            ]
            basis = np.vander(x[near] - x[place], 3, increasing=True)
            inverse = np.linalg.pinv(basis, rcond=1e-4)
            fitted = inverse @ y[near]
            scatter = math.sqrt(np.sum((basis @ fitted - y[near]) ** 2) / (len(near) - 3))
            # At the ends and across gaps the parabola is a guess, and more must be allowed.
            doubt = max(1.0, float(np.linalg.norm(inverse[0])))
            scores[place] = (
                abs(y[place] - fitted[0])
                / doubt
                / max(least[place], limits.OUTLIER_SCATTERS * scatter)
            )
            is_inside = min(x[place] - x[near].min(), x[near].max() - x[place]) > _LEAST_REACH
            slopes[place] = np.polyfit(x[near], y[near], 1)[0] if is_inside else np.nan
        if scores.max() <= 1:
            break
        aside.add(int(scores.argmax()))
    return aside, slopes


def check_size(data: Sequence[LineReading], is_from_edi: bool) -> Iterator[Flag]:
    """Flag a whole curve that no ground gives, since it must be in some other unit."""
    known_ohmm = [datum.values.rhoa_ohmm for datum in data if datum.values.rhoa_ohmm]
    median_ohmm = float(np.median(known_ohmm)) if known_ohmm else limits.USUAL_OHMM
    if limits.LEAST_GROUND_OHMM <= median_ohmm < limits.MOST_GROUND_OHMM:
        return
    cause = _("Resistivities near {value:.3g} ohm m are those of no ground.", value=median_ohmm)
    remedy = _("Check the units, the lines' length and the coils' sensitivity.")
    if is_from_edi and median_ohmm < limits.LEAST_GROUND_OHMM:
        remedy = _(
            "The impedances look like ohms, which would give {value:.0f} ohm m. Read the "
            "file with {option.impedance_in_ohm} if they are.",
            value=median_ohmm / (1e3 * MU0) ** 2,
        )
    yield Flag("resistivity_range", Verdict.CHECK, cause, remedy)


def check_station(used: Sequence[LineReading]) -> Iterator[Flag]:
    """Flag too few lines, and a gap between them."""
    frequencies = sorted({datum.line.frequency_hz for datum in used})
    if len(frequencies) < limits.FEWEST_LINES:
        cause = _("There are too few usable frequencies for a curve.")
        yield Flag("few_readings", Verdict.CHECK, cause, _("Measure more frequencies."))
        return
    low, high = max(pairwise(frequencies), key=lambda pair: pair[1] / pair[0])
    if high > limits.WIDEST_GAP * low:
        cause = _(
            "There is no line from {low:.3g} to {high:.3g} kHz.",
            low=low / HZ_PER_KHZ,
            high=high / HZ_PER_KHZ,
        )
        yield Flag("band_gap", Verdict.CHECK, cause, _("Add a band or a base frequency there."))


# --- A record as a whole


def unfinished_flag() -> Flag:
    """For a record whose time series was never processed."""
    cause = _("The record was broken off before it was worked out. What arrived is kept.")
    return Flag("cut_short", Verdict.REDO, cause, _("Resume the station, or download it again."))


# --- From the flags to which records and lines are used


def judge_records(station: Station, data: Sequence[LineReading]) -> tuple[JudgedReading, ...]:
    """Judge each record. `data` has an item for each of the station's readings."""
    coherent: dict[str | None, list[LineReading]] = {}
    for reading, datum in zip(station.readings, data, strict=True):
        if _is_coherent(datum):
            coherent.setdefault(reading.record, []).append(datum)

    def flags(record: Reading) -> Iterable[Flag]:
        if record.pending:
            return [unfinished_flag()]
        return check_record(RecordValues.model_validate(record.values), coherent.get(record.id, []))

    return _with_superseded(
        [
            JudgedReading(record, worst_first(flags(record)), used=not record.struck)
            for record in station.records
        ]
    )


def judge_lines(
    station: Station, data: Sequence[LineReading], records: Sequence[JudgedReading]
) -> tuple[JudgedReading, ...]:
    """Judge each line alone, then against its neighbours, and settle which are used."""
    by_id: dict[str | None, JudgedReading] = {record.reading.id: record for record in records}
    judged = [
        _judge_alone(reading, datum, by_id.get(reading.record))
        for reading, datum in zip(station.readings, data, strict=True)
    ]
    usable = [index for index, line in enumerate(judged) if _is_usable(line)]
    for row, flag in check_curves([data[index] for index in usable]):
        line = judged[usable[row]]
        judged[usable[row]] = replace(line, flags=(*line.flags, flag))
    return _with_superseded(
        [replace(line, flags=worst_first(line.flags), used=_is_usable(line)) for line in judged]
    )


def _judge_alone(
    reading: Reading, datum: LineReading, record: JudgedReading | None
) -> JudgedReading:
    """A line shares the fate of its record."""
    flags = list(check_line(datum))
    if record is None:
        return JudgedReading(reading, tuple(flags))
    if not record.reading.overruled:
        flags += [flag for flag in record.flags if flag.code in _SPOILS_LINES]
    if record.reading.struck:
        reading = replace(reading, struck=True, strike_reason=record.reading.strike_reason)
    return JudgedReading(reading, tuple(flags), superseded=record.superseded)


def _is_usable(judged: JudgedReading) -> bool:
    return judged.in_force and judged.verdict is not Verdict.REDO


def _is_coherent(datum: LineReading) -> bool:
    coherence = datum.values.coherence
    return coherence is None or coherence >= limits.LEAST_COHERENCE


def _with_superseded(judged: Sequence[JudgedReading]) -> tuple[JudgedReading, ...]:
    """Take out of force what had to be redone, and later was."""
    good = {
        repr(measurement.reading.position): n
        for n, measurement in enumerate(judged)
        if _is_usable(measurement)
    }
    return tuple(
        replace(measurement, superseded=True, used=False)
        if measurement.verdict is Verdict.REDO
        and good.get(repr(measurement.reading.position), -1) > n
        else measurement
        for n, measurement in enumerate(judged)
    )
