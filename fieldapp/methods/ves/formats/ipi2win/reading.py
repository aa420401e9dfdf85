"""Read .dat files of curves, and .dtg files of readings with their gates."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.text import printable
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.size import check_rows
from fieldapp.methods.ves.formats.ipi2win.curves import MVV_PER_PERCENT
from fieldapp.methods.ves.formats.ipi2win.head import Head, counts_index, read_head
from fieldapp.methods.ves.formats.ipi2win.lists import ListItem, Lists, are_counts
from fieldapp.methods.ves.values import Values, rounding_pct

# The head and the first sounding's count stand within these, even at a number to a line.
_TELLING_LINES = 120
# How an export marks simulated readings, in each of its languages.
_SIMULATED = ("SIMULATED", "ИМИТАЦИЯ")


def is_ipi2win(text: str, suffix: str) -> bool:
    return _counts_index(text, suffix) is not None


def _counts_index(text: str, suffix: str) -> int | None:
    return counts_index(text.split("\n", _TELLING_LINES)[:_TELLING_LINES], suffix)


def read_ipi2win(text: str, file: str, suffix: str, options: ReadOptions) -> ParsedStations:
    lines, index = text.split("\n"), _counts_index(text, suffix) or 0
    lists = Lists(lines, index + 1)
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


def _account(head: Head, options: ReadOptions) -> Iterator[str]:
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

    def __init__(self, lists: Lists, head: Head, file: str, simulated: bool) -> None:
        self._lists, self._head, self._file, self._simulated = lists, head, file, simulated
        self._spacings = [one for here in head.spacings for one in here]
        self._positions = [one.as_json() for one in self._spacings]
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
                checked = Values.model_validate(fields).as_json()
            except ValidationError as error:
                cause = _("{problem}. Mend or clear that cell.", problem=first_problem(error))
                raise UserError(at_row(entry.row, cause)) from None
            origin = Origin(simulated=self._simulated, file=self._file, row=entry.row)
            yield Reading(self._positions[index], checked, origin)
