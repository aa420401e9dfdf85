"""Every method's readings come back from their export, whatever their names and sizes."""

import random
import re
from pathlib import Path

import pytest

from fieldapp.methods.registry import NAMES
from tests.soundings import DATA

SAMPLES = DATA / "samples"
TABLES = {name: SAMPLES / f"{name}.csv" for name in NAMES}
TABLES["cable"] = DATA / "reference" / "survey_cable.csv"
MEASURED = re.compile(r"U |rhoa|resistance|sp_mv|field_nt|gravity|kappa_1|hy|hz$")
# These say where a reading was read from.
OF_THE_FILE = {"id", "row", "utc"}


def varied(table, seed):
    """Each measured value is moved by up to a thousandth, and keeps seven digits."""
    chance = random.Random(seed)
    titles, *rows = (line.split(",") for line in table.read_text().splitlines()[:16])
    for row in rows:
        for index, title in enumerate(titles):
            if MEASURED.match(title) and title != "frequency_hz":
                row[index] = f"{float(row[index]) * chance.uniform(0.999, 1.001):.7g}"
    return "\n".join(map(",".join, (titles, *rows)))


def numbers(stations):
    return {
        (station["name"], index, key): value
        for station in stations
        for index, reading in enumerate(station["readings"])
        for key, value in reading.items()
        if key not in OF_THE_FILE and not isinstance(value, list | dict)
    }


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("method", NAMES)
def test_readings_come_back_from_their_export(run, stations, method, seed):
    Path("day.csv").write_text(varied(TABLES[method], seed))
    before = stations("qc", "day.csv")
    run("export", "day.csv", "--out", "out", "--format", "csv")
    after = stations("qc", next(Path("out").glob("*1_readings.csv")))
    assert {station["method"] for station in before + after} == {method}
    assert numbers(after) == {
        key: pytest.approx(value, rel=1e-6, abs=1e-12) if isinstance(value, float) else value
        for key, value in numbers(before).items()
    }
