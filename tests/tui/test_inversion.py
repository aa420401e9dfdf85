"""The 2D inversion on the line screen."""

import threading

from fieldapp.methods.rmt import section_fit
from fieldapp.physics.interruption import allow_interruption
from fieldapp.storage.survey import Survey
from fieldapp.tui.screens.line import LineScreen
from tests.rough_lines import LEVEL_LINE
from tests.tui.driving import operating


async def test_a_line_is_inverted_with_progress_and_esc_cancels(run, tmp_path, monkeypatch):
    (tmp_path / "line.csv").write_text(LEVEL_LINE)
    run("import", "line.sqlite", "line.csv")
    path, ended = tmp_path / "line.sqlite", threading.Event()
    with Survey(path) as survey:
        first = survey.stations()[0]

    def endless(_problem, show_progress):
        show_progress("under way")
        try:
            while not ended.wait(0.01):
                allow_interruption()
        finally:
            ended.set()

    async with operating(lambda controller: LineScreen(controller, path, first), sign="I 2D") as ui:
        with monkeypatch.context() as patch:
            patch.setattr(section_fit, "best_section", endless)
            await ui.press("i")
            await ui.sees("under way")
            await ui.press("escape")
            await ui.sees("It is cancelled.")
        assert ended.is_set()
        await ui.press("i")
        await ui.sees("set strike=y")
        assert "░ unseen" in ui.screen
        await ui.press("s")
        await ui.enter("strike=y")
        await ui.sees("set strike=x")
        await ui.press("escape")
        await ui.sees("elevation")
