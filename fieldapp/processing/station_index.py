"""Finds the stations that one is judged with, without going through a season's others."""

import sys
from collections.abc import Hashable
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
_KEPT_COMPANIES, _KEPT_STATIONS = 8, 128


class StationIndex:
    """It knows the file as of the last `catch_up`. Use it on its survey's thread."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._mark = survey, survey.changes(sys.maxsize)[0]
        self._methods: dict[str, UsesRelatedStations] = {}
        self._members: dict[Group, dict[str, None]] = {}
        self._served: dict[str, set[Group]] = {}
        self._stations: dict[str, Station] = {}
        self._companies: dict[frozenset[str], RelatedStations] = {}

    def catch_up(self) -> dict[str, set[Group]]:
        """The stations that have changed, each with the groups for which that is news."""
        self._mark, changed = self._survey.changes(self._mark)
        news = {}
        for station_id in reversed(changed) if self._methods else ():
            self._stations.pop(station_id, None)
            for outline in self._survey.outlines(id=station_id):
                if outline.method in self._methods:
                    news[station_id] = self._enrol(outline)
        return news

    def wanted(self, method: Method, station: Station) -> set[Group]:
        """Where its own groups are empty, it waits for anyone at all."""
        if not isinstance(method, UsesRelatedStations):
            return set()
        if method.name not in self._methods:
            outlines = self._survey.outlines(method=method.name)
            self._methods[method.name] = method
            for outline in outlines:
                self._enrol(outline)
        groups: set[Group] = {(method.name, key) for key in method.groups_wanted(station)}
        is_alone = groups and not any(self._members.get(group) for group in groups)
        return groups | {(method.name, None)} if is_alone else groups

    def related(self, method: Method, station: Station) -> RelatedStations:
        """The same object for as long as none of its stations changes."""
        ids = {station.id}
        for group in self.wanted(method, station):
            members = list(self._members.get(group, ()))
            # With nobody suitable, the latest lets the method say why that one doesn't serve.
            ids.update(members[-1:] if group[1] is None else members)
        if len(ids) == 1 and not isinstance(method, UsesRelatedStations):
            return RelatedStations([station])
        if self._stations.get(station.id) != station:
            self._stations[station.id] = station
        key = frozenset(ids)
        related = self._companies.pop(key, None)
        if related is None or any(
            self._stations.get(one.id) is not one for one in related.stations
        ):
            earlier = [*self._companies.values(), *filter(None, [related])]
            related = RelatedStations(map(self._station, self._survey.in_order(ids)), earlier)
        self._companies[key] = related
        keep_latest(self._companies, _KEPT_COMPANIES)
        keep_latest(self._stations, _KEPT_STATIONS + len(ids))
        return related

    def _station(self, station_id: str) -> Station:
        station = self._stations.pop(station_id, None) or self._survey.station(station_id)
        self._stations[station_id] = station
        return station

    def _enrol(self, outline: Station) -> set[Group]:
        """Put it in the groups that it serves now. Give those, and those that it has left."""
        method, now = self._methods[outline.method], set[Group]()
        # A damaged station is told of in its own turn, and serves nobody.
        with suppress(UserError):
            keys = method.groups_served(outline, partial(self._survey.ends, outline.id))
            now = {(method.name, key) for key in (*keys, None)} if keys else set()
        before, self._served[outline.id] = self._served.get(outline.id, set()), now
        for group in before - now:
            del self._members[group][outline.id]
        for group in now - before:
            self._members.setdefault(group, {})[outline.id] = None
        return (before | now) - (before & now & {(method.name, None)})


def keep_latest(kept: dict[Any, Any], most: int) -> None:
    """Forget those that were put in longest ago."""
    while len(kept) > most:
        del kept[next(iter(kept))]
