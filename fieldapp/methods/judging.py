"""From the flags on each reading to which of them count."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace

from fieldapp.core.records import Reading
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading


def judge_readings(
    readings: Sequence[Reading],
    flags: Sequence[Sequence[Flag]],
    sound: Collection[int],
    places: Sequence[Hashable],
) -> tuple[JudgedReading, ...]:
    """`sound` are the indices of those that have a number to use, and aren't struck out.

    A reading to redo is superseded once a later one is used at the same of `places`.
    """
    judged = [
        JudgedReading(reading, worst_first(own))
        for reading, own in zip(readings, flags, strict=True)
    ]
    used = {index for index in sound if judged[index].verdict is not Verdict.REDO}
    latest_used = {places[index]: index for index in sorted(used)}
    return tuple(
        replace(
            one,
            used=index in used,
            superseded=index not in used
            and one.verdict is Verdict.REDO
            and latest_used.get(places[index], -1) > index,
        )
        for index, one in enumerate(judged)
    )


def is_spoilt(reading: Reading, flags: Iterable[Flag]) -> bool:
    """It must be redone, and nobody has overruled that."""
    return not reading.overruled and any(flag.verdict is Verdict.REDO for flag in flags)


def worst_first(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    return tuple(sorted(flags, key=lambda flag: -flag.verdict.rank))
