"""Tables of RMT lines over ground that varies along them, computed on a fine mesh."""

import cmath
import math
from pathlib import Path

import numpy as np

from fieldapp.physics.em.layered import MU0
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.mesh import Mesh

REFERENCE = Path(__file__).parent / "data" / "reference"
PIPE, SIMPEG_BLOCK = REFERENCE / "rough" / "rmt_pipe.csv", REFERENCE / "simpeg_block.csv"
LEVEL_LINE = "station,x_m,frequency_hz,rhoa_ohmm,phase_deg\n" + "".join(
    f"S{x},{x},20000,100,45\n" for x in (0, 10, 20)
)


def line_columns(
    x_m,
    frequency_hz,
    layers=((100,), ()),
    blocks=(),
    ground=None,
    permittivity=1,
    noise=0.01,
    cell_m=(2.5, 0.3),
    seed=0,
):
    """Both polarisations and the tipper, as columns. `ground` gives the elevation at any places."""
    x_m = np.asarray(x_m, float)
    edges = [edge for block in blocks for edge in block.x_m if x_m[0] < edge < x_m[-1]]
    depths = [*np.cumsum(layers[1]), *(depth for block in blocks for depth in block.depth_m)]
    wide = np.linspace(x_m[0] - 30, x_m[-1] + 30, 1000)
    skin_m = 503 * math.sqrt(max(layers[0]) / min(frequency_hz))
    mesh = Mesh.along(
        [wide[0], *x_m, *edges, wide[-1]],
        cell_m,
        skin_m,
        10 * skin_m,
        (wide, ground(wide)) if ground else None,
        [depth for depth in depths if depth < skin_m],
    )
    solver, rng = InductionSolver(mesh, x_m), np.random.default_rng(seed)
    rho_ohmm, rows = mesh.resistivities(*layers, blocks), []
    for hz in frequency_hz:
        for component, polarisation in (("xy", "TE"), ("yx", "TM")):
            found = solver.plane_wave(rho_ohmm, hz, polarisation, permittivity)
            of_z, of_tipper = noise * rng.normal(size=(2, len(x_m), 2)) @ [1, 1j]
            stations = zip(
                x_m, found.impedance_ohm * np.exp(of_z), found.tipper + of_tipper, strict=True
            )
            for number, (x, impedance, tipper) in enumerate(stations):
                row = {
                    "station": f"S{number}",
                    "x_m": x,
                    "frequency_hz": hz,
                    "component": component,
                    "rhoa_ohmm": abs(impedance) ** 2 / (math.tau * hz * MU0),
                    "phase_deg": math.degrees(cmath.phase(impedance)),
                    "tipper_abs": abs(tipper) if component == "xy" else None,
                    "tipper_phase_deg": math.degrees(cmath.phase(tipper))
                    if component == "xy"
                    else None,
                }
                rows.append((number, row | ({"elevation_m": float(ground(x))} if ground else {})))
    rows = [row for _number, row in sorted(rows, key=lambda pair: pair[0])]
    return {key: [row[key] for row in rows] for key in rows[0]}


def mean_ohmm(section, x_m, depth_m):
    """The geometric mean over the cells whose centres lie between these places and depths."""
    x, depth = np.array(section.x_m), np.array(section.depth_m)
    inside = (x_m[0] < x) & (x < x_m[1]) & (depth_m[0] < depth) & (depth < depth_m[1])
    areas = np.multiply(section.width_m, section.height_m)
    return math.exp(np.average(np.log(section.rho_ohmm)[inside], weights=areas[inside]))


def best_conductor(section):
    """The place and the depth of the cell with the lowest resistivity."""
    cell = np.argmin(section.rho_ohmm)
    return section.x_m[cell], section.depth_m[cell]
