"""The 2D response of 30 stations at 20 frequencies in both polarisations, beside SimPEG's.

Each program gets the coarsest of the same meshes on which its impedances are all within 2 % of the
converged ones. With `table`, SimPEG's response on a fine mesh is printed as a table of readings.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import logging
import math
import sys
import time
import warnings

import numpy as np

from fieldapp.physics.em.layered import MU0
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.mesh import Block, Mesh, growing

STATIONS_M = np.arange(30) * 10.0
FREQUENCIES_HZ = np.geomspace(5e3, 2.5e5, 20)
HOST_OHMM, BLOCK = 100.0, Block((120, 160), (5, 20), 10.0)
# The width of a cell, and the thickness of the top row.
CELLS_M = ((10, 1), (5, 1), (5, 0.5), (2.5, 0.25), (2.5, 0.1), (1.25, 0.1))
CONVERGED_M = 1.0, 0.1
TOLERANCE = 0.02
AIR_S_PER_M = 1e-8


def mesh_of(cell_m):
    return Mesh.along(STATIONS_M, cell_m, 60, 600, boundaries_m=BLOCK.depth_m)


def ours(cell_m, frequencies_hz):
    """The impedances [polarisation, frequency, station], with no permittivity, as SimPEG has."""
    mesh = mesh_of(cell_m)
    solver, rho_ohmm = (
        InductionSolver(mesh, STATIONS_M),
        mesh.resistivities([HOST_OHMM], (), [BLOCK]),
    )
    return np.array(
        [
            [solver.plane_wave(rho_ohmm, hz, mode, 0.0).impedance_ohm for hz in frequencies_hz]
            for mode in ("TE", "TM")
        ]
    )


def simpegs(cell_m, frequencies_hz):
    from discretize import TensorMesh
    from simpeg.electromagnetics import natural_source as source

    logging.disable(logging.INFO)
    own = mesh_of(cell_m)
    air_m = np.diff(growing(cell_m[1], 1.9, 750))
    heights_m = np.r_[np.diff(own.depth_m)[::-1], air_m]
    mesh = TensorMesh([np.diff(own.x_m), heights_m], origin=(own.x_m[0], -own.depth_m[-1]))
    earth = 1 / own.resistivities([HOST_OHMM], (), [BLOCK])[:, ::-1]
    conductivity = np.hstack([earth, np.full((len(earth), len(air_m)), AIR_S_PER_M)]).ravel("F")
    places = np.c_[STATIONS_M, np.zeros(len(STATIONS_M))]
    found = []
    for axes, simulation in (
        ("yx", source.simulation.Simulation2DMagneticField),
        ("xy", source.simulation.Simulation2DElectricField),
    ):
        receivers = [
            source.receivers.Impedance(places, orientation=axes, component=part)
            for part in ("real", "imag")
        ]
        survey = source.Survey([source.sources.Planewave(receivers, hz) for hz in frequencies_hz])
        with warnings.catch_warnings(action="ignore"):
            parts = simulation(mesh, survey=survey, sigma=conductivity).dpred()
        real, imaginary = parts.reshape(len(frequencies_hz), 2, -1).transpose(1, 0, 2)
        found.append((real + 1j * imaginary) * np.sign(real))
    return np.array(found)


def worst(found, expected):
    return np.abs(found / expected - 1).max()


def compare():
    some_hz = FREQUENCIES_HZ[[0, 10, -1]]
    converged = ours(CONVERGED_M, some_hz)
    apart = worst(simpegs(CONVERGED_M, some_hz), converged)
    print(f"on the finest mesh the two differ by at most {apart:.2%}")
    seconds = []
    for name, response in (("ours", ours), ("SimPEG", simpegs)):
        errors = ((cell_m, worst(response(cell_m, some_hz), converged)) for cell_m in CELLS_M)
        cell_m, error = next(pair for pair in errors if pair[1] < TOLERANCE)
        began = time.process_time()
        response(cell_m, FREQUENCIES_HZ)
        seconds.append(time.process_time() - began)
        print(f"{name}: {mesh_of(cell_m).shape} cells, within {error:.1%}, {seconds[-1]:.2f} s")
    print(f"ours is {seconds[1] / seconds[0]:.1f} times as fast")


def print_table():
    print("station,x_m,frequency_hz,component,rhoa_ohmm,phase_deg")
    impedances = simpegs((2, 0.1), FREQUENCIES_HZ[::2])
    for number, x_m in enumerate(STATIONS_M):
        for component, by_frequency in zip(("xy", "yx"), impedances[:, :, number], strict=True):
            for hz, ohm in zip(FREQUENCIES_HZ[::2], by_frequency, strict=True):
                rhoa_ohmm = abs(ohm) ** 2 / (2 * math.pi * hz * MU0)
                values = f"{rhoa_ohmm:.4g},{np.angle(ohm, deg=True):.2f}"
                print(f"B{number + 1},{x_m:g},{hz:.6g},{component},{values}")


if __name__ == "__main__":
    print_table() if sys.argv[1:] == ["table"] else compare()
