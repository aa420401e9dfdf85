"""Whatever fails on another screen, the operator's work goes on."""

import pytest

from fieldapp.acquire.workday import StationRequest
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import operating


@pytest.fixture
def order(tmp_path):
    return StationRequest(tmp_path / "hill.sqlite", "ves", EquipmentConfig(), "A")


async def test_a_damaged_station_does_not_hold_up_the_export(order):
    damaged = Station("ves", "B", readings=(Reading({"ab2_m": "x"}, {}, Origin()),))
    with Survey(order.survey, "another") as survey:
        survey.append(station_entries(damaged))
    async with operating(order) as operator:
        await operator.enter(typed(H_EARTH, PLAN[0]))
        await operator.sees(" 1 saved")
        await operator.press("f5", "enter")
        await operator.sees("Exported to")


@pytest.mark.parametrize(
    ("keys", "broken"),
    [
        (["f2"], "fieldapp.processing.studies.StationStudy.assess"),
        (["f3"], "fieldapp.processing.studies.LineStudy.picture"),
        (["f5", "enter"], "fieldapp.reports.package.export.export"),
        (["v"], "fieldapp.processing.overview.Overview.catch_up"),
    ],
)
async def test_an_unforeseen_error_is_told(order, monkeypatch, error_log, keys, broken):
    monkeypatch.setattr(broken, lambda *_given, **_named: 1 / 0)
    async with operating(order) as operator:
        await operator.press(*keys)
        await operator.sees("This is a fault in fieldapp (ZeroDivisionError)")
        assert "Traceback" in error_log()
        await operator.press("escape")
        await operator.sees("NEXT")
        await operator.enter(typed(H_EARTH, PLAN[0]))
        await operator.sees(" 1 saved")
