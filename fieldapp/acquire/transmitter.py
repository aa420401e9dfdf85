"""The state of the transmitter's current, and the rules for starting and stopping it."""

import threading
from collections.abc import Callable

from drivers.errors import DriverError, Fault
from drivers.meter import Control, Output
from fieldapp.acquire.failures import StalePress
from fieldapp.acquire.key_guard import MAX_START_S, MAX_WAIT_S, press_clock_s
from fieldapp.core.i18n import _


class Transmitter:
    """What is known of the current, and the means to stop it. Any thread may use it."""

    def __init__(self) -> None:
        self.output: Output | None = None
        """None while there is no instrument of ours to speak of."""
        self.on_change: Callable[[], object] = lambda: None
        """It is called on the way to a stop, so it must never wait, nor write to a stream."""
        self.wait_until_shown: Callable[[Callable[[], bool]], bool] = lambda _give_up: True
        """Waits until the screen has the last change, or its argument says to give up."""
        self.control = Control(report=self._report_from_driver, allow_delay=self._allow_delay)
        self.awaits_stop = False
        """We have started the current, and the instrument has not confirmed its stop."""
        self.stop_asked = threading.Event()
        """Set by a stop that comes while the current is in doubt."""
        self.has_refused_start = False
        """The last press grew stale while the driver was getting ready."""
        self._pressed_s: float | None = None
        self._start_within_s = MAX_START_S

    def report(self, output: Output | None) -> None:
        """Note the state of the current, and tell the screen."""
        self.output = output
        if output is not Output.UNKNOWN:
            self.awaits_stop = output is Output.ON
        self.on_change()

    def arm(self, pressed_s: float | None = None) -> None:
        """Forget an earlier stop. Call it at the key press, so that no later stop can be lost.

        `pressed_s` is the earliest that the key can have been pressed, by `press_clock_s`. A
        script's line has no such time, and never grows stale.
        """
        self._pressed_s, self._start_within_s = pressed_s, MAX_START_S
        self.has_refused_start = False
        self.control.stop.clear()

    def refuse_stale_press(self) -> None:
        if self._is_past(self._pressed_s, MAX_WAIT_S):
            raise StalePress

    def stop(self) -> None:
        self.control.stop.set()
        if self.is_in_doubt:
            self.stop_asked.set()

    def _report_from_driver(self, output: Output) -> None:
        """The current starts only for a press that is still fresh, and once the screen says so."""
        if output is not Output.ON or self.output is Output.ON:
            self.report(output)
            return
        if not self._is_past(self._pressed_s, self._start_within_s):
            self.report(output)
            asked_s = None if self._pressed_s is None else press_clock_s()
            is_shown = self.wait_until_shown(
                lambda: self.is_stopped or self._is_past(asked_s, MAX_WAIT_S)
            )
            self.control.raise_if_cancelled()
            if is_shown and not self._is_past(self._pressed_s, self._start_within_s):
                return
        self.has_refused_start = True
        raise DriverError(Fault.STOPPED, "the key press is too old")

    def _allow_delay(self, seconds: float) -> None:
        self._start_within_s += seconds

    @staticmethod
    def _is_past(since_s: float | None, limit_s: float) -> bool:
        return since_s is not None and press_clock_s() - since_s > limit_s

    def abandon(self) -> None:
        """Stop for good, because the program is leaving."""
        self.control.abandon.set()
        self.stop()

    @property
    def is_abandoned(self) -> bool:
        return self.control.abandon.is_set()

    @property
    def is_stopped(self) -> bool:
        """Whether a stop has been asked for since `arm`."""
        return self.control.cancelled()

    @property
    def is_in_doubt(self) -> bool:
        return self.output in {Output.ON, Output.UNKNOWN}

    @staticmethod
    def unknown_state_warning() -> str:
        """The warning to show while the current may be flowing."""
        return _(
            "The transmitter's state is UNKNOWN: current may be flowing. "
            "Look at the instrument before anyone touches the electrodes."
        )
