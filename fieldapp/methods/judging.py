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
    """Decide from their flags which readings are used, and which are superseded.

    `sound` are the indices of those that have a number to use, and aren't struck out.

    A reading to redo is superseded once a later one is used at the same of `places`.
    """
    judged = [
        JudgedReading(reading, worst_first(its_flags))
        for reading, its_flags in zip(readings, flags, strict=True)
    ]
    used = {index for index in sound if judged[index].verdict is not Verdict.REDO}
    latest_used = {places[index]: index for index in sorted(used)}
    return tuple(
        replace(
            entry,
            used=index in used,
            superseded=index not in used
            and entry.verdict is Verdict.REDO
            and latest_used.get(places[index], -1) > index,
        )
        for index, entry in enumerate(judged)
    )


def is_spoilt(reading: Reading, flags: Iterable[Flag]) -> bool:
    """Whether a reading must be redone, and nobody has overruled that."""
    return not reading.overruled and any(flag.verdict is Verdict.REDO for flag in flags)


def worst_first(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    return tuple(sorted(flags, key=lambda flag: -flag.verdict.rank))
