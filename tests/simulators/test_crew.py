import math
import socket
import subprocess
import sys

import pytest

from drivers.catalogue import open_meter
from drivers.meter import Control, Settings
from fieldapp.physics.dc.layered import Earth
from simulators import crew, registry
from simulators.catalogue import NAMES, Scenario, SimulatorError, start

SOCKET = "socket://127.0.0.1:0"
HALF_SPACE = Scenario(Earth((100.0,), ()), speed=1000, noise=0)


def wenner_spacing_m(url):
    """Where the simulator thinks the electrodes are, told from a reading."""
    meter = open_meter("sas1000", url)
    reading = meter.measure(Settings(), Control())
    meter.close(Control())
    return pytest.approx(100 * reading.current_a / (math.tau * reading.voltage_v), rel=1e-4)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "ohmpi"])
def test_a_simulator_is_found_by_either_spelling_while_it_runs(name):
    with start(name, SOCKET, Scenario(speed=7)) as simulator:
        assert crew.find(simulator.url).speed == 7
        assert crew.find(simulator.url.replace("127.0.0.1", "localhost"))
    assert crew.find(simulator.url) is None


@pytest.mark.parametrize("listen", [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"])
def test_another_process_places_the_electrodes_without_numpy(listen):
    code = (
        "import sys; from simulators import crew;"
        "crew.find(sys.argv[1]).place((0, 30, 10, 20)); sys.exit('numpy' in sys.modules)"
    )
    with start("sas1000", listen, HALF_SPACE) as simulator:
        subprocess.run([sys.executable, "-c", code, simulator.url], check=True)
        assert wenner_spacing_m(simulator.url) == 10


def test_a_crew_outlives_a_restart():
    with start("sas1000", SOCKET, HALF_SPACE) as first:
        found = crew.find(first.url)
    with pytest.raises(SimulatorError, match="No simulator answers"):
        found.place((0, 6, 2, 4))
    with start("sas1000", first.url, HALF_SPACE):
        found.place((0, 6, 2, 4))
        assert wenner_spacing_m(first.url) == 2


@pytest.mark.parametrize("electrodes", [(0, 3, 1), (0, 3, 0, 2), (0, math.inf, 1, 2)])
def test_an_impossible_layout_is_refused_and_changes_nothing(electrodes):
    with start("sas1000", SOCKET, HALF_SPACE) as simulator:
        with pytest.raises(SimulatorError):
            crew.find(simulator.url).place(electrodes)
        assert wenner_spacing_m(simulator.url) == 1


def test_a_stale_file_does_not_make_a_real_meter_simulated():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        registry.register("COM3", deaf.getsockname()[1])
        assert crew.find("COM3") is None
    with start("sas1000", SOCKET) as other:
        registry.register("COM3", registry.control_port(other.url))
        assert crew.find("COM3") is None


def test_finding_leaves_the_instruments_own_port_alone():
    with socket.create_server(("127.0.0.1", 0)) as instrument:
        assert crew.find(f"socket://127.0.0.1:{instrument.getsockname()[1]}") is None
        instrument.setblocking(False)
        with pytest.raises(BlockingIOError):
            instrument.accept()


@pytest.mark.parametrize(
    ("instrument", "message"),
    [({"echo": 5}, "The instrument echo: "), (5, r"The instrument: .* instance of Instrument\.")],
)
def test_a_wrong_model_is_named_by_its_key_and_not_by_its_class(instrument, message):
    with pytest.raises(SimulatorError, match=message):
        start("lippmann", SOCKET, Scenario(model={"instrument": instrument}))
