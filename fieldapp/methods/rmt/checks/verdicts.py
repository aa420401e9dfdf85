"""From the checks of a station's records and lines to which of them count."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from fieldapp.core.records import Reading, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.judging import worst_first
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.checks.lines import check_curves, check_line
from fieldapp.methods.rmt.checks.record import check_record, unfinished
from fieldapp.methods.rmt.fit.data import Datum
from fieldapp.methods.rmt.values import RecordValues

# A record with one of these gives false numbers at every line.
_SPOILS_LINES = {"clipping"}


def judged_records(station: Station, data: Sequence[Datum]) -> tuple[JudgedReading, ...]:
    """`data` has an item for each of the station's readings."""
    coherent: dict[str | None, list[Datum]] = {}
    for reading, datum in zip(station.readings, data, strict=True):
        if _is_coherent(datum):
            coherent.setdefault(reading.record, []).append(datum)

    def flags(record: Reading) -> Iterable[Flag]:
        if record.pending:
            return [unfinished()]
        return check_record(RecordValues.model_validate(record.values), coherent.get(record.id, []))

    return _with_superseded(
        [
            JudgedReading(one, worst_first(flags(one)), used=not one.struck)
            for one in station.records
        ]
    )


def judged_lines(
    station: Station, data: Sequence[Datum], records: Sequence[JudgedReading]
) -> tuple[JudgedReading, ...]:
    by_id: dict[str | None, JudgedReading] = {one.reading.id: one for one in records}
    judged = [
        _alone(reading, datum, by_id.get(reading.record))
        for reading, datum in zip(station.readings, data, strict=True)
    ]
    sound = [index for index, one in enumerate(judged) if _counts(one)]
    for row, flag in check_curves([data[index] for index in sound]):
        one = judged[sound[row]]
        judged[sound[row]] = replace(one, flags=(*one.flags, flag))
    return _with_superseded(
        [replace(one, flags=worst_first(one.flags), used=_counts(one)) for one in judged]
    )


def _alone(reading: Reading, datum: Datum, record: JudgedReading | None) -> JudgedReading:
    """A line shares the fate of its record."""
    flags = list(check_line(datum))
    if record is None:
        return JudgedReading(reading, tuple(flags))
    if not record.reading.overruled:
        flags += [flag for flag in record.flags if flag.code in _SPOILS_LINES]
    if record.reading.struck:
        reading = replace(reading, struck=True, strike_reason=record.reading.strike_reason)
    return JudgedReading(reading, tuple(flags), superseded=record.superseded)


def _counts(one: JudgedReading) -> bool:
    return one.in_force and one.verdict is not Verdict.REDO


def _is_coherent(datum: Datum) -> bool:
    coherence = datum.values.coherence
    return coherence is None or coherence >= limits.LEAST_COHERENCE


def _with_superseded(judged: Sequence[JudgedReading]) -> tuple[JudgedReading, ...]:
    """Take out of force what had to be redone, and later was."""
    good = {repr(one.reading.position): n for n, one in enumerate(judged) if _counts(one)}
    return tuple(
        replace(one, superseded=True, used=False)
        if one.verdict is Verdict.REDO and good.get(repr(one.reading.position), -1) > n
        else one
        for n, one in enumerate(judged)
    )
