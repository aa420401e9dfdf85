"""How well the checks find blunders in the workbook's journals, whole and replayed live."""

import random
from collections import Counter

from fieldapp.core.verdict import Verdict
from tests.slips import Tally, is_gate_blunder_named, replay
from tests.soundings import codes, journals, judge

SEEDS = 25


def main():
    rows, alarms = Counter(), Counter()
    for readings, labels in journals().values():
        for judged, label in zip(judge(readings).judged, labels, strict=True):
            rows[label] += 1
            alarms[label] += "outlier" in codes(judged) or judged.verdict is Verdict.REDO
    for label, count in rows.items():
        print(f"{label}: {alarms[label]} of {count} flagged")
    chance, trials = random.Random(1), [readings for readings, _labels in journals().values()] * 5
    for size in (1.25, 1.4, 2):
        named = sum(is_gate_blunder_named(readings, size, chance) for readings in trials)
        print(f"a factor of {size} inside a gate: {named} of {len(trials)} named")
    tally = Tally()
    for seed in range(SEEDS):
        replay(seed, tally)
    print(f"{tally.slips} slips: {tally.caught_at_once / tally.slips:.1%} caught at once,", end=" ")
    print(f"{tally.caught_by_next / tally.slips:.1%} by the next reading")
    print(
        f"false alarms: {tally.false_alarms} of {tally.good}, {tally.false_alarms / tally.good:.2%}"
    )


if __name__ == "__main__":
    main()
