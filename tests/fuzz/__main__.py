"""Fuzz one target with atheris: `python -m tests.fuzz TARGET SECONDS [libFuzzer's flags]`.

A run goes on after a fault, and saves one input for each place that raised. Once the fault is
mended, copy that input to tests/data/fuzz/TARGET/, where an ordinary test replays it.
"""

import random
import sys
import tempfile
import time
import traceback
from pathlib import Path

import atheris

from tests.fuzz.targets import kept_inputs, module_of, modules

_WORK = Path(tempfile.gettempdir()) / "fieldapp-fuzz"
_OURS = ["fieldapp", "drivers"]
_HANG_S = 25
_MEMORY_MB = 2000


def main(name, seconds, *flags):
    with atheris.instrument_imports(include=_OURS, enable_loader_override=False):
        module = module_of(name)
        corpus = _corpus(name, module)
        arguments = [
            sys.argv[0],
            f"-max_total_time={seconds}",
            f"-timeout={_HANG_S}",
            f"-rss_limit_mb={_MEMORY_MB}",
            f"-artifact_prefix={corpus.parent}/",
            "-print_final_stats=1",
            *flags,
            str(corpus),
        ]
        target = _noting_faults(module.TARGETS[name], corpus.parent)
        atheris.Setup(arguments, target, custom_mutator=_mutator(name, module))
        atheris.Fuzz()  # Within the `with`, since much of ours is imported at its first use.


def _corpus(name, module):
    folder = _WORK / name / "corpus"
    folder.mkdir(parents=True, exist_ok=True)
    seeds = module.seeds(name)
    for number, seed in enumerate([*seeds, *(path.read_bytes() for path in kept_inputs(name))]):
        (folder / f"seed-{number}").write_bytes(seed)
    return folder


def _noting_faults(target, folder):
    places = set()

    def run(data):
        try:
            target(data)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if any(f"/{top}/" in frame.filename for top in _OURS)]
            last = (ours or frames)[-1]
            place = f"{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}"
            if place not in places:
                places.add(place)
                saved = folder / f"fault-{place}"
                saved.write_bytes(data)
                print(f"FAULT at {time.process_time():.0f} s of CPU: {saved}: {error!r:.200}")
                sys.stdout.flush()  # libFuzzer ends the process without Python's clean-up.

    return run


def _mutator(name, module):
    def mutate(data, max_size, seed):
        chance = random.Random(seed)
        if chance.random() < 0.7:
            return module.mutate(name, data, chance)[:max_size]
        return atheris.Mutate(data, max_size)

    return mutate


if __name__ == "__main__":
    if len(sys.argv) < 3:
        names = ", ".join(name for module in modules() for name in module.TARGETS)
        sys.exit(f"{__doc__}\nTargets: {names}")
    main(*sys.argv[1:])
