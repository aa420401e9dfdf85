"""An instrument played from bytes, in process and on a clock that never waits."""

import contextlib
import dataclasses
import math
import sys
from collections.abc import Mapping

from drivers.links.transport import Transport
from drivers.meter import Control

TURN = b"\x1e"
"""Parts the replies. Each request lets the next one go."""
FOR_EVER = b"\x1f"
"""What follows it in a reply is repeated until the next request."""
# Longer than any driver's patience, a whole memory of rows included.
_HANG_S = 600.0
_GLANCE_S = 0.1


class Clock:
    """Stands in for the `time` module, and for an event that is never set."""

    now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds
        assert self.now_s < _HANG_S, "the driver never gives up"

    wait = sleep

    def is_set(self):
        return False


class Port:
    def __init__(self, script, clock):
        self._replies, self._clock = iter(script.split(TURN)), clock
        self._sent = self._repeated = b""
        self.write(b"")

    def write(self, _request):
        reply, _, self._repeated = next(self._replies, b"").partition(FOR_EVER)
        self._sent += reply

    def receive(self, blocking, most=4096):
        if blocking and not self._sent:
            self._clock.sleep(_GLANCE_S)
            self._sent = self._repeated
        taken, self._sent = self._sent[:most], self._sent[most:]
        return taken


@contextlib.contextmanager
def playing(script):
    """Every link leads to this script. Gives the control to call a driver with."""
    clock = Clock()
    port = Port(script, clock)

    def receive(link, *arguments, **keys):
        return link._open_port().receive(*arguments, **keys)

    swaps = [
        (Transport, "open", lambda link, _interrupted: setattr(link, "_port", port)),
        (Transport, "close", lambda link: setattr(link, "_port", None)),
        (Transport, "_receive", receive),
        *((module, "time", clock) for module in _timed_modules()),
    ]
    with contextlib.ExitStack() as undoing:
        for owner, name, stand_in in swaps:
            undoing.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, stand_in)
        yield Control(stop=clock, abandon=clock)


def _timed_modules():
    modules = [module for name, module in sys.modules.items() if name.startswith("drivers.")]
    return [module for module in modules if getattr(module, "time", None) is sys.modules["time"]]


def assert_finite(value):
    if isinstance(value, float):
        assert math.isfinite(value), "a number isn't finite"
    elif dataclasses.is_dataclass(value):
        assert_finite(vars(value))
    elif isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            assert_finite(inner)
