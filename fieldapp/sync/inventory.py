"""What the survey holds against what the broker holds.

It is worked out from the two alone and never saved, so no crash or lost state can make it wrong.
"""

from collections import Counter

from fieldapp.storage.exchange import Exchange, RowCursor, RowLocation
from fieldapp.sync.parcels import Label


class Inventory:
    """`unsent_own` and `unsent_foreign` are ordered sets: the keys that the broker lacks."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._mark = exchange, RowCursor()
        self._own: set[bytes] = set()
        self._copies: Counter[bytes] = Counter()
        self.held: dict[bytes, RowLocation] = {}
        self.labels: dict[str, Label] = {}
        self.unopened: dict[str, Label] = {}
        self.unsent_own: dict[bytes, None] = {}
        self.unsent_foreign: dict[bytes, None] = {}

    def look_at_survey(self) -> None:
        mark = self._exchange.mark()
        if mark == self._mark:
            return
        for key, shelf, device in self._exchange.between(self._mark, mark):
            self.held[key] = shelf
            if device == self._exchange.survey.device:
                self._own.add(key)
            if not self._copies[key]:
                self._unsent(key)[key] = None
        self._mark = mark

    def forget_broker(self) -> None:
        for name in list(self.labels):
            self.remove(name)

    def add(self, label: Label) -> None:
        if self.labels.get(label.name) == label:
            return
        self.remove(label.name)
        self.labels[label.name] = self.unopened[label.name] = label
        self._copies.update(label.keys)
        for key in label.keys:
            self.pass_over(key)

    def remove(self, name: str) -> None:
        self.unopened.pop(name, None)
        if label := self.labels.pop(name, None):
            for key in label.keys:
                self._copies[key] -= 1
                if not self._copies[key] and key in self.held:
                    self._unsent(key)[key] = None

    def pass_over(self, key: bytes) -> None:
        self._unsent(key).pop(key, None)

    def holds(self, label: Label) -> bool:
        return self.held.keys() >= label.keys

    def _unsent(self, key: bytes) -> dict[bytes, None]:
        return self.unsent_own if key in self._own else self.unsent_foreign
