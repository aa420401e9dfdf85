"""Import, `qc` and export of each method at two sizes: 1 means in proportion to the readings.

The input is the method's demo: many times over on one line, or as one station that is many times as
long. Import reads the table that the export wrote. The whole package is tried on less, since its
figures take a second for each station.
"""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import gc
import sys
import tempfile
import time
from pathlib import Path

from click.testing import CliRunner

from fieldapp.cli.main import fieldapp
from fieldapp.core.records import new_id
from fieldapp.methods.registry import NAMES
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from tests.benchmarks import seasons

GROWTH = 4
DATA_FORMATS = [f"--format={one}" for one in ("csv", "xlsx", "dat", "edi", "geojson", "kml")]


def seconds(*arguments):
    gc.collect()
    gc.freeze()  # Or a pass over the earlier runs' objects would land in one timing by chance.
    before_s = time.process_time()
    result = CliRunner().invoke(fieldapp, list(map(str, arguments)))
    assert result.exit_code == 0, (result.output[-300:], result.exception)
    return time.process_time() - before_s


def written(folder, demos, method, way, readings, growth):
    """A survey with about so many readings, times `growth`."""
    with Survey(seasons.demo_survey(demos, method)) as demo:
        stations = demo.stations()
    with Survey(folder / new_id(), "crew") as survey:
        if way == "stations":
            times = growth * max(1, readings // sum(len(one.readings) for one in stations))
            rows = seasons.demo_rows(demos, method)
            for copy in range(times):
                survey.append(seasons.copied(rows, copy, str(copy), seasons.LINE))
        else:
            times = growth * max(1, readings // len(stations[-1].readings))
            baselines = stations[:1] if method == "loop" else []
            for station in (*baselines, seasons.lengthened(stations[-1], times)):
                survey.append(station_entries(station))
    return survey.path


def reading_costs(path, method):
    out, other = path.with_name(new_id()), path.with_name(new_id())
    seconds("export", path, "--out", out, "--format=csv")
    table = max(out.rglob("*.csv"), key=lambda one: one.stat().st_size)
    return {
        "import": seconds("import", other, table, "--method", method),
        "qc": seconds("qc", path, "--json"),
    }


def export_costs(path, _method):
    return {"export": seconds("export", path, "--out", path.with_name(new_id()), *DATA_FORMATS)}


def package_costs(path, _method):
    return {"package": seconds("export", path, "--out", path.with_name(new_id()))}


# The readings of the smaller input, for each way of growing.
PARTS = {
    "read": (reading_costs, {"stations": 1500, "length": 600}),
    "export": (export_costs, {"stations": 600, "length": 600}),
    "package": (package_costs, {"stations": 50, "length": 250}),
}


def main(folder, demos, words):
    for method in [one for one in words if one not in PARTS] or NAMES:
        for costs, sizes in map(PARTS.get, [one for one in words if one in PARTS] or PARTS):
            # So that loading the code isn't counted.
            costs(written(folder, demos, method, "stations", 1, 1), method)
            for way, readings in sizes.items():
                small, large = (
                    costs(written(folder, demos, method, way, readings, growth), method)
                    for growth in (1, GROWTH)
                )
                told = (
                    f"{verb} {large[verb] / small[verb] / GROWTH:.2f} ({large[verb]:.2f} s)"
                    for verb in small
                )
                print(f"{method}, {way}: {', '.join(told)}", flush=True)


if __name__ == "__main__":
    # A folder keeps the demos for another run, which may name its methods and parts.
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path((*sys.argv, scratch)[1]), sys.argv[2:])
