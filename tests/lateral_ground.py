"""RMT stations over layers and over bodies, as the check of layering meets them."""

import math

import numpy as np

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import SourceCable, SpectralLine, resistivity_and_phase
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.mesh import Mesh

RADIO_HZ = np.geomspace(1e4, 1e6, 11)


def noisy_station(rng, rows, x_m=None, tilt=0.0, tipper_noise=0.01):
    """`rows` hold a line, its resistivity, phase and tipper. Z gets 1 % of noise."""
    readings = []
    for line, rhoa_ohmm, phase_deg, tipper in rows:
        measured = (tipper or 0) + tilt + tipper_noise * complex(*rng.standard_normal(2))
        values = {
            "rhoa_ohmm": rhoa_ohmm * math.exp(0.02 * rng.standard_normal()),
            "phase_deg": phase_deg + 0.57 * rng.standard_normal(),
            "tipper": [measured.real, measured.imag],
        }
        readings.append(Reading(line.as_json(), values, Origin()))
    return Station("rmt", f"at {x_m}", place=Place(x_m=x_m), readings=tuple(readings))


def over_layers(earth, cable=None, component="xy", frequency_hz=RADIO_HZ):
    lines = [SpectralLine(frequency_hz=hz, component=component, cable=cable) for hz in frequency_hz]
    return [(line, *found) for line, found in zip(lines, responses(earth, lines), strict=True)]


def random_layered_station(rng):
    """Three layers from sea water to granite, with a tilted coil. Three in four have a cable."""
    rho_ohmm, thickness_m = 10 ** rng.uniform(-0.7, 4, 3), 10 ** rng.uniform(0, 1.7, 2)
    earth = EmEarth(tuple(rho_ohmm), tuple(thickness_m), None, rng.uniform(3, 25))
    cable, frequency_hz = None, RADIO_HZ
    if rng.random() < 0.75:
        distance_m, bearing = 10 ** rng.uniform(2, 3.6), rng.uniform(0, 2 * math.pi)
        cable = SourceCable(
            length_m=rng.uniform(100, 1000),
            along_m=distance_m * math.cos(bearing),
            offset_m=distance_m * math.sin(bearing),
        )
        frequency_hz = np.geomspace(1e3, 1e6, 19)
    rows = over_layers(earth, cable, rng.choice(["xy", "yx"]), frequency_hz)
    return noisy_station(rng, rows, None, rng.uniform(-0.05, 0.05), rng.uniform(0.002, 0.03))


def over_blocks(rho_ohmm, blocks, stations_m):
    """The rows of each station, with E along the strike, from the two-dimensional solver."""
    edges_m = [x for block in blocks for x in block.x_m if math.isfinite(x)]
    depths_m = [depth for block in blocks for depth in block.depth_m]
    mesh = Mesh.along([*stations_m, *edges_m], (3, 0.25), 60, 2000, boundaries_m=depths_m)
    solver, cells = InductionSolver(mesh, stations_m), mesh.resistivities([rho_ohmm], (), blocks)
    by_frequency = []
    for hz in RADIO_HZ:
        line, found = SpectralLine(frequency_hz=hz), solver.plane_wave(cells, hz, "TE")
        pairs = zip(found.impedance_ohm, found.tipper, strict=True)
        by_frequency.append([(line, *resistivity_and_phase(line, z), t) for z, t in pairs])
    return list(zip(*by_frequency, strict=True))
