"""Slips seeded into every reading of real soundings, which are then replayed live."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

from collections import Counter
from dataclasses import replace

from fieldapp.core.verdict import Verdict
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves.judging import judged_sounding
from fieldapp.processing.reading import ReadOptions, read_file
from tests.soundings import FIELD, scaled

FILES = {
    "tuned on": ("india*", "*gbalo*", "*mawlamyine*", "vespy_sev1*"),
    "others": ("*boundiali*", "*aungsan*", "netherlands*", "peru_sev02*", "sierraleone*"),
}
FACTORS = (2, 1.4)


def verdicts(station, readings, related):
    judged = judged_sounding(replace(station, readings=tuple(readings)), related).judged
    return [entry.verdict for entry in judged]


def to_redo(station, readings, related):
    found = verdicts(station, readings, related)
    return {row for row, verdict in enumerate(found) if verdict is Verdict.REDO}


def replay(station, related, tally):
    """Seed each factor, up and down, into each reading that isn't an outlier already."""
    readings = station.readings
    outliers = to_redo(station, readings, related)
    live = (to_redo(station, readings[:count], related) for count in range(1, len(readings)))
    tally.update(readings=len(readings), whole=len(outliers), live=len(outliers.union(*live)))
    for row in sorted(set(range(len(readings))) - outliers):
        for size, power in ((size, power) for size in FACTORS for power in (1, -1)):
            slipped = [*readings[:row], scaled(readings[row], size**power), *readings[row + 1 :]]
            seen = {verdicts(station, slipped[: row + 2], related)[row]}
            if Verdict.REDO not in seen:
                seen.add(verdicts(station, slipped[: row + 1], related)[row])
            for where in ("all", "past the second")[: 1 + (row > 1)]:
                tally[size, where, "seeded"] += 1
                tally[size, where, "redo"] += Verdict.REDO in seen
                tally[size, where, "check or redo"] += seen != {Verdict.OK}


def report(title, tally):
    print(f"{title}: of {tally['readings']} unchanged readings, {tally['whole']} are redo", end="")
    print(f" in the end, and {tally['live']} at some moment")
    for size in FACTORS:
        for where in ("all", "past the second"):
            seeded = tally[size, where, "seeded"]
            shares = (
                f"{outcome} {tally[size, where, outcome] / seeded:.1%}"
                for outcome in ("redo", "check or redo")
            )
            print(f"  factor {size}, {where} ({seeded}): {', '.join(shares)}")


def main():
    together, with_neighbours, without = Counter(), Counter(), Counter()
    for title, patterns in FILES.items():
        tally = Counter()
        for path in (path for pattern in patterns for path in sorted(FIELD.glob(f"ves/{pattern}"))):
            stations = read_file(path, ReadOptions()).stations
            related, of_file = RelatedStations(stations), Counter()
            for station in stations:
                replay(station, related, of_file)
            tally += of_file
            if len(stations) > 2:
                with_neighbours += of_file
                for station in stations:
                    replay(station, RelatedStations(), without)
        report(title, tally)
        together += tally
    report("all", together)
    report("lines, with their neighbours", with_neighbours)
    report("the same soundings alone", without)


if __name__ == "__main__":
    main()
