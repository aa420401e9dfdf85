"""The one error that drivers raise, and the stable codes that say what went wrong."""

from enum import StrEnum


class Fault(StrEnum):
    """The kinds of failure that a driver reports.

    Codes are stored in survey files and select translations, so they never change.
    """

    NO_PORT = "no_port"
    PORT_BUSY = "port_busy"
    PORT_DENIED = "port_denied"
    BAD_URL = "bad_url"
    BAD_BROKER_URL = "bad_broker_url"
    LOGIN_REFUSED = "login_refused"
    LINK_LOST = "link_lost"
    TIMEOUT = "timeout"
    GARBLED = "garbled"
    BAD_SETTING = "bad_setting"
    STOPPED = "stopped"
    OPEN_CIRCUIT = "open_circuit"
    CONTACT_CHANGED = "contact_changed"
    OVERHEATED = "overheated"
    OVERLOAD = "overload"
    BATTERY = "battery"
    NEGATIVE_RESISTANCE = "negative_resistance"
    NO_SIGNAL = "no_signal"
    BUSY = "busy"
    INSTRUMENT = "instrument"


class DriverError(Exception):
    """A failure, with a short technical detail and whatever the instrument had sent."""

    def __init__(self, fault: Fault, detail: str = "", raw: bytes = b"") -> None:
        super().__init__(fault, detail)
        self.fault = fault
        self.detail = detail
        self.raw = raw

    def __str__(self) -> str:
        return f"{self.fault}: {self.detail}" if self.detail else str(self.fault)


class BadProfile(DriverError):
    """A mistake in a profile's file, which no change of the set-up would mend."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(Fault.BAD_SETTING, f"profile {name}: {problem}")


class OutOfLimits(DriverError):
    """A setting that the operator must change. Its wording is kept apart, to be translated."""

    def __init__(self, title: str, wording: str, **values: object) -> None:
        super().__init__(Fault.BAD_SETTING, f"{title}: {wording.format(**values)}")
        self.title, self.wording, self.values = title, wording, values
