"""An instrument that speaks SCPI: silent about settings, with a queue for its errors."""

import re
from abc import abstractmethod
from collections import deque

from simulators.commands import LineInstrument
from simulators.state import SimulatorState
from simulators.wire import Wire

_QUEUE_LENGTH = 10


class ScpiError(Exception):
    """A command that the instrument rejects. Its text is the entry for the error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')


class ScpiInstrument(LineInstrument):
    """The base of the simulated SCPI instruments, which take one command a line."""

    model: str

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        super().__init__(wire, state)
        self._errors: deque[str] = deque()
        self._reset()

    @abstractmethod
    def _reset(self) -> None:
        """Take the settings that it has when it is switched on."""

    @abstractmethod
    def _carry_out(self, header: str, values: list[str]) -> bool:
        """Says whether the header, in its short form, is known. May raise ScpiError."""

    def _obey(self, words: list[str]) -> bool:
        header = re.sub("[A-Z]{4,}", lambda word: _short(word[0]), words[0].removeprefix(":"))
        values = "".join(words[1:]).split(",") if words[1:] else []
        try:
            if not (self._common(header) or self._carry_out(header, values)):
                raise ScpiError(-113, "Undefined header")
        except ScpiError as error:
            if len(self._errors) < _QUEUE_LENGTH:
                self._errors.append(str(error))
        return True

    def _common(self, header: str) -> bool:
        match header:
            case "*IDN?":
                self._say(f"fieldapp,{self.model},0,0")
            case "*OPC?":
                self._say("1")
            case "*RST":
                self._reset()
            case "*CLS":
                self._errors.clear()
            case "SYST:ERR?" | "SYST:ERR:NEXT?":
                self._say(self._errors.popleft() if self._errors else '+0,"No error"')
            case _:
                return False
        return True

    def _say(self, text: str) -> None:
        self._wire.send(f"{text}\n".encode())


def _short(keyword: str) -> str:
    """A long keyword keeps four letters, or three if the fourth is a vowel."""
    if len(keyword) == 4:
        return keyword
    return keyword[:3] if keyword[3] in "AEIOU" else keyword[:4]


def in_range(value: str, lowest: float, highest: float) -> float:
    try:
        number = float(value)
    except ValueError:
        raise ScpiError(-104, "Data type error") from None
    if not lowest <= number <= highest:
        raise ScpiError(-222, "Data out of range")
    return number


def one_of(value: str, *allowed: str) -> str:
    if (short := _short(value) if len(value) > 4 else value) not in allowed:
        raise ScpiError(-224, "Illegal parameter value")
    return short
