"""Finds the stations that one is judged with, without going through a season's others."""

import logging
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.methods.interface import Method, UsesRelatedStations
from fieldapp.methods.related import RelatedStations
from fieldapp.storage.survey import Survey

Group = tuple[str, Hashable]
"""A method's name, and one of its groups. None stands for all who serve in any."""

# A few crews' work of the moment. Beyond that, a station is read from the file again.
_KEPT_RELATED_SETS, _KEPT_STATIONS = 8, 128

_log = logging.getLogger(__name__)


class StationIndex:
    """An index of a survey's stations by the groups in which they serve as related stations.

    It knows the file as of the last `catch_up`. Use it on its survey's thread.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey, self._cursor = survey, survey.changes(sys.maxsize)[0]
        self._methods: dict[str, UsesRelatedStations] = {}
        self._members: dict[Group, dict[str, Station]] = {}
        """Each group's outlines, by their ids."""
        self._served: dict[str, tuple[Station, set[Group]]] = {}
        self.moved: set[str] = set()
        """The stations whose outline or groups the last `catch_up` found new or changed."""
        self._stations: dict[str, Station] = {}
        self._related_sets: dict[frozenset[str], RelatedStations] = {}
        self._others: dict[UsesRelatedStations, tuple[Station, ...]] = {}
        """For a method, the stations of the other methods that it uses."""

    def catch_up(self) -> dict[str, set[Group]]:
        """The stations that have changed, each with the groups for which that is news."""
        self._cursor, changed = self._survey.changes(self._cursor)
        news, self.moved = {}, set()
        for station_id in reversed(changed) if self._methods else ():
            self._stations.pop(station_id, None)
            for outline in self._survey.outlines(id=station_id):
                if any(outline.method in method.other_methods for method in self._others):
                    self._others = {}
                if outline.method in self._methods:
                    before = self._served.get(station_id)
                    news[station_id] = self._update_groups(outline)
                    if before != self._served[station_id]:
                        self.moved.add(station_id)
        return news

    def groups_wanted(self, method: Method, station: Station) -> set[Group]:
        """The groups that a station is judged with. While they are empty, any station will do."""
        if not isinstance(method, UsesRelatedStations):
            return set()
        if method.name not in self._methods:
            outlines = self._survey.outlines(method=method.name)
            self._methods[method.name] = method
            for outline in outlines:
                self._update_groups(outline)
        groups: set[Group] = {(method.name, key) for key in method.groups_wanted(station)}
        is_alone = groups and not any(self._members.get(group) for group in groups)
        return groups | {(method.name, None)} if is_alone else groups

    def related_ids(self, method: Method, station: Station) -> frozenset[str]:
        """The ids of a station and of those that it is judged with."""
        outlines: dict[str, Station] = {}
        for group in self.groups_wanted(method, station):
            members = self._members.get(group, {})
            # With nobody suitable, the latest lets the method say why that one doesn't serve.
            outlines.update(list(members.items())[-1:] if group[1] is None else members)
        chosen = (
            method.choose_related(station, list(outlines.values()))
            if isinstance(method, UsesRelatedStations)
            else ()
        )
        return frozenset([station.id, *(outline.id for outline in chosen)])

    def related(self, method: Method, station: Station) -> RelatedStations:
        """The stations that this one is judged with: the same object until one of them changes."""
        if not isinstance(method, UsesRelatedStations):
            return RelatedStations([station])
        ids = self.related_ids(method, station)
        if self._stations.get(station.id) != station:
            self._stations[station.id] = station
        if method not in self._others:
            self._others[method] = other_stations(self._survey, method)
        related, others = self._related_sets.pop(ids, None), self._others[method]
        if (
            related is None
            or related.other_methods is not others
            or any(self._stations.get(member.id) is not member for member in related.stations)
        ):
            earlier = [*self._related_sets.values(), *filter(None, [related])]
            related = RelatedStations(readable(self._station, self._survey.in_order(ids)), earlier)
            related.other_methods = others
        self._related_sets[ids] = related
        keep_latest(self._related_sets, _KEPT_RELATED_SETS)
        keep_latest(self._stations, _KEPT_STATIONS + len(ids))
        return related

    def _station(self, station_id: str) -> Station:
        station = self._stations.pop(station_id, None) or self._survey.station(station_id)
        self._stations[station_id] = station
        return station

    def _update_groups(self, outline: Station) -> set[Group]:
        """Put it in the groups that it serves now. Give those, and those that it has left."""
        method, now = self._methods[outline.method], set[Group]()
        # A damaged station serves nobody. It is reported when its own turn comes to be judged.
        with suppress(UserError):
            keys = method.groups_served(outline, partial(self._survey.ends, outline.id))
            now = {(method.name, key) for key in (*keys, None)} if keys else set()
        _outline, before = self._served.get(outline.id, (outline, set()))
        self._served[outline.id] = outline, now
        for group in before - now:
            del self._members[group][outline.id]
        for group in now:
            self._members.setdefault(group, {})[outline.id] = outline
        return (before | now) - (before & now & {(method.name, None)})


def readable(read: Callable[[str], Station], ids: Iterable[str]) -> Iterator[Station]:
    """The related stations that aren't damaged. Damage is reported at its own station."""
    for station_id in ids:
        try:
            yield read(station_id)
        except UserError as error:
            _log.info("The related station %s is left out: %s", station_id, error)


def keep_latest(kept: dict[Any, Any], most: int) -> None:
    """Cut a cache down to its `most` newest items."""
    while len(kept) > most:
        del kept[next(iter(kept))]


def other_stations(survey: Survey, method: UsesRelatedStations) -> tuple[Station, ...]:
    """The survey's stations of the other methods that this one uses."""
    ids = [outline.id for name in method.other_methods for outline in survey.outlines(method=name)]
    return tuple(readable(survey.station, ids))
