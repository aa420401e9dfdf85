"""How often a record's faults are named, and how often a sound record raises an alarm."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import copy
import sys
from collections import Counter

import numpy as np

from fieldapp.methods.rmt.values import impedance_ohm
from tests.rough_records import Site, record_flags
from tests.time_series import CHANNELS

ALARMS = {"dead_channel", "swapped_channels", "roll_off", "mains_harmonics"}


def ground(random):
    layers = random.integers(1, 5)
    return (
        (10 ** random.uniform(0.7, 3.7, layers)).tolist(),
        (10 ** random.uniform(0, 1.4, layers - 1)).tolist(),
        random.uniform(4, 20),
    )


def site_of(kind, seed):
    random = np.random.default_rng([seed, kind == "radio"])
    band = ("D2", "D4", "D1")[seed % (2 if kind == "radio" else 3)]
    site = Site(band, 65536, ground(random), seed)
    if kind == "radio":
        site.radio(random.uniform(0, 180, random.integers(6, 14)))
    else:
        angle = np.radians(random.choice([90, 90, 0, random.uniform(0, 90), random.uniform(0, 90)]))
        along_m, offset_m = random.uniform(200, 900) * np.array([np.cos(angle), np.sin(angle)])
        site.cable({"D1": 1125, "D2": 10575, "D4": 105075}[band], along_m, offset_m)
    return site.distorted(np.eye(2) + 0.12 * random.normal(size=(2, 2)), 2 * random.normal())


def faults(kind, seeds):
    counts, cases = Counter(), Counter()
    for seed in seeds:
        site, noise = site_of(kind, seed), (0.003, 0.02, 0.1)[seed // 3 % 3]
        flags = record_flags(site.processed(noise))
        cases["sound"] += 1
        counts["sound, alarmed"] += bool(ALARMS & flags.keys())
        sizes = np.linalg.norm(site.fields, axis=1)
        name = CHANNELS[seed % 5]
        share = sizes[seed % 5] / (sizes[:2] if name[0] == "e" else sizes[2:4]).max()
        trials = {
            "swapped": (copy.deepcopy(site).swapped(), "swapped_channels"),
            "low-passed at the band's top": (
                copy.deepcopy(site).low_passed(site.band_hz[1]),
                "roll_off",
            ),
            "low-passed at a third of that": (
                copy.deepcopy(site).low_passed(site.band_hz[1] / 3),
                "roll_off",
            ),
        }
        if share > (0.01 if name == "hz" else 0.35):
            trials["dead"] = copy.deepcopy(site).dead(name), "dead_channel"
        for title, (faulty, code) in trials.items():
            flags = record_flags(faulty.processed(noise))
            is_named = code in flags and (title != "dead" or name in flags[code].cause.lower())
            cases[title] += 1
            counts[title] += is_named
            counts["a wrong fault named"] += bool(ALARMS & flags.keys() - {code})
    print(kind, dict(counts), "of", dict(cases))


def mains(seeds):
    for base_hz, share in [(1050, 0.3), (1050, 0.05), (1125, 0.3)]:
        scores, off, sent, flagged = [], [], 0, 0
        for seed in seeds:
            random = np.random.default_rng(seed)
            site = Site("D1", 156_000, ground(random), seed).cable(base_hz)
            nominal_hz = 60 if base_hz == 1125 and seed % 2 else 50
            site.mains(nominal_hz + 0.03 * random.normal(), share, random.uniform(0, 0.03))
            result = site.processed()
            sent += len(site.harmonics)
            flagged += "mains_harmonics" in record_flags(result)
            for line, values in result.accepted:
                if line.component == "xy":
                    true = site.harmonics[
                        min(site.harmonics, key=lambda hz: abs(hz - line.frequency_hz))
                    ]
                    off.append(abs(impedance_ohm(line, values) * true[3] / true[0] - 1))
                    scores.append(off[-1] / max(values.error_pct / 100, 0.01))
        print(
            f"base {base_hz} Hz, mains at {share:.0%}: {flagged} of {len(seeds)} flagged;",
            f"{len(off)} of {sent} lines kept, off by {max(off, default=0):.1%} at most,",
            f"{sum(score > 3 for score in scores)} by over 3 errors",
        )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:]) if sys.argv[1:] else (1000, 60)
    for kind in ("radio", "cable"):
        faults(kind, range(first, first + count))
    mains(range(first, first + count // 3))
