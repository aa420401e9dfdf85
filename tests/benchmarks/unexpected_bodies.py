"""The error of the top over bodies that the fits don't expect. An argument sets how many of each.

The shapes lie outside the fits' libraries and priors, and the noise is correlated between points.
Nothing was tuned on these cases. Each profile goes through `fieldapp interpret` as a table.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from scipy.ndimage import gaussian_filter1d

from fieldapp.cli.main import fieldapp
from fieldapp.physics.potential.polarised import potential_mv
from fieldapp.physics.potential.polygons import gravity_mgal, total_field_nt

X_M = np.arange(151) * 10.0
FIELD = {"inclination_deg": 60.0, "azimuth_deg": 30.0}
COLUMNS = {"sp": "sp_mv", "mag": "field_nt", "grav": "gravity_mgal"}


# An outline is corners in units of the top's depth, with the shallowest at a depth of 1.
def lobed(random):
    """An irregular, rounded body."""
    angle = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    lobes = sum(0.15 * np.cos(n * angle + random.uniform(0, 2 * np.pi)) for n in (2, 3, 5))
    half_width, half_height = random.uniform(0.5, 2, 2)
    x, z = half_width * (1 + lobes) * np.cos(angle), half_height * (1 + lobes) * np.sin(angle)
    return [(np.column_stack([x, 1 + z - z.min()]), 1.0)]


def wedge(random):
    """A thin lens that dips gently and pinches out."""
    length, dip = random.uniform(3, 6), np.radians(random.uniform(10, 30))
    corners = [(0, 1), (length, 1 + length * np.tan(dip)), (0, 1 + random.uniform(0.4, 1))]
    return [(np.array(corners) * [random.choice([-1, 1]), 1], 1.0)]


def weathered(random):
    """A stock whose contrast grows with depth, in four steps."""
    half_width, step = random.uniform(0.3, 0.8), random.uniform(0.2, 0.5)
    sides = np.array([-1, 1, 1, -1]) * half_width
    return [(np.column_stack([sides, [1 + n * step] * 2 + [5, 5]]), 0.25) for n in range(4)]


def potential_field(method, outline, random, top_m):
    strength, turn_deg = random.uniform(0.3, 3), random.uniform(0, 360)
    bodies = [
        {
            "vertices_m": corners * top_m + [X_M.mean(), 0],
            "density_kgm3": 300 * strength * share,
            "magnetisation_am": strength * share,
            "magnetisation_dip_deg": turn_deg,
        }
        for corners, share in outline(random)
    ]
    return gravity_mgal(bodies, X_M) if method == "grav" else total_field_nt(bodies, X_M, **FIELD)


def ore(random, top_m, shift=0.0, **shape):
    """An `oblique` body, with its lengths in units of the top's depth."""
    usual = {"top": 1, "width": 1, "negative": 1.5, "positive": 4, "dip": 90, "tilt": 0} | shape
    return {
        "shape": "oblique",
        "x_m": X_M.mean() + shift * top_m,
        **{f"{key}_m": usual[key] * top_m for key in ("top", "width", "negative", "positive")},
        "left_dip_deg": usual["dip"],
        "right_dip_deg": usual["dip"],
        "top_tilt_deg": usual["tilt"],
        "potential_mv": random.uniform(80, 600),
    }


def staggered(random, top_m):
    """Two lenses, one beside and below the other."""
    lower = ore(random, top_m, random.uniform(0.8, 1.5), top=random.uniform(1.3, 2), width=0.5)
    return [ore(random, top_m, width=0.5), lower]


def flat_lying(random, top_m):
    sizes = {"width": random.uniform(3, 6), "negative": 0.6, "positive": 0.6}
    return [ore(random, top_m, dip=random.uniform(25, 45), **sizes)]


def sloping_top(random, top_m):
    """The top's highest corner is at `top_m`."""
    tilt, width = random.uniform(15, 30), random.uniform(1, 2)
    middle = 1 + width / 2 * np.sin(np.radians(tilt))
    return [ore(random, top_m, top=middle, width=width, tilt=tilt, negative=2.5)]


KINDS = {
    "sp": (staggered, flat_lying, sloping_top),
    "mag": (lobed, wedge, weathered),
    "grav": (lobed, wedge, weathered),
}


def observed(anomaly, random):
    """On a slope, with 1 % of noise that is white, and 1 % that wanders over some 50 m."""
    wandering = gaussian_filter1d(random.normal(size=len(X_M)), 2)
    noise = 0.01 * (random.normal(size=len(X_M)) + wandering / wandering.std())
    return anomaly + abs(anomaly).max() * (random.uniform(-0.5, 0.5) * X_M / X_M[-1] + noise)


def interpreted(method, values):
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "profile.csv"
        rows = np.column_stack([X_M, values + 50_000 * (method == "mag")])
        np.savetxt(table, rows, "%.5f", ",", header=f"x_m,{COLUMNS[method]}", comments="")
        field = [f"--set={key}={value}" for key, value in FIELD.items() if method == "mag"]
        result = CliRunner().invoke(
            fieldapp, ["interpret", str(table), "--ranges", "--json", *field]
        )
    return json.loads(result.stdout)["stations"][0]


def trial(method, kind, seed):
    """The top's error in per cent, and whether its range holds the truth."""
    random = np.random.default_rng([seed, KINDS[method].index(kind)])
    top_m = random.uniform(30, 60)
    if method == "sp":
        anomaly = potential_mv(kind(random, top_m), X_M)
    else:
        anomaly = potential_field(method, kind, random, top_m)
    station = interpreted(method, observed(anomaly, random))
    if not station["bodies"]:
        return 100.0, False
    nearest = np.argmin([abs(body["x_m"] - X_M.mean()) for body in station["bodies"]])
    low_m, high_m = station["ranges"][nearest]["top_m"]
    error_pct = 100 * (station["bodies"][nearest]["top_m"] / top_m - 1)
    return error_pct, (low_m or 0) <= top_m <= (high_m or np.inf)


def main(each=20):
    def line(name, trials):
        errors, covered = np.array(trials).T
        print(
            f"{name:18} mean {abs(errors).mean():5.1f} %, median {np.median(abs(errors)):5.1f} %, "
            f"bias {errors.mean():+6.1f} %, in range {covered.sum():.0f}/{len(trials)}",
            flush=True,
        )

    for method, kinds in KINDS.items():
        everything = []
        for kind in kinds:
            everything += (trials := [trial(method, kind, seed) for seed in range(each)])
            line(f"{method} {kind.__name__}", trials)
        line(f"{method}, all", everything)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
