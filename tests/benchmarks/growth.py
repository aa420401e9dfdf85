"""Import, `qc` and export of each method at two sizes: 1 means in proportion to the readings.

The input is the method's demo: many times over, or as one station that is many times as long.
Import reads the table that the export wrote.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import sys
import tempfile
import time
from pathlib import Path

from click.testing import CliRunner

from fieldapp.cli.main import fieldapp
from fieldapp.core.records import new_id
from fieldapp.log.entries import station_entries
from fieldapp.log.survey import Survey
from fieldapp.methods.registry import NAMES
from tests.benchmarks import seasons

SIZES = {"stations": (2, 8), "length": (4, 16)}


def seconds(*arguments):
    before_s = time.process_time()
    result = CliRunner().invoke(fieldapp, list(map(str, arguments)))
    assert result.exit_code == 0, (result.output[-300:], result.exception)
    return time.process_time() - before_s


def write_input(path, demos, method, way, times):
    with Survey(path, "crew") as survey:
        if way == "stations":
            rows = seasons.demo_rows(demos, method)
            survey.append(one for n in range(times) for one in seasons.copied(rows, n, str(n)))
            return
        with Survey(seasons.demo_survey(demos, method)) as demo:
            *others, last = demo.stations()
        for station in (*others[:1], seasons.lengthened(last, times))[method != "loop" :]:
            survey.append(station_entries(station))


def costs(folder, demos, method, way, times):
    path, out = folder / new_id(), folder / new_id()
    write_input(path, demos, method, way, times)
    found = {
        "qc": seconds("qc", path, "--json"),
        "export": seconds("export", path, "--out", out, "--format", "csv", "--format", "xlsx"),
    }
    table = max(out.rglob("*.csv"), key=lambda one: one.stat().st_size)
    return {"import": seconds("import", folder / new_id(), table, "--method", method), **found}


def main(folder, demos, methods):
    for method in methods:
        costs(folder, demos, method, "stations", 1)  # So that imports and tables aren't counted.
        for way, (few, many) in SIZES.items():
            small, large = (costs(folder, demos, method, way, times) for times in (few, many))
            told = (
                f"{verb} {large[verb] / small[verb] * few / many:.2f} ({large[verb]:.2f} s)"
                for verb in small
            )
            print(f"{method}, {way}: {', '.join(told)}", flush=True)


if __name__ == "__main__":
    # A folder keeps the demos for another run, which may name its methods.
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path((*sys.argv, scratch)[1]), sys.argv[2:] or NAMES)
