"""The fault campaign, for Linux: `python -m tests.campaign [--short] [--seed N] [--only TEXT]`."""

import argparse
import gc
import os
import pkgutil
import re
import signal
import sys
import time
from importlib import import_module

os.environ.update(OPENBLAS_NUM_THREADS="1", LC_ALL="C.UTF-8")

# How many trials of each part run at once. The instruments' mostly sit through time-outs.
PARTS = {"instruments": 8, "terminal": 8, "kills": 6, "drives": 3, "system_calls": 2, "computer": 2}


def warm_up():
    """Import everything once, so that a forked child is at work within milliseconds."""
    for package in ("fieldapp", "drivers", "simulators"):
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    for name in ("scipy.signal", "scipy.optimize", "scipy.special"):
        import_module(name)
    from fieldapp.core.records import FrozenModel

    models = [FrozenModel]
    for model in models:
        model.model_rebuild(raise_errors=False)
        models += model.__subclasses__()
    gc.freeze()


def main():
    from tests.campaign.trials import run_all

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="as in the test suite")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the parts or trials whose name matches this")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warm_up()
    failed = ran = 0
    for part, at_once in PARTS.items():
        offered = import_module(f"tests.campaign.{part}").trials(not options.short)
        trials = [trial for trial in offered if re.search(options.only, f"{part} {trial.name}")]
        began_s = time.monotonic()
        outcomes, failures = run_all(trials, options.seed, at_once)
        took_s = time.monotonic() - began_s
        print(f"{part}: {len(trials)} trials, {len(failures)} failed, in {took_s:.0f} s")
        for outcome, count in sorted(outcomes.items()):
            print(f"  {count:5}  {outcome}")
        for failure in failures:
            print(f"FAILED {failure}")
        failed, ran = failed + len(failures), ran + len(trials)
    return bool(failed or not ran)


sys.exit(main())
