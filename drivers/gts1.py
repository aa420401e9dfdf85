"""The GTS-1 transmitter. Its protocol is unpublished, so its words are a profile's."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from drivers.dialogue import Dialogue, Interrupted
from drivers.errors import DriverError, Fault, OutOfLimits
from drivers.meter import REOPEN_S, REOPEN_WHEN_LEAVING_S, Control, Output, ProtocolSource
from drivers.profile import ProtocolProfile, load_profile

STANDING = ProtocolSource.PROVISIONAL
# The published limits.
FREQUENCY_HZ = (0.1, 1e6)
CURRENT_A = (0.1, 7.5)
LOAD_OHM = (10.0, 1000.0)
MAX_VOLTAGE_V = 300.0
MAX_POWER_W = 1000.0
# A synthesiser's steps are finer than this. More is a wrong unit, or a setting that was not taken.
FREQUENCY_TOLERANCE = 0.01
# A regulator overshoots by less than this factor.
CURRENT_OVERSHOOT = 1.25
_POLL_S = 0.05
# These cast no doubt on what was known before them.
_NOTHING_SENT = (Fault.BAD_SETTING, Fault.STOPPED)


@dataclass(frozen=True)
class Tuning:
    """The signal that the transmitter is asked to send.

    `duty` is the share of each half period for which the current flows.
    """

    frequency_hz: float
    current_a: float
    duty: float = 1.0


@dataclass(frozen=True)
class Status:
    """What the transmitter reports of its output.

    `load_ohm` is None until the transmitter has measured it.
    """

    on: bool
    frequency_hz: float
    current_a: float
    voltage_v: float
    load_ohm: float | None


def check_tuning(tuning: Tuning, load_ohm: float | None = None) -> None:
    """Refuse what is past the transmitter's limits. Voltage and power are those of a pulse."""
    if not FREQUENCY_HZ[0] <= tuning.frequency_hz <= FREQUENCY_HZ[1]:
        low, high = FREQUENCY_HZ[0], FREQUENCY_HZ[1] / 1e6
        raise OutOfLimits(
            "GTS-1", "frequency must be {low:g} Hz to {high:g} MHz", low=low, high=high
        )
    if not CURRENT_A[0] <= tuning.current_a <= CURRENT_A[1]:
        low, high = CURRENT_A
        raise OutOfLimits("GTS-1", "current must be {low:g} to {high:g} A", low=low, high=high)
    if not 0 < tuning.duty <= 1:
        raise OutOfLimits("GTS-1", "duty must be above 0 and at most 1")
    if load_ohm and tuning.current_a > (most_a := _most_current_a(load_ohm)):
        raise OutOfLimits(
            "GTS-1",
            "into {ohm:g} ohm, {volts:g} V and {kilowatts:g} kW allow at most {amperes:g} A",
            ohm=load_ohm,
            volts=MAX_VOLTAGE_V,
            kilowatts=MAX_POWER_W / 1e3,
            amperes=math.floor(most_a * 100) / 100,
        )


class Gts1:
    """The driver of the GTS-1 transmitter.

    Its methods are called one at a time. Only a status that says so counts as off.
    """

    def __init__(self, url: str, profile: str = "gts1", baud: int | None = None) -> None:
        self.profile = load_profile(profile)
        _check_profile(self.profile)
        self._dialogue = Dialogue(url, self.profile, baud)
        self._link = self._dialogue.link
        self._may_be_on = False

    def connect(self, control: Control) -> None:
        """Open the link, send the stop and report the state. Never starts the current."""
        with self._link.closed_on_failure(lambda: control.report(Output.UNKNOWN)):
            self._stop(control, control.abandoned_after())

    def switch_on(self, tuning: Tuning, control: Control) -> Status:
        """Tune the transmitter, start the current and check that it flows as asked.

        A current that already flows is stopped first. Starts nothing once Esc is pressed.
        """
        with self._stopping_on_failure(control):
            check_tuning(tuning)
            if tuning.duty != 1 and "duty" not in self.profile.names_sent("tune"):
                raise self.profile.error_at("requests.tune", "must hold {duty}")
            control.raise_if_cancelled()
            load_ohm = self._stop(control, control.cancelled).load_ohm
            # A load out of range is of a cable that has since been mended, or it shows again.
            if load_ohm and LOAD_OHM[0] <= load_ohm <= LOAD_OHM[1]:
                check_tuning(tuning, load_ohm)
            self._dialogue.tell("tune", control.cancelled, asdict(tuning))
            control.raise_if_cancelled()
            control.report(Output.ON)
            control.raise_if_cancelled()
            self._may_be_on = True
            self._dialogue.tell("start", control.cancelled)
            status = self._ask_status(control)
            _check_started_as_tuned(tuning, status)
            return status

    def status(self, control: Control) -> Status:
        """Ask for the transmitter's status, and report whether it is on.

        Stops the current if Esc is pressed, or if the status can't be had or is unsafe.
        """
        with self._stopping_on_failure(control):
            control.raise_if_cancelled()
            self._link.make_ready(control.cancelled)
            status = self._ask_status(control)
            self._may_be_on = status.on
            control.report(Output.ON if status.on else Output.OFF)
            if status.on:
                _check_load(status)
            return status

    def switch_off(self, control: Control) -> None:
        """Send the stop, on a new link if this one fails. Never raises."""
        with contextlib.suppress(DriverError):
            self._stop(control, control.abandoned_after())
            return
        # A network link can die without a sign, so silence too calls for a new one.
        self._link.close()
        control.report(Output.UNKNOWN)
        deadline = time.monotonic() + REOPEN_S
        leaving = control.abandoned_after(REOPEN_WHEN_LEAVING_S)
        while self._may_be_on:
            with contextlib.suppress(DriverError):
                self._stop(control, leaving)
                return
            self._link.close()
            if leaving() or time.monotonic() > deadline:
                return
            time.sleep(_POLL_S)

    def close(self, control: Control) -> None:
        """Send the stop and release the link. Never raises."""
        try:
            if self._link.is_open or self._may_be_on:
                self.switch_off(control)
        finally:
            self._link.close()

    @contextlib.contextmanager
    def _stopping_on_failure(self, control: Control) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if isinstance(error, DriverError):
                error.raw = error.raw or self._link.heard
            if self._link.is_open or self._may_be_on:
                self.switch_off(control)
            elif isinstance(error, DriverError) and error.fault not in _NOTHING_SENT:
                control.report(Output.UNKNOWN)
            raise

    def _stop(self, control: Control, interrupted: Interrupted) -> Status:
        """Send the stop and wait for its confirmation.

        Asks until the status says off, since earlier replies may still be on their way.
        """
        self._link.make_ready(interrupted)
        self._dialogue.send("stop")
        deadline = time.monotonic() + self.profile.link.timeout_s
        # The acknowledgement may be lost: only the status confirms the stop.
        with contextlib.suppress(DriverError):
            self._dialogue.await_ok(interrupted)
        while True:
            self._dialogue.send("status")
            status = _status(self._dialogue.find("status", interrupted))
            if not status.on:
                self._may_be_on = False
                control.report(Output.OFF)
                return status
            self._may_be_on = True
            if time.monotonic() > deadline or interrupted():
                raise DriverError(Fault.INSTRUMENT, "still on after its stop", self._link.heard)
            time.sleep(_POLL_S)
            self._link.drain()
            self._dialogue.send("stop")

    def _ask_status(self, control: Control) -> Status:
        return _status(self._dialogue.ask("status", ("status",), control.cancelled)[1])


def _most_current_a(load_ohm: float) -> float:
    return min(MAX_VOLTAGE_V / load_ohm, math.sqrt(MAX_POWER_W / load_ohm))


def _status(values: dict[str, Any]) -> Status:
    current_a, voltage_v = abs(values["current_a"]), abs(values["voltage_v"])
    load_ohm = abs(values.get("load_ohm", 0.0)) or None
    on = values["output"] == "on"
    # With no voltage yet, the output is still rising and says nothing of the load.
    if load_ohm is None and on and current_a and voltage_v:
        load_ohm = voltage_v / current_a
    return Status(on, values["frequency_hz"], current_a, voltage_v, load_ohm)


def _check_load(status: Status) -> None:
    if (status.load_ohm or 0) > LOAD_OHM[1] or (status.voltage_v and not status.current_a):
        raise DriverError(Fault.OPEN_CIRCUIT, f"the load is over {LOAD_OHM[1]:g} ohm")
    if status.load_ohm and status.load_ohm < LOAD_OHM[0]:
        raise DriverError(Fault.OVERLOAD, f"the load is under {LOAD_OHM[0]:g} ohm")


def _check_started_as_tuned(tuning: Tuning, status: Status) -> None:
    if not status.on:
        raise DriverError(Fault.INSTRUMENT, "the transmitter did not start")
    _check_load(status)
    check_tuning(tuning, status.load_ohm)
    if not math.isclose(status.frequency_hz, tuning.frequency_hz, rel_tol=FREQUENCY_TOLERANCE):
        raise DriverError(Fault.INSTRUMENT, f"it sends {status.frequency_hz:g} Hz")
    if status.current_a > CURRENT_OVERSHOOT * tuning.current_a:
        raise DriverError(Fault.INSTRUMENT, f"it drives {status.current_a:g} A")


def _check_profile(profile: ProtocolProfile) -> None:
    profile.require_request("tune", ("frequency_hz", "current_a"), ("duty",))
    for request in ("start", "stop", "status"):
        profile.require_request(request)
    profile.require_reply("status", ("output", "frequency_hz", "current_a", "voltage_v"))
    profile.require_numbers(("frequency_hz", "current_a", "voltage_v", "load_ohm"))
    if profile.value("output").words.keys() != {"on", "off"}:
        raise profile.error_at("values.output", "must have words for on and off")


check = check_tuning  # The name in release 0.1.
