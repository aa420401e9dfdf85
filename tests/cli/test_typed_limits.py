"""Lines far longer than anyone types, from a script and pasted into the UI."""

import io

import pytest
from textual.events import Paste

from fieldapp.acquire.station_request import StationRequest
from fieldapp.cli.line_mode.keyboard import Script
from fieldapp.core.errors import UserError
from fieldapp.core.limits import TYPED_CHARACTERS
from fieldapp.core.settings import EquipmentConfig
from tests.soundings import H_EARTH, PLAN, typed
from tests.tui.driving import operating

LONGEST = "\N{COW}" * TYPED_CHARACTERS


@pytest.mark.parametrize("within_s", [None, 60], ids=["attended", "logging"])
def test_a_script_is_read_only_as_far_as_the_limit(tmp_path, monkeypatch, within_s):
    (path := tmp_path / "script").write_bytes(f"{LONGEST}\r\n{LONGEST * 100}".encode())
    with path.open(encoding="utf-8") as piped:
        monkeypatch.setattr("sys.stdin", piped)
        script = Script()
        assert script.read_line(within_s) == LONGEST
        with pytest.raises(UserError, match="over 10000 characters"):
            script.read_line(within_s)
        assert piped.buffer.raw.seek(0, io.SEEK_CUR) < 3 * len(LONGEST.encode())


def test_an_overlong_line_ends_the_script_and_keeps_the_readings_before_it(run, stations):
    script = [typed(H_EARTH, PLAN[0]), "n " + LONGEST, typed(H_EARTH, PLAN[1])]
    arguments = ["hill.sqlite", "--method", "ves", "--instrument", "manual", "--station", "A"]
    result = run("acquire", *arguments, "--plain", typed="\n".join(script), status=1)
    assert "over 10000 characters" in result.stderr
    assert len(stations("qc", "hill.sqlite")[0]["readings"]) == 1


@pytest.mark.parametrize("place", ["form", "prompt"])
async def test_the_ui_takes_nothing_of_an_overlong_paste(tmp_path, place):
    order = StationRequest(tmp_path / "hill.sqlite", "ves", EquipmentConfig(), "VES 1", "1")
    async with operating(order if place == "prompt" else None) as operator:
        await operator.press("7")
        await operator.until(lambda: getattr(operator.app.focused, "value", "").endswith("7"))
        field = operator.app.focused
        for pasted in (LONGEST, "5"):
            field.post_message(Paste(pasted))
        await operator.until(lambda: field.value.endswith("5"))
        assert field.value.endswith("75")
