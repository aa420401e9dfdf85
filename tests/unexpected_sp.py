"""Seeded self-potential profiles that break the fit's assumptions, in shape, trend and noise.

A source takes a random generator and a depth, and gives its anomaly at distances from its place.
The depth is that of its shallowest point. `TUNING` set the fit's constants, and `HELD_OUT` did not.
"""

import zlib

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.spatial import ConvexHull

from fieldapp.physics.potential.polarised import potential_mv


def _ore(x_m, top_m, shift=0.0, **shape):
    """An `oblique` body, with its lengths in units of `top_m`."""
    usual = {"top": 1, "width": 1, "negative": 1.5, "positive": 4, "dip": 90, "tilt": 0} | shape
    body = {f"{key}_m": usual[key] * top_m for key in ("top", "width", "negative", "positive")}
    body |= {"shape": "bed", "dip_deg": usual["dip"], "top_tilt_deg": usual["tilt"]}
    return potential_mv([body | {"x_m": shift * top_m, "potential_mv": 1.0}], x_m)


def _polarised_outline(x_m, corners_m, potential):
    """Any convex outline, whose surface has the `potential` of each depth, scaled from 0 to 1."""
    corners_m = corners_m[ConvexHull(corners_m).vertices]
    shares = np.linspace(0, 1, 8, endpoint=False)[:, None, None]
    edge_m = (corners_m + shares * (np.roll(corners_m, -1, 0) - corners_m)).swapaxes(0, 1)
    edge_x_m, edge_z_m = edge_m.reshape(-1, 2).T
    bearings = np.arctan2(edge_z_m[:, None], edge_x_m[:, None] - x_m)
    depths = ((edge_z_m + np.roll(edge_z_m, -1)) / 2 - edge_z_m.min()) / np.ptp(edge_z_m)
    return potential(depths) @ np.maximum(bearings - np.roll(bearings, -1, 0), 0)


def _tilted_dipole(random, x_m, centre_m, power):
    tilt = np.radians(random.uniform(-40, 40))
    return -(centre_m * np.cos(tilt) + x_m * np.sin(tilt)) / (x_m**2 + centre_m**2) ** power


def _poles(random, x_m, top_m):
    """The squared distances to the two ends of a dipping conductor."""
    length_m, dip = top_m * random.uniform(1.5, 6), np.radians(random.uniform(35, 145))
    lower = (x_m - length_m * np.cos(dip)) ** 2 + (top_m + length_m * np.sin(dip)) ** 2
    return x_m**2 + top_m**2, lower


def expected(random, x_m, top_m):
    """A bed like those of the fit's priors."""
    sizes = {"width": random.uniform(0.5, 2), "negative": random.uniform(1, 2.2)}
    return _ore(x_m, top_m, dip=random.uniform(55, 125), positive=random.uniform(3, 6), **sizes)


def odd_proportions(random, x_m, top_m):
    """One of the fit's own shapes, with proportions far from its priors."""
    width, negative, positive = np.exp(random.uniform(np.log([0.2, 0.4, 1]), np.log([6, 4, 15])))
    if (choice := random.random()) < 0.6:
        dip = random.uniform(30, 150)
        return _ore(x_m, top_m, width=width, negative=negative, positive=positive, dip=dip)
    body = {"x_m": 0.0, "top_m": top_m, "potential_mv": 1.0, "width_m": (1 + width) * top_m}
    body |= {"negative_m": negative * top_m, "height_m": (negative + positive) * top_m}
    body |= {"radius_m": width * top_m, "negative_fraction": random.uniform(0.2, 1)}
    shape = "octagon" if choice < 0.8 else "anticline" if choice < 0.9 else "syncline"
    return potential_mv([body | {"shape": shape}], x_m)


def staggered(random, x_m, top_m):
    """Two lenses, one beside and below the other."""
    lower = _ore(x_m, top_m, random.uniform(0.8, 1.5), top=random.uniform(1.3, 2), width=0.5)
    return _ore(x_m, top_m, width=0.5) + random.uniform(0.3, 2) * lower


def sloping_top(random, x_m, top_m):
    tilt, width = random.uniform(15, 30), random.uniform(1, 2)
    middle = 1 + width / 2 * np.sin(np.radians(tilt))
    return _ore(x_m, top_m, top=middle, width=width, tilt=tilt, negative=2.5)


def ellipse(random, x_m, top_m):
    """A tilted ellipse whose potential changes evenly with depth."""
    angles, turn = np.linspace(0, 2 * np.pi, 24, endpoint=False), random.uniform(-0.7, 0.7)
    edge = random.uniform(0.4, 2) * np.cos(angles) + 1j * random.uniform(1, 3) * np.sin(angles)
    edge *= np.exp(1j * turn)
    edge += 1j - edge[np.argmin(edge.imag)]
    return _polarised_outline(x_m, top_m * np.c_[edge.real, edge.imag], lambda depth: 2 * depth - 1)


def sheet(random, x_m, top_m):
    """An inclined sheet, in closed form: two lines of opposite poles."""
    upper, lower = _poles(random, x_m, top_m)
    return np.log(upper / lower)


def sphere(random, x_m, top_m):
    """A polarised sphere, in closed form. Its radius, which no curve shows, is 0.2 to 1 tops."""
    return _tilted_dipole(random, x_m, top_m * random.uniform(1.2, 2), 1.5)


def cylinder(random, x_m, top_m):
    """A level cylinder, in closed form, with a radius like the sphere's."""
    return _tilted_dipole(random, x_m, top_m * random.uniform(1.2, 2), 1.0)


def point(random, x_m, top_m):
    """A point source of current, in closed form."""
    return -((x_m**2 + top_m**2) ** -0.5)


def rod(random, x_m, top_m):
    """A plunging pipe, in closed form: two opposite point sources."""
    upper, lower = _poles(random, x_m, top_m)
    return lower**-0.5 - upper**-0.5


def flat_lying(random, x_m, top_m):
    sizes = {"width": random.uniform(3, 6), "negative": 0.6, "positive": 0.6}
    return _ore(x_m, top_m, dip=random.uniform(25, 45), **sizes)


def irregular(random, x_m, top_m):
    """The hull of random points, whose potential changes gradually about a water table."""
    corners = random.uniform(-1, 1, (9, 2)) * [random.uniform(0.5, 2), random.uniform(1.5, 4)]
    corners += [0, 1] - corners[np.argmin(corners[:, 1])]
    level = random.uniform(0.2, 0.5)
    return _polarised_outline(x_m, top_m * corners, lambda depth: np.tanh(6 * (depth - level)))


def graded_vein(random, x_m, top_m):
    """A dipping vein whose potential changes evenly with depth."""
    half, height, run = random.uniform(0.2, 0.8), random.uniform(3, 8), random.uniform(-0.7, 0.7)
    corners = [(side * half + run * down, 1 + down) for side in (-1, 1) for down in (0, height)]
    return _polarised_outline(x_m, top_m * np.array(corners), lambda depth: 2 * depth - 1)


def dome(random, x_m, top_m):
    """A half ellipse with a flat base, whose sign changes at a water table."""
    angles = np.linspace(0, np.pi, 13)
    half, height, level = random.uniform(1, 4), random.uniform(2, 5), random.uniform(0.25, 0.5)
    corners = np.c_[half * np.cos(angles), 1 + height * (1 - np.sin(angles))]
    return _polarised_outline(x_m, top_m * corners, lambda depth: np.sign(depth - level))


def wedge(random, x_m, top_m):
    """A lopsided triangle that pinches out downwards, and is only weakly positive there."""
    width, sink = random.uniform(0.8, 3), random.uniform(0, 0.4)
    corners = [(0, 1), (width, 1 + sink), (random.uniform(-3, 4), random.uniform(4, 8))]
    return _polarised_outline(
        x_m, top_m * np.array(corners), lambda depth: np.where(depth < 0.3, -1, 0.4)
    )


def sheet_swarm(random, x_m, top_m):
    """Three sheets side by side, in closed form, of which the middle one reaches highest."""
    sides = (
        sheet(random, x_m + side * top_m * random.uniform(0.4, 1), top_m * random.uniform(1, 1.6))
        for side in (-1, 1)
    )
    return sheet(random, x_m, top_m) + sum(sides)


def over_a_contact(random, x_m, top_m):
    """A bed, whose anomaly a less resistive rock weakens on one side."""
    weakening = random.uniform(0.1, 0.3) * np.tanh(x_m / top_m - random.uniform(-2, 2))
    return expected(random, x_m, top_m) * (1 - weakening)


TUNING = (
    *(expected, odd_proportions, staggered, sloping_top, flat_lying, ellipse, irregular),
    *(graded_vein, sheet, sphere, cylinder, point, rod),
)
HELD_OUT = (dome, wedge, sheet_swarm, over_a_contact)


def _unit(values):
    return values / values.std()


# Each takes two rows of white noise. A walk's legs have half of the others' deviation.
NOISES = {
    "white": lambda white: white[0],
    "correlated": lambda white: _unit(lfilter([1], [1, -0.8], white[0])),
    "smooth": lambda white: 0.5 * white[0] + _unit(gaussian_filter1d(white[1], 3)),
    "walk": lambda white: 0.5 * white[0].cumsum(),
}
# Each takes the places from -1 to 1, and one place among them.
TRENDS = {
    "straight": lambda along, place: 0 * along,
    "curved": lambda along, place: np.sin(2 * along + 3 * place),
    "kink": lambda along, place: 2 * abs(along - place),
    "step": lambda along, place: 1.0 * (along > place),
}


def _disturbance(random, x_m, noise, trend):
    """In deviations of the noise: a slope, and a trend that is 5 to 15 of them high."""
    along = 2 * (x_m - x_m[0]) / np.ptp(x_m) - 1
    bend = TRENDS[trend](along, random.uniform(-0.8, 0.8)) * random.uniform(5, 15)
    background = random.uniform(-10, 10) * along + random.choice([-1, 1]) * bend
    return background + NOISES[noise](random.normal(size=(2, len(x_m))))


def profile_over(source, seed):
    """The places, the values, and the source's place and top. Sixteen seeds try every disturbance.

    The noise is 0.5 to 3 % of the anomaly's range, and the top lies 2 to 7 steps down.
    """
    random = np.random.default_rng([seed, zlib.crc32(source.__name__.encode())])
    x_m = 10.0 * np.arange(random.integers(80, 160))
    place_m, top_m = x_m[-1] * random.uniform(0.35, 0.65), random.uniform(20, 70)
    anomaly = source(random, x_m - place_m, top_m)
    noise, trend = list(NOISES)[seed % 4], list(TRENDS)[seed // 4 % 4]
    share = np.exp(random.uniform(np.log(0.005), np.log(0.03)))
    values = anomaly / np.ptp(anomaly) + share * _disturbance(random, x_m, noise, trend)
    return x_m, random.uniform(50, 400) * values, place_m, top_m


def barren_profile(noise, trend, seed):
    """The places and the values of a profile of 40 to 200 points, over no body."""
    random = np.random.default_rng([seed, zlib.crc32(f"{noise} {trend}".encode())])
    x_m = 10.0 * np.arange(random.integers(40, 200))
    return x_m, 3 * _disturbance(random, x_m, noise, trend)
