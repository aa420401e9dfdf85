"""RMT and loop soundings over realistic ground: plausible models, and ranges that hold.

python -m tests.benchmarks.em_ground --sources loop --kinds karst gravel --count 20
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import argparse
import math
import time

import numpy as np

from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.loop.station import LoopStation
from fieldapp.methods.rmt.station import RmtStation
from tests import em_ground, ground


def print_row(source, name, soundings):
    assess = LoopStation if source == "loop" else RmtStation
    absurd, layers, held, widths, bands, model_s, ranges_s = ([] for _column in range(7))
    for sounding in soundings:
        began = time.process_time()
        assessed = assess(sounding.station, FitOptions(ranges=True))
        fitted = time.process_time()
        result = assessed.station_result()
        model_s.append(fitted - began)
        ranges_s.append(time.process_time() - fitted)
        readings = map(assessed.reading_result, range(len(assessed.judged)))
        rhoa_ohmm = [reading.rhoa_ohmm for reading in readings if reading.rhoa_ohmm]
        # These curves stay far from a deep layer's resistivity, so the true ones count too.
        rhoa_ohmm += sounding.earth.rho_ohmm
        absurd.append(ground.is_absurd(result.model.rho_ohmm, result.model.thickness_m, rhoa_ohmm))
        layers.append(len(result.model.rho_ohmm))
        if band := assessed.interpretation.band:
            bands.append(em_ground.band_share(band, sounding.earth))
        if sounding.target:
            ends = em_ground.base_range(assessed.interpretation, sounding.target)
            held.append(bool(ends) and ends[0] <= sounding.base_m <= ends[1])
            widths += [ends[1] / ends[0] if ends[0] else math.inf] if ends else []
    print(
        f"{source}, {name}: absurd {sum(absurd)} of {len(absurd)}; {np.mean(layers):.1f} layers;",
        f"a boundary for {len(widths)} of {len(held)} bases, held {sum(held)};",
        f"high over low {np.median(widths or [math.nan]):.2f};",
        f"band holds {np.mean(bands or [math.nan]):.0%};",
        f"model {np.median(model_s):.3f} s, ranges {np.median(ranges_s):.3f} s",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--sources", nargs="+", choices=em_ground.SOURCES, default=em_ground.SOURCES
    )
    parser.add_argument("--kinds", nargs="+", choices=ground.TARGETS, default=ground.TUNING_KINDS)
    parser.add_argument("--count", type=int, default=10, help="soundings of each kind")
    parser.add_argument(
        "--first-seed", type=int, default=1000, help="those under 1000 are for tuning"
    )
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.count)
    for source in given.sources:
        for kind in given.kinds:
            print_row(source, kind, [em_ground.sounding(source, kind, seed) for seed in seeds])


if __name__ == "__main__":
    main()
