"""Read .dat files of curves, and .dtg files of readings with their gates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.text import WrittenNumber, printable
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.grid import check_rows
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.numbers import Numeral, dropped_zeros_step, numeral
from fieldapp.methods.ves.formats.ipi2win_curves import MVV_PER_PERCENT
from fieldapp.methods.ves.formats.vocabulary import array_mentioned, array_named
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import VesValues, rounding_pct


@dataclass(frozen=True)
class ListItem:
    """A number in a list, with the row that it stands in."""

    row: int
    number: WrittenNumber


def words_in(line: str) -> list[str]:
    """A line's words, without its comment."""
    return line.partition("!")[0].split()


def are_counts(words: Sequence[str]) -> bool:
    return bool(words) and all(
        word.isascii() and word.isdigit() and len(word) < 9 for word in words
    )


class ListReader:
    """Reads a file's lines as lists of numbers, which may wrap.

    Walks down the lines that hold anything, from the one with the index `start`.
    """

    def __init__(self, lines: Sequence[str], start: int) -> None:
        numbered = enumerate((line.partition("!")[0].strip() for line in lines[start:]), start + 1)
        self._left = [(row, line) for row, line in numbered if line][::-1]
        self.row = start
        """The row that was last taken."""

    def __bool__(self) -> bool:
        return bool(self._left)

    def line(self) -> list[str]:
        self.row, line = self._left.pop() if self._left else (self.row, "")
        return line.split()

    def numbers(self, count: int, what: str, fewest: int | None = None) -> list[ListItem]:
        """Read the next list.

        A list ends with its line, so a lost or a spare number can't shift the next list.
        """
        found: list[tuple[int, Numeral, WrittenNumber]] = []
        fewest = count if fewest is None else fewest
        while len(found) < fewest or (len(found) < count and self._has_last_number()):
            if not self._left or not any(map(_number, self._left[-1][1].split())):
                break
            for word in self.line():
                if not (number := _number(word)):
                    cause = _("{cell} is not a number. Mend it.", cell=quoted(word))
                    raise UserError(at_row(self.row, cause))
                found.append((self.row, *number))
            check_rows(len(found))
        if not fewest <= len(found) <= count:
            cause = _(
                "{what} should be {count} numbers, and there are {found} up to this row. Mend the "
                "list or its count.",
                what=what,
                count=count,
                found=len(found),
            )
            raise UserError(at_row(self.row, cause))
        numbers = [number for _row, _numeral, number in found]
        step = dropped_zeros_step([item[1] for item in found], [item.step for item in numbers])
        return [
            ListItem(row, WrittenNumber(item.value, step) if step and item.step > step else item)
            for row, _numeral, item in found
        ]

    def _has_last_number(self) -> bool:
        """Whether the next line is a lone value, and not a name such as 12 above its count."""
        ahead = [line.split() for _row, line in self._left[:-4:-1]]
        if not ahead or len(ahead[0]) > 1 or not _number(ahead[0][0]):
            return False
        is_name = len(ahead) == 3 and len(ahead[1]) == 1 and are_counts(ahead[1])
        return not (is_name and (len(ahead[2]) > 1 or ahead[1] == ["1"]))


def _number(word: str) -> tuple[Numeral, WrittenNumber] | None:
    found = numeral(word)
    number = found.written() if found and not found.unit else None
    return (found, number) if found and number else None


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
class FileHeader:
    """What a file says before its soundings: the array, the spacings and the gates."""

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
            counted = any(
                are_counts(words) and len(words) <= 1 + int(counts["ip"]) for words in below
            )
            named = any(len(words) == 1 for words in below)
            certain = own_suffix and index == 2 and (counts["letter"] or suffix.lower() == ".dtg")
            if certain or (counted and named):
                return index
    return None


def _counts(line: str) -> re.Match[str] | None:
    return _COUNTS.fullmatch(" ".join(words_in(line)))


def read_head(
    lines: Sequence[str], index: int, lists: ListReader, options: ReadOptions
) -> FileHeader:
    """Read the head, from the line of counts at `index`."""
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
        sizes_m = [size.number.value / (2 if options.full_mn else 1) for size in sizes]
    spacings = []
    for number, length_m in enumerate(_rising(lists, count, _("the spacings")), 1):
        segment = sum(start + width <= number for start in starts)
        gated = any(start <= number < start + width for start in starts)
        gate_sizes_m = sizes_m[segment : segment + 1 + gated]
        spacings.append(
            [_spacing(array, length_m * scale, size, lists.row) for size in gate_sizes_m]
        )
    return FileHeader(int(counts["soundings"]), counts["ip"] == "1", kind, spacings)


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


def _rising(lists: ListReader, count: int, what: str) -> list[float]:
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


# The head and the first sounding's count stand within these, even at a number to a line.
_TELLING_LINES = 120
# How an export marks simulated readings, in each of its languages.
_SIMULATED = ("SIMULATED", "ИМИТАЦИЯ")


def is_ipi2win(text: str, suffix: str) -> bool:
    return _counts_index(text, suffix) is not None


def _counts_index(text: str, suffix: str) -> int | None:
    return counts_index(text.split("\n", _TELLING_LINES)[:_TELLING_LINES], suffix)


def read_ipi2win(text: str, file: str, suffix: str, options: ReadOptions) -> ParsedStations:
    """Read the soundings of a .dat or .dtg file."""
    lines, index = text.split("\n"), _counts_index(text, suffix) or 0
    lists = ListReader(lines, index + 1)
    head = read_head(lines, index, lists, options)
    simulated = any(word in line for line in lines[:index] for word in _SIMULATED)
    soundings = _Soundings(lists, head, file, simulated)
    stations, count, readings = [], 0, 0
    while lists:
        station, count = soundings.next(), count + 1
        if station:
            stations.append(station)
            check_rows(readings := readings + len(station.readings))
    if not stations:
        raise UserError(at_row(lists.row, _("no sounding holds a reading. Is the file complete?")))
    warnings = soundings.warnings
    if count != head.soundings:
        cause = _(
            "it announces {announced} soundings, and the file holds {count}.",
            announced=head.soundings,
            count=count,
        )
        warnings.insert(0, at_row(index + 1, cause))
    return ParsedStations(stations, list(_account(head, options)), warnings)


def _account(head: FileHeader, options: ReadOptions) -> Iterator[str]:
    if head.kind:
        yield _("An IPI2Win file of voltages and currents, taken as mV and mA.")
    else:
        yield _("An IPI2Win file of resistivities.")
    if head.with_ip:
        yield _("Its chargeabilities are taken as percent.")
    if head.kind is not None and options.full_mn:
        yield _("Its receiver lines are taken as the whole MN.")
    elif head.kind is not None:
        yield _(
            "Its receiver lines are taken as MN/2. If they are the whole MN, give {option.full_mn}."
        )


class _Soundings:
    """Takes the soundings off the lists, one by one."""

    def __init__(self, lists: ListReader, head: FileHeader, file: str, simulated: bool) -> None:
        self._lists, self._head, self._file, self._simulated = lists, head, file, simulated
        self._spacings = [spacing for here in head.spacings for spacing in here]
        self._positions = [spacing.as_json() for spacing in self._spacings]
        self._current = lists.numbers(1, _("the current")) if (head.kind or 0) < 0 else []
        self.warnings: list[str] = []

    def next(self) -> Station | None:
        lists, name = self._lists, printable(" ".join(self._lists.line()))
        count, ip_count = self._counts(name)
        spacings = self._head.spacings[:count]
        most = sum(map(len, spacings))
        # A sounding that stops in a gate may lack that gate's second value.
        fewest = most - (len(spacings[-1]) - 1 if spacings else 0)
        values = lists.numbers(most, _("the values of {name}", name=quoted(name)), fewest)
        currents = self._current * len(values)
        if (self._head.kind or 0) > 0:
            currents = lists.numbers(len(values), _("the currents of {name}", name=quoted(name)))
        ip = lists.numbers(ip_count, _("the chargeabilities of {name}", name=quoted(name)))
        if not values:
            cause = _("{name} has no readings, and is left out.", name=quoted(name))
            self.warnings.append(at_row(lists.row, cause))
        if not (readings := tuple(self._readings(name, values, currents, ip))):
            return None
        return Station("ves", name, setup={"array": spacings[0][0].array.value}, readings=readings)

    def _counts(self, name: str) -> tuple[int, int]:
        words, most = self._lists.line(), len(self._head.spacings)
        if are_counts(words) and len(words) <= 1 + self._head.with_ip:
            count, ip_count = int(words[0]), int(words[1]) if words[1:] else 0
            if ip_count <= count <= most:
                return count, ip_count
        cause = _(
            "{name} reads as a sounding's name, so its count of spacings, at most {most}, should "
            "follow. Mend the count, or the list above the name.",
            name=quoted(name),
            most=most,
        )
        raise UserError(at_row(self._lists.row, cause))

    def _readings(
        self,
        name: str,
        values: Sequence[ListItem],
        currents: Sequence[ListItem],
        ip: Sequence[ListItem],
    ) -> Iterator[Reading]:
        for index, entry in enumerate(values):
            value, current = entry.number, currents[index].number if currents else None
            if not value.value or (current and not current.value):
                cause = _(
                    "the reading at {spacing} is zero, so it is left out of {station}.",
                    spacing=self._spacings[index].describe(),
                    station=quoted(name),
                )
                self.warnings.append(at_row(entry.row, cause))
                continue
            fields: dict[str, Any] = (
                {
                    "voltage_v": value.value / 1e3,
                    "current_a": current.value / 1e3,
                    "rounding_pct": rounding_pct(value, current),
                }
                if current
                else {"written_rhoa_ohmm": value.value, "rounding_pct": value.rounding_pct}
            )
            if index < len(ip):
                fields["chargeability_mvv"] = round(ip[index].number.value * MVV_PER_PERCENT, 9)
            try:
                checked = VesValues.model_validate(fields).as_json()
            except ValidationError as error:
                cause = _("{problem}. Mend or clear that cell.", problem=first_problem(error))
                raise UserError(at_row(entry.row, cause)) from None
            origin = Origin(simulated=self._simulated, file=self._file, row=entry.row)
            yield Reading(self._positions[index], checked, origin)
