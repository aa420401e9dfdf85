"""What a base reading costs late in the day, as a ratio to one early in it.

Run: python -m tests.benchmarks.base
"""

import statistics
import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.records import Origin, Reading
from fieldapp.core.settings import EquipmentConfig
from fieldapp.storage.entries import reading_entry
from fieldapp.storage.survey import utc_text
from simulators.catalogue import Scenario, start
from simulators.grounds.magnetic import MAIN_FIELD_NT, variation_nt

EARLY, LATE, TIMED = 200, 20_000, 30


def fill(survey, station_id, count):
    moments = [datetime.now(UTC) - timedelta(seconds=3 * n) for n in range(count, 0, -1)]
    readings = [
        Reading(
            {},
            {"field_nt": MAIN_FIELD_NT + variation_nt(moment.timestamp()), "quality": 99},
            Origin(simulated=True),
            utc=utc_text(moment),
        )
        for moment in moments
    ]
    survey.append(reading_entry(station_id, one) for one in readings)


def cost_s(path, port, count):
    """The processor's time to save, judge, tabulate and plot."""
    order = StationRequest(
        path, "mag", EquipmentConfig(instrument="gsm19", port=port), "Base", setup={"role": "base"}
    )
    with closing(Workday("device", find_simulator)) as day:
        session = day.begin(order)
        session.stop_logging()
        fill(day.survey, session.view.station.id, count)
        session.pause_or_resume()
        costs_s = []
        while len(costs_s) < TIMED:
            time.sleep(0.01)
            if session.has_arrivals:
                began_s = time.thread_time()
                session.collect()
                session.view.assessment.table()
                session.view.assessment.plot()
                costs_s.append(time.thread_time() - began_s)
    return statistics.median(costs_s)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        start("gsm19", "socket://127.0.0.1:0", Scenario(speed=100)) as meter,
    ):
        early_s, late_s = (cost_s(Path(folder, f"{n}.sqlite"), meter.url, n) for n in (EARLY, LATE))
    print(f"After {EARLY} readings {1e3 * early_s:.1f} ms, after {LATE} {1e3 * late_s:.1f} ms")
    print(f"Ratio {late_s / early_s:.2f}")
