"""How often long-cable drill targets are right over rough ground, and how long they take.

`python -m tests.benchmarks.rough_cable` interprets 200 surveys that were computed in 2D. Its
optional arguments are another count, another first seed, and a second frequency in Hz.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks.cable import median_s
from tests.benchmarks.zones import interpreted, peer_ratios
from tests.rough_cable import OFFSETS_M, PROFILES, RoughSurvey, random_survey

# The fit was tuned on lower seeds.
COUNT, FIRST_SEED = 200, 2000
# A body should be found if it changes Hy by this share.
VISIBLE = 0.1
PEER_POINTS = 31


@dataclass(frozen=True)
class Outcome:
    survey: RoughSurvey
    targets: list[dict]
    seconds: float

    def is_true(self, target):
        body = self.survey.body
        is_over_it = body and int(target["profile"]) in body.profiles
        is_there = is_over_it and self.survey.is_the_body(target["offset_m"])
        return bool(is_there) and target["kind"] == "conductive"

    def count(self, confidence=None, is_true=None):
        return sum(
            confidence in (None, target["confidence"]) and is_true in (None, self.is_true(target))
            for target in self.targets
        )

    def __str__(self):
        survey = self.survey
        body = survey.body and (
            f"body at {survey.body.offset_m:.0f} m, {survey.body.depth_m:.0f} m deep, "
            f"{survey.hy_change:.0%}"
        )
        others = survey.cover and survey.cover.kind, survey.elevation_m and "hills"
        truth = ", ".join(filter(None, (body, *others, survey.pipe and "pipe"))) or "plain"
        targets = [
            f"{target['confidence']} {str(self.is_true(target)).lower()} "
            f"at {target['offset_m']:.0f} m, {target['depth_m']:.0f} m deep"
            for target in self.targets
        ]
        return f"{survey.seed}, {self.seconds:.1f} s, {truth}: {'; '.join(targets) or 'none'}"


def outcome_of(survey, path, second_hz=None):
    survey.write(path, second_hz)
    began = time.process_time()
    targets = [target for station in interpreted(path) for target in station["targets"]]
    return Outcome(survey, targets, time.process_time() - began)


def print_share(title, outcomes, *wanted):
    print(f"{title}: {sum(each.count(*wanted) > 0 for each in outcomes)} of {len(outcomes)}")


def report(outcomes, visible):
    bare = [each for each in visible if not each.survey.cover]
    covered = [each for each in visible if each.survey.cover]
    barren = [each for each in outcomes if not each.survey.body]
    print_share("Surveys with a false firm target", outcomes, "firm", False)
    print_share("Visible bodies that are listed", visible, None, True)
    print_share("Firm, with no cover", bare, "firm", True)
    print_share("Firm, with cover", covered, "firm", True)
    print_share("Surveys with no body that list a doubt", barren, "doubtful")
    print("Most doubts in a survey:", max(each.count("doubtful") for each in outcomes))
    misses = [
        (abs(target["offset_m"] - body.offset_m), abs(target["depth_m"] / body.depth_m - 1))
        for each in outcomes
        for target in each.targets
        if target["confidence"] == "firm" and each.is_true(target) and (body := each.survey.body)
    ]
    if misses:
        across_m, share = map(median, zip(*misses, strict=True))
        print(f"Median error of true firm targets: {across_m:.0f} m across, {share:.0%} in depth")
    seconds = [each.seconds for each in outcomes]
    print(f"From the CSV to the JSON: {median(seconds):.1f} s, at most {max(seconds):.1f} s")


def main(count=COUNT, first_seed=FIRST_SEED, second_hz=None):
    outcomes, visible = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.csv"
        outcome_of(RoughSurvey(), path)  # Imports are not timed.
        for seed in range(first_seed, first_seed + count):
            outcomes.append(outcome := outcome_of(random_survey(seed), path, second_hz))
            visible += [outcome] * (outcome.survey.hy_change >= VISIBLE)
            print(outcome, flush=True)
    report(outcomes, visible)
    profile_s = median_s(partial(peer_ratios, [(50, y) for y in OFFSETS_M], PEER_POINTS), 1)
    print(f"empymod, for the half-space's field alone: {len(PROFILES) * profile_s:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
