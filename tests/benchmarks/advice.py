"""What a crew gets that stops each sounding as soon as it is told that it is deep enough."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import argparse
import statistics
from dataclasses import replace

from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.ves.limits import FEWEST_SPACINGS
from fieldapp.methods.ves.sounding import VesSounding
from tests.ground import TARGETS, soundings


def stages(truth):
    """The sounding after each AB/2, from the first at which it may be deep enough."""
    station, readings = truth.station, truth.station.readings
    options = FitOptions().with_layers(target=truth.target or "resistive")
    lengths_m = sorted({reading.position["ab2_m"] for reading in readings})
    for ab2_m in lengths_m[FEWEST_SPACINGS - 1 :]:
        taken = tuple(reading for reading in readings if reading.position["ab2_m"] <= ab2_m)
        yield lambda taken=taken: VesSounding(replace(station, readings=taken), options)


def outcome(truth):
    """The base where the crew stops and at the plan's end, and the spacings saved. Or None."""
    steps = list(stages(truth))
    for done, step in enumerate(steps, 1):
        if (sounding := step()).advice.enough:
            final = steps[-1]().interpretation.target
            return sounding.interpretation.target, final, len(steps) - done
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", default=list(TARGETS))
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=1000)
    asked = parser.parse_args()
    for kind in asked.kinds:
        truths = soundings(kind, asked.count, asked.first_seed)
        stopped = [(truth.base_m, *found) for truth in truths if (found := outcome(truth))]
        print(f"{kind}: {len(stopped)} of {asked.count} are told to stop")
        if not stopped:
            continue
        print(f"  spacings saved: {statistics.median(row[3] for row in stopped)} at the median")
        for column, when in ((1, "there"), (2, "at the plan's end")):
            found = [(row[0] or 0, row[column]) for row in stopped if row[column].depth_m]
            held = sum(base.low_m <= true_m <= base.high_m for true_m, base in found)
            width = statistics.median([base.high_m / base.low_m for _true, base in found] or [0])
            print(f"  {when}: the range holds {held}, with a median high over low of {width:.2f}")


if __name__ == "__main__":
    main()
