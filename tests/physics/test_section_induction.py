"""The two-dimensional solver against closed forms, and its derivatives against differences."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from fieldapp.physics.em.layered import EPSILON0, MU0
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.mesh import Block, Mesh

STATIONS = np.arange(-40.0, 41, 10)
both = pytest.mark.parametrize("polarisation", ["TE", "TM"])


def layered_impedance(rho_ohmm, thickness_m, frequency_hz, permittivity):
    omega, impedance = 2 * math.pi * frequency_hz, None
    for rho, height in zip(rho_ohmm[::-1], (None, *thickness_m[::-1]), strict=True):
        wavenumber = np.sqrt(1j * omega * MU0 * (1 / rho + 1j * omega * EPSILON0 * permittivity))
        own = 1j * omega * MU0 / wavenumber
        tanh = np.tanh(wavenumber * height) if height else None
        impedance = own * (impedance + own * tanh) / (own + impedance * tanh) if height else own
    return impedance


@both
@pytest.mark.parametrize("frequency_hz", [1e3, 3e4, 1e6])
@pytest.mark.parametrize(
    ("rho_ohmm", "thickness_m"), [((100, 10, 1000), (5, 10)), ((5000,), ()), ((1000, 150), (11,))]
)
def test_layers_with_displacement_currents(polarisation, frequency_hz, rho_ohmm, thickness_m):
    mesh = Mesh.along(STATIONS, (5, 0.3), 200, 5000, boundaries_m=np.cumsum(thickness_m))
    found = InductionSolver(mesh, STATIONS).plane_wave(
        mesh.resistivities(rho_ohmm, thickness_m), frequency_hz, polarisation, permittivity=6
    )
    expected = layered_impedance(rho_ohmm, thickness_m, frequency_hz, 6)
    assert found.impedance_ohm == pytest.approx(expected, rel=0.008)
    assert np.abs(found.tipper).max() < 1e-6


def test_a_line_current_on_a_half_space():
    offsets_m, rho_ohmm, frequency_hz = np.array([-400.0, 60, 150, 400]), 150, 312.5
    mesh = Mesh.along([0, *offsets_m], (10, 2), 400, 20_000)
    found = InductionSolver(mesh, offsets_m).line_source(
        mesh.resistivities([rho_ohmm]), frequency_hz, 0
    )
    square = 2j * math.pi * frequency_hz * MU0 / rho_ohmm

    def transform(weight, y_m):
        def reflection(wavenumber):
            earth = np.sqrt(wavenumber**2 + square)
            return (wavenumber - earth) / (wavenumber + earth)

        return quad(reflection, 0, np.inf, weight=weight, wvar=y_m, complex_func=True)[0]

    hy = [transform("cos", abs(y)) / (2 * math.pi) for y in offsets_m]
    hz = [(1 / y + np.sign(y) * transform("sin", abs(y))) / (2 * math.pi) for y in offsets_m]
    assert found.hy == pytest.approx(hy, rel=0.01)
    assert found.hz == pytest.approx(hz, rel=0.015)


@both
def test_a_long_even_slope_is_a_tilted_half_space(polarisation):
    """Far from its ends the field runs along the ground, so level coils see it tilted."""
    ground = [-300, 300], [60, -60]
    mesh = Mesh.along([-300, 0, 300], (10, 0.2), 20, 3000, ground)
    found = InductionSolver(mesh, [0]).plane_wave(mesh.resistivities([10]), 1e5, polarisation)
    level = math.hypot(1, 0.2) if polarisation == "TE" else 1
    assert found.impedance_ohm == pytest.approx(
        level * layered_impedance([10], (), 1e5, 1), rel=0.01
    )
    assert found.tipper == pytest.approx(0.2 * (polarisation == "TE"), abs=0.01)


def test_the_current_across_a_contact_is_continuous():
    mesh = Mesh.along([-0.05, 0, 0.05], (0.05, 0.02), 300, 5000)
    rho_ohmm = mesh.resistivities([100], blocks=[Block((0, math.inf), (0, math.inf), 400)])
    left, right = InductionSolver(mesh, [-0.05, 0.05]).plane_wave(rho_ohmm, 1e3, "TM").impedance_ohm
    assert right / left == pytest.approx(4, rel=0.01)


@both
def test_the_derivatives_are_those_of_the_response(polarisation):
    mesh = Mesh.along(STATIONS, (5, 0.5), 40, 1000, ([-30, 0, 30], [0, 4, 1]))
    solver, rng = InductionSolver(mesh, STATIONS), np.random.default_rng(0)
    log_rho, change = 5 + rng.normal(size=mesh.shape) / 2, 1e-4 * rng.normal(size=mesh.shape)
    here, above, below = (
        solver.plane_wave(np.exp(log_rho + step), 2e5, polarisation, 8, ("impedance", "tipper"))
        for step in (0, change, -change)
    )
    expected = np.log(above.impedance_ohm / below.impedance_ohm) / 2
    assert (here.log_impedance_slopes * change).sum(axis=(1, 2)) == pytest.approx(
        expected, rel=1e-3
    )
    if polarisation == "TE":
        expected = (above.tipper - below.tipper) / 2
        assert (here.tipper_slopes * change).sum(axis=(1, 2)) == pytest.approx(expected, rel=1e-3)


def test_a_body_smaller_than_a_cell_keeps_its_conductance():
    mesh = Mesh.along(STATIONS, (5, 0.5), 40, 1000)
    rho_ohmm = mesh.resistivities([1e9], blocks=[Block((1, 1.2), (1.4, 1.6), 1e-3)])
    areas_m2 = np.outer(np.diff(mesh.x_m), np.diff(mesh.depth_m))
    assert (areas_m2 / rho_ohmm).sum() == pytest.approx(0.04 / 1e-3, rel=1e-3)


@pytest.mark.parametrize(("polarisation", "component"), [("TE", "xy"), ("TM", "yx")])
def test_a_block_as_simpeg_computes_it(polarisation, component):
    with (Path(__file__).parents[1] / "data/reference/simpeg_block.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["component"] == component]
    for frequency in ("5000", "39189.1", "203479"):
        x_m, rhoa_ohmm, phase_deg = (
            np.array([float(row[key]) for row in rows if row["frequency_hz"] == frequency])
            for key in ("x_m", "rhoa_ohmm", "phase_deg")
        )
        mesh = Mesh.along(x_m, (5, 0.5), 60, 600, boundaries_m=(5, 20))
        rho_ohmm = mesh.resistivities([100], blocks=[Block((120, 160), (5, 20), 10)])
        found = InductionSolver(mesh, x_m).plane_wave(rho_ohmm, float(frequency), polarisation, 0)
        size_ohm = np.sqrt(rhoa_ohmm * 2 * math.pi * float(frequency) * MU0)
        expected = size_ohm * np.exp(1j * np.radians(phase_deg))
        assert found.impedance_ohm == pytest.approx(expected, rel=0.025)
