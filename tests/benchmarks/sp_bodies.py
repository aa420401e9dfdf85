"""Polarised bodies: the joint fit beside scipy's, the search, the top, and its range.

Give `speed`, `search`, `tops`, `tuning`, `held_out` or `barren` to run one part.
Times are of this process's CPU.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import sys
import time

import numpy as np
from scipy.optimize import least_squares

from fieldapp.methods.sp.fit.problem import ObservedCurve, TrialBody, fit_bodies
from fieldapp.methods.sp.fit.search import polish
from fieldapp.methods.sp.shapes import KEYS
from fieldapp.physics.inversion.fit import FitLimits
from fieldapp.physics.potential.polarised import corners, polygon_potential, potential_mv
from tests import unexpected_sp
from tests.polarised_profiles import KINDS, X_M, explained, one_body, row_of_beds

SEEDS = 10
# The fit's constants were set on lower seeds.
FRESH_SEEDS = range(96, 112)
# A peer that is cut off here would have taken longer still.
_PEER_STEPS = 15


def timed(work):
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def disturbed(body, random):
    sizes = {key: body[key] * np.exp(random.normal(0, 0.2)) for key in KEYS["bed"][1:-1]}
    return body | sizes | {"x_m": body["x_m"] + random.normal(0, 4), "dip_deg": 90.0}


def peer_fit(curve, start, goal_mv):
    """On the same polygon routine, all bodies in one call. It is stopped once it is as good."""
    first = np.array([[body[key] for body in start] for key in KEYS["bed"]])

    def residual_mv(parameters):
        beds = dict(zip(KEYS["bed"], parameters.reshape(first.shape), strict=True), shape="bed")
        own_mv = beds["potential_mv"] @ polygon_potential(*corners(beds), curve.x_m)
        residual = curve.without_background(own_mv - curve.values_mv)
        if (rms_mv := np.sqrt(np.mean(residual**2))) <= goal_mv:
            raise StopIteration(rms_mv)
        return residual

    try:
        found = least_squares(residual_mv, first.ravel(), bounds=(0, np.inf), max_nfev=_PEER_STEPS)
    except StopIteration as reached:
        return reached.value
    return np.sqrt(np.mean(found.fun**2))


def compare_speed(seed):
    bodies, x_m, values_mv = row_of_beds(20, seed)
    noise_mv, curve = 0.01 * abs(potential_mv(bodies, x_m)).max(), ObservedCurve(x_m, values_mv)
    random = np.random.default_rng(seed)
    start = [disturbed(body, random) for body in bodies]
    ours_s, fitted = timed(
        lambda: fit_bodies(curve, [list(map(TrialBody, start))], noise_mv, FitLimits(gain=1e-2))
    )
    peer_s, peer_mv = timed(lambda: peer_fit(curve, start, fitted.rms_mv))
    print(
        f"noise {noise_mv:.2f} mV; ours {fitted.rms_mv:.2f} mV in {ours_s:.3f} s; "
        f"scipy {peer_mv:.2f} mV in {peer_s:.1f} s; {peer_s / ours_s:.0f} times"
    )


def top_error_pct(body, found):
    nearest = min(found, key=lambda one: abs(one["x_m"] - body["x_m"]))
    return 100 * abs(nearest["top_m"] / body["top_m"] - 1)


def speed():
    for seed in range(3):
        compare_speed(seed)


def search():
    for seed in range(3):
        bodies, x_m, values_mv = row_of_beds(20, seed)
        seconds, found = timed(
            lambda x_m=x_m, values_mv=values_mv: explained(x_m, values_mv).result.to_dict()
        )
        error_pct = np.mean([top_error_pct(body, found["bodies"]) for body in bodies])
        print(f"{len(found['bodies'])} of 20 in {seconds:.1f} s, tops off by {error_pct:.1f} %")


def tops():
    print("kind, curved: error of the top in %, the same from the truth, one body, in range, width")
    for kind in KINDS:
        for is_curved in (False, True):
            trials = [top_trial(*one_body(kind, seed, is_curved)) for seed in range(SEEDS)]
            print(kind, is_curved, np.mean(trials, axis=0).round(2), flush=True)


def top_trial(body, values_mv):
    found = explained(X_M, values_mv).result.to_dict()
    from_truth = polish(ObservedCurve(X_M, values_mv), [TrialBody(body)]).bodies[0].values
    low_m, high_m = found["ranges"][0]["top_m"]
    return (
        top_error_pct(body, found["bodies"]),
        top_error_pct(body, [from_truth]),
        len(found["bodies"]) == 1,
        (low_m or 0) <= body["top_m"] <= (high_m or np.inf),
        (high_m or np.inf) / low_m,
    )


def unexpected_trial(source, seed):
    """The top's error in per cent, whether its range holds, high over low, and the body count."""
    x_m, values_mv, place_m, top_m = unexpected_sp.profile_over(source, seed)
    found = explained(x_m, values_mv).result
    if not found.bodies:
        return np.nan, np.nan, np.nan, 0
    nearest = np.argmin([abs(body.x_m - place_m) for body in found.bodies])
    low_m, high_m = found.ranges[nearest].top_m
    low_m, high_m = low_m or 1e-9, high_m or np.inf
    error_pct = 100 * (found.bodies[nearest].top_m / top_m - 1)
    return error_pct, low_m <= top_m <= high_m, high_m / low_m, len(found.bodies)


def unexpected(sources, seeds):
    def line(name, trials):
        errors, held, widths, counts = np.array([trial for trial in trials if trial[3]]).T
        print(
            f"{name:16} found {len(counts)}/{len(trials)}, as several {(counts > 1).sum()}, median "
            f"error {np.median(abs(errors)):.0f} %, bias {np.median(errors):+.0f} %, "
            f"in range {held.sum():.0f}, median width {np.median(widths):.2f}",
            flush=True,
        )

    everything = []
    for source in sources:
        everything += (trials := [unexpected_trial(source, seed) for seed in seeds])
        line(source.__name__, trials)
    line("all", everything)


def barren():
    print("profiles of 6 that got a body, on each trend:", *unexpected_sp.TRENDS)
    for noise in unexpected_sp.NOISES:
        counts = [
            sum(
                bool(explained(*unexpected_sp.barren_profile(noise, trend, seed)).bodies)
                for seed in FRESH_SEEDS[:6]
            )
            for trend in unexpected_sp.TRENDS
        ]
        print(noise, counts, flush=True)


PARTS = {
    "speed": speed,
    "search": search,
    "tops": tops,
    "tuning": lambda: unexpected(unexpected_sp.TUNING, FRESH_SEEDS),
    "held_out": lambda: unexpected(unexpected_sp.HELD_OUT, FRESH_SEEDS),
    "barren": barren,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
