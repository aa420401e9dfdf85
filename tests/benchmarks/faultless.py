"""Verdicts on faultless soundings over realistic ground, and on a blunder inside their gates."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import random
from collections import Counter

from fieldapp.core.verdict import Verdict
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves.sounding import VesSounding
from tests import ground
from tests.slips import is_gate_blunder_named
from tests.soundings import judge

SOUNDINGS = 48
# The checks were tuned on lower seeds, and only of basement, salt water and no base.
FIRST_SEED = 1000
GATE_FACTORS = (1.25, 1.4, 2)


def main():
    chance, named, seeded = random.Random(0), Counter(), 0
    for kind in ground.TUNING_KINDS:
        counts = Counter()
        for sounding in ground.soundings(kind, SOUNDINGS, FIRST_SEED):
            readings = sounding.station.readings
            counts["ok in qc"] += judge(readings).verdict is Verdict.OK
            fitted = VesSounding(sounding.station, FitOptions())
            counts["ok in interpret"] += fitted.verdict is Verdict.OK
            counts["with a reading to redo"] += fitted.verdict is Verdict.REDO
            if fitted.station_result().gates:
                seeded += 1
                for size in GATE_FACTORS:
                    named[size] += is_gate_blunder_named(readings, size, chance)
        site = [sounding.station for sounding in ground.site(kind, FIRST_SEED + len(kind))]
        among = FitOptions(fits=False, related=RelatedStations(site))
        verdicts = [VesSounding(station, among).verdict for station in site]
        counts[f"ok of {len(site)} neighbours"] = verdicts.count(Verdict.OK)
        print(f"{kind}, of {SOUNDINGS}:", dict(counts))
    print(f"blunders in a gate that are named, of {seeded}, by factor:", dict(named))


if __name__ == "__main__":
    main()
