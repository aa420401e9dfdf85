"""The KAN-EMM receiver. Its protocol is unpublished, so its words are a profile's."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from drivers.dialogue import Dialogue, Reply
from drivers.errors import DriverError, Fault
from drivers.meter import Control, ProtocolSource, checked_speed
from drivers.profile import MAX_REPLY_BYTES, ProtocolProfile, load_profile
from drivers.wording import names_in

STANDING = ProtocolSource.PROVISIONAL
# The published range.
LOWEST_HZ, HIGHEST_HZ = 312.5, 10_000.0
# Allowed for the averaging, on top of the profile's time for a reply.
_READING_S = 5.0
# More lines than any memory holds: the dump would never end.
_MOST_ROWS = 200_000
# So many bad lines in a row are a wrong profile or baud rate, and no longer noise.
_MOST_UNREAD_IN_A_ROW = 20
_ROWS = ("stored", "stored_overload")
_COMPONENTS = ("hy", "hz", "ex")
_NUMBERS = ("amplitude_v", "deviation", "count", "x_m", "picket")

Input = Literal["coil", "mn"]


@dataclass(frozen=True)
class Amplitude:
    """A reading of the voltage at the receiver's input. `deviation` is a share of it."""

    amplitude_v: float
    overload: bool
    deviation: float | None
    raw: bytes


@dataclass(frozen=True)
class MemoryRow:
    """A stored reading, labelled at the keypad. It has either `x_m` or a `picket`'s number."""

    profile: str
    x_m: float | None
    picket: float | None
    component: str
    frequency_hz: float | None
    utc: datetime | None
    reading: Amplitude


@dataclass(frozen=True)
class UnparsedRow:
    """A line of the memory that wasn't understood."""

    raw: bytes


class KanEmm:
    """The driver of the KAN-EMM receiver.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.
    """

    def __init__(
        self, url: str, profile: str = "kan-emm", speed: float = 1.0, baud: int | None = None
    ) -> None:
        self.profile = load_profile(profile)
        _check_profile(self.profile)
        self.model = ""
        self.announced_rows: int | None = None
        """How many rows the last dump was to have, if the receiver said."""
        self._dialogue = Dialogue(url, self.profile, baud)
        self._link = self._dialogue.link
        self._speed = checked_speed(speed)

    def connect(self, control: Control) -> None:
        self._link.close()
        with self._conversation(control):
            pass

    def close(self, control: Control) -> None:
        """Release the link. Never raises."""
        self._link.close()

    def measure(self, frequency_hz: float, source: Input, control: Control) -> Amplitude:
        """Read the amplitude at one frequency, from the coil or from the MN line.

        Whether the coil gives Hy or Hz depends only on how it is held.
        """
        if not LOWEST_HZ <= frequency_hz <= HIGHEST_HZ:
            allowed = f"KAN-EMM: the frequency must be {LOWEST_HZ:g} to {HIGHEST_HZ:g} Hz"
            raise DriverError(Fault.BAD_SETTING, allowed)
        self.profile.require_request("read", optional=("frequency_hz", "input"))
        self.profile.require_reply("reading", ("amplitude_v",))
        given: dict[str, str | float] = {"frequency_hz": frequency_hz, "input": source}
        with self._conversation(control):
            if "tune" in self.profile.requests:
                # Sent every time, which undoes a power cycle or a change at the keypad.
                self._dialogue.tell("tune", control.cancelled, given)
            reply, values = self._dialogue.ask(
                "read", ("reading", "overload"), control.cancelled, given, _READING_S / self._speed
            )
            if "amplitude_v" not in values:
                raise DriverError(Fault.OVERLOAD)
            if not math.isclose(
                values.get("frequency_hz", frequency_hz), frequency_hz, rel_tol=5e-3
            ):
                raise DriverError(
                    Fault.BAD_SETTING, f"it is tuned to {values['frequency_hz']:g} Hz"
                )
            if (reading := self._amplitude(values, reply == "overload")) is None:
                raise DriverError(Fault.GARBLED, "a negative amplitude or deviation")
            return reading

    def dump(self, control: Control) -> Iterator[MemoryRow | UnparsedRow]:
        """Yield the whole memory, the oldest row first. What came before a failure is sound."""
        _check_memory(self.profile)
        self.announced_rows, lines, unread = None, 0, 0
        with self._conversation(control):
            self._dialogue.put("dump", control.cancelled)
            while (reply := self._dialogue.hear(control.cancelled))[0] != "end":
                control.raise_if_cancelled()
                if reply[0] == "memory" and self.announced_rows is None:
                    self.announced_rows = int(reply[1]["count"])
                    if not 0 <= self.announced_rows <= _MOST_ROWS:
                        raise DriverError(Fault.GARBLED, "an impossible count of rows")
                    continue
                row = self._row(reply)
                lines, unread = lines + 1, 0 if row else unread + 1
                if lines > _MOST_ROWS or unread > _MOST_UNREAD_IN_A_ROW:
                    raise DriverError(Fault.GARBLED, "the memory isn't as the profile describes")
                yield row or UnparsedRow(self._dialogue.last_frame[:MAX_REPLY_BYTES])
            if lines < (self.announced_rows or 0):
                raise DriverError(Fault.GARBLED, f"{lines} of {self.announced_rows} rows came")

    def _amplitude(self, values: dict[str, Any], overload: bool) -> Amplitude | None:
        if values["amplitude_v"] < 0 or values.get("deviation", 0) < 0:
            return None
        raw = self._dialogue.last_frame
        return Amplitude(float(values["amplitude_v"]), overload, values.get("deviation"), raw)

    def _row(self, reply: Reply) -> MemoryRow | None:
        name, values = reply
        reading = self._amplitude(values, name == "stored_overload") if name in _ROWS else None
        if reading is None or values.get("frequency_hz", LOWEST_HZ) <= 0:
            return None
        profile = values["profile"]
        return MemoryRow(
            f"{profile:g}" if isinstance(profile, float) else str(profile),
            values.get("x_m"),
            values.get("picket"),
            values["component"],
            values.get("frequency_hz"),
            values.get("utc"),
            reading,
        )

    @contextlib.contextmanager
    def _conversation(self, control: Control) -> Iterator[None]:
        control.raise_if_cancelled()
        with self._link.closed_on_failure(self._dialogue.break_off):
            if not self._link.drain():
                self.model = str(self._dialogue.open(control.cancelled).get("model", ""))
            yield


def _check_profile(profile: ProtocolProfile) -> None:
    """A receiver may offer only live readings or only its memory, so each is checked in use."""
    if not profile.requests.keys() & {"read", "dump"}:
        raise profile.error_at("requests.read", "is missing, and so is requests.dump")
    for request, optional in (("identify", ()), ("stop", ()), ("tune", ("frequency_hz", "input"))):
        if request in profile.requests:
            profile.require_request(request, optional=optional)
    if "identify" in profile.requests:
        profile.require_reply("identity")
    profile.require_numbers(_NUMBERS)
    if profile.mentions("frequency_hz"):
        profile.require_numbers(("frequency_hz",))


def _check_memory(profile: ProtocolProfile) -> None:
    profile.require_request("dump")
    profile.require_reply("end")
    profile.require_reply("stored")
    if "memory" in profile.replies:
        profile.require_reply("memory", ("count",))
    for reply in profile.replies.keys() & _ROWS:
        profile.require_reply(reply, ("profile", "component", "amplitude_v"))
        if not all({"x_m", "picket"} & {*names_in(form)} for form in profile.replies[reply]):
            raise profile.error_at(f"replies.{reply}", "must hold {x_m} or {picket}")
    words = profile.value("component").words
    if not words or not words.keys() <= set(_COMPONENTS):
        raise profile.error_at("values.component", f"must have words for {', '.join(_COMPONENTS)}")
    if profile.mentions("utc") and profile.value("utc").kind != "time":
        raise profile.error_at("values.utc", 'must have kind = "time"')


# The names in release 0.1.
Row = MemoryRow
Unread = UnparsedRow
