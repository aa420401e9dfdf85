"""Replays the workbook's journals live, each with one seeded slip."""

import random
from dataclasses import dataclass
from functools import cache

from fieldapp.core.verdict import Verdict
from fieldapp.methods.ves.spacing import Spacing
from tests.soundings import codes, journals, judge, scaled

KINDS = (10, 0.1, 2, 0.5, "previous MN", "neighbouring AB/2")


@dataclass
class Tally:
    slips: int = 0
    caught_at_once: int = 0
    caught_by_next: int = 0
    good: int = 0
    false_alarms: int = 0
    """Good readings that were called outliers, or to be redone, at any moment of the replay."""


def replay(seed, tally):
    chance = random.Random(seed)
    for name, (readings, labels) in journals().items():
        row, factor = _slip(readings, labels, chance)
        readings[row] = scaled(readings[row], factor)
        alarms = [_alarms_without_slip(name, count) for count in range(1, row + 1)]
        alarms += [_alarms(readings[:count]) for count in range(row + 1, len(readings) + 1)]
        good = {index for index, label in enumerate(labels) if label == "good" and index != row}
        tally.slips += 1
        tally.caught_at_once += row in alarms[row]
        tally.caught_by_next += any(row in found for found in alarms[row : row + 2])
        tally.good += len(good)
        tally.false_alarms += len(good & set().union(*alarms))
    return tally


def is_gate_blunder_named(readings, size, chance):
    """Whether a blunder of this size, up or down, in one reading of a gate makes it an outlier."""
    lengths_m = [reading.position["ab2_m"] for reading in readings]
    row = chance.choice([row for row, at_m in enumerate(lengths_m) if lengths_m.count(at_m) > 1])
    slipped = list(readings)
    slipped[row] = scaled(readings[row], size ** chance.choice((1, -1)))
    return row in _alarms(slipped)


@cache
def _alarms_without_slip(journal, count):
    return _alarms(journals()[journal][0][:count])


def _alarms(readings):
    judged = enumerate(judge(readings).judged)
    return {
        index
        for index, outcome in judged
        if "outlier" in codes(outcome) or outcome.verdict is Verdict.REDO
    }


def _slip(readings, labels, chance):
    """Choose a good row, the first and last included, and the factor that a slip makes there."""
    spacings = [Spacing.model_validate(reading.position) for reading in readings]
    kind = chance.choice(KINDS)
    while True:
        row = chance.randrange(len(readings))
        here = spacings[row]
        if labels[row] != "good":
            continue
        if kind == "previous MN":
            if narrower := [spacing.mn2_m for spacing in spacings if spacing.mn2_m < here.mn2_m]:
                return row, here.factor_m / here.moved(here.ab2_m, max(narrower)).factor_m
        elif kind == "neighbouring AB/2":
            segment = [n for n, spacing in enumerate(spacings) if spacing.mn2_m == here.mn2_m]
            place = segment.index(row) + chance.choice((-1, 1))
            if 0 <= place < len(segment) and labels[segment[place]] != "blunder":
                there, own = (
                    readings[n].values["resistances_ohm"][0] for n in (segment[place], row)
                )
                return row, there / own
        else:
            return row, kind
