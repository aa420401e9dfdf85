"""The spectral lines at a receiver: distant radio stations, and a transmitter's harmonics."""

import cmath
import importlib
import itertools
import math
import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fieldapp.physics.em.layered import (
    MU0,
    cable_fields,
    is_within_reach,
    plane_wave_impedance_ohm,
)
from simulators.checked import CheckedModel
from simulators.grounds.cable_section import RoughSection
from simulators.grounds.rough_line import elevation_m, rough_response
from simulators.scenario import Scenario
from simulators.source import Source

CHANNELS = ("hx", "ey", "ex", "hy", "hz")
LINE_M = 20.0
COIL_V_PER_T = 20e-3 / 1e-9
STATIONS = (20, 30)
RADIO_HZ = (1e4, 1e6)
# Vertical fields of 6 to 24 mV/m: stations within a few hundred kilometres.
RADIO_T = (20e-12, 80e-12)
# Crews choose base frequencies whose harmonics miss the carriers. These are multiples of this.
USUAL_BASE_HZ = 10.5e3
# Later harmonics are a hundredth of the first, or weaker.
MAX_HARMONICS = 50
# A transmitter whose cable isn't given is heard from this bearing, as 500 m of it would be at 1 km.
FAR_BEARING_DEG = 30.0
FAR_A_PER_M = 4e-5

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class SpectralLines:
    """The sine waves that reach a receiver.

    `volts` has a row for each frequency, of amplitudes at the inputs of the `CHANNELS`.
    """

    frequency_hz: NDArray[np.float64]
    volts: Complexes


@dataclass(frozen=True)
class RadioStation:
    """A distant radio transmitter, whose field arrives as a plane wave."""

    frequency_hz: float
    bearing_deg: float
    h_a_per_m: complex


class _Standing(CheckedModel):
    """Where on the line a receiver stands that the crew hasn't placed."""

    shown_as = "Model"

    station_m: float = Field(default=0.0, gt=-1e7, lt=1e7)


def prepare_ground(scenario: Scenario) -> None:
    """Refuse a wrong model now, and load what would outlast a reply on a slow computer."""
    _Standing.of(scenario.model)
    if RoughSection.of(scenario.model).is_rough:
        importlib.import_module("fieldapp.physics.section.induction")
        importlib.import_module("scipy.interpolate")


def hill_height_m(scenario: Scenario, x_m: float) -> float:
    return float(elevation_m(RoughSection.of(scenario.model), np.array([float(x_m)]))[0])


def radio_stations(seed: int) -> list[RadioStation]:
    """Draw the radio stations of a scenario.

    One in each of equal stretches of the logarithm of frequency, so that they leave no gap.
    """
    rng = random.Random(f"stations {seed}")
    edges_hz = np.geomspace(*RADIO_HZ, rng.randint(*STATIONS) + 1).tolist()
    stations = []
    for low_hz, high_hz in itertools.pairwise(edges_hz):
        offered_hz = [round(rng.uniform(1.03 * low_hz, high_hz / 1.03), -1) for _ in range(6)]
        clearest_hz = max(offered_hz, key=lambda hz: abs(math.remainder(hz, USUAL_BASE_HZ)))
        field = cmath.rect(rng.uniform(*RADIO_T) / MU0, rng.uniform(0, math.tau))
        stations.append(RadioStation(clearest_hz, rng.uniform(0, 180), field))
    return stations


def lines_in(scenario: Scenario, source: Source, low_hz: float, high_hz: float) -> SpectralLines:
    """Return all the lines that pass a band's filter."""
    in_band = [
        station
        for station in radio_stations(scenario.seed)
        if low_hz <= station.frequency_hz <= high_hz
    ]
    harmonics_hz, fields = _harmonics(scenario, source, low_hz, high_hz)
    fields = np.concatenate([_plane_waves(scenario, source, in_band), fields])
    response = [LINE_M if name[0] == "e" else MU0 * COIL_V_PER_T for name in CHANNELS]
    frequency_hz = np.array([*(station.frequency_hz for station in in_band), *harmonics_hz])
    return SpectralLines(frequency_hz, fields * np.array(response))


def _plane_waves(scenario: Scenario, source: Source, stations: list[RadioStation]) -> Complexes:
    """H lies across the bearing, and over layers E lies along it."""
    fields = np.zeros((len(stations), len(CHANNELS)), complex)
    if stations:
        xy, yx, tipper = _response(scenario, source, [station.frequency_hz for station in stations])
        bearing = np.radians([station.bearing_deg for station in stations])
        across = np.array([station.h_a_per_m for station in stations])
        hx, hy = -across * np.sin(bearing), across * np.cos(bearing)
        fields[:] = np.column_stack([hx, -yx * hx, xy * hy, hy, tipper * hy])
    return fields


def _response(scenario: Scenario, source: Source, frequency_hz: list[float]) -> Complexes:
    """Rows of Ex/Hy, -Ey/Hx and Hz/Hy for a plane wave."""
    section = RoughSection.of(scenario.model).under(0)
    if not section.is_rough:
        impedance = plane_wave_impedance_ohm(scenario.em_earth, np.array(frequency_hz))
        return np.array([impedance, impedance, 0 * impedance])
    x_m = _Standing.of(scenario.model).station_m if source.x_m is None else source.x_m
    return rough_response(section, scenario.em_earth, x_m, tuple(frequency_hz))


def _harmonics(
    scenario: Scenario, source: Source, low_hz: float, high_hz: float
) -> tuple[list[float], Complexes]:
    """A bipolar wave has the odd ones, of 4 I sin(n pi duty / 2) / (n pi)."""
    earth, base_hz, cable = scenario.em_earth, source.base_hz or 0.0, source.cable
    orders = [n for n in range(1, 2 * MAX_HARMONICS, 2) if low_hz <= n * base_hz <= high_hz]
    if cable:
        place_m = (cable.along_m, cable.offset_m)
        orders = [
            n
            for n in orders
            if is_within_reach(n * base_hz, earth.permittivity, cable.length_m, place_m)
        ]
    frequency_hz = [n * base_hz for n in orders]
    if cable and orders:
        fields = cable_fields(earth, np.array(frequency_hz), cable.length_m, place_m)
        turn = math.radians(cable.azimuth_deg)
        cos, sin = math.cos(turn), math.sin(turn)
        ex, ey = fields.ex * cos - fields.ey * sin, fields.ex * sin + fields.ey * cos
        hx, hy = fields.hx * cos - fields.hy * sin, fields.hx * sin + fields.hy * cos
        per_ampere = np.column_stack([hx, ey, ex, hy, fields.hz])
    else:
        far = [RadioStation(hz, FAR_BEARING_DEG, FAR_A_PER_M) for hz in frequency_hz]
        per_ampere = _plane_waves(scenario, source, far)
    angle = np.pi * np.array(orders)
    current_a = 4 * source.current_a * np.sin(angle * source.duty / 2) / angle
    return frequency_hz, per_ampere * current_a[:, None]


# The names in release 0.1.
Station = RadioStation
Lines = SpectralLines
