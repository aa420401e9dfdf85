"""The connected equipment: the instrument and the GNSS receiver."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from typing import Any, Protocol, Self

from drivers.errors import DriverError, Fault
from drivers.gnss import Fix, Receiver
from drivers.meter import Control
from fieldapp.acquire.failures import InstrumentFailure, StalePress
from fieldapp.acquire.port_lock import PortLock
from fieldapp.acquire.recording import place_of
from fieldapp.acquire.tape_queue import measure_on_own_thread
from fieldapp.acquire.transmitter import Transmitter
from fieldapp.core.error_log import log_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Origin
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.methods.fieldwork import (
    Instrument,
    InstrumentInfo,
    MemoryDump,
    RawMeasurement,
    ReadingMemory,
    RecordMemory,
    StoredRecord,
    TimeSeriesWriter,
    UnattendedInstrument,
)
from fieldapp.methods.interface import Method
from fieldapp.storage.survey import utc_text

__all__ = ["Transmitter"]  # SHIM
_SIMULATED_STEP_M = 100.0
# Between attempts at a stop that the instrument has not confirmed.
_STOP_AGAIN_S = 0.5

_log = logging.getLogger(__name__)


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


class Equipment:
    """While the current may flow, the instrument is driven by threads that touch no disk."""

    def __init__(
        self,
        method: Method,
        config: EquipmentConfig,
        transmitter: Transmitter,
        find_simulator: FindSimulator,
    ) -> None:
        """Connect, which never starts the current. A silent instrument is only a `warning`."""
        self.method, self.config = method, config
        self.info = instrument_info(method, config.instrument)
        self.warning = ""
        self._control, self._find_simulator = transmitter.control, find_simulator
        self._transmitter = transmitter
        self._in_use = threading.Lock()
        # Esc must not cut short a stop that is sent again. Only closing does.
        self._stop_control = Control(report=transmitter.report)
        self._instrument: Instrument | None = None
        self._receiver: Receiver | None = None
        self._claims: list[PortLock] = []
        self.simulated = False
        self.display: Display | None = None
        with ExitStack() as parts:
            if config.gnss:
                self._start_receiver(parts)
            if self.info is not None:
                self._connect(parts)
                self._start_repeating_stops(parts)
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
        if self.config.gnss and (simulator := self._find_simulator(self.config.gnss)):
            simulator.place({"east_m": _SIMULATED_STEP_M * stations_before(), "north_m": picket_m})

    def fix(self) -> Fix | None:
        return self._receiver.latest() if self._receiver else None

    def measure(
        self, setup: Json, position: Json, writer: TimeSeriesWriter
    ) -> RawMeasurement | None:
        instrument = self._instrument
        if instrument is None:
            hint = self.method.fieldwork.reading_hint()
            raise UserError(
                _("There is no instrument to ask. Type the reading: {hint}.", hint=hint)
            )

        def measure(queued: TimeSeriesWriter) -> RawMeasurement | None:
            with self._in_use:
                self._transmitter.refuse_stale_press()
                try:
                    return instrument.measure(setup, position, self._control, queued)
                except DriverError as error:
                    if self._transmitter.has_refused_start:
                        raise StalePress from error
                    raise

        self._place(setup, position)
        with self._in_plain_words():
            return measure_on_own_thread(measure, writer, self._control)

    @property
    def can_watch(self) -> bool:
        """Only an instrument that drives no current may read with nobody there."""
        return isinstance(self._instrument, UnattendedInstrument)

    def begin_watch(self, setup: Json, control: Control) -> None:
        assert isinstance(self._instrument, UnattendedInstrument)
        with suppress(UserError):  # A simulator that has just ended is only a silent instrument.
            self._place(setup, {})
        with self._in_plain_words():
            self._instrument.begin_watch(control)

    def watch(self, setup: Json, interval_s: float, control: Control) -> RawMeasurement:
        assert isinstance(self._instrument, UnattendedInstrument)
        with self._in_plain_words():
            return self._instrument.watch(setup, interval_s, control)

    def _place(self, setup: Json, position: Json) -> None:
        # Asked each time, since a simulator may have been started on this port in the meantime.
        if simulator := self._find_simulator(self.config.port):
            self.simulated = True
            simulator.place(self.method.fieldwork.layout(setup, position))

    def held(self) -> list[StoredRecord]:
        with self._downloading():
            return (
                list(self._instrument.held(self._control))
                if isinstance(self._instrument, RecordMemory)
                else []
            )

    def fetch(
        self, held: StoredRecord, from_byte: int, setup: Json, writer: TimeSeriesWriter
    ) -> None:
        assert isinstance(self._instrument, RecordMemory)
        with self._downloading():
            self._instrument.fetch(held, from_byte, setup, self._control, writer)

    def notes(
        self, setup: Json, line: str, progress: Callable[[int, int], object]
    ) -> MemoryDump | None:
        """None unless the instrument stores finished readings."""
        if not isinstance(self._instrument, ReadingMemory):
            return None
        with self._downloading():
            return self._instrument.notes(setup, line, self._control, progress)

    def origin(self, setup: Json, typed: bool = False) -> Origin:
        """Of a reading that is taken now."""
        fix = self.fix()
        return Origin(
            operator=self.config.operator,
            instrument=MANUAL if typed else self.config.instrument,
            serial_number=self.config.serial_number,
            simulated=self.simulated or self._find_simulator(self.config.port) is not None,
            settings=dict(setup),
            gnss_utc=utc_text(fix.utc) if fix and fix.utc else None,
            place=place_of(fix) if fix else None,
        )

    @contextmanager
    def _downloading(self) -> Iterator[None]:
        """A download would keep the instrument from a stop that is still to be sent."""
        if self._transmitter.awaits_stop:
            raise UserError(self._transmitter.doubt_text())
        with self._in_plain_words(), self._in_use:
            yield

    @contextmanager
    def _in_plain_words(self) -> Iterator[None]:
        try:
            yield
        except DriverError as error:
            raise InstrumentFailure(error, self._ports) from error
        finally:
            for claim in self._claims:  # The driver may have opened an adapter that was replugged.
                with suppress(UserError):  # If another copy has it, the driver finds the port busy.
                    claim.follow()

    @property
    def _ports(self) -> str:
        return " / ".join(filter(None, (self.config.port, self.config.transmitter)))

    def stop_again(self) -> None:
        """Send the stop, over a new link if need be, to learn whether the current is off."""
        with self._in_plain_words():
            self._stop_if_in_doubt()

    def _stop_if_in_doubt(self) -> None:
        if self._instrument is not None and not self.can_watch:
            with self._in_use:
                if self._transmitter.is_in_doubt and not self._stop_control.cancelled():
                    self._instrument.connect(self._stop_control)

    def _start_repeating_stops(self, parts: ExitStack) -> None:
        """A link may come back at any time, also while the work waits on a screen or a disk."""
        transmitter, closing = self._transmitter, self._stop_control.abandon

        def repeat() -> None:
            logged: set[type[Exception]] = set()
            while not closing.is_set():
                is_asked = transmitter.stop_asked.wait(_STOP_AGAIN_S)
                transmitter.stop_asked.clear()
                if is_asked or (transmitter.awaits_stop and not self._in_use.locked()):
                    try:
                        self._stop_if_in_doubt()
                    except (DriverError, UserError):
                        # The state stays unknown, and the screen says so.
                        _log.debug("The stop was not confirmed", exc_info=True)
                    except Exception as error:
                        # Not `report_bug`, which may raise: the stop must be tried again.
                        if type(error) not in logged:
                            logged.add(type(error))
                            log_bug(error)

        transmitter.stop_asked.clear()
        thread = threading.Thread(target=repeat, name="stop again", daemon=True)
        thread.start()
        parts.callback(thread.join)
        parts.callback(transmitter.stop_asked.set)
        parts.callback(closing.set)

    def _start_receiver(self, parts: ExitStack) -> None:
        try:
            self._receiver = Receiver(self.config.gnss)
        except DriverError as error:
            raise InstrumentFailure(error, self.config.gnss) from error
        self.simulated = self._find_simulator(self.config.gnss) is not None
        self._receiver.start()
        parts.callback(self._receiver.close)

    def _connect(self, parts: ExitStack) -> None:
        config = self.config
        if not config.port:
            raise UserError(_("The instrument {name} needs a port.", name=config.instrument))
        for port in filter(None, (config.port, config.transmitter)):
            self._claims.append(PortLock(port))
            parts.callback(self._claims[-1].release)
        simulator = self._find_simulator(config.port)
        self.simulated |= simulator is not None
        try:
            speed = simulator.speed if simulator else 1.0
            self._instrument = self.method.fieldwork.open_instrument(config, speed)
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
    known = {info.name: info for info in method.fieldwork.instruments()}
    if name != MANUAL and name not in known:
        raise UserError(
            _(
                "{method} has no instrument '{name}'. It has: {names}.",
                method=method.title(),
                name=name,
                names=", ".join([*known, MANUAL]),
            )
        )
    return known.get(name)
