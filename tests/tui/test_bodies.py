import pytest

from fieldapp.storage.survey import Survey
from fieldapp.tui.screens.workbenches import workbench_for
from tests.soundings import DATA
from tests.tui.driving import operating


@pytest.mark.parametrize(("method", "count"), [("sp", 2), ("mag", 1)])
async def test_a_body_is_added_edited_fixed_fitted_removed_and_saved(
    run, stations, tmp_path, method, count
):
    path = tmp_path / "line.sqlite"
    run("import", path, DATA / f"reference/profile_{method}.csv")
    with Survey(path) as survey:
        (station,) = survey.stations()
    first = f"1/{count}"
    async with operating(
        lambda controller: workbench_for(controller, path, station), sign=first
    ) as operator:
        screen = operator.app.screen

        def bodies():
            return screen._assessment.station_result().method_values()["bodies"]

        def misfit_pct():
            return screen._assessment.station_result().method_values()["misfit_pct"]

        fitted_pct = misfit_pct()
        await operator.enter("n100 12")
        await operator.sees(f"{count + 1}/{count + 1}")
        assert (bodies()[-1]["x_m"], bodies()[-1]["top_m"]) == pytest.approx((100, 12))
        assert misfit_pct() > fitted_pct
        await operator.press("x")
        await operator.sees(first)
        await operator.press("down")
        await operator.enter("33")
        await operator.press("f")
        await operator.sees("33.00*")
        moved_pct = misfit_pct()
        await operator.press("o")
        await operator.until(lambda: misfit_pct() < moved_pct)
        await operator.press("k")
        await operator.sees("The model is saved")
    assert stations("interpret", path)[0]["bodies"][0]["top_m"] == 33
