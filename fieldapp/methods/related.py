"""The stations that are judged together."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from fieldapp.core.records import Station

Value = TypeVar("Value")


class RelatedStations:
    """Stations of one method that are judged together, with a cache of what follows from them."""

    def __init__(
        self, stations: Iterable[Station] = (), earlier: Iterable["RelatedStations"] = ()
    ) -> None:
        """What the `earlier` groups have worked out from these same stations is taken over."""
        self.stations = tuple(stations)
        self.other_methods: tuple[Station, ...] = ()
        """The source's stations of other methods, where the caller has them."""
        self._by_id = {station.id: station for station in self.stations}
        self._known: dict[Hashable, Any] = {}
        self._of_stations: dict[Hashable, tuple[Station, Any]] = {
            key: known
            for related in earlier
            # An estimate's thread may still be adding to it.
            for key, known in related._of_stations.copy().items()
            if self._by_id.get(known[0].id) is known[0]
        }

    def including(self, station: Station) -> "RelatedStations":
        """These stations with this very one, in place of an earlier state of it."""
        if self._by_id.get(station.id) is station:
            return self
        related = RelatedStations({**self._by_id, station.id: station}.values())
        related._of_stations = self._of_stations
        return related

    def of_station(self, station: Station, work: Callable[[Station], Value]) -> Value:
        """`work(station)`, cached for as long as that station stays the same."""
        known = self._of_stations.get((station.id, work))
        if known is None or known[0] is not station:
            known = self._of_stations[station.id, work] = station, work(station)
        result: Value = known[1]
        return result

    def once(self, key: Hashable, work: Callable[[], Value]) -> Value:
        """`work()`, cached under this key for these stations."""
        if key not in self._known:
            self._known[key] = work()
        result: Value = self._known[key]
        return result


def related_by_method(stations: Iterable[Station]) -> dict[str, RelatedStations]:
    """Group stations by the name of their method."""
    members_of: dict[str, list[Station]] = {}
    for station in stations:
        members_of.setdefault(station.method, []).append(station)
    groups = {name: RelatedStations(members) for name, members in members_of.items()}
    for name, group in groups.items():
        group.other_methods = tuple(s for key in members_of if key != name for s in members_of[key])
    return groups
