"""A rover's field, freed of a variation that the test knows."""

import csv
import json
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.assessment import full_result
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.related import RelatedStations
from fieldapp.storage.survey import Survey
from tests import crew_page
from tests.soundings import DATA, FIELD

MORNING = datetime.fromisoformat("2024-05-14 09:00")
X_M = np.arange(40) * 10.0
GROUND_NT = 50_000 + 60 / (1 + ((X_M - 200) / 50) ** 2)
ROVER_S = 600 + 47.0 * np.arange(40)
BASE_S = np.arange(0, 3600, 20.0)


def daily_nt(seconds):
    return 25 * np.sin(np.asarray(seconds) / 2500)


def write(name, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path(name).write_text("\n".join([header, *rows]) + "\n")
    return name


def clock(seconds, start, form):
    return [(start + timedelta(seconds=second)).strftime(form) for second in seconds]


def rover(start=MORNING, form="%Y-%m-%d %H:%M:%S", variation=daily_nt):
    field_nt = (GROUND_NT + variation(ROVER_S)).round(2)
    return write("rover.csv", "x_m,time,field_nt", X_M, clock(ROVER_S, start, form), field_nt)


def base(
    start=MORNING, form="%Y-%m-%d %H:%M:%S", seconds=BASE_S, variation=daily_nt, name="base.csv"
):
    field_nt = (49_000 + variation(seconds)).round(2)
    return write(name, "time,nT", clock(seconds, start, form), field_nt)


def error_nt(station):
    """Apart from a constant."""
    return np.ptp([reading["corrected_nt"] for reading in station["readings"]][:40] - GROUND_NT)


def codes(reading):
    return [flag["code"] for flag in reading["flags"]]


def flagged(station, code):
    return [at for at, reading in enumerate(station["readings"]) if code in codes(reading)]


def test_the_base_is_subtracted_and_only_the_rover_listed(stations):
    (station,) = stations("qc", rover(), "--base", base())
    assert error_nt(station) < 0.03
    assert (station["verdict"], station["correction"]) == ("ok", "base")


def test_a_base_serves_as_another_source(stations):
    walked, logged = stations("qc", rover(), base())
    assert error_nt(walked) < 0.03
    assert (logged["role"], logged["verdict"]) == ("base", "ok")


@pytest.mark.parametrize("way", ["together", "later", "separately", "merged"])
def test_a_base_serves_in_a_survey(run, stations, way):
    run("import", "day.sqlite", rover(), *(["--base", base()] if way == "together" else []))
    if way == "later":
        run("import", "day.sqlite", rover(), "--base", base())
    elif way == "separately":
        run("import", "day.sqlite", base())
    elif way == "merged":
        run("import", "other.sqlite", base())
        run("merge", "day.sqlite", "other.sqlite")
    (station,) = [station for station in stations("qc", "day.sqlite") if station["role"] == "rover"]
    assert error_nt(station) < 0.03


@pytest.mark.parametrize("rover_form", ["%d.%m.%Y %H:%M:%S", "%H%M%S"])
@pytest.mark.parametrize("base_form", ["%Y-%m-%dT%H:%M:%S", "%H:%M:%S"])
@pytest.mark.parametrize("minute", [35, 55])
def test_a_survey_across_midnight(stations, rover_form, base_form, minute):
    start = MORNING.replace(hour=23, minute=minute)
    (station,) = stations("qc", rover(start, rover_form), "--base", base(start, base_form))
    assert (error_nt(station) < 0.03, station["verdict"]) == (True, "ok")


@pytest.mark.parametrize("spiked", [[0], [50], [50, 51, 52], [178, 179]])
def test_the_spikes_of_the_base_are_named_and_left_out(stations, spiked):
    def variation(seconds):
        return daily_nt(seconds) + 80 * np.isin(seconds, BASE_S[spiked])

    walked, logged = stations("qc", rover(), base(variation=variation))
    assert flagged(logged, "spike") == spiked
    assert (error_nt(walked) < 0.03, walked["verdict"]) == (True, "ok")


def test_a_storm_is_flagged_where_it_rages_and_still_subtracted(stations):
    def storm_nt(seconds):
        return 40 * np.sin((seconds - 1800) / 100) * (seconds > 1800)

    (station,) = stations("qc", rover(variation=storm_nt), "--base", base(variation=storm_nt))
    assert set(range(26, 40)) <= set(flagged(station, "storm")) <= set(range(22, 40))
    assert error_nt(station) < 0.5


def test_readings_past_the_base_and_in_its_gap_are_flagged(stations):
    seconds = BASE_S[(BASE_S <= 800) | ((BASE_S >= 1600) & (BASE_S <= 2000))]
    (station,) = stations("qc", rover(), "--base", base(seconds=seconds))
    assert flagged(station, "outside_base") == [*range(5, 21), *range(31, 40)]


def test_a_restarted_base_leaves_no_step(stations):
    halves = [base(seconds=part, name=f"{n}.csv") for n, part in enumerate(np.split(BASE_S, [80]))]
    station = stations("qc", rover(), *halves)[0]
    assert (error_nt(station) < 0.3, len(station["base_stations"])) == (True, 2)


def test_a_base_of_another_day_is_not_applied(stations):
    (station,) = stations("qc", rover(), "--base", base(MORNING - timedelta(days=1)))
    assert codes(station) == ["base_misses"]
    assert "2024-05-13 09:00" in station["flags"][0]["message"]
    assert all(reading["corrected_nt"] == reading["field_nt"] for reading in station["readings"])


def test_a_wrong_base_file_is_refused_by_name(run):
    assert "gone.csv: there is no such" in run("qc", rover(), "--base", "gone.csv", status=1).stderr
    assert "a rover's file" in run("qc", base(), "--base", rover(), status=1).stderr
    untimed = write("untimed.csv", "field_nt", [50_000, 50_001])
    assert "column of times" in run("qc", rover(), "--base", untimed, status=1).stderr


def test_with_no_base_the_field_stands_and_the_station_is_usable(stations):
    (station,) = stations("qc", DATA / "reference" / "profile_mag.csv")
    assert (station["method"], station["verdict"], codes(station)) == ("mag", "ok", ["no_base"])
    assert all(
        reading["corrected_nt"] == reading["field_nt"] and reading["used"]
        for reading in station["readings"]
    )


@pytest.mark.parametrize("is_timed", [True, False])
def test_returns_to_a_tie_take_out_the_drift(stations, is_timed):
    order = [0, *range(1, 20), 0, *range(20, 40), 0]
    seconds = np.arange(len(order)) ** (1.3 if is_timed else 1) * 30
    drift_nt = np.interp(seconds, seconds[[0, 20, -1]], [0, 18, 7])
    times = clock(seconds.round(), MORNING, "%H:%M:%S") if is_timed else [""] * len(order)
    path = write("tied.csv", "x_m,time,field_nt", X_M[order], times, GROUND_NT[order] + drift_nt)
    (station,) = stations("qc", path)
    assert [reading["corrected_nt"] for reading in station["readings"]] == pytest.approx(
        GROUND_NT[order], abs=0.02
    )
    assert (station["correction"], station["verdict"]) == ("tie", "ok")


@pytest.mark.parametrize("order", [[30, *range(40), 30], [*range(40), *range(38, -1, -1)]])
def test_a_tie_amid_the_profile_and_a_walk_there_and_back(stations, order):
    field_nt = GROUND_NT[order] + np.linspace(0, 45, len(order))
    (station,) = stations("qc", write("tied.csv", "x_m,field_nt", X_M[order], field_nt))
    corrected_nt = [reading["corrected_nt"] for reading in station["readings"]]
    assert corrected_nt == pytest.approx(GROUND_NT[order], abs=0.01)
    assert station["verdict"] == "ok"


def test_the_late_repeat_of_a_spike_is_no_tie(stations):
    field_nt = [*(GROUND_NT + 150 * (X_M == 50)), GROUND_NT[5]]
    (station,) = stations("qc", write("a.csv", "x_m,field_nt", [*X_M, 50], field_nt))
    assert (station["correction"], flagged(station, "outlier")) == ("none", [5])
    assert station["readings"][5]["superseded"]


def test_a_spike_on_a_sharp_anomaly_gives_way_to_its_repeat(stations):
    field_nt = 52_000 + np.array([318, 326, 341, 370, 424, 925, 636, 572, 366, 220, 200, 525])
    (station,) = stations("qc", write("a.csv", "x_m,field_nt", [*X_M[:11], 50], field_nt))
    assert [at for at, reading in enumerate(station["readings"]) if not reading["used"]] == [5]
    assert station["verdict"] == "ok"


def test_a_spike_stands_out_of_an_area(stations):
    east_m, north_m = np.mgrid[0:100:10, 0:100:10].reshape(2, -1)
    field_nt = 50_000 + 90 * np.exp(-((east_m - 60) ** 2 + (north_m - 60) ** 2) / 800)
    field_nt[22] += 120
    (station,) = stations("qc", write("area.csv", "x_m,y_m,field_nt", east_m, north_m, field_nt))
    assert [at for at, reading in enumerate(station["readings"]) if reading["flags"]] == [22]


@pytest.mark.parametrize("x_m", [[0], [0, 10, 20], [0, 3, 10, 12, 30, 31, 200, 210, 213, 230]])
def test_few_points_and_gaps_get_a_result(stations, x_m):
    (station,) = stations("interpret", write("few.csv", "x_m,field_nt", x_m, [50_000] * len(x_m)))
    assert station["bodies"] == []


def test_a_base_has_no_bodies(stations):
    assert stations("interpret", base())[0]["bodies"] == []


def test_the_package_reads_back(run, stations):
    run("export", rover(), "--base", base(), "--out", "day", "--format", "csv")
    walked, logged = stations("qc", next(Path("day").glob("*readings.csv")))
    assert (error_nt(walked) < 0.03, len(logged["readings"])) == (True, len(BASE_S))


def judged(station, *others):
    fit = FitOptions(fits=False, related=RelatedStations([station, *others]))
    return full_result(get_method("mag").assess(station, fit)).to_dict()


@pytest.mark.parametrize(
    ("values", "verdict", "expected"),
    [
        ({"quality": 99}, "ok", []),
        ({"quality": 59}, "check", ["poor_signal"]),
        ({"quality": 90}, "redo", ["poor_signal"]),
        ({"status": 0x80, "error_nt": 0.02}, "ok", []),
        ({"status": 0x84}, "check", ["poor_signal"]),
        ({"status": 0x80, "error_nt": 3.0}, "check", ["poor_signal"]),
        ({"status": 0xC0}, "check", ["low_supply"]),
        ({"status": 0x20}, "redo", ["poor_signal"]),
        ({"field_nt": 0.0}, "redo", ["field_range"]),
    ],
)
def test_what_a_reading_says_of_itself(values, verdict, expected):
    reading = Reading({"x_m": 0.0}, {"field_nt": 50_000.0, **values}, Origin())
    (report,) = judged(Station("mag", "1", readings=(reading,)))["readings"]
    assert (report["verdict"], codes(report)) == (verdict, expected)


def logged(seconds, field_nt, positions, slow_s=0.0, has_fix=False):
    true, given = (clock(seconds - by, MORNING, "%Y-%m-%dT%H:%M:%SZ") for by in (0, slow_s))
    return tuple(
        Reading(position, {"field_nt": nt}, Origin(gnss_utc=fix if has_fix else None), utc=utc)
        for position, nt, fix, utc in zip(positions, field_nt, true, given, strict=True)
    )


@pytest.mark.parametrize(("slow_s", "has_fix"), [(0, False), (400, True)])
def test_two_devices_are_matched_by_the_best_clock_they_share(slow_s, has_fix):
    record = logged(BASE_S, 49_000 + daily_nt(BASE_S), [{}] * len(BASE_S), slow_s, has_fix)
    still = Station("mag", "B", setup={"role": "base"}, readings=record)
    walk = logged(ROVER_S, GROUND_NT + daily_nt(ROVER_S), [{"x_m": x} for x in X_M], 0, has_fix)
    walked = Station("mag", "1", readings=walk)
    assert error_nt(judged(walked, still)) < 0.01
    # The base's latest minutes are still on their way.
    assert judged(walked, replace(still, readings=record[:115]))["verdict"] == "ok"


def test_a_base_that_arrives_during_the_walk_is_taken_up(tmp_path):
    path, now = tmp_path / "day.sqlite", datetime.now(UTC)
    record = tuple(
        Reading({}, {"field_nt": 49_000.0}, Origin(), utc=str(now + timedelta(minutes=by)))
        for by in (-1, 5)
    )
    with closing(Workday("rover", find_simulator)) as day:
        session = day.begin(StationRequest(path, "mag", EquipmentConfig(), "1"))
        session.type_in("50000")
        assert full_result(session.view.assessment).to_dict()["correction"] == "none"
        crew_page.write(path, Station("mag", "B", setup={"role": "base"}, readings=record))
        session.do_idle_work()
        assert full_result(session.view.assessment).to_dict()["base_stations"] == ["B"]


def test_the_crew_page_shows_the_rover_and_the_base(run):
    run("import", "day.sqlite", rover(), "--base", base())
    with Survey(Path("day.sqlite")) as survey:
        ids = [header.id for header in survey.headers()]
    with crew_page.serving("day.sqlite") as client:
        client.settled()
        walked, still = (client.get(f"/api/stations/{station_id}") for station_id in ids)
    assert (len(walked["readings"]), len(still["readings"])) == (len(X_M), len(BASE_S))
    assert "daily variation is left in" not in json.dumps(walked)


def test_the_demo_works_a_day_and_finds_the_dyke(run):
    for station in json.loads(run("demo", "mag", "--json").stdout)["stations"]:
        (body,) = station["bodies"]
        assert (body["x_m"], body["top_m"]) == pytest.approx((100, 12), rel=0.1)
        assert station["verdict"] == "ok"


def test_typed_readings_get_their_verdicts_at_once(run):
    arguments = ("--method", "mag", "--instrument", "manual", "--station", "1", "--plain", "--json")
    typed = "50012,5\n50 013\n50013 90\n50013 99\n"
    lines = run("acquire", "day.sqlite", *arguments, typed=typed).stdout.splitlines()
    first, grouped, lost, again = map(json.loads, lines)
    assert (first["x_m"], first["corrected_nt"], "error" in grouped) == (0, 50012.5, True)
    assert [(result["x_m"], result["verdict"]) for result in (lost, again)] == [
        (10, "redo"),
        (10, "ok"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Пикет;Время;Т, нТл\n0;9:00:00;50000,5\n10;9:01:00;50001,5\n",
        "distancia (m)\thora\tcampo total (gammas)\n0\t0900\t50000.5\n10\t0901\t50001.5\n",
        "x,F (uT)\n0,50.0005\n10,50.0015\n",
    ],
)
def test_tables_in_other_words(stations, text):
    Path("line.txt").write_text(text)
    readings = stations("qc", "line.txt")[0]["readings"]
    assert [(reading["x_m"], reading["field_nt"]) for reading in readings] == [
        (0, 50000.5),
        (10, 50001.5),
    ]


def test_the_captured_lines_of_a_gsm19_are_a_base(stations):
    times = clock(BASE_S, MORNING, "%H%M%S.0")
    lines = [f"{at}  {49_000 + nt:.2f} 99" for at, nt in zip(times, daily_nt(BASE_S), strict=True)]
    Path("capture.txt").write_text("\r\n".join(["3.4 99", *lines]))
    assert error_nt(stations("qc", rover(), "--base", "capture.txt")[0]) < 0.03


def test_a_column_of_the_base_beside_the_field(stations):
    columns = X_M, GROUND_NT + daily_nt(ROVER_S), 49_000 + daily_nt(ROVER_S)
    assert error_nt(stations("qc", write("a.csv", "x_m,field_nt,base_nt", *columns))[0]) < 0.01


@pytest.mark.skipif(not (FIELD / "mag").is_dir(), reason="The field files are absent.")
def test_cerritos_agrees_with_its_authors_except_on_the_spikes_of_the_base(stations):
    folder = FIELD / "mag"
    (station,) = stations(
        "qc", folder / "cerritos_rover.csv", "--base", folder / "cerritos_base.csv"
    )
    with (folder / "cerritos_corrected.csv").open() as file:
        theirs = list(csv.DictReader(file))
    agreeing = 0
    for day in ("2019-03-26", "2019-04-05"):
        pairs = [
            reading
            for reading in zip(station["readings"], theirs, strict=True)
            if day in reading[0]["time"]
        ]
        apart_nt = np.array([a["corrected_nt"] - float(b["diurnal_var_corr"]) for a, b in pairs])
        agreeing += (abs(apart_nt - np.median(apart_nt)) < 1).sum()
    assert agreeing >= 0.9 * len(theirs)
    first_day = station["readings"][:83]
    assert np.ptp([float(reading["diurnal_var"]) for reading in theirs[:83]]) > 40
    assert np.ptp([reading["field_nt"] - reading["corrected_nt"] for reading in first_day]) < 10
    assert sum(reading["verdict"] != "ok" for reading in station["readings"]) <= 3
