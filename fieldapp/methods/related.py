"""The stations that are judged together."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from fieldapp.core.records import Station

Result = TypeVar("Result")


class RelatedStations:
    """Stations of one method. What is worked out from all of them is worked out once."""

    def __init__(
        self, stations: Iterable[Station] = (), earlier: Iterable["RelatedStations"] = ()
    ) -> None:
        """What `earlier` companies have worked out from these same stations is taken over."""
        self.stations = tuple(stations)
        self._by_id = {station.id: station for station in self.stations}
        self._known: dict[Hashable, Any] = {}
        self._of_stations: dict[Hashable, tuple[Station, Any]] = {
            key: known
            for related in earlier
            for key, known in related._of_stations.items()
            if self._by_id.get(known[0].id) is known[0]
        }

    def including(self, station: Station) -> "RelatedStations":
        """With this very station, in place of an earlier state of it."""
        if self._by_id.get(station.id) is station:
            return self
        related = RelatedStations({**self._by_id, station.id: station}.values())
        related._of_stations = self._of_stations
        return related

    def of_station(self, station: Station, work: Callable[[Station], Result]) -> Result:
        """What follows from one station alone is kept while the others change."""
        known = self._of_stations.get((station.id, work))
        if known is None or known[0] is not station:
            known = self._of_stations[station.id, work] = station, work(station)
        result: Result = known[1]
        return result

    def once(self, key: Hashable, work: Callable[[], Result]) -> Result:
        if key not in self._known:
            self._known[key] = work()
        result: Result = self._known[key]
        return result


def related_by_method(stations: Iterable[Station]) -> dict[str, RelatedStations]:
    """By the name of their method."""
    own: dict[str, list[Station]] = {}
    for station in stations:
        own.setdefault(station.method, []).append(station)
    return {name: RelatedStations(members) for name, members in own.items()}
