import math
from dataclasses import replace

import numpy as np
import pytest

from drivers.meter import Control
from drivers.rmt5 import Rmt5
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth, cable_fields
from simulators import crew
from simulators.catalogue import Scenario, SimulatorError, start
from simulators.grounds.ether import MU0, radio_stations

SOCKET = "socket://127.0.0.1:0"
HALF_SPACE = Scenario(Earth((100.0,), ()), speed=1000)
CABLE = {"length_m": 200, "along_m": 50, "offset_m": 200, "azimuth_deg": 0}


class Recorded:
    def __init__(self, scenario, band="D2", layout=None):
        with start("rmt5", SOCKET, scenario) as simulator:
            if layout:
                crew.find(simulator.url).place(layout)
            receiver = Rmt5(simulator.url)
            stream = receiver.record(band, 0.25, Control())
            self.header = stream.header
            self.counts = np.frombuffer(b"".join(stream), "<i2").reshape(-1, 5).astype(float)
            receiver.close(Control())

    def fields(self, frequency_hz):
        """The amplitudes at one frequency, in V/m and A/m."""
        frames = np.arange(len(self.counts))
        window = np.hanning(len(frames))
        wave = window * np.exp(-1j * math.tau * frequency_hz * frames / self.header.rate_hz)
        volts = 2 * (wave @ self.counts) / window.sum() * 2.5 / 2**15 / self.header.gain
        return {
            name: value / (20 if name[0] == "e" else 20e6 * MU0)
            for name, value in zip(self.header.channels, volts, strict=True)
        }


@pytest.mark.parametrize("seed", range(5))
def test_twenty_to_thirty_stations_span_the_radio_bands(seed):
    frequencies_hz = [station.frequency_hz for station in radio_stations(seed)]
    assert 20 <= len(frequencies_hz) <= 30
    assert 1e4 < min(frequencies_hz) < 1.3e4 and 7.5e5 < max(frequencies_hz) < 1e6


@pytest.mark.parametrize("index", [0, 4, 8])
def test_a_station_shows_its_bearing_and_the_half_space(index):
    station = radio_stations(0)[index]
    got = Recorded(replace(HALF_SPACE, noise=0)).fields(station.frequency_hz)
    impedance = np.sqrt(1j * math.tau * station.frequency_hz * MU0 * 100)
    assert got["ex"] / got["hy"] == pytest.approx(impedance, rel=2e-3)
    assert got["ey"] / got["hx"] == pytest.approx(-impedance, rel=2e-3)
    bearing_deg = math.degrees(math.atan((got["ey"] / got["ex"]).real)) % 180
    assert bearing_deg == pytest.approx(station.bearing_deg, abs=0.1)


def test_the_coils_have_their_published_noise():
    recorded = Recorded(HALF_SPACE, "D1")
    rms_t = recorded.counts[:, 4].std() * 2.5 / 2**15 / recorded.header.gain[4] / 20e6
    assert rms_t / math.sqrt(39e3 / 2) == pytest.approx(25e-15, rel=0.05, abs=0)


@pytest.mark.parametrize("order", [1, 9])
@pytest.mark.parametrize("azimuth_deg", [0, 90])
def test_odd_harmonics_carry_the_cables_field_over_anisotropic_layers(order, azimuth_deg):
    earth = EmEarth((40.0, 108.0, 10.0), (10.0, 20.0), (40.0, 292.0, 10.0), 4.0)
    scenario = replace(
        HALF_SPACE,
        earth=Earth(earth.rho_ohmm, earth.thickness_m),
        rho_vertical_ohmm=earth.rho_vertical_ohmm,
        permittivity=4.0,
    )
    layout = {"base_hz": 1050, "current_a": 3, "cable": CABLE | {"azimuth_deg": azimuth_deg}}
    recorded = Recorded(scenario, "D1", layout)
    got = recorded.fields(order * 1050)
    fields = cable_fields(earth, [order * 1050], 200, (50, 200))
    along, across = (got["ey"], -got["hx"]) if azimuth_deg else (got["ex"], got["hy"])
    current_a = 4 * 3 / (math.pi * order)
    expected = [current_a * field[0] for field in (fields.ex, fields.hy, fields.hz)]
    assert [along, across, got["hz"]] == pytest.approx(expected, rel=0.01)
    assert abs(recorded.fields(2100)["hz"]) < 0.02 * abs(got["hz"])


def faulty_and_sound(fault):
    return Recorded(replace(HALF_SPACE, faults=(fault,))), Recorded(HALF_SPACE)


def test_clipping_reaches_the_full_scale():
    faulty, sound = faulty_and_sound("clipping")
    assert np.mean(np.abs(faulty.counts) >= 2**15 - 1) > 0.01
    assert np.abs(sound.counts).max() < 2**15 - 1


def test_a_dead_channel_holds_next_to_nothing():
    faulty, sound = faulty_and_sound("dead-channel")
    assert faulty.counts.std(axis=0).min() < 2 < 100 < sound.counts.std(axis=0).min()


def test_a_reversed_channel_turns_the_impedance_round():
    frequency_hz = radio_stations(0)[4].frequency_hz
    faulty, sound = (record.fields(frequency_hz) for record in faulty_and_sound("reversed-channel"))
    assert faulty["ex"] / faulty["hy"] == pytest.approx(-sound["ex"] / sound["hy"], rel=0.05)


def test_local_noise_reaches_only_the_electric_lines():
    faulty, sound = faulty_and_sound("local-noise")
    growth = faulty.counts.std(axis=0) / sound.counts.std(axis=0)
    assert growth[[1, 2]].min() > 1.05
    assert growth[[0, 3, 4]] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "layout",
    [
        {"base_hz": -1},
        {"base_hz": math.nan},
        {"base_hz": "high"},
        {"frequency": 1},
        {"cable": 5},
        {"cable": {"length_m": 200}},
        {"cable": CABLE | {"offset_m": 0}},
    ],
)
def test_an_impossible_transmitter_is_refused(layout):
    with start("rmt5", SOCKET) as simulator, pytest.raises(SimulatorError) as refused:
        crew.find(simulator.url).place(layout)
    assert "No simulator answers" not in str(refused.value)
