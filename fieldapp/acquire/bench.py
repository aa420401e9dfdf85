"""The connected equipment: the instrument and the GNSS receiver."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from typing import Any, Protocol, Self

from drivers.errors import DriverError, Fault
from drivers.gnss import Fix, Receiver
from drivers.meter import Control, Output
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.acquire.port_claim import PortClaim
from fieldapp.acquire.recording import place_of
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Origin
from fieldapp.core.settings import MANUAL, Rig
from fieldapp.log.survey import utc_text
from fieldapp.methods.fieldwork import (
    Held,
    Instrument,
    InstrumentInfo,
    Memory,
    Notebook,
    Notes,
    Taken,
    Tape,
    Watcher,
)
from fieldapp.methods.interface import Method

_SIMULATED_STEP_M = 100.0


class Simulator(Protocol):
    """A simulator's side channel, which stands in for the crew that moves the electrodes."""

    @property
    def speed(self) -> float: ...

    def place(self, layout: Any, /) -> None: ...


class Display(Protocol):
    """A simulated meter with no port, which is read off and typed in."""

    def shows(self, layout: Any, /) -> str:
        """As it would be typed."""

    def read_off(self) -> datetime:
        """When the reading was taken, by the simulation's clock."""


FindSimulator = Callable[[str], Simulator | None]
"""Gives the simulator that runs at a port, if one does."""


class Transmitter:
    """What is known of the current, and the means to stop it. Any thread may use it."""

    def __init__(self) -> None:
        self.output: Output | None = None
        """None while there is no instrument of ours to speak of."""
        self.on_change: Callable[[], object] = lambda: None
        self.control = Control(report=self.report)

    def report(self, output: Output | None) -> None:
        self.output = output
        self.on_change()

    def arm(self) -> None:
        """Forget an earlier stop. Call it at the key press, so that no later stop can be lost."""
        self.control.stop.clear()

    def stop(self) -> None:
        self.control.stop.set()

    def abandon(self) -> None:
        """Stop for good, because the program is leaving."""
        self.control.abandon.set()
        self.stop()

    def abandon_from_signal(self) -> None:
        """A handler may have interrupted code that holds the events' locks, so it can't wait."""
        threading.Thread(target=self.abandon, name="abandon").start()

    @property
    def is_stopped(self) -> bool:
        """Whether a stop has been asked for since `arm`."""
        return self.control.cancelled()

    @property
    def is_in_doubt(self) -> bool:
        return self.output in {Output.ON, Output.UNKNOWN}

    @staticmethod
    def doubt_text() -> str:
        return _(
            "The transmitter's state is UNKNOWN: current may be flowing. "
            "Look at the instrument before anyone touches the electrodes."
        )


class Bench:
    def __init__(
        self, method: Method, rig: Rig, transmitter: Transmitter, find_simulator: FindSimulator
    ) -> None:
        """Connect, which never starts the current. A silent instrument is only a `warning`."""
        self.method, self.rig = method, rig
        self.info = instrument_info(method, rig.instrument)
        self.warning = ""
        self._control, self._find_simulator = transmitter.control, find_simulator
        self._instrument: Instrument | None = None
        self._receiver: Receiver | None = None
        self._claims: list[PortClaim] = []
        self.simulated = False
        self.display: Display | None = None
        with ExitStack() as parts:
            if rig.gnss:
                self._start_receiver(parts)
            if self.info is not None:
                self._connect(parts)
            self._parts = parts.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_details: object) -> None:
        self.close()

    def close(self) -> None:
        """Send the transmitter's stop, and let go of the ports."""
        self._parts.close()

    def show_on(self, display: Display) -> None:
        self.display, self.simulated = display, True

    def walk_on(self, stations_before: Callable[[], int], picket_m: float = 0.0) -> None:
        """Carry a simulated GNSS receiver: east from station to station, north along a profile."""
        if self.rig.gnss and (simulator := self._find_simulator(self.rig.gnss)):
            simulator.place({"east_m": _SIMULATED_STEP_M * stations_before(), "north_m": picket_m})

    def fix(self) -> Fix | None:
        return self._receiver.latest() if self._receiver else None

    def measure(self, setup: Json, position: Json, tape: Tape) -> Taken | None:
        if self._instrument is None:
            hint = self.method.reading_hint()
            raise Refusal(_("There is no instrument to ask. Type the reading: {hint}.", hint=hint))
        self._place(setup, position)
        with self._in_plain_words():
            return self._instrument.measure(setup, position, self._control, tape)

    @property
    def can_watch(self) -> bool:
        """Only an instrument that drives no current may read with nobody there."""
        return isinstance(self._instrument, Watcher)

    def begin_watch(self, setup: Json, control: Control) -> None:
        assert isinstance(self._instrument, Watcher)
        with suppress(Refusal):  # A simulator that has just ended is only a silent instrument.
            self._place(setup, {})
        with self._in_plain_words():
            self._instrument.begin_watch(control)

    def watch(self, setup: Json, interval_s: float, control: Control) -> Taken:
        assert isinstance(self._instrument, Watcher)
        with self._in_plain_words():
            return self._instrument.watch(setup, interval_s, control)

    def _place(self, setup: Json, position: Json) -> None:
        # Asked each time, since a simulator may have been started on this port in the meantime.
        if simulator := self._find_simulator(self.rig.port):
            self.simulated = True
            simulator.place(self.method.layout(setup, position))

    def held(self) -> list[Held]:
        with self._in_plain_words():
            return (
                list(self._instrument.held(self._control))
                if isinstance(self._instrument, Memory)
                else []
            )

    def fetch(self, held: Held, from_byte: int, setup: Json, tape: Tape) -> None:
        assert isinstance(self._instrument, Memory)
        with self._in_plain_words():
            self._instrument.fetch(held, from_byte, setup, self._control, tape)

    def notes(self, setup: Json, line: str, progress: Callable[[int, int], object]) -> Notes | None:
        """None unless the instrument stores finished readings."""
        if not isinstance(self._instrument, Notebook):
            return None
        with self._in_plain_words():
            return self._instrument.notes(setup, line, self._control, progress)

    def origin(self, setup: Json, typed: bool = False) -> Origin:
        """Of a reading that is taken now."""
        fix = self.fix()
        return Origin(
            operator=self.rig.operator,
            instrument=MANUAL if typed else self.rig.instrument,
            serial_number=self.rig.serial_number,
            simulated=self.simulated or self._find_simulator(self.rig.port) is not None,
            settings=dict(setup),
            gnss_utc=utc_text(fix.utc) if fix and fix.utc else None,
            place=place_of(fix) if fix else None,
        )

    @contextmanager
    def _in_plain_words(self) -> Iterator[None]:
        try:
            yield
        except DriverError as error:
            raise InstrumentFailure(error, self._ports) from error
        finally:
            for claim in self._claims:  # The driver may have opened an adapter that was replugged.
                with suppress(Refusal):  # If another copy has it, the driver finds the port busy.
                    claim.follow()

    @property
    def _ports(self) -> str:
        return " / ".join(filter(None, (self.rig.port, self.rig.transmitter)))

    def stop_again(self) -> None:
        """Send the stop, over a new link if need be, to learn whether the current is off."""
        if self._instrument is not None and not self.can_watch:
            with self._in_plain_words():
                self._instrument.connect(self._control)

    def _start_receiver(self, parts: ExitStack) -> None:
        try:
            self._receiver = Receiver(self.rig.gnss)
        except DriverError as error:
            raise InstrumentFailure(error, self.rig.gnss) from error
        self.simulated = self._find_simulator(self.rig.gnss) is not None
        self._receiver.start()
        parts.callback(self._receiver.close)

    def _connect(self, parts: ExitStack) -> None:
        rig = self.rig
        if not rig.port:
            raise Refusal(_("The instrument {name} needs a port.", name=rig.instrument))
        for port in filter(None, (rig.port, rig.transmitter)):
            self._claims.append(PortClaim(port))
            parts.callback(self._claims[-1].release)
        simulator = self._find_simulator(rig.port)
        self.simulated |= simulator is not None
        try:
            speed = simulator.speed if simulator else 1.0
            self._instrument = self.method.open_instrument(rig, speed)
            parts.callback(self._instrument.close, self._control)
            self._instrument.connect(self._control)
        except DriverError as error:
            failure = InstrumentFailure(error, self._ports)
            if (
                failure.port_is_unusable
                or error.fault is Fault.BAD_SETTING
                or self._instrument is None
            ):
                raise failure from error
            self.warning = str(failure)


def instrument_info(method: Method, name: str) -> InstrumentInfo | None:
    """None stands for the keyboard."""
    known = {info.name: info for info in method.instruments()}
    if name != MANUAL and name not in known:
        raise Refusal(
            _(
                "{method} has no instrument '{name}'. It has: {names}.",
                method=method.title(),
                name=name,
                names=", ".join([*known, MANUAL]),
            )
        )
    return known.get(name)
