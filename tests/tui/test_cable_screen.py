"""The long cable's table on the operator's screen."""

import re

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.settings import EquipmentConfig
from tests.tui.driving import operating


async def test_a_picket_takes_one_row_and_each_of_its_readings_can_be_chosen(tmp_path):
    request = StationRequest(tmp_path / "day.sqlite", "cable", EquipmentConfig(), "1")
    async with operating(request) as operator:

        def rows():
            found = re.findall(r"^│( *-\d+ [^│]*)│", operator.screen, re.MULTILINE)
            return [row.split() for row in found]

        await operator.sees("No plot yet")
        for count, typed in enumerate(["10", "0", "10.4", "11"], 1):
            await operator.enter(typed)
            await operator.sees(f" {count} saved")
        await operator.until(lambda: len(rows()) == 2)
        first, second = rows()
        assert (first[:3], first[-1], second) == (
            ["-500", "10.0", "10.4"],
            "OK",
            ["-480", "11.0", "OK"],
        )

        await operator.press("up", "up")
        await operator.until(lambda: rows()[0][-1] == "redone")
        await operator.press("up")
        await operator.sees("[10.0]")
        await operator.press("x", "enter")
        await operator.sees("struck")
        struck = [reading.struck for reading in operator.controller.view.station.readings]
        assert struck == [True, False, False, False]

        await operator.press("f2")
        await operator.sees("Esc back")
        await operator.until(lambda: operator.screen.count("┌") == 1)
