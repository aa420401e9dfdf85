"""Completes an assessment on a thread of its own, after its verdicts have been shown."""

import threading
from concurrent.futures import Future
from contextvars import copy_context

from fieldapp.core.error_log import contained
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import FitCancelled
from fieldapp.methods.pending import HasPendingEstimate


class BackgroundFit:
    """Works out the estimate that an assessment has put off. Nothing ever waits for its thread.

    It shares the interpreter with whoever started it, so cancel it before any urgent work. It
    then ends within a few milliseconds.
    """

    def __init__(self, pending: HasPendingEstimate, earlier: Assessment | None = None) -> None:
        """`earlier` is as in `HasPendingEstimate.completed`."""
        self.pending, self._earlier = pending, earlier
        self.outcome: Future[Assessment | None] = Future()
        """The completed assessment, or None if it was cancelled. A failure is a `UserError`."""
        self.outcome.set_running_or_notify_cancel()
        self._cancelled = threading.Event()
        # The context holds the language.
        threading.Thread(target=copy_context().run, args=[self._work], name="estimate").start()

    def cancel(self) -> None:
        self._cancelled.set()

    def _work(self) -> None:
        try:
            with contained():
                completed = self._completed()
        except Exception as error:  # It is raised again on the thread that takes the outcome.
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(completed)

    def _completed(self) -> Assessment | None:
        try:
            return self.pending.completed(self._cancelled.is_set, self._earlier)
        except FitCancelled:
            return None
