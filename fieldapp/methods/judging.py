"""From the flags on each reading to which of them count."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

from fieldapp.core.records import Reading
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.interface import Judged


def concluded(
    readings: Sequence[Reading],
    flags: Sequence[Sequence[Flag]],
    sound: Collection[int],
    places: Sequence[Hashable],
) -> tuple[Judged, ...]:
    """`sound` are the indices of those that have a number to use, and aren't struck out.

    A reading to redo is superseded once a later one is used at the same of `places`.
    """
    judged = [
        Judged(reading, tuple(sorted(own, key=lambda flag: -flag.verdict.rank)))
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
