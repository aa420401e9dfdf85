"""Keys that a crew presses in good faith, and that must not cost it a reading."""

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.settings import EquipmentConfig
from simulators.catalogue import Scenario, start
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import operating

DRY_SAND = Scenario(H_EARTH, speed=1000, faults=("open-circuit",), fault_rate=1.0)


@pytest.fixture
def hill(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "hill.sqlite"


@pytest.fixture
def dry_meter():
    with start("sas1000", "socket://127.0.0.1:0", DRY_SAND) as running:
        yield running.url


async def read_once_and_fail(operator):
    await operator.enter(typed(H_EARTH, PLAN[0]))
    await operator.sees("NEXT AB/2 3 m")
    await operator.press("space")
    await operator.sees("FAILED")


@pytest.mark.parametrize("key", "rxock")
async def test_a_key_under_a_failure_spares_the_reading_before(hill, dry_meter, key):
    station_request = StationRequest(
        hill, "ves", EquipmentConfig(instrument="sas1000", port=dry_meter), "A"
    )
    async with operating(station_request) as operator:
        await read_once_and_fail(operator)
        before = operator.controller.view
        await operator.press(key)
        await operator.sees("Nothing was saved here")
        assert (operator.controller.view.station, operator.controller.view.step) == (
            before.station,
            before.step,
        )
        assert "Enter confirm" not in operator.screen


async def test_the_way_back_starts_where_the_failure_left_the_electrodes(hill, dry_meter):
    station_request = StationRequest(
        hill, "ves", EquipmentConfig(instrument="sas1000", port=dry_meter), "A"
    )
    async with operating(station_request) as operator:
        await read_once_and_fail(operator)
        await operator.press("down", "r")
        await operator.sees("NEXT AB/2 1.5 m  MN/2 0.5 m  Move A, B to 1.5 m")


def test_line_mode_repeats_the_position_that_failed(run, hill, dry_meter):
    meter = ["--instrument", "sas1000", "--port", dry_meter]
    lines = f"{typed(H_EARTH, PLAN[0])}\n\nr\n"
    result = run("acquire", hill, "--method", "ves", *meter, "--station", "A", typed=lines)
    asked = [part.split("  MN")[0] for part in result.stderr.split("NEXT ")[1:]]
    assert asked == ["AB/2 1.5 m", "AB/2 3 m", "AB/2 3 m", "AB/2 3 m"]


async def test_a_question_shows_only_the_keys_that_answer_it(hill):
    async with operating(StationRequest(hill, "ves", EquipmentConfig(), "A")) as operator:
        await operator.press("i")
        await operator.sees("Enter confirm  Esc cancel")
        assert "skip" not in operator.screen
        await operator.press("escape")
        await operator.sees("S skip")


async def test_leaving_a_station_names_what_is_left_to_redo(hill):
    async with operating(StationRequest(hill, "ves", EquipmentConfig(), "A")) as operator:
        await operator.enter("-380 20")
        await operator.sees("REDO")
        await operator.press("g")
        await operator.sees("'A' still has readings to redo: 1")


async def go_on_with(operator, *arrows):
    before = operator.controller.view.station.id
    await operator.press("g")
    await operator.sees("Next station")
    await operator.press("up", "up", "up", *arrows, "enter")
    await operator.until(lambda: operator.controller.view.station.id != before)
    await operator.sees("NEXT")
    return operator.controller.view.station


async def test_each_method_of_a_survey_keeps_its_own_count_and_set_up(hill):
    async with operating(StationRequest(hill, "sp", EquipmentConfig(), "SP 4", "7")) as operator:
        loop = await go_on_with(operator, "left")
        assert (loop.name, loop.line, loop.setup["ground"]) == ("Loop 0", "7", "baseline")
        sp = await go_on_with(operator, "right")
        assert (sp.name, sp.setup["direction"]) == ("SP 5", "back")
        assert (await go_on_with(operator)).setup["direction"] == "forward"
        # The profile after this one would be walked back, which is nothing to another method.
        mag = await go_on_with(operator, "right")
        assert (mag.name, mag.setup["direction"]) == ("Magnetics 1", "forward")


async def test_a_typed_name_outlasts_the_choice_of_a_method(hill):
    async with operating() as operator:
        await operator.press(*["down"] * 4, *"PK 12", "up", "up", "up", "right", "enter")
        await operator.sees("NEXT")
        station = operator.controller.view.station
        assert (station.method, station.name) == ("rmt", "PK 12")


@pytest.mark.parametrize(
    ("method", "asks"),
    [("ves", "Spacing for the map"), ("rmt", "Frequency for the map, Hz"), ("sp", None)],
)
async def test_the_line_screen_speaks_in_the_method_s_terms(hill, method, asks):
    async with operating(StationRequest(hill, method, EquipmentConfig(), "A", "1")) as operator:
        await operator.press("f3")
        await operator.sees("borehole")
        await operator.until(lambda: "│ A " in operator.screen)
        await operator.press("f1")
        await operator.sees("P, H and B")
        assert ("logged" in operator.screen) == (method == "ves")
        await operator.press("a")
        assert asks in operator.screen if asks else "Enter confirm" not in operator.screen


async def test_a_line_that_cannot_be_tied_keeps_its_section(hill):
    async with operating(StationRequest(hill, "soil", EquipmentConfig(), "A", "1")) as operator:
        for shown in ("0", "70", "0"):
            await operator.enter(shown)
        await operator.sees("3 saved")
        await operator.press("f3")
        await operator.sees("Statistics per plot")
        await operator.press("t")
        await operator.sees("Only VES")
        assert "Statistics per plot" in operator.screen
        assert "1/2  tied" not in operator.screen
