"""One record, taken on the move over a contact between 100 and 25 ohm m, becomes a line."""

import json
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pytest

from fieldapp.storage.survey import Survey
from tests.cable_records import cable_keys, write_samples
from tests.time_series import series, source

RATE_HZ, SECONDS = 8000, 8
SOURCES = [source(hz, size=0.05) for hz in (600, 1100, 1900, 3100)]
DEGREE_M = 111_324  # Of latitude, at 55 degrees north.


def walk(moving, contact_s=4.0, **keys):
    samples = series(SOURCES, RATE_HZ * SECONDS, rate_hz=RATE_HZ)
    samples[round(contact_s * RATE_HZ) :, :2] /= 2
    return write_samples("walk", samples, RATE_HZ, f"[moving]\n{moving}", station="W", **keys)


def profile(found):
    return [round(np.median([line["rhoa_ohmm"] for line in one["readings"]])) for one in found]


def north_m(time_s):
    """The first 20 m take 6 s, and the other 20 m take 2 s."""
    return np.interp(time_s, [0, 6, 8], [0, 20, 40])


def test_a_steady_pace_puts_the_contact_at_its_picket(run, stations, tmp_path):
    path = walk("step_m = 10\nfrom_m = 140\nto_m = 100")
    run("import", "a.sqlite", path)
    found = stations("qc", "a.sqlite")
    assert [station["name"] for station in found] == ["W 135", "W 125", "W 115", "W 105"]
    assert profile(found) == [100, 100, 25, 25]
    (section,) = json.loads(run("section", path, "--kind", "pseudo", "--json").stdout)["sections"]
    assert sorted(station["x_m"] for station in section["stations"]) == [105, 115, 125, 135]
    with Survey(tmp_path / "a.sqlite") as survey:
        ids = [record.id for station in survey.stations() for record in station.records]
        kept = b"".join(chunk for record in ids for chunk in survey.series(record))
    assert (len(kept), path.read_bytes().endswith(kept)) == (RATE_HZ * SECONDS * 20, True)


def test_a_track_follows_a_changing_pace_through_the_scatter_of_its_fixes(stations):
    time_s = np.arange(-2, 10.1, 0.2)
    east_deg = np.random.default_rng(0).normal(size=len(time_s)) * 1e-5
    rows = (
        f"{s:.1f},{55 + north_m(s) / DEGREE_M:.8f},{37 + deg:.8f}"
        for s, deg in zip(time_s, east_deg, strict=True)
    )
    Path("way.csv").write_text("\n".join(["time_s,latitude,longitude", *rows]))
    found = stations("qc", walk('step_m = 10\ntrack = "way.csv"', contact_s=6))
    assert profile(found) == [100, 100, 25, 25]
    assert [(station["latitude"] - 55) * DEGREE_M for station in found] == pytest.approx(
        [5, 15, 25, 35], abs=0.5
    )


def test_an_nmea_log_goes_by_the_records_start(stations):
    bodies = (
        f"GPRMC,0900{s + 10:02d}.00,A,55{60 * north_m(s) / DEGREE_M:08.5f},N,"
        "03700.00000,E,,,010624,,,A"
        for s in range(-3, 12)
    )
    Path("way.nmea").write_text(
        "".join(f"${body}*{reduce(xor, body.encode()):02X}\n" for body in bodies)
    )
    path = walk('step_m = 10\ntrack = "way.nmea"\nstart_utc = 2024-06-01T09:00:10Z', contact_s=6)
    assert profile(stations("qc", path)) == [100, 100, 25, 25]


def test_the_cable_falls_behind_as_the_receiver_goes_on(stations):
    found = stations("qc", walk("step_m = 20\nto_m = 40", **cable_keys((200, 0, 300, 90))))
    assert [station["readings"][0]["offset_m"] for station in found] == [290, 270]


@pytest.mark.parametrize(
    ("moving", "track", "words"),
    [
        ("step_m = 10", "", "either to_m"),
        ("step_m = 10\nto_m = 0", "", "gives 0 stations"),
        ("step_m = 1\nto_m = 100", "", "too short"),
        ("stepm = 1", "", "wrong value"),
        ('step_m = 10\ntrack = "none.csv"', "", "none.csv"),
        ('step_m = 10\ntrack = "way.csv"', "a,b\n1,2", "needs the columns"),
        ('step_m = 10\ntrack = "way.csv"', "time_s,latitude,longitude\n0,55,37\n1,x,37", "row 3"),
        (
            'step_m = 10\ntrack = "way.csv"',
            "time_s,latitude,longitude\n20,55,37\n21,56,37",
            "two fixes",
        ),
        (
            'step_m = 10\ntrack = "way.csv"',
            "utc,latitude,longitude\n2024-06-01T09:00,55,37",
            "start_utc",
        ),
        (
            'step_m = 10\ntrack = "way.csv"',
            "time_s,latitude,longitude\n0,55,37\n4,55.001,37\n8,55.0002,37",
            "turns back",
        ),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(run, moving, track, words):
    Path("way.csv").write_text(track)
    assert words in run("qc", walk(moving), status=1).stderr
