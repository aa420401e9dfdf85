import asyncio
import contextlib
import csv
import gc
import os
import signal
import subprocess
import sys
import weakref
from dataclasses import replace

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.core.settings import EquipmentConfig
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm
from simulators.catalogue import Scenario, start
from tests.drivers.script import eventually
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import operating

LOOPBACK = "socket://127.0.0.1:0"


@pytest.fixture
def station_request(tmp_path):
    return StationRequest(tmp_path / "hill.sqlite", "ves", EquipmentConfig(), "VES 1", "1")


def on(station_request, meter, running, **setup):
    return replace(
        station_request, config=EquipmentConfig(instrument=meter, port=running.url), setup=setup
    )


async def take(operator, *spacings, factor=1.0):
    for spacing in spacings:
        count = len(operator.controller.view.station.readings)
        await operator.enter(typed(H_EARTH, spacing, factor))
        await operator.until(lambda: len(operator.controller.view.station.readings) > count)  # noqa: B023
        await operator.sees(f" {count + 1} ")


async def test_from_the_form_through_the_meter_to_an_export_that_matches_the_earth(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    earth = Earth((40.0, 400.0, 20.0), (3.0, 25.0))
    with start("sas1000", LOOPBACK, Scenario(earth, speed=500)) as running:
        async with operating() as operator:
            await operator.press(*"hill", "down", "down", "right")
            await operator.sees("Port")
            await operator.press("down")
            await operator.enter(running.url)
            await operator.sees("NEXT AB/2 1.5 m")
            assert running.readings_started == 0
            for _spacing in PLAN:
                await operator.measure()
            await operator.sees("The plan is done")
            assert "K  3 layers" in operator.screen
            assert "Deep enough" in operator.screen
            await operator.press("f5")
            await operator.sees("(*) the whole survey")
            await operator.press("enter")
            await operator.sees("Exported to")

    folder = tmp_path / "hill-export"
    words = (folder / "hill.dat").read_text(encoding="cp1251").split("\n", 3)[3].split()
    ab2_m, rhoa = (list(map(float, part)) for part in (words[:17], words[19:]))
    ideal = apparent_resistivity_ohmm(earth, [(-x, x, -x / 100, x / 100) for x in ab2_m])
    # On the steep fall, the real MN alone reads 4 % above a vanishing one.
    assert rhoa == pytest.approx(ideal, rel=0.05)
    rows = list(
        csv.DictReader(min(folder.glob("*.csv")).read_text(encoding="utf-8-sig").splitlines())
    )
    true = apparent_resistivity_ohmm(earth, [position.electrodes for position in PLAN])
    assert [float(row["rhoa_ohmm"]) for row in rows] == pytest.approx(true, rel=0.02)


async def test_a_bad_reading_is_named_and_can_be_mended_in_every_way(station_request):
    async with operating(station_request) as operator:
        await take(operator, *PLAN[:4])
        await take(operator, PLAN[4], factor=10)
        await operator.sees("decimal slip")
        assert "REDO" in operator.screen
        assert "NEXT AB/2 9 m  MN/2 0.5 m  Again" in operator.screen
        for keys, words in [
            (["o"], "kept"),
            (["o"], "REDO"),
            (["x", *"cow", "enter"], "Struck out. cow"),
            (["u"], "REDO"),
            (["s"], "NEXT AB/2 15 m"),
            (["i", *"12", "enter"], "NEXT AB/2 12 m"),
            (["up", "r"], "NEXT AB/2 6 m"),
            (["n", *"[b]wet", "enter"], "Note: [b]wet"),
            (["c", "ctrl+u", *"6.1", "enter"], "AB/2 6.1 m"),
            (["f4", *"[/]<b>", "enter"], "line 1 | [/]<b>"),
            (["f2"], "Depth, m"),
            (["escape", "f1"], "its readings are typed in"),
        ]:
            await operator.press(*keys)
            await operator.sees(words)


async def test_a_mistyped_reading_comes_back_to_be_mended(station_request):
    async with operating(station_request) as operator:
        await operator.enter("41.3 2oo")
        await operator.sees("'2oo' is not a number")
        await operator.press("backspace", "backspace")
        await operator.enter("00")
        await operator.sees(" 1 saved")


async def test_next_station_the_line_and_resuming(station_request):
    async with operating(station_request) as operator:
        await take(operator, *PLAN[:3])
        await operator.press("g", "enter")
        await operator.sees("line 1 | VES 2")
        await take(operator, PLAN[0])
        await operator.press("f3")
        await operator.sees("o VES 1 + VES 2")
        await operator.press("up", "w")
        await operator.sees("NEXT AB/2 6 m")
        await take(operator, PLAN[3])
    async with operating() as operator:
        await operator.sees("Resume the survey")
        await operator.press("enter")
        await operator.sees("NEXT AB/2 9 m")


async def test_a_closed_screen_leaves_none_of_its_drawing_in_memory(station_request):
    def is_forgotten():
        gc.collect()
        return drawing() is None

    async with operating(station_request) as operator:
        await operator.press("f4")
        await operator.sees("Correct this station")
        drawing = weakref.ref(operator.app.screen.query_one("#title")._styles_cache)
        await operator.press("escape")
        await operator.until(is_forgotten)


async def test_a_start_that_fails_shows_the_form_to_mend_it(station_request):
    async with operating(replace(station_request, setup={"weak_mv": "x"}), sign="'x'") as operator:
        assert "Weak under, mV" in operator.screen
        await operator.press(*["down"] * 6)
        await operator.enter("5")
        await operator.sees("NEXT")


async def test_a_wrong_port_is_explained_and_the_old_one_comes_back(station_request):
    with start("sas1000", LOOPBACK, Scenario(speed=500)) as running:
        async with operating(on(station_request, "sas1000", running)) as operator:
            await operator.press("f4", "up", "up")
            await operator.enter("no-such-port")
            await operator.sees("Nothing is connected at no-such-port")
            await operator.press("escape")
            await operator.sees("NEXT")
            await operator.measure()


@pytest.mark.parametrize("size", [(80, 24), (160, 50)])
async def test_russian_with_its_own_letter_keys_and_the_switch_to_english(station_request, size):
    async with operating(station_request, "ru", size) as operator:
        await take(operator, *PLAN[:4])
        await take(operator, PLAN[4], factor=10)
        await operator.sees("запятая")
        assert "F1" in operator.screen.splitlines()[-1]
        await operator.press("Ы")
        await operator.sees("AB/2 15 м")
        await operator.press("f7", "f8")
        await operator.sees("decimal")
        assert operator.app.theme == "sunlight"


async def test_the_linux_console_gets_no_braille(station_request, monkeypatch):
    monkeypatch.setenv("TERM", "linux")
    monkeypatch.delenv("WT_SESSION", raising=False)
    async with operating(station_request) as operator:
        await take(operator, *PLAN[:4])
        assert "▄" in operator.screen
        assert not any("\u2800" <= letter <= "\u28ff" for letter in operator.screen)


@pytest.mark.parametrize("screen", [[], ["f1"], ["f2"]])
async def test_esc_stops_the_current_from_any_screen(station_request, screen):
    with start("lippmann", LOOPBACK, Scenario(speed=3)) as running:
        async with operating(on(station_request, "lippmann", running, stacks="99")) as operator:
            await operator.press("space")
            await operator.until(lambda: running.transmitting)
            await operator.press(*screen)
            await operator.sees("CURRENT ON")
            await operator.press("escape")
            await operator.sees("lippmann off")
            assert not running.transmitting
            assert operator.controller.view.station.readings == ()


async def test_a_meter_without_a_stop_is_not_called_off_and_its_reading_is_kept(station_request):
    with start("sas1000", LOOPBACK, Scenario(speed=2)) as running:
        async with operating(on(station_request, "sas1000", running)) as operator:
            await operator.press("space")
            await operator.until(lambda: running.transmitting)
            await operator.press("escape")
            await operator.sees("CURRENT UNKNOWN")
            await operator.sees(" 1 saved")


async def test_a_held_key_takes_one_reading_and_other_keys_wait(station_request):
    from textual.events import Key

    with start("sas1000", LOOPBACK, Scenario(speed=8)) as running:
        async with operating(on(station_request, "sas1000", running)) as operator:
            await operator.press("space")
            await operator.until(lambda: running.transmitting)
            operator.app.post_message(Key("s", "s"))
            for _repeat in range(70):
                operator.app.post_message(Key("space", " "))
                await asyncio.sleep(0.03)
            await asyncio.sleep(0.5)
            await operator.sees("NEXT AB/2 3 m")
            assert running.readings_started == 1


@pytest.mark.posix
@pytest.mark.parametrize("way_out", [b"q", b"\x03", "SIGTERM", "SIGHUP", "terminal gone"])
def test_every_way_out_of_the_real_program_stops_the_current(station_request, way_out):
    keyboard, terminal = os.openpty()
    os.set_blocking(keyboard, False)
    seen = bytearray()

    def shown(words):
        with contextlib.suppress(BlockingIOError):
            seen.extend(os.read(keyboard, 65536))
        return words in seen

    with start("lippmann", LOOPBACK) as running:
        command = [
            sys.executable,
            "-m",
            "fieldapp",
            "acquire",
            station_request.survey,
            "--method",
            "ves",
        ]
        command += [
            "--instrument",
            "lippmann",
            "--port",
            running.url,
            "--station",
            "A",
            "--stacks",
            "99",
        ]
        child = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)
        try:
            eventually(lambda: shown(b"NEXT"))
            os.write(keyboard, b" ")
            eventually(lambda: shown(b"CURRENT ON") and running.transmitting)
            if isinstance(way_out, bytes):
                os.write(keyboard, way_out)
            elif way_out == "terminal gone":
                with open(os.devnull) as nothing:  # noqa: PTH123
                    os.dup2(nothing.fileno(), keyboard)
                child.send_signal(signal.SIGHUP)
            else:
                child.send_signal(getattr(signal, way_out))
            eventually(lambda: shown(b"Traceback") or child.poll() is not None)
            assert not running.transmitting
            assert child.returncode == 0 or way_out == "terminal gone"
            assert list(station_request.survey.parent.iterdir()) == [station_request.survey]
        finally:
            child.kill()
            child.wait()
            os.close(keyboard)
            os.close(terminal)


async def test_a_remark_on_opening_a_station_stays_until_the_next_action(
    station_request, monkeypatch
):
    begin = Workday.begin

    def with_a_remark(day, station_request):
        session = begin(day, station_request)
        day.remarks = ["Something was set aside."]
        return session

    monkeypatch.setattr(Workday, "begin", with_a_remark)
    async with operating(station_request) as operator:
        await operator.sees("Something was set aside.")
        await take(operator, PLAN[0])
        await operator.until(lambda: "set aside" not in operator.screen)
