import pytest

from fieldapp.storage.survey import Survey
from fieldapp.tui.screens.line import LineScreen
from tests.soundings import WORKBOOK
from tests.tui.driving import operating


@pytest.fixture
def survey(run, tmp_path):
    run("import", "grid.sqlite", WORKBOOK / "grid.csv")
    return tmp_path / "grid.sqlite"


def opened(survey):
    with Survey(survey) as reading:
        first = reading.stations()[0]
    return operating(lambda controller: LineScreen(controller, survey, first), sign="misfit")


async def follow(operator, steps):
    for keys, words in steps:
        await operator.press(*keys)
        await operator.sees(words)


async def test_a_model_is_edited_fitted_undone_and_saved(survey, stations):
    async with opened(survey) as operator:
        await follow(
            operator,
            [
                (["down", "f2"], "H  3 layers"),
                ([*"100", "enter"], " 100"),
                (["plus"], " 103"),
                (["z", "z", "down", "right", *"12", "enter", "f"], "12.0*"),
                (["s"], "4 layers"),
                (["m", "o"], "H  3 layers"),
                (["r"], "12.0-12.0"),
                (["r", "w"], "smooth"),
                (["t"], "to the first MN"),
                (["escape"], "isn't saved"),
                (["k"], "The model is saved"),
                (["c"], "2 layers"),
                (["b"], "Saved model 1 of 1"),
                (["k"], "The model is saved"),
                (["escape"], "%  saved"),
            ],
        )
    saved = stations("interpret", survey)[1]
    assert (saved["model"]["thickness_m"][1], saved["fixed"], saved["stitch"]) == (
        12,
        ["h2"],
        "first",
    )


async def test_sections_maps_places_and_the_tied_fit(survey):
    async with opened(survey) as operator:
        await follow(
            operator,
            [
                (["h", *"120", "enter"], " 120"),
                (["right"], "Apparent resistivity"),
                (["right"], "Geoelectric section (Elevation"),
                (["t"], "tied"),
                (["k"], "models of this line are saved"),
                (["t", "left", "left", "left"], "needs a borehole"),
                (["b", *"275", "enter"], "doesn't suit its curve"),
                (["l"], "line 2"),
            ],
        )
