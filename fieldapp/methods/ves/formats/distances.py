"""Tables that give several lengths of the array, such as the distances AM, AN, BM and BN."""

import math
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.messages import AmbiguousColumn, at_row, columns_option
from fieldapp.formats.table.records import Record, TablePart
from fieldapp.formats.table.units import LENGTH
from fieldapp.methods.ves.formats.vocabulary import VOCABULARY, array_mentioned
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.layered import Electrodes

_DISTANCES = ("am", "an", "bm", "bn")
_OTHER_LENGTHS = ("ab2", "ab", "ao", "mn2", "mn", "a", "b", "m", "n")
# What each length is multiplied by to give AB/2, or nearly so, and to give MN/2.
_PER_SPACING = {"ab2": 1.0, "ab": 0.5, "ao": 1.0, **dict.fromkeys(_DISTANCES, 1.0)}
_PER_RECEIVER = {"mn2": 1.0, "mn": 0.5}
# Distances are rounded to what a tape shows. This is a share of the shortest of them.
_TOLERANCE = 0.03


def with_positions(part: TablePart, chosen: Array | None, columns_given: str | None) -> TablePart:
    """A table that gives more distances than AM, as one of the positions of A, B, M and N.

    `columns_given` is `ReadOptions.columns`.
    """
    given = [key for key in _DISTANCES if key in part.columns or key in part.blank_keys]
    has_distances = not part.columns.keys().isdisjoint(_DISTANCES[1:])
    if not has_distances or (len(given) < len(_DISTANCES) and _has_whole_geometry(part)):
        _check_agreement(part, columns_given)
        return part
    array = chosen or array_mentioned(part.heading)
    if len(given) < len(_DISTANCES) and (given != ["am", "an"] or array is None):
        cause = _(
            "the distances {given} don't settle where all the electrodes stand. Give AM, "
            "AN, BM and BN, with blanks for a remote electrode. With AM and AN alone, "
            "name the array, as in {option.array} schlumberger or {option.array} "
            "three-electrode.",
            given=", ".join(given).upper(),
        )
        raise AmbiguousColumn(at_row(part.header_row, cause))
    columns = {
        key: column
        for key, column in part.columns.items()
        if key not in (*_DISTANCES, *_OTHER_LENGTHS)
    }
    first = next(part.columns[key] for key in _DISTANCES if key in part.columns)
    columns |= {key: replace(first, quantity=VOCABULARY.quantities[key]) for key in "abmn"}
    implied = array if len(given) < len(_DISTANCES) else None
    return replace(
        part,
        columns=columns,
        units={**part.units, **dict.fromkeys("abmn", frozenset({LENGTH.usual}))},
        records=tuple(_placed(record, implied) for record in part.records),
    )


def _has_whole_geometry(part: TablePart) -> bool:
    """Some journals list AM and AN beside the spacing and MN, as steps on the way to K."""
    keys = part.columns.keys()
    has_length = not keys.isdisjoint({"ab2", "ab", "ao"})
    return {"a", "m"} <= keys or (has_length and not keys.isdisjoint({"mn", "mn2", "rhoa"}))


def _check_agreement(part: TablePart, columns_given: str | None) -> None:
    """Only one length places a row, so any other must say the same, or it shows another array."""
    spacings = [key for key in _PER_SPACING if key in part.columns]
    receivers = [key for key in _PER_RECEIVER if key in part.columns]
    pairs = [(keys[0], key) for keys in (spacings, receivers) for key in keys[1:]]
    for counted, other in pairs:
        agreed = [
            _agree(record, counted, other)
            for record in part.records
            if record.value(counted) and record.value(other)
        ]
        # A slip in a row or two is for the checks of the curve to find.
        if 2 * sum(agreed) < len(agreed):
            first, second = part.columns[counted], part.columns[other]
            cause = _(
                "the columns {one} and {other} don't describe the same array. Leave one out, with "
                "{first} or {second}, or give all of AM, AN, BM and BN.",
                one=first.name,
                other=second.name,
                first=columns_option(f"{first.index + 1}=-", columns_given),
                second=columns_option(f"{second.index + 1}=-", columns_given),
            )
            raise AmbiguousColumn(at_row(part.header_row, cause))


def _agree(record: Record, counted: str, other: str) -> bool:
    shares = _PER_SPACING | _PER_RECEIVER
    first_m, second_m = (record.numbers[key].value * shares[key] for key in (counted, other))
    leeway_m = _TOLERANCE * abs(first_m)
    if other in _DISTANCES:
        # It differs from the spacing by MN/2, which is at most a third of that.
        mn2_m = record.value("mn2") or (record.value("mn") or 0) / 2 or first_m / 3
        leeway_m += abs(mn2_m)
    return abs(first_m - second_m) <= leeway_m


def _placed(record: Record, implied: Array | None) -> Record:
    am, an, bm, bn = (abs(record.value(key) or 0) or None for key in _DISTANCES)
    if am and an and implied:
        bm, bn = _from_b_m(am, an, implied)
    numbers = {
        key: number
        for key, number in record.numbers.items()
        if key not in (*_DISTANCES, *_OTHER_LENGTHS)
    }
    if am:
        electrodes = _on_a_line(am, an, bm, bn)
        if electrodes is None:
            cause = _(
                "no four electrodes on one line have these distances AM, AN, BM and BN. Mend the "
                "row. Arrays that are not in line can't be read."
            )
            raise UserError(at_row(record.row, cause))
        numbers |= {
            key: WrittenNumber(place_m, 0)
            for key, place_m in zip("abmn", _centred(electrodes), strict=True)
            if place_m is not None
        }
    return replace(record, numbers=numbers)


def _from_b_m(am: float, an: float, array: Array) -> tuple[float | None, float | None]:
    """BM and BN, as this array has them."""
    if array.is_dipole:
        return am + abs(an - am), an + abs(an - am)
    return (an, am) if array in {Array.SCHLUMBERGER, Array.WENNER} else (None, None)


def _on_a_line(
    am: float, an: float | None, bm: float | None, bn: float | None
) -> Electrodes | None:
    """With A at zero and M to its right. A blank distance is that to a remote electrode."""
    # Equal distances cancel, so that electrode is as good as remote, wherever it stands.
    if bm == bn:
        bm = bn = None
    elif an == bn and am != bm:
        an = bn = None
    if bm is None:
        return (0.0, None, am, an) if bn is None else None
    if an is None or bn is None:
        return (0.0, am + bm, am, None) if an is None and bn is None else None
    layouts = [(0.0, b_m, am, n_m) for n_m in (an, -an) for b_m in (am + bm, am - bm)]
    best = min(layouts, key=lambda layout: abs(abs(layout[1] - layout[3]) - bn))
    leeway_m = _TOLERANCE * min(am, an, bm, bn)
    return best if math.isclose(abs(best[1] - best[3]), bn, abs_tol=leeway_m) else None


def _centred(electrodes: Electrodes) -> list[float | None]:
    """About the point that a sounding keeps in place: the middle of its whole pairs."""
    pairs = [
        [place_m for place_m in pair if place_m is not None]
        for pair in (electrodes[:2], electrodes[2:])
    ]
    whole = [pair for pair in pairs if len(pair) == 2] or pairs
    middle_m = sum(sum(pair) / len(pair) for pair in whole) / len(whole)
    return [None if place_m is None else round(place_m - middle_m, 9) for place_m in electrodes]
