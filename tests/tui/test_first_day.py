"""What a newcomer meets: the bare form, and each method's first screen."""

import asyncio

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.i18n import set_language
from fieldapp.core.plot import Axis, Plot, PlotLabel, Raster
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.tui.screens import setup_form as form
from fieldapp.tui.screens.station_texts import key_rows
from fieldapp.tui.widgets.raster import labelled_ticks, raster_lines
from tests.tui.driving import operating

KEYBOARD = EquipmentConfig(instrument=MANUAL)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", NAMES)
def test_every_method_starts_from_the_bare_form(name):
    async def work():
        async with operating() as operator:
            await operator.press("down", *["right"] * NAMES.index(name), "enter")
            await operator.sees("NEXT")
            station = operator.controller.view.station
            assert (station.method, station.name) == (
                name,
                get_method(name).fieldwork.first_station().name,
            )
            assert ("electrode" in operator.screen) == (name in {"ves", "sp"})
            await operator.press("f1")
            await operator.sees("skip this position")
            assert "current" not in operator.screen.lower()

    asyncio.run(work())


@pytest.mark.parametrize("name", NAMES)
def test_no_setting_takes_a_key_of_the_form(name, tmp_path):
    method = get_method(name)
    instruments = [MANUAL, *(info.name for info in method.fieldwork.instruments())]
    keys = {setting.key for info in instruments for setting in method.fieldwork.settings(info)}
    assert keys & set(form.request_texts(StationRequest(tmp_path, name, KEYBOARD, ""))) == set()


@pytest.mark.parametrize("language", ["en", "ru"])
@pytest.mark.parametrize("name", NAMES)
def test_a_setting_s_label_ends_before_its_field(name, language):
    set_language(language)
    method = get_method(name)
    instruments = [MANUAL, *(info.name for info in method.fieldwork.instruments())]
    labels = {setting.label for info in instruments for setting in method.fieldwork.settings(info)}
    assert [label for label in labels if len(label) > 21] == []


@pytest.mark.parametrize(("name", "language"), [("sp", "en"), ("soil", "ru")])
async def test_a_long_question_leaves_room_for_its_answer(name, language, tmp_path):
    async with operating(
        StationRequest(tmp_path / "a.sqlite", name, KEYBOARD, "1"), language
    ) as operator:
        await operator.press("i", *"123 456 789")
        await operator.sees("123 456 789")
        last_word = (
            get_method(name)
            .fieldwork.position_hint(operator.controller.view.station.setup)
            .split()[-1]
        )
        assert f"{last_word}:" in operator.screen


async def test_the_way_to_the_next_position_is_never_cut_off(tmp_path):
    (tmp_path / "plan.csv").write_text("x_m,ab2_m,mn2_m\n10960,50,10\n10980,50,10\n11000,50,10\n")
    station_request = StationRequest(
        tmp_path / "a.sqlite", "ves", KEYBOARD, "1", plan=tmp_path / "plan.csv"
    )
    async with operating(station_request, "ru") as operator:
        await operator.sees("+10970")


def test_space_after_the_plan_is_no_failure(tmp_path):
    station_request = StationRequest(
        tmp_path / "day.sqlite", "mag", KEYBOARD, "1", "1", {"pickets": "2"}
    )

    async def work():
        async with operating(station_request) as operator:
            await operator.press("s", "s")
            await operator.sees("The plan is done")
            await operator.enter("52000")
            await operator.sees("Insert a position")
            assert "FAILED" not in operator.screen

    asyncio.run(work())


@pytest.mark.parametrize("language", ["en", "ru"])
@pytest.mark.parametrize("has_memory", [False, True])
def test_the_key_bar_fits_and_offers_a_download_where_there_is_one(language, has_memory):
    set_language(language)
    rows = key_rows(True, True, has_memory, None)
    assert max(len("  ".join(map(" ".join, row))) for row in rows) < 80
    assert ("D" in dict(rows[1]), "F1" in dict(rows[1])) == (has_memory, True)


def test_an_axis_shortens_all_its_thousands_or_none():
    assert list(labelled_ticks(Axis("nT", 52000, 52010), 3).values()) == ["52000", "52005", "52010"]
    assert list(labelled_ticks(Axis("Hz", 0, 20000), 3).values()) == ["0", "10k", "20k"]


def test_an_axis_that_counts_has_only_whole_numbers():
    assert list(labelled_ticks(Axis("Plot", 0.5, 2.5, counts=True), 12).values()) == ["1", "2"]


def test_a_map_names_its_places_on_the_side_that_has_room():
    axis = Axis("m", 0, 100)
    marks = (PlotLabel(10, 50, "T1"), PlotLabel(100, 80, "T2"))
    plot = Plot(axis, axis, raster=Raster([[1, 2], [3, 4]], axis), marks=marks, is_map=True)
    drawn = "\n".join(line.plain for line in raster_lines(plot, 80, 20, colour=False))
    assert "oT1" in drawn
    assert "T2o" in drawn
