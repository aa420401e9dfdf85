"""Commands off a wire, and an instrument that takes one a line, as in our own profiles."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator

from simulators.state import SimulatorState
from simulators.wire import POLL_S, Wire

# A longer line is noise, and is forgotten.
_MAX_LINE_BYTES = 256


class CommandReader:
    """Cuts the bytes from a wire into commands, until the simulator closes.

    It yields each command without its `end`, and None after each look at the wire.
    """

    def __init__(self, wire: Wire, state: SimulatorState, end: bytes) -> None:
        self._wire, self._state, self._end = wire, state, end
        self.unread = b""

    def __iter__(self) -> Iterator[bytes | None]:
        while not self._state.closing.is_set():
            if self._end in self.unread:
                command, _, self.unread = self.unread.partition(self._end)
                yield command
            else:
                client, received = self._wire.connections, self._wire.receive(POLL_S)
                kept = self.unread[-_MAX_LINE_BYTES:] if client == self._wire.connections else b""
                self.unread = kept + received
                yield None


class LineInstrument(ABC):
    """The base of the simulated instruments that take one text command a line."""

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire = wire
        self._state = state
        self._commands = CommandReader(wire, state, b"\n")

    def run(self) -> None:
        for line in filter(None, self._commands):
            if words := line.decode("latin-1").upper().split():
                try:
                    if not self._obey(words):
                        self._say("ERR 1 unknown command")
                except ValueError:
                    self._say("ERR 2 bad value")

    @abstractmethod
    def _obey(self, words: list[str]) -> bool:
        """Says whether the command is known, and raises ValueError if its values are wrong."""

    def _say(self, text: str) -> None:
        self._wire.send(line_of(text))

    def _pour(self, message: bytes, not_before: float = 0.0) -> bool:
        """Send it all, as fast as it is taken. False if the client spoke or left meanwhile."""
        rest = memoryview(message)
        while rest:
            wait_s = min(max(not_before - time.monotonic(), 0), POLL_S)
            self._commands.unread += self._wire.receive(wait_s)
            sent = self._wire.offer(rest[:0] if wait_s else rest, POLL_S)
            if self._commands.unread or sent is None or self._state.closing.is_set():
                return False
            rest = rest[sent:]
        return True


def line_of(text: str) -> bytes:
    return f"{text}\r\n".encode()


def number_within(word: str, lowest: float, highest: float = math.inf) -> float:
    """Parse a number, and raise ValueError if it is out of range."""
    if not lowest <= (number := float(word)) <= highest:
        raise ValueError(word)
    return number


# The names in release 0.1.
Commanded = LineInstrument
Commands = CommandReader
