"""Twenty devices through a day of kills; then one reading's delay against a bare MQTT message's.

It doesn't use the rig, which would put all forty processes on one core.
"""

import statistics
import tempfile
import time
from pathlib import Path

from fieldapp.storage.entries import reading_entry
from fieldapp.storage.survey import Survey
from tests import crews
from tests.mosquitto import Mosquitto, Peer

DEVICES, READINGS, KILLS, PAUSE_S = 20, 1000, 12, 0.03


def waited_s(condition):
    began_s = time.perf_counter()
    while not condition():
        time.sleep(0.0005)
    return time.perf_counter() - began_s


def rough_day(broker, folder):
    began_s = time.monotonic()
    taken, arrived = crews.rough_day(broker, folder, DEVICES, READINGS, KILLS, PAUSE_S, 600)
    print(
        f"taken {len(taken)}, arrived {len(arrived)}, lost {len(set(taken) - set(arrived))}, "
        f"doubled {len(arrived) - len(set(arrived))}, in {time.monotonic() - began_s:.0f} s"
    )
    assert taken == arrived
    assert len(taken) == DEVICES * READINGS


def delay(broker, folder):
    crew, chief = (crews.Device(folder, name, broker.url(), 0, 0) for name in ("crew", "chief"))
    ours, bare = [], []
    try:
        crews.work(crew.path, "crew", 1)
        waited_s(lambda: crews.reading_ids(chief.path))
        with Survey(crew.path, "crew") as survey, Peer(broker, "bare") as peer:
            for number in range(1, 41):
                time.sleep(0.1 + number / 400)
                survey.append([reading_entry("crew-crew-0", crews.reading(number))])
                ours.append(waited_s(lambda n=number: len(crews.reading_ids(chief.path)) > n))
                peer.publish("bare", b"x" * 300)
                bare.append(waited_s(lambda n=number: len(peer.messages) == n))
    finally:
        crew.kill()
        chief.kill()
    median_s, bare_s = statistics.median(ours), statistics.median(bare)
    print(
        f"file to file: median {median_s * 1e3:.0f} ms, worst {max(ours) * 1e3:.0f} ms; "
        f"{median_s / bare_s:.0f} times a bare message ({bare_s * 1e3:.1f} ms)"
    )


if __name__ == "__main__":
    for trial in (delay, rough_day):
        with Mosquitto() as mosquitto, tempfile.TemporaryDirectory() as scratch:
            trial(mosquitto, Path(scratch))
