"""The simulators by name, and how one is started."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from simulators import wire
from simulators.broker import UnitLink
from simulators.commands import LineInstrument
from simulators.control import ControlPort
from simulators.errors import SimulatorError
from simulators.grounds import magnetic, resistive
from simulators.instruments import gts1, kan_emm, ms2, ohmpi, rmt5, scpi_dmm, scpi_lcr
from simulators.instruments.gnss import Gpsd, Nmea
from simulators.instruments.gsm19 import Gsm19
from simulators.instruments.lippmann import Lippmann
from simulators.instruments.pos1 import Pos1
from simulators.instruments.sas1000 import Sas1000
from simulators.running import Running, RunningSimulator, check_fault
from simulators.scenario import Scenario
from simulators.state import SimulatorState

__all__ = ["FAULTS", "NAMES", "Running", "RunningSimulator", "Scenario", "SimulatorError", "start"]


@dataclass(frozen=True)
class _Kind:
    """How to start one kind of simulator, and the faults that it can suffer.

    `serve` starts the instrument, leaves its clean-up on the stack and returns its URL.
    """

    serve: Callable[[str, SimulatorState, ExitStack], str]
    faults: tuple[str, ...]


def _serve_on_wire(
    instrument: type[Sas1000 | Lippmann | Nmea | Gpsd | Gsm19 | Pos1 | ms2.Ms2 | LineInstrument],
    listen: str,
    state: SimulatorState,
    parts: ExitStack,
) -> str:
    link = wire.open_wire(listen)
    parts.callback(link.close)
    _run_in_background(instrument(link, state).run, state, parts)
    return link.url


def _serve_ohmpi(listen: str, state: SimulatorState, parts: ExitStack) -> str:
    link = UnitLink(listen, "ohmpi")
    parts.callback(link.close)
    _run_in_background(ohmpi.OhmPi(link, state).run, state, parts)
    return link.url


def _run_in_background(run: Callable[[], None], state: SimulatorState, parts: ExitStack) -> None:
    thread = threading.Thread(target=run, name="simulator", daemon=True)
    thread.start()
    parts.callback(thread.join)
    parts.callback(state.closing.set)


def _serve_gpsd(listen: str, state: SimulatorState, parts: ExitStack) -> str:
    if listen == "pty":
        raise SimulatorError("gpsd is a network service: listen on socket://127.0.0.1:PORT.")
    return _serve_on_wire(Gpsd, listen, state, parts).replace("socket://", "gpsd://")


_KINDS = {
    "sas1000": _Kind(partial(_serve_on_wire, Sas1000), resistive.FAULTS + wire.FAULTS),
    "lippmann": _Kind(partial(_serve_on_wire, Lippmann), resistive.FAULTS + wire.FAULTS),
    "ohmpi": _Kind(_serve_ohmpi, ohmpi.FAULTS),
    "rmt5": _Kind(partial(_serve_on_wire, rmt5.Rmt5), rmt5.FAULTS + wire.FAULTS),
    "rmt4": _Kind(partial(_serve_on_wire, rmt5.Rmt4), rmt5.FAULTS + wire.FAULTS),
    "gts1": _Kind(partial(_serve_on_wire, gts1.Gts1), gts1.FAULTS + wire.FAULTS),
    "kan-emm": _Kind(partial(_serve_on_wire, kan_emm.KanEmm), kan_emm.FAULTS + wire.FAULTS),
    "scpi-dmm": _Kind(partial(_serve_on_wire, scpi_dmm.ScpiDmm), scpi_dmm.FAULTS + wire.FAULTS),
    "scpi-lcr": _Kind(partial(_serve_on_wire, scpi_lcr.ScpiLcr), scpi_lcr.FAULTS + wire.FAULTS),
    "gsm19": _Kind(partial(_serve_on_wire, Gsm19), magnetic.FAULTS + wire.FAULTS),
    "pos1": _Kind(partial(_serve_on_wire, Pos1), magnetic.FAULTS + wire.FAULTS),
    "ms2": _Kind(partial(_serve_on_wire, ms2.Ms2), ms2.FAULTS + wire.FAULTS),
    "nmea": _Kind(partial(_serve_on_wire, Nmea), wire.FAULTS),
    "gpsd": _Kind(_serve_gpsd, wire.FAULTS),
}
NAMES = tuple(_KINDS)
FAULTS = {name: kind.faults for name, kind in _KINDS.items()}
_ORDINARY_DAY = Scenario()


def start(name: str, listen: str, scenario: Scenario = _ORDINARY_DAY) -> RunningSimulator:
    """Run a simulator in the background, on `socket://127.0.0.1:PORT` (0 picks one) or `pty`.

    The OhmPi joins a running broker instead: `mqtt://[USER:PASSWORD@]127.0.0.1:PORT[/ID]`.
    """
    if name not in _KINDS:
        raise SimulatorError(f"No simulator {name!r}. There are: {', '.join(NAMES)}.")
    kind = _KINDS[name]
    scenario.check()
    for fault in scenario.faults:
        check_fault(fault, kind.faults)
    state = SimulatorState(scenario)
    with ExitStack() as parts:
        url = kind.serve(listen, state, parts)
        parts.callback(ControlPort(url, state).close)
        return RunningSimulator(url, state, kind.faults, parts.pop_all())
