"""Importing through the real application."""

from dataclasses import fields

import pytest

from fieldapp.formats.options import ReadOptions
from fieldapp.storage.survey import Survey
from tests.tui.driving import operating

JOURNAL = "station,ab2_m,mn2_m,rhoa_ohmm\n[b]A,1.5,0.5,100\n[b]A,3,0.5,95\n[b]A,4.5,0.5,88\n"
# The apparent resistivity stands under the letter that means a resistance.
MISNAMED = "AB/2,R\n1.5,100\n3,95\n4.5,88\n6,80\n9,66\n15,51\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "journal.csv").write_text(JOURNAL)
    return tmp_path


async def choose(operator, name):
    await operator.press("f6")
    await operator.sees("Import a file into survey.sqlite")
    await operator.enter(name)


async def go_to(operator, key):
    while operator.app.focused.id != key:
        await operator.press("down")


def saved(folder):
    with Survey(folder / "survey.sqlite") as survey:
        return survey.stations()


async def test_a_new_survey_takes_a_file_once_and_the_form_offers_its_station(folder):
    async with operating() as operator:
        await choose(operator, "jour")
        await operator.sees("Ready. Stations: 1. Readings: 3.")
        assert "[b]A" in operator.screen
        assert not (folder / "survey.sqlite").exists()
        await operator.press("enter")
        await operator.sees("journal.csv is added")
        await operator.press("enter")
        await operator.sees("Ready.")
        await operator.press("enter")
        await operator.sees("nothing is added")
        await operator.press("escape")
        await operator.sees("Resume the survey")
        assert "[b]A" in operator.screen
        await operator.press("enter")
        await operator.sees(" 3 saved")
    assert [station.name for station in saved(folder)] == ["[b]A"]


async def test_a_misnamed_column_is_refused_reassigned_and_imported(folder, stations):
    (folder / "misnamed.csv").write_text(MISNAMED)
    async with operating() as operator:
        await choose(operator, "misnamed.csv")
        await operator.sees("REFUSED")
        assert "< resistance_ohm >" in operator.screen
        await operator.press("enter", "down", "left")
        await operator.sees("Ready.")
        assert "< rhoa_ohmm >" in operator.screen
        assert not (folder / "survey.sqlite").exists()
        await operator.press("enter")
        await operator.sees("is added")
    (station,) = stations("qc", "survey.sqlite")
    assert [reading["rhoa_ohmm"] for reading in station["readings"]] == [100, 95, 88, 80, 66, 51]


async def test_the_arrows_alone_find_a_file_in_a_folder(folder):
    (folder / "monday").mkdir()
    (folder / "monday" / "[red]hill.csv").write_text(JOURNAL)
    async with operating() as operator:
        await operator.press("f6")
        await operator.sees("monday")
        await operator.press("down", "enter")
        await operator.sees("[red]hill.csv")
        await operator.press("down", "enter")
        await operator.sees("Import [red]hill.csv into")


async def test_the_preview_follows_the_options(folder):
    (folder / "plain.csv").write_text("ab2_m,rhoa_ohmm\n1.5,100\n3,95\n4.5,88\n")
    async with operating() as operator:
        await choose(operator, "plain.csv")
        await operator.sees("Array: Schlumberger")
        offered = {row.field.id for row in operator.app.screen.query("FormRow")}
        assert {field.name for field in fields(ReadOptions)} - offered == {"columns"}
        await go_to(operator, "array")
        await operator.press("right", "right")
        await operator.sees("Array: Wenner")
        await go_to(operator, "spacing")
        await operator.press("x")
        await operator.sees("'x' is not a positive number")
        await operator.press("backspace")
        await operator.sees("Ready.")
        await operator.press("enter")
        await operator.sees("is added")
    assert saved(folder)[0].setup["array"] == "wenner"


async def test_a_missing_file_is_refused_and_leaves_no_survey(folder):
    async with operating() as operator:
        await choose(operator, "nowhere/x.csv")
        await operator.sees("there is no such file")
        await operator.press("enter", "escape", "escape")
        await operator.sees("Start a survey")
    assert not (folder / "survey.sqlite").exists()


async def test_the_form_follows_a_language_chosen_while_importing():
    async with operating() as operator:
        await choose(operator, "journal.csv")
        await operator.sees("Ready.")
        await operator.press("f7", "escape", "escape")
        await operator.sees("Оператор")


async def test_a_survey_that_cannot_be_written_is_said_so():
    async with operating() as operator:
        await operator.press(*"no/hill", "f6")
        await operator.sees("Import a file into hill.sqlite")
        await operator.enter("journal.csv")
        await operator.sees("Ready.")
        await operator.press("enter")
        await operator.sees("folder doesn't exist")


async def test_a_column_in_doubt_is_marked_and_one_key_leaves_it_out(folder):
    (folder / "gain.csv").write_text("AB/2,rho,gain\n1.5,100,1\n3,95,10\n4.5,88,10\n")
    async with operating() as operator:
        await choose(operator, "gain.csv")
        await operator.sees("may multiply the readings")
        assert "< ? >" in operator.screen
        await go_to(operator, "column-2")
        await operator.press("right")
        await operator.sees("Ready. Stations: 1. Readings: 3.")
