"""How often the loop's fit finds a seeded earth with no options, and flags good readings."""

import numpy as np

from tests.loop_sweeps import WIDE_HZ, added, assess, seeded, station

EARTHS = 150


def main():
    for noise, tolerance in ((0, 0.02), (0.01, 0.2)):
        counts, close, flagged, misfits = [], [], [], []
        for seed in range(EARTHS):
            earth, loop = seeded(seed)
            found = assess(station(added(earth, WIDE_HZ, loop, noise, seed), **loop))
            model, true = found.station_result().method_values()["model"], earth[0] + earth[1]
            fitted = model["rho_ohmm"] + model["thickness_m"]
            counts.append(len(fitted) == len(true))
            close.append(counts[-1] and np.allclose(fitted, true, rtol=tolerance))
            flagged += [bool(one.flags) for one in found.judged]
            misfits.append(found.station_result().method_values()["misfit_pct"])
        print(
            f"noise {noise:.0%}: of {EARTHS} earths, {sum(counts)} get their number of layers and "
            f"{sum(close)} every value within {tolerance:.0%}; worst misfit {max(misfits):.2f} %; "
            f"{sum(flagged)} of {len(flagged)} readings flagged"
        )


if __name__ == "__main__":
    main()
