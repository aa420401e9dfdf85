"""Magnetic and gravity bodies, trends and noise that the fit doesn't assume.

python -m tests.benchmarks.unexpected_bodies [EACH [tuning|retuning|unseen|first|empty [SEED]]]

The fit's constants were chosen on the `tuning` shapes, trends and noises, and the error of a
magnetic shape also on `retuning`. The `unseen` and the `first` shapes only measure it. `empty` has
no body. The true top is the body's shallowest point.
"""

import sys
import time

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.gravmag.interpretation import explain_gravity, explain_magnetic
from fieldapp.physics.potential.polygons import gravity_mgal, total_field_nt

FIELD = {"inclination_deg": 60.0, "azimuth_deg": 30.0}
TURN = np.linspace(0, 2 * np.pi, 24, endpoint=False)


# A shape is a list of outlines, each with its share of the contrast. Lengths are in tops.
def outline(x, z):
    """Moved so that its shallowest corner is at a depth of 1."""
    return [(np.column_stack([x, 1 + np.array(z) - min(z)]), 1.0)]


def ellipse(random):
    sides = random.uniform(0.5, 2.5) * np.cos(TURN) + 1j * random.uniform(0.3, 1) * np.sin(TURN)
    turned = sides * np.exp(1j * random.uniform(0, np.pi))
    return outline(turned.real, turned.imag)


def dyke(random):
    """A parallelogram, as the fit assumes, but of any proportions."""
    width, height = np.exp(random.uniform([-1.5, -0.5], [1.3, 2.3]))
    shift = height * random.uniform(-0.8, 0.8)
    return outline(np.array([0, width, width + shift, shift]) - width / 2, [0, 0, height, height])


def pluton(random):
    """It widens downwards from a narrow roof."""
    roof, floor, height = random.uniform([0.2, 1, 1.5], [0.8, 2.5, 4])
    return outline([-roof, roof, floor, -floor], [0, 0, height, height])


def rubble(random):
    """A polygon with seven random corners."""
    angles = (np.arange(7) + random.uniform(-0.4, 0.4, 7)) * 2 * np.pi / 7
    radii = random.uniform(0.5, 1.5) * random.uniform(0.6, 1.3, 7)
    return outline(radii * np.cos(angles), radii * np.sin(angles))


def halo(random):
    """A block within a larger one that has a third of its contrast."""
    half, height, rim = random.uniform([0.3, 0.8, 0.15], [1.2, 3, 0.5])
    sides, depths = np.array([-1, 1, 1, -1]), np.array([0, 0, 1, 1])
    outer = np.column_stack([sides * (half + rim), 1 + depths * (height + 2 * rim)])
    return [(outer, 0.33), (np.column_stack([sides * half, 1 + rim + depths * height]), 0.67)]


def tilted_block(random):
    half_width, half_height = random.uniform([0.5, 0.3], [2, 1.2])
    corners = np.array([-1, 1, 1, -1]) * half_width + 1j * np.array([-1, -1, 1, 1]) * half_height
    turned = corners * np.exp(1j * random.uniform(-0.5, 0.5))
    return outline(turned.real, turned.imag)


def anticline(random):
    """A folded bed."""
    x = np.linspace(-1, 1, 11)
    half, rise, thickness = random.uniform([1, 0.3, 0.2], [3, 1.5, 0.7])
    return outline(half * np.r_[x, x[::-1]], np.r_[rise * x**2, rise * x**2 + thickness])


def keel(random):
    """A level top over sides that meet below it."""
    half, height = random.uniform([0.6, 1], [2.5, 4])
    return outline([-half, half, random.uniform(-1, 1)], [0, 0, height])


def cylinder(random):
    radius = random.uniform(0.3, 1.5)
    return outline(radius * np.cos(TURN), radius * np.sin(TURN))


def faulted(random):
    """A bed whose one half is thrown down."""
    half, thickness, throw = random.uniform([0.8, 0.3, 0.2], [2.5, 1, 0.8])
    sides, depths = np.array([0, half, half, 0]), 1 + np.array([0, 0, thickness, thickness])
    return [(np.column_stack([-sides, depths]), 1), (np.column_stack([sides, depths + throw]), 1)]


def laccolith(random):
    """A dome on a level floor."""
    half, height = random.uniform([0.8, 0.4], [2.5, 1.5])
    return outline(half * np.cos(TURN[:13]), -height * np.sin(TURN[:13]))


def syncline(random):
    """A bed that is folded down, with both limbs cut off at one level."""
    half, depth, inner = random.uniform([0.8, 0.8, 0.3], [2, 2.5, 0.7])
    arc = half * np.cos(TURN[:13]) + 1j * depth * np.sin(TURN[:13])
    corners = np.r_[arc, inner * arc[::-1]]
    return outline(corners.real, corners.imag)


def pipe(random):
    """It narrows downwards from an eroded, sloping top."""
    half, height, drop = random.uniform([0.4, 2, 0], [1.2, 6, 0.5])
    return outline([-half, half, half / 4, -half / 4], [0, drop, height, height])


def twin_dykes(random):
    """Too close to tell apart, and one begins deeper."""
    width, gap, lower, bottom = random.uniform([0.15, 0.3, 0, 3], [0.5, 0.9, 0.6, 7])
    sides = np.array([0, width, width, 0]) + gap / 2
    return [
        (np.column_stack([sign * sides, [top, top, bottom, bottom]]), 1.0)
        for sign, top in ((-1, 1), (1, 1 + lower))
    ]


def lens(random):
    """It dips, and pinches out at both ends."""
    length, thickness, dip = random.uniform([1.5, 0.2, 0], [4, 0.8, np.pi])
    corners = np.array([-length, -1j * thickness, length, 1j * thickness]) / 2 * np.exp(1j * dip)
    return outline(corners.real, corners.imag)


def lobed(random):
    """An irregular, rounded body."""
    lobes = sum(0.15 * np.cos(n * TURN + random.uniform(0, 2 * np.pi)) for n in (2, 3, 5))
    half_width, half_height = random.uniform(0.5, 2, 2)[:, None] * (1 + lobes)
    return outline(half_width * np.cos(TURN), half_height * np.sin(TURN))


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


SHAPES = {
    "tuning": (ellipse, dyke, pluton, rubble, halo),
    "retuning": (tilted_block, anticline, keel, cylinder, faulted),
    "unseen": (laccolith, syncline, pipe, twin_dykes, lens),
    "first": (lobed, wedge, weathered),
}


def white(random, count):
    return random.normal(size=count)


def autoregressive(random, count):
    return lfilter([1], [1, -random.uniform(0.5, 0.9)], white(random, count + 50))[50:]


def smooth(random, count):
    wandering = gaussian_filter1d(white(random, count), random.uniform(1.5, 5))
    return white(random, count) / 2 + wandering / wandering.std()


def random_walk(random, count):
    return np.cumsum(white(random, count)) + white(random, count)


def flicker(random, count):
    """Its power falls as a power of the frequency."""
    waves = np.fft.rfft(white(random, 2 * count))
    return np.fft.irfft(waves / np.arange(1, count + 2) ** random.uniform(0.4, 0.9))[:count]


def long_tailed(random, count):
    """Student's noise with four degrees of freedom, averaged over a few points."""
    run = random.integers(1, 6)
    return np.convolve(random.standard_t(4, count + run - 1), np.ones(run), "valid")


def cubic(random, along):
    return np.polyval(random.uniform(-0.5, 0.5, 4), 2 * along - 1)


def wave(random, along):
    return np.sin(random.uniform(2, 7) * along + random.uniform(0, 2 * np.pi)) / 2


def exponential(random, along):
    return random.uniform(-1.5, 1.5) * np.exp(-random.uniform(1, 4) * along)


def distant_source(random, along):
    """The flank of a deep body beyond the end."""
    return random.uniform(-2, 2) / (1 + ((along - random.uniform(1, 1.4)) / 0.5) ** 2)


def bend(random, along):
    return random.uniform(-1, 1) * np.hypot(along - random.uniform(0.2, 0.8), 0.1)


NOISES = {"tuning": (white, autoregressive, smooth), "unseen": (random_walk, flicker, long_tailed)}
TRENDS = {"tuning": (cubic, wave), "unseen": (exponential, distant_source, bend)}


def anomaly_of(is_magnetic, shape, random, top_m, x_m):
    strength, turn_deg = random.uniform(0.3, 3), random.uniform(0, 360)
    bodies = [
        {
            "vertices_m": corners * top_m + [750, 0],
            "density_kgm3": 300 * strength * share,
            "magnetisation_am": strength * share,
            "magnetisation_dip_deg": turn_deg,
        }
        for corners, share in shape(random)
    ]
    return total_field_nt(bodies, x_m, **FIELD) if is_magnetic else gravity_mgal(bodies, x_m)


def background(group, noise, random, x_m):
    """A trend about as large as the anomaly's peak, with noise of 0.5 to 3 % of it."""
    values = noise(random, len(x_m))
    trend = random.choice(TRENDS[group])(random, x_m / x_m[-1])
    return trend + values / values.std() * np.exp(random.uniform(np.log(0.005), np.log(0.03)))


def seeded_profile(is_magnetic, group, shape, seed):
    """A profile over a body at 750 m, and its top."""
    index = SHAPES[group].index(shape)
    random = np.random.default_rng([seed, index, *([] if group == "first" else group.encode())])
    top_m = random.uniform(30, 60)
    x_m = np.linspace(0, 1500, 151 if group == "first" else random.choice([76, 101, 151, 201]))
    anomaly = anomaly_of(is_magnetic, shape, random, top_m, x_m)
    if group == "first":
        wandering = gaussian_filter1d(white(random, len(x_m)), 2)
        rest = 0.01 * (white(random, len(x_m)) + wandering / wandering.std())
        rest += random.uniform(-0.5, 0.5) * x_m / x_m[-1]
    else:
        kinds = "tuning" if group == "tuning" else "unseen"
        rest = background(kinds, NOISES[kinds][seed % 3], random, x_m)
    return AnomalyProfile(x_m, anomaly + abs(anomaly).max() * rest, FIELD), top_m


def empty_profile(group, noise, seed):
    random = np.random.default_rng([seed, *noise.__name__.encode()])
    x_m = np.linspace(0, 1500, random.choice([41, 76, 151, 201]))
    return AnomalyProfile(x_m, background(group, noise, random, x_m), FIELD)


def interpreted(is_magnetic, profile):
    explain = explain_magnetic if is_magnetic else explain_gravity
    return explain(profile, FitOptions(ranges=True)).result.to_dict()


def trial(is_magnetic, group, shape, seed):
    """The top's error in per cent, whether its range holds it, and the range's high over low."""
    profile, top_m = seeded_profile(is_magnetic, group, shape, seed)
    found = interpreted(is_magnetic, profile)
    if not found["bodies"]:
        return np.nan, False, np.nan
    nearest = np.argmin([abs(body["x_m"] - 750) for body in found["bodies"]])
    low_m, high_m = found["ranges"][nearest]["top_m"]
    low_m, high_m = low_m or 1e-9, high_m or np.inf
    error_pct = 100 * (found["bodies"][nearest]["top_m"] / top_m - 1)
    return error_pct, low_m <= top_m <= high_m, high_m / low_m


def print_line(name, trials):
    errors, covered, widths = np.array(trials).T
    print(
        f"{name:22} found {np.isfinite(errors).sum()}/{len(trials)}, in range {covered.sum():.0f}, "
        f"high over low {np.nanmedian(widths):.2f}, error {np.nanmedian(abs(errors)):.0f} %, "
        f"bias {np.nanmedian(errors):+.0f} %",
        flush=True,
    )


def count_invented(is_magnetic, seeds):
    for group, noises in NOISES.items():
        for noise in noises:
            found = [interpreted(is_magnetic, empty_profile(group, noise, seed)) for seed in seeds]
            invented = sum(bool(result["bodies"]) for result in found)
            print(f"{noise.__name__:22} a body in {invented}/{len(seeds)}", flush=True)


def main(each="10", group="unseen", first="0"):
    seeds = range(int(first), int(first) + int(each))
    for is_magnetic in (True, False):
        print("magnetics" if is_magnetic else "gravity")
        started_s, everything = time.process_time(), []
        if group == "empty":
            count_invented(is_magnetic, seeds)
            continue
        for shape in SHAPES[group]:
            everything += (trials := [trial(is_magnetic, group, shape, seed) for seed in seeds])
            print_line(shape.__name__, trials)
        print_line("all", everything)
        print(f"{(time.process_time() - started_s) / len(everything):.2f} s of CPU a profile\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
