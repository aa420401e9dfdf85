"""What the trials share: a crew with simulated equipment, line mode, and the file's own truth."""

import json
import os
import signal
import sqlite3
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.cli.main import fieldapp
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.methods.registry import NAMES as METHODS
from fieldapp.methods.registry import get_method
from fieldapp.storage.survey import Survey
from simulators.catalogue import NAMES, Scenario, start
from tests.campaign.trials import fork
from tests.mosquitto import Mosquitto

SOCKET = "socket://127.0.0.1:0"
SURVEY = Path("drive/hill.sqlite")
SPEED = 2000
PATIENCE_S = 60
BASE = {"role": "base", "interval_s": "10"}
TYPING = ("--method", "ves", "--instrument", "manual", "--station", "A")
# One short record to a key press.
_BRIEF = {"rmt": {"base_khz": "10.5"}}


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.01)
    return found


def driven_methods():
    return [name for name in METHODS if get_method(name).fieldwork.demo.instrument != MANUAL]


def simulator_of(instrument):
    """A variant, such as `ms2-7bit`, is served by its instrument's simulator."""
    return max((name for name in NAMES if instrument.startswith(name)), key=len)


class Crew:
    """It notes each moment at which current flows while the operator is told that none does."""

    def __init__(self, day, order, simulators):
        self.day, self.simulators, self.untold = day, simulators, []
        day.transmitter.on_change = self.watch_current
        self.order, self.session = order, day.begin(order)

    def watch_current(self):
        live = [name for name, simulator in self.simulators.items() if simulator.transmitting]
        if live and not self.day.transmitter.is_in_doubt:
            self.untold.append((live, self.day.transmitter.output))

    def measure(self):
        try:
            self.session.measure()
        finally:
            self.watch_current()

    @property
    def shown(self):
        station = self.session.view.station
        return {reading.id: reading.values for reading in (*station.records, *station.readings)}


@contextmanager
def crew(method_name, instrument=None, seed=0, listen=SOCKET, setup=None, gnss=""):
    """At its end, all that is shown must be in the file, and no current must have gone untold."""
    method = get_method(method_name)
    instrument = instrument or method.fieldwork.demo.instrument
    (info,) = (info for info in method.fieldwork.instruments() if info.name == instrument)
    roles = {
        "port": simulator_of(instrument),
        "transmitter": method.fieldwork.demo.transmitter * info.has_transmitter,
        "gnss": gnss,
    }
    scenario = Scenario(speed=SPEED, noise=float(method_name == "rmt"), seed=seed)
    with ExitStack() as parts:
        simulators = {
            name: parts.enter_context(start(name, place_for(name, listen, parts), scenario))
            for name in filter(None, roles.values())
        }
        ports = {role: simulators[name].url for role, name in roles.items() if name}
        wanted = {**method.fieldwork.demo.setup, **_BRIEF.get(method_name, {}), **(setup or {})}
        config = EquipmentConfig(instrument=instrument, **ports)
        with closing(Workday("device", find_simulator)) as day:
            working = Crew(
                day, StationRequest(SURVEY, method_name, config, "A", "1", wanted), simulators
            )
            yield working
        working.watch_current()
    assert not working.untold, f"current flowed untold: {working.untold}"
    held = reopened()
    assert all(held.get(key) == values for key, values in working.shown.items()), "one is lost"


def place_for(simulator, listen, parts):
    if simulator == "ohmpi":
        return parts.enter_context(Mosquitto(guests=True)).url()
    return SOCKET if simulator == "gpsd" else listen


def reopened(path=SURVEY):
    """Its readings' values by id, once it has opened for the office and then for the crew."""
    found = []
    for device in (None, "device"):
        with Survey(path, device) as survey:
            readings = (
                reading for at in survey.stations() for reading in (*at.records, *at.readings)
            )
            found.append({reading.id: reading.values for reading in readings})
    assert found[0] == found[1]
    assert rows("pragma integrity_check", path) == [("ok",)]
    return found[0]


def rows(query, path=SURVEY):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(query).fetchall()


def typed(number):
    """A reading whose raw bytes are like no other's."""
    return f"{400 / (number + 1):.2f}{number:03}7 200"


def typed_in_file(path=SURVEY):
    saved = rows("select raw from entries where kind = 'reading' order by tick", path)
    return [raw.decode() for (raw,) in saved]


class Command:
    """The real command in a forked child, with pipes for its keyboard and its output."""

    def __init__(self, *arguments):
        keys, self._keys = os.pipe()
        output, shown = os.pipe()
        remarks, told = os.pipe()

        def run():
            os.close(self._keys)
            for number, end in enumerate((keys, shown, told)):
                os.dup2(end, number)
            fieldapp.main([*map(str, arguments), "--json"])

        self.pid = fork(run)
        for end in (keys, shown, told):
            os.close(end)
        self._output, self._remarks = os.fdopen(output), os.fdopen(remarks)

    def type(self, line):
        os.write(self._keys, f"{line}\n".encode())

    def next(self):
        line = self._output.readline()
        assert line, self._remarks.read()
        return json.loads(line)

    def answer(self, line):
        self.type(line)
        return self.next()

    def kill(self):
        os.kill(self.pid, signal.SIGKILL)

    def end(self):
        """Gives the exit status, the lines not yet read, and what it said beside them."""
        os.close(self._keys)
        with self._output, self._remarks:
            lines = [json.loads(line) for line in self._output if line.endswith("\n")]
            remarks = self._remarks.read()
        assert "Traceback" not in remarks, remarks
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1]), lines, remarks
