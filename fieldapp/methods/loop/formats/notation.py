"""The ways in which a notebook differs from our own table, undone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.records import Part, Record

_OWN = {"own_resistance": "resistance", "own_inductance": "inductance"}
_MINUS_SIGNS = ("-", "\N{MINUS SIGN}", "\N{EN DASH}")
_OVERLOAD_MARK, _OVERLOAD_STATUS = 9.9e37, WrittenNumber(1, 1)


def plain(part: Part) -> Part:
    """With signs as measured, the turns named, and a meter's overload as its status."""
    # The inductance always falls, so it is often tabulated as -dL.
    negated = {key for key, one in part.columns.items() if one.title.startswith(_MINUS_SIGNS)}
    # An n that changes from row to row only counts them.
    counts = {record.value("n") for record in part.records} - {None}
    n_is_turns = len(counts) == 1 and len(part.records) > 1
    records = []
    for record in part.records:
        numbers = dict(record.numbers)
        if "delta_l" in negated and (written := numbers.get("delta_l")):
            numbers["delta_l"] = replace(written, value=-written.value)
        if n_is_turns and "n" in numbers:
            numbers.setdefault("turns", numbers["n"])
        for key in _OWN.values():
            if abs(record.value(key) or 0) >= _OVERLOAD_MARK:
                del numbers[key]
                numbers["status"] = _OVERLOAD_STATUS
        records.append(replace(record, numbers=numbers))
    return replace(part, records=tuple(records))


def baseline_beside(records: Sequence[Record]) -> Iterator[Record]:
    """The baseline's columns as rows of their own. What each station repeats comes once."""
    seen = set()
    for record in records:
        own = {key: record.numbers[name] for name, key in _OWN.items() if name in record.numbers}
        shared = ("frequency", "radius", "diameter", "side", "turns")
        numbers = {key: record.numbers[key] for key in shared if key in record.numbers} | own
        said = frozenset((key, one.value) for key, one in numbers.items())
        if own and said not in seen:
            seen.add(said)
            yield replace(record, numbers=numbers, texts={"baseline": "yes"})
