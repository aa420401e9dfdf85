"""Soundings over realistic ground, with the true depth to its base.

The ground is written from geology, and not from the priors of any fit. Each unit grades into the
next, drifts with depth and is thinly bedded. The base is the middle of the zone in which the cover
grades into the last unit.

    sounding("basement", seed=3).station
    first, *others = site("karst", seed=0)
    write_csv(path, [drilled(first), *others])
"""

import csv
import math
import zlib
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm

LAYERS = 32
PLANS = ("gated", "long gates", "ungated", "wenner")
SITE_STATIONS = 12
SITE_GRID_M = 100.0


@dataclass(frozen=True)
class Unit:
    """A geological unit, which reaches down to the next one's top."""

    rho_ohmm: float
    top_m: float = 0.0
    grading: float = 0.0
    """The thickness over which the unit above grades into this one, as a share of `top_m`."""
    bedding: float = 0.15
    """The deviation of ln rho between its thin beds."""
    drift: float = 0.0
    """The change of ln rho from its top to its bottom."""


@dataclass(frozen=True)
class Sounding:
    station: Station
    earth: Earth
    base_m: float | None
    target: str | None
    """Whether the base is "resistive" or "conductive"."""


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _basement(rng):
    """Soil, often a laterite crust, clayey saprolite, and saprock that grades into fresh rock."""
    base_m, soil_m = log_uniform(rng, 8, 45), rng.uniform(0.4, 1.5)
    units = [Unit(log_uniform(rng, 60, 900))]
    saprolite_top_m = soil_m
    if rng.random() < 0.65:
        units.append(Unit(log_uniform(rng, 300, 1800), soil_m, 0.4, 0.2))
        saprolite_top_m += min(rng.uniform(1, 5), 0.3 * base_m)
    return [
        *units,
        Unit(log_uniform(rng, 20, 180), saprolite_top_m, 0.5, 0.2, rng.uniform(-0.3, 0.5)),
        Unit(log_uniform(rng, 1500, 10_000), base_m, rng.uniform(0.2, 0.8)),
    ]


def _salt_water(rng):
    """Soil, dry sand, sand with fresh water, and a mixing zone over salt water."""
    base_m, soil_m = log_uniform(rng, 10, 70), rng.uniform(0.3, 1)
    water_table_m = soil_m + min(rng.uniform(1, 6), 0.3 * base_m)
    return [
        Unit(log_uniform(rng, 50, 500)),
        Unit(log_uniform(rng, 200, 2000), soil_m, 0.4, 0.2),
        Unit(log_uniform(rng, 30, 150), water_table_m, 0.3, 0.25, rng.uniform(-0.4, 0.2)),
        Unit(log_uniform(rng, 0.8, 4), base_m, rng.uniform(0.15, 0.8)),
    ]


def _permafrost(rng):
    """A thawed active layer, frozen ground that warms with depth, and unfrozen ground."""
    return [
        Unit(log_uniform(rng, 60, 500)),
        Unit(log_uniform(rng, 1500, 15_000), rng.uniform(0.5, 2), 0.2, 0.3, rng.uniform(-0.9, 0)),
        Unit(log_uniform(rng, 30, 250), log_uniform(rng, 12, 80), rng.uniform(0.1, 0.5)),
    ]


def _karst(rng):
    """Soil, residual clay, and broken rock with pockets of clay over unevenly bedded limestone."""
    return [
        Unit(log_uniform(rng, 40, 300)),
        Unit(log_uniform(rng, 10, 50), rng.uniform(0.3, 1.2), 0.6, 0.2, rng.uniform(-0.3, 0.3)),
        Unit(log_uniform(rng, 500, 5000), log_uniform(rng, 4, 30), rng.uniform(0.1, 0.7), 0.4),
    ]


def _gravel(rng):
    """Loam, dry gravel, and wet gravel and sand on an eroded surface of clay."""
    base_m, soil_m = log_uniform(rng, 6, 40), rng.uniform(0.3, 1.2)
    water_table_m = soil_m + base_m * rng.uniform(0.1, 0.4)
    return [
        Unit(log_uniform(rng, 40, 200)),
        Unit(log_uniform(rng, 400, 2000), soil_m, 0.4, 0.3),
        Unit(log_uniform(rng, 120, 400), water_table_m, 0.15, 0.3, rng.uniform(-0.2, 0.3)),
        Unit(log_uniform(rng, 8, 30), base_m, rng.uniform(0.03, 0.25)),
    ]


def _no_base(rng):
    """Soil on thick bedded sediments, which change a little with depth."""
    rho_ohmm = log_uniform(rng, 20, 300)
    return [
        Unit(rho_ohmm * log_uniform(rng, 0.6, 5)),
        Unit(rho_ohmm, rng.uniform(0.4, 1.5), 0.5, 0.2),
        Unit(rho_ohmm * log_uniform(rng, 0.75, 1.33), log_uniform(rng, 8, 45), 1.0, 0.2),
    ]


def _till(rng):
    """Soil, weathered till, clayey till, and often a stony basal till, on ice-scoured bedrock."""
    base_m, soil_m = log_uniform(rng, 6, 60), rng.uniform(0.2, 0.7)
    till_ohmm = log_uniform(rng, 25, 120)
    weathered_to_m = soil_m + min(rng.uniform(1.5, 4), 0.3 * base_m)
    units = [
        Unit(log_uniform(rng, 80, 600)),
        Unit(till_ohmm * rng.uniform(1.2, 2.5), soil_m, 0.5, 0.2),
        Unit(till_ohmm, weathered_to_m, 0.5, 0.25, rng.uniform(-0.2, 0.3)),
    ]
    if rng.random() < 0.5:
        basal_top_m = base_m * rng.uniform(0.65, 0.9)
        units.append(Unit(till_ohmm * rng.uniform(1.5, 3), basal_top_m, 0.15, 0.3))
    return [*units, Unit(log_uniform(rng, 800, 8000), base_m, rng.uniform(0.03, 0.2), 0.25)]


def _sandstone(rng):
    """Sandy soil, dry sandstone, and a sandstone aquifer that passes through siltstone to shale."""
    base_m, soil_m = log_uniform(rng, 20, 100), rng.uniform(0.5, 2.5)
    wet_ohmm, water_table_m = log_uniform(rng, 70, 300), soil_m + base_m * rng.uniform(0.15, 0.5)
    return [
        Unit(log_uniform(rng, 60, 600)),
        Unit(wet_ohmm * rng.uniform(2, 5), soil_m, 0.6, 0.3),
        Unit(wet_ohmm, water_table_m, 0.3, 0.3, rng.uniform(-0.4, 0.1)),
        Unit(log_uniform(rng, 6, 25), base_m, rng.uniform(0.05, 0.4), 0.2),
    ]


def _alluvium(rng):
    """No base: soil, and dry then wet alluvium, with lenses of sand and silt all the way down."""
    wet_ohmm, soil_m = log_uniform(rng, 15, 120), rng.uniform(0.3, 1)
    return [
        Unit(wet_ohmm * log_uniform(rng, 0.7, 4)),
        Unit(wet_ohmm * rng.uniform(1.5, 4), soil_m, 0.5, 0.3),
        Unit(wet_ohmm, soil_m + rng.uniform(1, 4), 0.5, 0.35, rng.uniform(-0.3, 0.3)),
        Unit(wet_ohmm * log_uniform(rng, 0.7, 1.4), log_uniform(rng, 20, 70), 1.0, 0.35),
    ]


_KINDS = {
    "basement": (_basement, "resistive"),
    "salt-water": (_salt_water, "conductive"),
    "permafrost": (_permafrost, "conductive"),
    "karst": (_karst, "resistive"),
    "gravel": (_gravel, "conductive"),
    "no-base": (_no_base, None),
    "till": (_till, "resistive"),
    "sandstone": (_sandstone, "conductive"),
    "alluvium": (_alluvium, None),
}
TARGETS = {kind: target for kind, (_units, target) in _KINDS.items()}
"""The kinds of ground, and the base that each has."""
TUNING_KINDS = ("basement", "salt-water", "permafrost", "karst", "gravel", "no-base")
"""Those on which the VES posterior was tuned. The others are kept for measuring."""


def generator(kind, *seeds):
    return np.random.default_rng([zlib.crc32(kind.encode()), *seeds])


def units_of(kind, rng):
    return _KINDS[kind][0](rng)


def bedded_earth(units, rng):
    """The units as thin beds that thicken with depth, down to well under the last unit's top."""
    deepest_m = 2.5 * units[-1].top_m
    steps = np.arange(LAYERS - 1) + rng.uniform(-0.3, 0.3, LAYERS - 1)
    depth_m = 0.25 * (deepest_m / 0.25) ** (steps / (LAYERS - 2))
    edges_m = np.array([0, *depth_m, 1.2 * depth_m[-1]])
    # A bed that straddles a boundary is the mean of its parts, so the boundary stays in its place.
    parts_m = np.linspace(edges_m[:-1], edges_m[1:], 21)[1::2]
    log_rho, bedding = np.zeros_like(parts_m), np.zeros_like(parts_m)
    for unit, (top_m, bottom_m) in zip(
        units, pairwise([*(unit.top_m for unit in units), deepest_m]), strict=True
    ):
        share = np.clip(0.5 + (parts_m / top_m - 1) / unit.grading, 0, 1) if top_m else 1
        within = np.clip((parts_m - top_m) / (bottom_m - top_m), 0, 1) - 0.5
        log_rho += share * (math.log(unit.rho_ohmm) + unit.drift * within - log_rho)
        bedding += share * (unit.bedding - bedding)
    beds = np.append(rng.normal(size=LAYERS - 1), 0)
    rho_ohmm = np.exp(log_rho.mean(axis=0) + bedding.mean(axis=0) * beds)
    return Earth(tuple(rho_ohmm.tolist()), tuple(np.diff(edges_m[:-1]).tolist()))


def spacings_of(plan, reach_m):
    """The plan's spacings, as far as the first AB/2 of at least `reach_m`."""
    if plan == "wenner":
        lengths_m = (1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
        spacings = [Spacing(array=Array.WENNER, ab2_m=1.5 * a_m) for a_m in lengths_m]
    else:
        by_mn2_m = {
            "gated": {
                0.5: (1.5, 2, 3, 4.5, 6, 9, 15),
                2.5: (15, 20, 30, 45),
                10: (45, 60, 80, 100, 130, 160, 200),
                40: (200, 250, 320, 400, 500, 650, 800),
            },
            "long gates": {
                0.3: (1, 1.5, 2, 3, 4, 5),
                1: (4, 5, 7, 10, 14, 20, 25),
                5: (20, 25, 32, 40, 55, 70, 90),
                15: (70, 90, 110, 150, 200, 250, 300),
                50: (250, 300, 400, 500, 650, 800),
            },
            "ungated": {
                0.5: (1.5, 2.1, 3, 4.2, 6, 9),
                2: (13.5, 20, 30),
                8: (42, 60, 90, 135),
                30: (200, 300, 420, 600, 800),
            },
        }[plan]
        spacings = [
            Spacing(ab2_m=ab2_m, mn2_m=mn2_m) for mn2_m, row in by_mn2_m.items() for ab2_m in row
        ]
    last = next((row for row, at in enumerate(spacings) if at.ab2_m >= reach_m), len(spacings))
    return sorted(spacings[: last + 1], key=lambda spacing: spacing.ab2_m)


def correlated_noise(rng, positions, length):
    """Noise of deviation 1, whose correlation falls off over `length` of the positions."""
    distance = np.abs(np.subtract.outer(positions, positions)) / length
    # Either rough or smooth, so that no fit's noise model is right for all of it.
    correlation = np.exp(-distance) if rng.random() < 0.5 else np.exp(-(distance**2) / 2)
    factor = np.linalg.cholesky(correlation + 1e-8 * np.eye(len(positions)))
    return factor @ rng.normal(size=len(positions))


def _log_noise(spacings, rng):
    """Uneven ground under A and B, the meter's own noise, and uneven ground under each MN."""
    log_ab2 = np.log([spacing.ab2_m for spacing in spacings])
    shared = rng.uniform(0.02, 0.08) * correlated_noise(rng, log_ab2, rng.uniform(0.25, 0.8))
    independent = rng.uniform(0.005, 0.025) * rng.normal(size=len(spacings))
    if spacings[0].array is Array.WENNER:  # M and N move for every reading.
        return shared + independent + rng.uniform(0.01, 0.04) * rng.normal(size=len(spacings))
    sizes_m, segment = np.unique([spacing.mn2_m for spacing in spacings], return_inverse=True)
    return shared + independent + rng.uniform(0.03, 0.12) * rng.normal(size=len(sizes_m))[segment]


def _measure(kind, name, units, plan, rng, place):
    earth, target = bedded_earth(units, rng), TARGETS[kind]
    # A crew goes on until the curve's last branch is plain, which takes longer under a resistor.
    depths = rng.uniform(7, 12) if kind == "permafrost" else rng.uniform(4.5, 9)
    spacings = spacings_of(plan, max(100, depths * units[-1].top_m))
    rhoa_ohmm = apparent_resistivity_ohmm(earth, [spacing.electrodes for spacing in spacings])
    rhoa_ohmm = rhoa_ohmm * np.exp(_log_noise(spacings, rng))
    readings = tuple(
        Reading(spacing.as_json(), {"written_rhoa_ohmm": float(f"{value:.4g}")}, Origin())
        for spacing, value in zip(spacings, rhoa_ohmm, strict=True)
    )
    station = Station("ves", name, place=place, readings=readings)
    return Sounding(station, earth, units[-1].top_m if target else None, target)


def sounding(kind, seed, plan=None):
    """A sounding over a kind of `TARGETS`. Successive seeds take the `PLANS` in turn."""
    rng = generator(kind, seed)
    plan = plan or PLANS[seed % len(PLANS)]
    return _measure(kind, f"{kind}-{seed}", units_of(kind, rng), plan, rng, Place())


def soundings(kind, count, first_seed=0):
    return [sounding(kind, seed) for seed in range(first_seed, first_seed + count)]


def site(kind, seed, rho_deviation=None):
    """Twelve soundings on a rough grid of 4 by 3, over the same units and with the same plan.

    Each unit's resistivity has a deviation of 10 to 20 % between stations, or `rho_deviation`.
    The deepest base is 2 to 3 times as deep as the shallowest. Both vary partly smoothly, and
    partly at random.
    """
    rng = generator(kind, seed, SITE_STATIONS)
    units, plan = units_of(kind, rng), PLANS[seed % len(PLANS)]
    grid = np.array([divmod(number, 4)[::-1] for number in range(SITE_STATIONS)])
    places_m = np.round(SITE_GRID_M * (grid + rng.uniform(-0.2, 0.2, grid.shape)), 1)
    distance_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
    correlation = 0.7 * np.exp(-distance_m / (2 * SITE_GRID_M)) + 0.3 * np.eye(SITE_STATIONS)
    relief, *variations = (
        np.linalg.cholesky(correlation) @ rng.normal(size=(SITE_STATIONS, 1 + len(units)))
    ).T
    deepening = rng.uniform(2, 3) ** ((relief - relief.min()) / np.ptp(relief) - 0.5)
    drawn = rng.uniform(0.1, 0.2)  # Always drawn, so that the rest of the site stays the same.
    rho_factors = np.exp(
        (drawn if rho_deviation is None else rho_deviation) * np.transpose(variations)
    )
    found = []
    for number, (x_m, y_m) in enumerate(places_m.tolist()):
        tops_m = [unit.top_m * math.exp(rng.normal(0, 0.2)) for unit in units]
        tops_m[-1] = units[-1].top_m * float(deepening[number])
        for index in range(len(units) - 2, 0, -1):
            tops_m[index] = min(tops_m[index], 0.7 * tops_m[index + 1])
        here = [
            replace(unit, rho_ohmm=unit.rho_ohmm * factor, top_m=top_m)
            for unit, factor, top_m in zip(units, rho_factors[number], tops_m, strict=True)
        ]
        found.append(_measure(kind, f"S{number + 1}", here, plan, rng, Place(x_m=x_m, y_m=y_m)))
    return found


def drilled(sounding):
    """The sounding with a borehole that met the base, logged to a tenth of a metre."""
    place = sounding.station.place.model_copy(update={"borehole_m": round(sounding.base_m, 1)})
    return replace(sounding, station=replace(sounding.station, place=place))


def write_csv(path, soundings):
    """Write the soundings, with their places and boreholes, as one table. Return its path."""
    rows = [
        {
            "station": sounding.station.name,
            "array": spacing.array.value,
            "ab2_m": spacing.ab2_m,
            "mn2_m": spacing.half_mn_m,
            "rhoa_ohmm": f"{reading.values['written_rhoa_ohmm']:#.4g}".rstrip("."),
            **sounding.station.place.as_json(),
        }
        for sounding in soundings
        for reading in sounding.station.readings
        for spacing in [Spacing.model_validate(reading.position)]
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def is_absurd(rho_ohmm, thickness_m, rhoa_ohmm):
    """Whether no geophysicist would sign this model of a curve.

    It has a layer under 0.2 m or 15 % of its bottom's depth, or a resistivity over 50 times the
    curve's highest or under a tenth of its lowest.
    """
    is_thin = np.less(thickness_m, np.maximum(0.2, 0.15 * np.cumsum(thickness_m))).any()
    return bool(
        is_thin or max(rho_ohmm) > 50 * max(rhoa_ohmm) or min(rho_ohmm) < min(rhoa_ohmm) / 10
    )
