"""Keeps a survey in step with the broker until it is stopped, whether or not the link holds."""

import math
import random
import time
from collections.abc import Callable

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.sync.broker import BrokerAddress, BrokerConnection, BrokerUnreachable
from fieldapp.sync.client import SyncClient

_POLL_S = 0.1
# The operator can do nothing about a message that is set aside, so it is told only in passing.
_WARNING_S = 15.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 5.0
# Rows that a broker has lost are best sent again by their own device, which gets this head start.
_HEAD_START_S = (2.0, 6.0)
# Once told to end: the time for the last round, for a first connection, and for one that has
# failed before. The operator is waiting.
_LAST_ROUND_S, _LAST_DIAL_S, _LAST_REDIAL_S = 7.0, 2.0, 0.3


def counts(client: SyncClient) -> Json:
    importer = client.importer
    return {"sent": client.sent, "received": importer.received, "set_aside": len(importer.problems)}


class ContinuousSync:
    """Runs a `SyncClient` continuously, reconnects after each failure, and reports its state."""

    def __init__(
        self,
        client: SyncClient,
        address: BrokerAddress,
        should_stop: Callable[[], bool],
        report: Callable[[Json], None],
    ) -> None:
        self._client, self._address, self._should_stop, self._report = (
            client,
            address,
            should_stop,
            report,
        )
        self._stop_asked_s, self._grace_s = math.inf, _LAST_DIAL_S
        self._pause_s = _FIRST_PAUSE_S
        self._problems_reported, self._warn_until_s = 0, -math.inf

    def run(self) -> None:
        while True:
            is_last = self._should_stop()
            self._client.survey.refuse_if_overwritten()
            try:
                with BrokerConnection(self._address, self._is_overdue) as link:
                    self._follow(link)
                return
            except UserError as error:
                self._client.survey.refuse_if_overwritten()
                self._report_state(
                    False, None if isinstance(error, BrokerUnreachable) else str(error)
                )
            self._grace_s = _LAST_REDIAL_S
            if is_last or self._is_overdue():
                return
            self._pause()

    def _follow(self, link: BrokerConnection) -> None:
        self._grace_s = _LAST_ROUND_S
        self._client.begin(link)
        others_s = time.monotonic() + random.uniform(*_HEAD_START_S)
        while not self._should_stop():
            self._report_state(True)
            self._client.survey.refuse_if_overwritten()
            if not self._client.step(for_others=time.monotonic() > others_s):
                self._pause_s = _FIRST_PAUSE_S
                self._client.wait(_POLL_S)
        self._client.settle()
        self._report_state(True)

    def _pause(self) -> None:
        due_s = time.monotonic() + self._pause_s
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        while time.monotonic() < due_s and not self._should_stop():
            time.sleep(_POLL_S)

    def _is_overdue(self) -> bool:
        if self._should_stop():
            self._stop_asked_s = min(self._stop_asked_s, time.monotonic())
        return time.monotonic() > self._stop_asked_s + self._grace_s

    def _report_state(self, is_linked: bool, warning: str | None = None) -> None:
        problems = self._client.importer.problems
        if len(problems) > self._problems_reported:
            self._problems_reported, self._warn_until_s = (
                len(problems),
                time.monotonic() + _WARNING_S,
            )
        if not warning and time.monotonic() < self._warn_until_s:
            warning = _(
                "Messages that sync has set aside: {count}. {last}",
                count=len(problems),
                last=problems[-1],
            )
        self._report({"warning": warning, "linked": is_linked, **counts(self._client)})
