"""An instrument that takes a command a line, in the provisional dialect of our own profiles."""

import math
from abc import ABC, abstractmethod

from simulators.state import State
from simulators.wire import POLL_S, Wire

# A longer line is noise, and is forgotten.
_MAX_LINE_BYTES = 256


class Commanded(ABC):
    def __init__(self, wire: Wire, state: State) -> None:
        self._wire = wire
        self._state = state
        self._unread = b""

    def run(self) -> None:
        while not self._state.closing.is_set():
            if b"\n" not in self._unread:
                client, received = self._wire.connections, self._wire.receive(POLL_S)
                kept = self._unread[-_MAX_LINE_BYTES:] if client == self._wire.connections else b""
                self._unread = kept + received
                continue
            line, _, self._unread = self._unread.partition(b"\n")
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


def line_of(text: str) -> bytes:
    return f"{text}\r\n".encode()


def number_within(word: str, lowest: float, highest: float = math.inf) -> float:
    if not lowest <= (number := float(word)) <= highest:
        raise ValueError(word)
    return number
