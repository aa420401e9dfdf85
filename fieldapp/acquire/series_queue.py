"""Keeps the disk out of a driver's way, so that a slow write can't hold the current on."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import TypeVar

from drivers.gnss import Fix
from drivers.meter import Control
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.methods.fieldwork import TimeSeriesWriter

Result = TypeVar("Result")

# The samples that may wait in memory for the disk. A Raspberry Pi can spare this much.
MAX_QUEUED_BYTES = 64 << 20
# Once that is full, a disk that takes nothing for this long ends the record, and so the current.
STALLED_S = 2.0
_POLL_S = 0.01


def measure_on_own_thread(
    measure: Callable[[TimeSeriesWriter], Result], writer: TimeSeriesWriter, control: Control
) -> Result:
    """Run `measure` on a new thread, while this one, which owns the survey, writes to `writer`."""
    queue = _SeriesQueue(control)
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(measure(queue))
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            queue.end()

    threading.Thread(target=run, name="instrument").start()
    try:
        queue.copy_to(writer)
    except BaseException as error:
        was_stopped = control.stop.is_set()
        control.stop.set()
        if not isinstance(error, Exception):  # Such as KeyboardInterrupt: the program is leaving.
            control.abandon.set()
        wait([outcome])
        if not was_stopped:
            control.stop.clear()
        raise
    return outcome.result()


class _SeriesQueue:
    """A `TimeSeriesWriter` for one thread to write, and for another to copy from."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._writes: SimpleQueue[Callable[[TimeSeriesWriter], None] | None] = SimpleQueue()
        self._queued_bytes = self._copied_bytes = 0

    def begin(self, values: Json, raw: bytes, total_bytes: int, fix: Fix | None) -> None:
        self._writes.put(lambda writer: writer.begin(values, raw, total_bytes, fix))

    def write(self, chunk: bytes) -> None:
        def copy(writer: TimeSeriesWriter) -> None:
            writer.write(chunk)
            self._copied_bytes += len(chunk)

        self._queued_bytes += len(chunk)
        self._writes.put(copy)
        deadline_s = time.monotonic() + STALLED_S
        while self._queued_bytes - self._copied_bytes > MAX_QUEUED_BYTES:
            self._control.raise_if_cancelled()
            if time.monotonic() > deadline_s:
                cause = _("The disk is too slow, or has stopped answering.")
                raise UserError(_("NOT SAVED. {cause} Take the record again.", cause=cause))
            time.sleep(_POLL_S)

    def end(self) -> None:
        self._writes.put(None)

    def copy_to(self, writer: TimeSeriesWriter) -> None:
        while write := self._writes.get():
            write(writer)
