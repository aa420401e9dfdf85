"""The connected equipment: the instrument and the GNSS receiver."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol, Self

from drivers.errors import DriverError, Fault
from drivers.gnss import Fix, GnssReceiver
from drivers.links.broker_url import BrokerUrl, mask_password
from drivers.meter import Control
from fieldapp.acquire.failures import InstrumentFailure, StalePress
from fieldapp.acquire.recording import place_of
from fieldapp.acquire.series_queue import measure_on_own_thread
from fieldapp.acquire.transmitter import Transmitter
from fieldapp.core.error_log import log_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.locks import ResourceLock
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


class PortLock:
    """Keeps a second copy of the program off a port, even after its adapter is plugged in anew.

    It locks both the name as it was typed and the device that the name leads to.
    """

    def __init__(self, port: str) -> None:
        self._port = port
        self._locks: dict[str, ResourceLock] = {}
        with ExitStack() as undoing:
            undoing.callback(self.release)
            self.update()
            undoing.pop_all()

    def update(self) -> None:
        """Lock what the name leads to now, and release what it led to before."""
        identities = _identities(self._port)
        for identity in self._locks.keys() - identities:
            self._locks.pop(identity).release()
        for identity in identities:
            if identity not in self._locks:
                self._locks[identity] = ResourceLock(f"port {identity}", mask_password(self._port))

    def release(self) -> None:
        while self._locks:
            self._locks.popitem()[1].release()


def _identities(port: str) -> list[str]:
    """The names under which a port is locked.

    One of them is the same for every path to a device, and for every user of a broker's unit.
    """
    with suppress(DriverError):
        url = BrokerUrl.parse(port)
        return [f"mqtt://{url.host}:{url.port}/{url.unit}"]
    if "://" in port:
        return [port]
    name = str(Path(port).absolute())
    with suppress(OSError, ValueError):
        # The system makes a device anew at each plugging, so whatever is given this one's number
        # later is not taken for it.
        device = Path(port).stat()
        return [name, f"{device.st_dev} {device.st_ino} {device.st_ctime_ns}"]
    return [name]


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
        """The text on the meter's display at this layout, as it would be typed."""

    def read_off(self) -> datetime:
        """When the reading was taken, by the simulation's clock."""


FindSimulator = Callable[[str], Simulator | None]
"""Gives the simulator that runs at a port, if one does."""


class Equipment:
    """The open connections to the instrument and the GNSS receiver.

    While the current may flow, the instrument is driven by threads that touch no disk.
    """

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
        self._receiver: GnssReceiver | None = None
        self._port_locks: list[PortLock] = []
        self.simulated = False
        self.display: Display | None = None
        with ExitStack() as cleanup:
            if config.gnss:
                self._start_receiver(cleanup)
            if self.info is not None:
                self._connect(cleanup)
                self._start_repeating_stops(cleanup)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_details: object) -> None:
        self.close()

    def close(self) -> None:
        """Send the transmitter's stop, and let go of the ports."""
        self._cleanup.close()

    def use_display(self, display: Display) -> None:
        """Take typed readings from a simulated meter, and mark them as simulated."""
        self.display, self.simulated = display, True

    def move_simulated_receiver(
        self, stations_before: Callable[[], int], picket_m: float = 0.0
    ) -> None:
        """Carry a simulated GNSS receiver: east from station to station, north along a profile."""
        if self.config.gnss and (simulator := self._find_simulator(self.config.gnss)):
            simulator.place({"east_m": _SIMULATED_STEP_M * stations_before(), "north_m": picket_m})

    @property
    def is_current_in_doubt(self) -> bool:
        return self._transmitter.is_in_doubt

    def fix(self) -> Fix | None:
        return self._receiver.latest() if self._receiver else None

    def measure(
        self, setup: Json, position: Json, writer: TimeSeriesWriter
    ) -> RawMeasurement | None:
        """Take one reading. A time series goes to `writer`, and None is returned."""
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
        with self._translating_errors():
            return measure_on_own_thread(measure, writer, self._control)

    @property
    def can_log_unattended(self) -> bool:
        """Whether it may read with nobody there. Only an instrument with no current may."""
        return isinstance(self._instrument, UnattendedInstrument)

    def start_unattended(self, setup: Json, control: Control) -> None:
        """Prepare the instrument to send readings by itself."""
        assert isinstance(self._instrument, UnattendedInstrument)
        with suppress(UserError):  # A simulator that has just ended is only a silent instrument.
            self._place(setup, {})
        with self._translating_errors():
            self._instrument.begin_watch(control)

    def read_unattended(self, setup: Json, interval_s: float, control: Control) -> RawMeasurement:
        """Wait for the next reading that the instrument sends by itself."""
        assert isinstance(self._instrument, UnattendedInstrument)
        with self._translating_errors():
            return self._instrument.watch(setup, interval_s, control)

    def _place(self, setup: Json, position: Json) -> None:
        # Asked each time, since a simulator may have been started on this port in the meantime.
        if simulator := self._find_simulator(self.config.port):
            self.simulated = True
            simulator.place(self.method.fieldwork.layout(setup, position))

    def stored_records(self) -> list[StoredRecord]:
        """List the records in the instrument's memory."""
        with self._downloading():
            return (
                list(self._instrument.list_records(self._control))
                if isinstance(self._instrument, RecordMemory)
                else []
            )

    def fetch_record(
        self, record: StoredRecord, from_byte: int, setup: Json, writer: TimeSeriesWriter
    ) -> None:
        """Copy a record from the instrument's memory to `writer`, from this byte on."""
        assert isinstance(self._instrument, RecordMemory)
        with self._downloading():
            self._instrument.fetch(record, from_byte, setup, self._control, writer)

    def dump_memory(
        self, setup: Json, line: str, progress: Callable[[int, int], object]
    ) -> MemoryDump | None:
        """The finished readings in the instrument's memory, or None if it stores none."""
        if not isinstance(self._instrument, ReadingMemory):
            return None
        with self._downloading():
            return self._instrument.download_readings(setup, line, self._control, progress)

    def origin(self, setup: Json, typed: bool = False) -> Origin:
        """Who, what and where, for a reading that is taken now."""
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
        """Hold the instrument for a download, unless a stop is unconfirmed.

        A download would keep the instrument from a stop that is still to be sent.
        """
        if self._transmitter.awaits_stop:
            raise UserError(self._transmitter.unknown_state_warning())
        with self._translating_errors(), self._in_use:
            yield

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except DriverError as error:
            raise InstrumentFailure(error, self._ports) from error
        finally:
            for (
                lock
            ) in self._port_locks:  # The driver may have opened an adapter that was replugged.
                with suppress(UserError):  # If another copy has it, the driver finds the port busy.
                    lock.update()

    @property
    def _ports(self) -> str:
        return " / ".join(filter(None, (self.config.port, self.config.transmitter)))

    def stop_again(self) -> None:
        """Send the stop, over a new link if need be, to learn whether the current is off."""
        with self._translating_errors():
            self._stop_if_in_doubt()

    def _stop_if_in_doubt(self) -> None:
        if self._instrument is not None and not self.can_log_unattended:
            with self._in_use:
                if self._transmitter.is_in_doubt and not self._stop_control.cancelled():
                    self._instrument.connect(self._stop_control)

    def _start_repeating_stops(self, cleanup: ExitStack) -> None:
        """Start the thread that sends an unconfirmed stop again.

        A link may come back at any time, also while the work waits on a screen or a disk.
        """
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
        cleanup.callback(thread.join)
        cleanup.callback(transmitter.stop_asked.set)
        cleanup.callback(closing.set)

    def _start_receiver(self, cleanup: ExitStack) -> None:
        try:
            self._receiver = GnssReceiver(self.config.gnss)
        except DriverError as error:
            raise InstrumentFailure(error, self.config.gnss) from error
        self.simulated = self._find_simulator(self.config.gnss) is not None
        self._receiver.start()
        cleanup.callback(self._receiver.close)

    def _connect(self, cleanup: ExitStack) -> None:
        config = self.config
        if not config.port:
            raise UserError(_("The instrument {name} needs a port.", name=config.instrument))
        for port in filter(None, (config.port, config.transmitter)):
            self._port_locks.append(PortLock(port))
            cleanup.callback(self._port_locks[-1].release)
        simulator = self._find_simulator(config.port)
        self.simulated |= simulator is not None
        try:
            speed = simulator.speed if simulator else 1.0
            self._instrument = self.method.fieldwork.open_instrument(config, speed)
            cleanup.callback(self._instrument.close, self._control)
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
    """Look up one of a method's instruments by its name. None stands for the keyboard."""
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
