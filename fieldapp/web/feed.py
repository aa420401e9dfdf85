"""The cards of one language, numbered as they change, so that a page gets only what it lacks."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice, takewhile

from fieldapp.core.records import Json, new_id

# A season's stations arrive in several answers, so that a phone shows the first at once.
_CARDS_AT_FIRST, _CARDS_AT_ONCE = 30, 300
# Longer than any wait for news, so that an open page keeps its language in use.
_IN_USE_S = 30.0


class Feed:
    """The stations' cards and the survey's totals, in one language, numbered as they change.

    Use it on the event loop. A page holds the `epoch` and the `mark` of its last answer.
    """

    def __init__(self) -> None:
        self.epoch, self.mark = new_id(), 0
        self.cards: dict[str, Json] = {}
        """Each has the `mark` of its last change. The latest is last."""
        self._parts: dict[str, tuple[int, object]] = {}
        self._changed = asyncio.Event()
        self._asked_s = -_IN_USE_S

    @property
    def is_in_use(self) -> bool:
        return time.monotonic() - self._asked_s < _IN_USE_S

    def use(self) -> None:
        """Note that a page is open in this language."""
        self._asked_s = time.monotonic()

    def restart(self) -> None:
        """Drop all cards and begin a new epoch, so that the pages drop theirs."""
        self.epoch, self.cards = new_id(), {}

    def publish(self, cards: Iterable[Json], parts: Json) -> None:
        """Add or replace cards and parts, and wake the pages that wait.

        `parts` are about the whole survey. One that is as before doesn't travel again.
        """
        before = self.mark
        for card in cards:
            self.mark += 1
            self.cards.pop(card["id"], None)
            self.cards[card["id"]] = {**card, "mark": self.mark}
        for key, part in parts.items():
            if key not in self._parts or self._parts[key][1] != part:
                self.mark += 1
                self._parts[key] = self.mark, part
        if self.mark != before:
            self.wake()

    def _after(self, mark: int) -> list[Json]:
        latest_first = takewhile(lambda card: card["mark"] > mark, reversed(self.cards.values()))
        return list(latest_first)[::-1]

    def wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def news(self, epoch: str, mark: int, patience_s: float) -> Json:
        """What has changed since a page's last answer. If nothing has, wait up to `patience_s`."""
        self.use()
        if self.mark == (mark if epoch == self.epoch else 0):
            with suppress(TimeoutError):  # The answer then has no news.
                await asyncio.wait_for(self._changed.wait(), patience_s)
        since = mark if epoch == self.epoch else 0
        most = _CARDS_AT_ONCE if since else _CARDS_AT_FIRST
        fresh = self._after(since) if since else list(islice(self.cards.values(), most + 1))
        sent = fresh[:most]
        return {
            "epoch": self.epoch,
            "mark": sent[-1]["mark"] if len(sent) < len(fresh) else self.mark,
            "now_s": time.time(),
            "cards": sent,
            **{key: part for key, (changed, part) in self._parts.items() if changed > since},
        }
