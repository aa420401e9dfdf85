"""How often a step by a round factor is named at its place, and how often one is seen falsely."""

import numpy as np

from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Earth
from tests.soundings import PLAN, codes, journals, judge, readings_over, scaled

SOUNDINGS = 150
NOISES = (0.01, 0.03, 0.08)
WENNER = [Spacing(array=Array.WENNER, ab2_m=1.5 * 1.45**step) for step in range(13)]


def stepped_rows(readings):
    return [row for row, one in enumerate(judge(readings).judged) if "range_step" in codes(one)]


def main():
    print(
        "journals with a step:",
        [name for name, (own, _) in journals().items() if stepped_rows(own)],
    )
    for noise in NOISES:
        false = named = misplaced = 0
        for seed in range(SOUNDINGS):
            random = np.random.default_rng(seed)
            rho_ohmm = np.exp(random.uniform(np.log(10), np.log(1000), 3))
            earth = Earth(tuple(rho_ohmm), (random.uniform(1, 6), random.uniform(5, 40)))
            false += bool(stepped_rows(readings_over(earth, PLAN, noise, seed)))
            readings = readings_over(earth, WENNER, noise, seed)
            false += bool(stepped_rows(readings))
            start, factor = random.integers(2, len(WENNER) - 2), random.choice([0.5, 2, 0.1, 10])
            readings[start:] = [scaled(one, factor) for one in readings[start:]]
            rows = stepped_rows(readings)
            named += rows[:1] == [start]
            misplaced += rows[:1] not in ([], [start])
        print(
            f"noise {noise:.0%}: {named} of {SOUNDINGS} steps named, {misplaced} misplaced; "
            f"{false} false in {2 * SOUNDINGS} sound curves"
        )


if __name__ == "__main__":
    main()
