"""RMT stations over ground with a permittivity, and over small bodies that shift their curves.

A body's effect comes from the two-dimensional solver, so it is only nearly a constant factor.
"""

import cmath
import math

import numpy as np

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import LineValues, SpectralLine
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.mesh import Block, Mesh
from tests.soundings import readings_over

RADIO_HZ, CABLE_HZ = np.geomspace(1e4, 1e6, 14), np.geomspace(1e3, 1e6, 14)


def station_over(
    earth, cable=None, distortion=1.0, seed=0, noise=0.01, x_m=None, only_tipper=False
):
    """`distortion` multiplies the impedance: one number, or one for each frequency."""
    rng, hz = np.random.default_rng(seed), CABLE_HZ if cable else RADIO_HZ
    lines = [SpectralLine(frequency_hz=frequency_hz, cable=cable) for frequency_hz in hz]
    factors = distortion * np.exp(noise * (rng.normal(size=(len(hz), 2)) @ (1, 1j)))
    readings = []
    for line, factor, exact in zip(lines, factors, responses(earth, lines), strict=True):
        rhoa_ohmm, phase_deg, tipper = exact
        tipper = tipper and tipper + noise / 2 * complex(*rng.normal(size=2))
        values = LineValues(
            rhoa_ohmm=None if only_tipper else rhoa_ohmm * abs(factor) ** 2,
            phase_deg=None if only_tipper else phase_deg + math.degrees(cmath.phase(factor)),
            tipper=tipper and (tipper.real, tipper.imag),
        )
        readings.append(Reading(line.as_json(), values.as_json(), Origin()))
    name = "R1" if x_m is None else f"R{x_m:g}"
    return Station("rmt", name, place=Place(x_m=x_m), readings=tuple(readings))


def ves_over(earth, seed=0, noise=0.02):
    """Direct current sees each layer stretched by its anisotropy."""
    stretch = np.array(earth.anisotropy)
    seen = Earth(tuple(earth.rho_ohmm * stretch), tuple(earth.thickness_m * stretch[:-1]))
    return Station("ves", "R1", readings=tuple(readings_over(seen, noise=noise, seed=seed)))


def distortions(earth, blocks, stations_m, hz, cell_m=0.5):
    """Z across the blocks over Z without them, with a row for each station."""
    edges_m = [x_m for block in blocks for x_m in block.x_m if abs(x_m) < math.inf]
    fine_m = [x_m + cell_m * step for x_m in edges_m for step in (-4, -2, -1, 0, 1, 2, 4)]
    depths_m = [*earth.depth_m, *(depth_m for block in blocks for depth_m in block.depth_m)]
    mesh = Mesh.along([*stations_m, *fine_m], (8, 0.2), 60, 2000, boundaries_m=depths_m)
    solver = InductionSolver(mesh, stations_m)

    def impedances(blocks):
        rho_ohmm = mesh.resistivities(earth.rho_ohmm, earth.thickness_m, blocks)
        return np.array([solver.plane_wave(rho_ohmm, at_hz, "TM").impedance_ohm for at_hz in hz])

    return (impedances(blocks) / impedances(())).T


def small_body(x_m, rho_ohmm):
    """A patch of other soil under a station."""
    return Block((x_m - 1.5, x_m + 1.5), (0.0, 0.4), rho_ohmm)
