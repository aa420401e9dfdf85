"""What the survey holds against what the broker holds.

It is worked out from the two alone and never saved, so no crash or lost state can make it wrong.
"""

from collections import Counter

from fieldapp.storage.exchange import Exchange, RowCursor, RowLocation
from fieldapp.sync.wire_format import ParcelLabel


class Inventory:
    """Which rows the survey has, and which the broker has.

    `unsent_own` and `unsent_foreign` are ordered sets: the keys that the broker lacks.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._cursor = exchange, RowCursor()
        self._own: set[bytes] = set()
        self._copies: Counter[bytes] = Counter()
        self.locations: dict[bytes, RowLocation] = {}
        self.labels: dict[str, ParcelLabel] = {}
        self.unopened: dict[str, ParcelLabel] = {}
        self.unsent_own: dict[bytes, None] = {}
        self.unsent_foreign: dict[bytes, None] = {}

    def scan_survey(self) -> None:
        cursor = self._exchange.end_cursor()
        if cursor == self._cursor:
            return
        for key, location, device in self._exchange.between(self._cursor, cursor):
            self.locations[key] = location
            if device == self._exchange.survey.device:
                self._own.add(key)
            if not self._copies[key]:
                self._unsent(key)[key] = None
        self._cursor = cursor

    def forget_broker(self) -> None:
        for name in list(self.labels):
            self.remove(name)

    def add(self, label: ParcelLabel) -> None:
        if self.labels.get(label.name) == label:
            return
        self.remove(label.name)
        self.labels[label.name] = self.unopened[label.name] = label
        self._copies.update(label.keys)
        for key in label.keys:
            self.drop_from_unsent(key)

    def remove(self, name: str) -> None:
        self.unopened.pop(name, None)
        if label := self.labels.pop(name, None):
            for key in label.keys:
                self._copies[key] -= 1
                if not self._copies[key] and key in self.locations:
                    self._unsent(key)[key] = None

    def drop_from_unsent(self, key: bytes) -> None:
        self._unsent(key).pop(key, None)

    def holds(self, label: ParcelLabel) -> bool:
        return self.locations.keys() >= label.keys

    def _unsent(self, key: bytes) -> dict[bytes, None]:
        return self.unsent_own if key in self._own else self.unsent_foreign
