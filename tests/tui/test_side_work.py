"""Whatever fails on another screen, the operator's work goes on."""

from functools import partial

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.acquire.workday import Workday
from fieldapp.cli.simulating import find_simulator
from fieldapp.core.error_log import report_bug
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.settings import EquipmentConfig, SettingsFile
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from fieldapp.tui.app import FieldApp
from fieldapp.tui.controller import Controller
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import operating


@pytest.fixture
def station_request(tmp_path):
    return StationRequest(tmp_path / "hill.sqlite", "ves", EquipmentConfig(), "A")


async def test_a_damaged_station_does_not_hold_up_the_export(station_request, error_log):
    damaged = Station("ves", "B", readings=(Reading({"ab2_m": "x"}, {}, Origin()),))
    with Survey(station_request.survey, "another") as survey:
        survey.append(station_entries(damaged))
    async with operating(station_request) as operator:
        await operator.enter(typed(H_EARTH, PLAN[0]))
        await operator.sees(" 1 saved")
        await operator.press("f5", "enter")
        await operator.sees("Exported to")


@pytest.mark.parametrize(
    ("keys", "broken"),
    [
        (["f2"], "fieldapp.processing.studies.StationStudy.assess"),
        (["f3"], "fieldapp.processing.studies.LineStudy.picture"),
        (["f5", "enter"], "fieldapp.reports.export.export"),
        (["v"], "fieldapp.processing.overview.Overview.catch_up"),
    ],
)
async def test_an_unforeseen_error_is_told(station_request, monkeypatch, error_log, keys, broken):
    monkeypatch.setattr(broken, lambda *_given, **_named: 1 / 0)
    async with operating(station_request) as operator:
        await operator.press(*keys)
        await operator.sees("This is a fault in fieldapp (ZeroDivisionError)")
        assert "Traceback" in error_log()
        await operator.press("escape")
        await operator.sees("NEXT")
        await operator.enter(typed(H_EARTH, PLAN[0]))
        await operator.sees(" 1 saved")


def test_an_error_that_ends_the_ui_is_logged_after_the_current_is_stopped(
    monkeypatch, capsys, error_log
):
    controller = Controller(Workday("device", find_simulator), SettingsFile())
    app = FieldApp(controller, "en", lambda _controller: {}["first screen"])
    monkeypatch.setattr(app, "run", partial(app.run, headless=True))
    stopped = []

    def spy(error):
        stopped.append(controller.transmitter.is_abandoned)
        return report_bug(error)

    monkeypatch.setattr("fieldapp.tui.app.report_bug", spy)
    app.run_to_the_end(lambda: None)
    assert (app.return_code, stopped) == (1, [True])
    assert "This is a fault in fieldapp (KeyError)" in capsys.readouterr().err
    assert "Traceback" in error_log()
    assert "KeyError: 'first screen'" in error_log()
