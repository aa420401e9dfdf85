"""Which rows of a long-cable table make one profile, for one position of the cable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from fieldapp.core.text import WrittenNumber
from fieldapp.formats.stations import Group, whole_name
from fieldapp.formats.table.records import Part, Record

# What is written once holds for the rows under it: to the table's end, or to the profile's.
_OF_THE_SURVEY = ("frequency", "source_length", "mn", "coil")


@dataclass
class TableProfile(Group):
    cable: str = ""


def profiles_of(parts: Sequence[Part], stem: str) -> list[TableProfile]:
    """In the order of their first rows. `stem` names a profile that has no name."""
    profiles: dict[tuple[object, ...], TableProfile] = {}
    for part, record in _filled_down(parts):
        cable, line, name = (record.texts.get(key, "") for key in ("cable", "line", "station"))
        key = (cable, line, name, record.texts.get("station_number"), record.value("cable_at"))
        if key not in profiles:
            profiles[key] = TableProfile(name, line, part, bool(name), cable=cable)
        profiles[key].records.append(record)
    several = len({one.cable for one in profiles.values()}) > 1
    for one in profiles.values():
        if not one.named:
            one.line = one.line or stem
            one.name = f"{one.cable}/{one.line}" if several and one.cable else one.line
    return list(profiles.values())


def _filled_down(parts: Sequence[Part]) -> Iterator[tuple[Part, Record]]:
    """Give each row the cable, the profile and the conditions that were last written."""
    names = dict.fromkeys(("cable", "line", "station"), "")
    of_survey: dict[str, WrittenNumber] = {}
    of_owner: dict[tuple[str, str], WrittenNumber] = {}
    for part in parts:
        for record, own in zip(part.records, _names(part), strict=True):
            if record.is_exported:
                yield part, replace(record, texts={**record.texts, **own})
                continue
            if any(names[key] != name for key, name in own.items()):
                names |= {"station": "", **own}
            of_survey |= {key: one for key, one in record.numbers.items() if key in _OF_THE_SURVEY}
            numbers = {**of_survey, **record.numbers}
            for key, owner in (("cable_at", names["cable"]), ("along", names["line"])):
                if number := numbers.get(key) or of_owner.get((key, owner)):
                    numbers[key] = of_owner[key, owner] = number
            yield part, replace(record, numbers=numbers, texts={**record.texts, **names})


def _names(part: Part) -> Iterator[dict[str, str]]:
    """The names in each row. Where no column has them, a cable or a profile goes by its place."""
    first = part.records[0].texts
    stations = [one.texts.get("station") for one in part.records]
    # A `station` that changes with every row only counts the pickets.
    counts_rows = not part.is_exported and 1 < len(stations) == len(set(stations))
    places = {one.value("along") for one in part.records}
    is_by_along = first.keys().isdisjoint(("profile", "line", "station")) and (
        1 < len(places) <= len(part.records) / 2
    )
    for record in part.records:
        texts, at_m, along_m = record.texts, record.value("cable_at"), record.value("along")
        by_place = at_m is not None and "cable" not in first and not part.is_exported
        names = {
            "cable": texts.get("cable") or (f"{at_m:g}" if by_place else ""),
            "line": " ".join(filter(None, (texts.get("profile") or texts.get("line"), part.label)))
            or (f"{along_m:g}" if is_by_along and along_m is not None else ""),
            "station": "" if counts_rows else texts.get("station", ""),
        }
        if not part.is_exported:
            names = {key: whole_name(name) for key, name in names.items()}
        yield {key: name for key, name in names.items() if name}
