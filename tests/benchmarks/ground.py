"""VES over realistic ground: are the models plausible, and do the ranges hold the true base?

python -m tests.benchmarks.ground --kinds karst gravel --count 50 --first-seed 1000 --sites 2
"""

from tests.benchmarks import rig  # isort: skip

import argparse
import csv
import math
import tempfile
import time
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import fieldapp
from fieldapp.core.records import Place
from tests import ground
from tests.coverage import depth_coverage
from tests.soundings import FIELD

REFERENCE = FIELD.parent / "reference"
BASES = ("resistive", "conductive")
PARTS = (*ground.TARGETS, "reference", "field", "time", "layered")
TIMED_SOUNDINGS = 8


def interpret(soundings, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = ground.write_csv(Path(folder) / "ground.csv", soundings)
        return fieldapp.interpret(path, **options)


def absurd_names(stations):
    return [
        station.name
        for station in stations
        if station.model
        and ground.is_absurd(
            station.model.rho_ohmm, station.model.thickness_m, station.curve.rhoa_ohmm
        )
    ]


def share(count, total):
    return f"{count} of {total} ({count / total:.0%})"


def holds(target, base_m):
    """A base that is missed counts as not held."""
    return target.depth_m is not None and target.low_m <= base_m <= (target.high_m or math.inf)


def width(target):
    """The range's high end over its low end."""
    return target.high_m / target.low_m if target.high_m else math.inf


def print_bases(name, stations, bases_m):
    pairs = [(station.target, base_m) for station, base_m in zip(stations, bases_m, strict=True)]
    errors = [abs((target.depth_m or math.inf) / base_m - 1) for target, base_m in pairs]
    median, worst_tenth = np.percentile(errors, [50, 90], method="higher")
    ratios = [target.depth_m / base_m for target, base_m in pairs if target.depth_m]
    print(
        f"{name}: absurd {share(len(absurd_names(stations)), len(pairs))};",
        f"held {share(sum(holds(*pair) for pair in pairs), len(pairs))};",
        f"high over low {np.median([width(target) for target, _base_m in pairs]):.2f};",
        f"error {median:.0%}, worst tenth over {worst_tenth:.0%};",
        f"found over true {np.median(ratios or [math.nan]):.2f};",
        f"missed {len(pairs) - len(ratios)}",
    )


def print_false_bases(name, stations_by_base):
    found = [
        f"{base} {share(sum(station.target.depth_m is not None for station in row), len(row))}"
        for base, row in stations_by_base.items()
    ]
    stations = stations_by_base[BASES[0]]
    absurd = share(len(absurd_names(stations)), len(stations))
    print(f"{name}: absurd {absurd}; false bases: {', '.join(found)}")


def print_kind(kind, count, first_seed):
    soundings = ground.soundings(kind, count, first_seed)
    if target := ground.TARGETS[kind]:
        bases_m = [sounding.base_m for sounding in soundings]
        print_bases(kind, interpret(soundings, target=target), bases_m)
    else:
        print_false_bases(kind, {base: interpret(soundings, target=base) for base in BASES})


def unplaced(sounding):
    return replace(sounding, station=replace(sounding.station, place=Place()))


def print_sites(kind, count, first_seed, rho_deviation):
    """The eleven soundings of each site that have no borehole: each alone, and with the twelfth."""
    target, alone, together, bases_m = ground.TARGETS[kind], [], [], []
    for seed in range(first_seed, first_seed + count):
        others = ground.site(kind, seed, rho_deviation)
        drilled = ground.drilled(others.pop(seed % len(others)))
        alone += [interpret([unplaced(sounding)], target=target)[0] for sounding in others]
        together += interpret([*others, drilled], target=target)[:-1]
        bases_m += [sounding.base_m for sounding in others]
    print_bases(f"{kind} sites, each alone", alone, bases_m)
    print_bases(f"{kind} sites, one borehole", together, bases_m)
    narrowing = [
        math.log(width(after.target)) / math.log(width(before.target))
        for before, after in zip(alone, together, strict=True)
        if before.target.high_m
    ]
    print(f"{kind} sites: the borehole leaves {np.median(narrowing):.2f} of a range's logarithm")


def print_reference():
    truth = csv.DictReader((REFERENCE / "ground_basement_truth.csv").read_text().splitlines())
    bases_m = {row["station"]: float(row["base_m"]) for row in truth}
    stations = fieldapp.interpret(REFERENCE / "ground_basement.csv", target="resistive")
    print_bases("ground_basement.csv", stations, [bases_m[station.name] for station in stations])
    plain = REFERENCE / "ground_plain.csv"
    print_false_bases(plain.name, {base: fieldapp.interpret(plain, target=base) for base in BASES})


def print_field():
    models, absurd = 0, []
    for path in sorted((FIELD / "ves").iterdir()):
        try:
            with warnings.catch_warnings(action="ignore"):
                stations = fieldapp.interpret(path)
        except fieldapp.UserError as error:
            print(f"left out: {error}")
            continue
        models += sum(station.model is not None for station in stations)
        absurd += [f"{path.name} {name}" for name in absurd_names(stations)]
    print(f"real soundings: absurd {share(len(absurd), models)}", *absurd, sep="\n  ")


def processor_s(work, *arguments, **options):
    began = time.process_time()
    work(*arguments, **options)
    return time.process_time() - began


def peer_fit(sounding):
    readings = sounding.station.readings
    ab2_m, mn2_m = ([reading.position[key] for reading in readings] for key in ("ab2_m", "mn2_m"))
    rig.pygimli_fit(ab2_m, mn2_m, [reading.values["written_rhoa_ohmm"] for reading in readings], 3)


def print_time(first_seed):
    """Each is timed on soundings that are new to it, after one that pays for the imports."""
    first, *soundings = (
        ground.sounding("basement", first_seed + 10**6 + number, "gated")
        for number in range(1 + 2 * TIMED_SOUNDINGS)
    )
    interpret([first], target="resistive")
    model_s = processor_s(interpret, soundings[::2]) / TIMED_SOUNDINGS
    whole_s = processor_s(interpret, soundings[1::2], target="resistive") / TIMED_SOUNDINGS
    print(f"a sounding: {model_s:.3f} s for its model, and {whole_s:.3f} s with the posterior")
    if not find_spec("pygimli"):
        print("pyGIMLi is not installed: python3 deploy/run.py benchmark ground")
        return
    peer_fit(first)
    peer_s = np.mean([processor_s(peer_fit, sounding) for sounding in soundings[1::2]])
    print(f"pyGIMLi's one fit of 3 layers: {peer_s:.2f} s, or {peer_s / whole_s:.1f} times as long")


def print_layered(count, first_seed):
    for name, gated in (("one MN", False), ("gates", True)):
        print(
            f"--layers 3 --ranges on sharp layers, {name}:",
            depth_coverage(gated, count, first_seed),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kinds", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--count", type=int, default=100, help="soundings of each kind")
    parser.add_argument("--sites", type=int, default=2, help="sites of each kind with a base")
    parser.add_argument(
        "--first-seed", type=int, default=1000, help="those under 1000 are for tuning"
    )
    parser.add_argument(
        "--rho-deviation", type=float, help="of ln rho between a site's stations (0.1 to 0.2)"
    )
    given = parser.parse_args()
    for kind in given.kinds:
        if kind in ground.TARGETS and given.count:
            print_kind(kind, given.count, given.first_seed)
        if ground.TARGETS.get(kind) and given.sites:
            print_sites(kind, given.sites, given.first_seed, given.rho_deviation)
    if "reference" in given.kinds and REFERENCE.is_dir():
        print_reference()
    if "field" in given.kinds and FIELD.is_dir():
        print_field()
    if "time" in given.kinds:
        print_time(given.first_seed)
    if "layered" in given.kinds and given.count:
        print_layered(given.count, given.first_seed)


if __name__ == "__main__":
    main()
