"""The KAN-EMM through the real driver and log: live, and from its memory."""

import json
import re
from dataclasses import replace

import pytest

from fieldapp.core.settings import EquipmentConfig
from fieldapp.physics.dc.layered import Earth
from fieldapp.storage.survey import Survey
from simulators.catalogue import Scenario, start
from tests.drivers.script import Script
from tests.tui.driving import operating

LOOPBACK = "socket://127.0.0.1:0"
PLAIN = Scenario(Earth((100.0,), ()), speed=1000, stored_records=1, model={"conductors": []})
ROWS = 102


@pytest.fixture
def receiver():
    with start("kan-emm", LOOPBACK, PLAIN) as running:
        yield running


@pytest.fixture
def download(run):
    def download(url, *options, survey="a.sqlite", status=0):
        command = ["download", survey, "--instrument", "kan-emm", "--port", url]
        return run(*command, *options, status=status)

    return download


def tallies(result):
    return [
        (station["added"], station["known"]) for station in json.loads(result.stdout)["stations"]
    ]


def memory(*rows):
    lines = [f"ROW 2024-06-01T09:00:{second:02}Z {row}\n" for second, row in enumerate(rows)]
    return Script((b"ID?\n", b"ID KAN\n"), (b"DUMP?\n", "".join([*lines, "END\n"]).encode()))


def resistivities(station):
    return {
        reading["x_m"]: reading["rho_eff_ohmm"]
        for reading in station["readings"]
        if reading["rho_eff_ohmm"]
    }


def test_a_download_gives_the_earth_and_a_second_adds_nothing(download, stations, receiver):
    assert tallies(download(receiver.url, "--json")) == [(ROWS, 0)]
    assert tallies(download(receiver.url, "--json", "--set", "cable=A2B2")) == [(0, ROWS)]
    (station,) = stations("qc", "a.sqlite")
    assert resistivities(station)[300] == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize(
    ("fault", "status", "words", "came"),
    [("unplug", 1, "What came is saved", 36), ("garbled", 0, "Row 37 is damaged", ROWS - 1)],
)
def test_a_broken_download_is_made_whole_by_the_next(
    download, stations, receiver, fault, status, words, came
):
    receiver.inject(fault)
    assert words in download(receiver.url, status=status).stderr
    assert tallies(download(receiver.url, "--json")) == [(ROWS - came, came)]
    download(receiver.url, survey="b.sqlite")
    (mended,), (whole,) = stations("qc", "a.sqlite"), stations("qc", "b.sqlite")
    assert resistivities(mended) == resistivities(whole)
    assert mended["verdict"] == whole["verdict"]


def test_a_row_not_understood_is_reported_and_its_bytes_are_kept(download, tmp_path):
    with memory("PR 1 PK 40 HY F 312.5 AMP 5 DEV 1", "BATTERY LOW") as script:
        (unread,) = json.loads(download(script.url, "--json").stdout)["unread"]
    assert (unread["row"], unread["text"].endswith("BATTERY LOW")) == (2, True)
    assert b"BATTERY LOW" in (tmp_path / "a.sqlite").read_bytes()


def test_profiles_lie_a_step_apart_and_each_has_its_own_sensor(download, tmp_path):
    rows = [f"PR {row} F 625 AMP 5 DEV 1" for row in ("2 PK 40 HY", "2 PK 40 MN", "4 PK 40 HZ")]
    with memory(*rows) as script:
        download(script.url, "--line", "2", "--set", "along_m=-100", "--set", "cable=A2B2")
    with Survey(tmp_path / "a.sqlite") as survey:
        found = [
            (
                station.name,
                station.setup["along_m"],
                station.setup["sensor"],
                station.setup["frequency_hz"],
            )
            for station in survey.stations()
        ]
    assert found == [("A2B2/2", -100, "mn", 625), ("A2B2/4", 0, "coil", 625)]


def test_an_empty_memory_says_so(download):
    with memory() as script:
        assert "memory is empty" in download(script.url).stderr


@pytest.mark.parametrize("sensor", [{}, {"sensor": "mn", "mn_m": "20", "coil_mv_per_nt": "20"}])
def test_live_readings_give_the_earth(run, stations, receiver, sensor):
    command = ["acquire", "a.sqlite", "--method", "cable", "--instrument", "kan-emm"]
    options = [f"--set={key}={value}" for key, value in sensor.items()]
    run(*command, "--port", receiver.url, "--station", "1", *options, typed="\n" * 4)
    found = resistivities(stations("qc", "a.sqlite")[0])
    assert found == pytest.approx({-500: 100, -480: 100}, rel=0.05)


def test_listen_tries_the_profile(run, receiver):
    command = ["listen", "--port", receiver.url, "--out", "bytes", "--profile", "kan-emm"]
    result = run(*command, "--send", r"READ?\n", "--seconds", 1.5)
    assert "-> reading amplitude_v=" in result.stdout


@pytest.mark.parametrize("line", ["1", ""])
async def test_the_key_downloads_into_the_station_on_the_screen(order, receiver, line):
    config = EquipmentConfig(instrument="kan-emm", port=receiver.url)
    async with operating(
        replace(order, method="cable", config=config, station="1", line=line)
    ) as operator:
        receiver.inject("unplug")
        for words in ("What came is saved", f"added {ROWS - 36}, in the survey already 36"):
            await operator.press("d")
            await operator.sees(words)
            await operator.sees("Esc back")
            await operator.press("escape")
        await operator.sees(f"{ROWS} saved")
        assert len(operator.controller.view.station.readings) == ROWS


async def test_the_key_says_so_where_there_is_no_memory(order):
    async with operating(order) as operator:
        await operator.press("d")
        await operator.sees("stores no records")


async def test_esc_stops_a_download_and_keeps_what_came(order):
    with start("kan-emm", LOOPBACK, replace(PLAIN, speed=1, stored_records=100)) as slow:
        config = EquipmentConfig(instrument="kan-emm", port=slow.url)
        async with operating(
            replace(order, method="cable", config=config, station="1")
        ) as operator:
            await operator.press("d")
            await operator.until(lambda: re.search("Downloading [1-9]", operator.screen))
            await operator.press("escape")
            await operator.sees("The download was stopped. What came is saved.")
            await operator.sees("Esc back")
            assert operator.controller.view.station.readings
