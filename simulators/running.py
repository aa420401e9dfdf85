"""The handle on a simulator that has been started."""

from contextlib import ExitStack
from typing import Self

from simulators.errors import SimulatorError
from simulators.state import SimulatorState


def check_fault(fault: str, known: tuple[str, ...]) -> None:
    if fault not in known:
        raise SimulatorError(f"No fault {fault!r} in this simulator. It has: {', '.join(known)}.")


class RunningSimulator:
    """A simulator that has been started, to be watched, given faults and closed.

    `url` is what a driver opens. It is fit to print, so it lacks a broker's log-in.
    """

    def __init__(
        self, url: str, state: SimulatorState, faults: tuple[str, ...], parts: ExitStack
    ) -> None:
        self.url = url
        self._state = state
        self._faults = faults
        self._parts = parts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    @property
    def transmitting(self) -> bool:
        return self._state.transmitting

    @property
    def readings_started(self) -> int:
        return self._state.readings_started

    @property
    def last_reply_at(self) -> float:
        """`time.perf_counter()` as the last byte of a reading went out; 0 before the first."""
        return self._state.last_reply_at

    def inject(self, fault: str) -> None:
        """Make the next reading suffer this fault. Several wait their turn, one to a reading."""
        check_fault(fault, self._faults)
        self._state.injected.append(fault)

    def close(self) -> None:
        self._state.closing.set()
        self._parts.close()
        self._state.transmitting = False


Running = RunningSimulator  # The name in release 0.1.
