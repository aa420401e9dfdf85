"""What an IPI2Win file says before its soundings: the array, the spacings and the gates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pydantic import ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.methods.ves.formats.arrays import array_mentioned, array_named
from fieldapp.methods.ves.formats.ipi2win.lists import Lists, are_counts, words_in
from fieldapp.methods.ves.spacing import Array, Spacing

_COUNTS = re.compile(
    r"(?P<soundings>[0-9]{1,12}) (?P<ip>[01]) (?P<spacings>[0-9]{1,12})"
    r"(?: (?P<gates>[0-9]{1,12}) (?P<kind>[+-]?[0-9]))? ?'?(?P<letter>[^\W\d_])?'? ?(?P<narrow>_)?"
)
# Each letter's array, and `ab2_m` for a spacing of 1.
_ARRAYS = {
    "S": (Array.SCHLUMBERGER, 1.0),
    "V": (Array.WENNER, 1.0),
    "W": (Array.WENNER, 1.5),
    "N": (Array.WENNER_BETA, 1.0),
    "D": (Array.DIPOLE, 1.0),
    "U": (Array.POLE_POLE, 1.0),
}
_THREE_ELECTRODE_KIND, _FOUR_ELECTRODE_KIND = 3, 4
# The counts are the third line, unless an editor has added or dropped a line above them.
_COUNTS_AT = (2, 3, 4, 5, 1, 0)


@dataclass(frozen=True)
class Head:
    soundings: int
    with_ip: bool
    kind: int | None
    """None in a .dat file."""
    spacings: Sequence[Sequence[Spacing]]
    """For each AB/2 its spacing, or in a gate both, the smaller MN first."""


def counts_index(lines: Sequence[str], suffix: str) -> int | None:
    """Where the line of counts is. A table may have such a row, but no count under a name."""
    own_suffix = suffix.lower() in {".dat", ".dtg"}
    for index in _COUNTS_AT if own_suffix else _COUNTS_AT[:1]:
        if index < len(lines) and (counts := _counts(lines[index])):
            below = [words for line in lines[index + 1 :] if (words := words_in(line))]
            counted = any(are_counts(one) and len(one) <= 1 + int(counts["ip"]) for one in below)
            named = any(len(one) == 1 for one in below)
            certain = own_suffix and index == 2 and (counts["letter"] or suffix.lower() == ".dtg")
            if certain or (counted and named):
                return index
    return None


def _counts(line: str) -> re.Match[str] | None:
    return _COUNTS.fullmatch(" ".join(words_in(line)))


def read_head(lines: Sequence[str], index: int, lists: Lists, options: ReadOptions) -> Head:
    counts = _counts(lines[index])
    assert counts
    kind = int(counts["kind"]) if counts["kind"] else None
    if abs(kind or 0) not in {0, _THREE_ELECTRODE_KIND, _FOUR_ELECTRODE_KIND} or (
        kind is not None and counts["ip"] == "1"
    ):
        cause = _(
            "a .dtg file is read only with the kind 0, 3, 4, -3 or -4 and no chargeabilities. "
            "Save it from IPI2Win as resistivities."
        )
        raise UserError(at_row(index + 1, cause))
    array, scale = _lettered((counts["letter"] or "S").upper(), index + 1)
    if options.array:
        array = array_named(options.array)
    elif array is Array.SCHLUMBERGER and (
        abs(kind or 0) == _THREE_ELECTRODE_KIND
        or (not kind and array_mentioned(lines[:index]) is Array.THREE_ELECTRODE)
    ):
        array = Array.THREE_ELECTRODE
    count, width = int(counts["spacings"]), 1 if counts["narrow"] else 2
    starts: list[float] = []
    sizes_m: list[float | None] = [None]
    if kind is not None:
        starts = _rising(lists, int(counts["gates"]), _("the gates' starts"))
        _check_gates(starts, width, count, lists.row)
        sizes = lists.numbers(len(starts) + 1, _("the sizes of MN"))
        sizes_m = [one.number.value / (2 if options.full_mn else 1) for one in sizes]
    spacings = []
    for number, length_m in enumerate(_rising(lists, count, _("the spacings")), 1):
        segment = sum(start + width <= number for start in starts)
        gated = any(start <= number < start + width for start in starts)
        own = sizes_m[segment : segment + 1 + gated]
        spacings.append([_spacing(array, length_m * scale, one, lists.row) for one in own])
    return Head(int(counts["soundings"]), counts["ip"] == "1", kind, spacings)


def _lettered(letter: str, row: int) -> tuple[Array, float]:
    if letter in _ARRAYS:
        return _ARRAYS[letter]
    if letter in "LZBQ":
        cause = _(
            "the letter {letter} is one of IPI2Win's line-electrode, river and other special "
            "arrays, which can't be interpreted here. Only S, V, W, N, D and U are read.",
            letter=letter,
        )
    else:
        cause = _("{letter} is no array's letter. Write S, V, W, N, D or U.", letter=quoted(letter))
    raise UserError(at_row(row, cause))


def _rising(lists: Lists, count: int, what: str) -> list[float]:
    entries = lists.numbers(count, what)
    for before, after in pairwise(entries):
        if after.number.value <= before.number.value:
            cause = _(
                "{what} must rise, but {after:g} follows {before:g}. Mend the list or its count.",
                what=what,
                after=after.number.value,
                before=before.number.value,
            )
            raise UserError(at_row(after.row, cause))
    return [entry.number.value for entry in entries]


def _check_gates(starts: Sequence[float], width: int, count: int, row: int) -> None:
    inside = all(start.is_integer() and 1 <= start <= count for start in starts)
    if not inside or any(after - before < width for before, after in pairwise(starts)):
        cause = _(
            "gates must start at spacings from 1 to {count}, and not overlap. If each covers one "
            "spacing, write _ after the array's letter.",
            count=count,
        )
        raise UserError(at_row(row, cause))


def _spacing(array: Array, ab2_m: float, mn2_m: float | None, row: int) -> Spacing:
    try:
        ab2_m = float(f"{ab2_m:.12g}")
        return Spacing(array=array, ab2_m=ab2_m, mn2_m=mn2_m if array.chooses_mn else None)
    except ValidationError as error:
        problem = first_problem(error)
    if mn2_m and mn2_m / 2 < ab2_m <= mn2_m:
        cause = _(
            "{problem}. If the file lists the whole MN, give {option.full_mn}.", problem=problem
        )
    else:
        cause = _("{problem}. Mend the spacings.", problem=problem)
    raise UserError(at_row(row, cause))
