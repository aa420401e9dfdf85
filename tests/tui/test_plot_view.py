"""The band, the bounds and the base in a small terminal with no colour."""

import re

from textual.app import App

from fieldapp.methods.interface import PictureOptions
from fieldapp.processing.lines import draw_section
from fieldapp.tui.screens.workbenches import LayersScreen
from fieldapp.tui.widgets.plot_view import PlotView
from fieldapp.tui.widgets.raster import raster_lines
from tests.bounded import bounded_line, bounded_sounding
from tests.crew_page import sounding, write
from tests.deploy.test_console import lacking
from tests.tui.driving import operating


async def drawn(plot, size=(40, 13)):
    app = App()
    async with app.run_test(size=size) as pilot:
        view = PlotView()
        view.styles.width, view.styles.height = size
        await app.mount(view)
        await pilot.pause()
        view.show(plot)
        return ["".join(view.get_pixel(x, y)[0] for x in range(size[0])) for y in range(size[1])]


async def test_a_sounding_shows_them_in_the_letters_of_the_linux_console(monkeypatch):
    monkeypatch.setenv("TERM", "linux")
    plot = bounded_sounding().plot()
    lines = await drawn(plot)
    text = "\n".join(lines)
    assert lines[0].startswith("♦ base 24 m (15 to 44) ░ 90 % band"), text
    assert "↑ over 450" in text
    assert re.fullmatch(r" +├─*♦─*┤ +", lines[-2])
    assert text.count("░") > 20
    assert lacking(text) == set()


async def test_no_label_covers_a_reading():
    plot = bounded_sounding({"rho2": (None, 31.2), "rho1": (None, 130.0)}).plot()
    labelled, bare = await drawn(plot), await drawn(type(plot)(plot.x, plot.y, plot.series))
    pairs = list(zip("".join(bare), "".join(labelled), strict=True))
    assert all(before == after for before, after in pairs if before in "o+*#@")
    assert "↓ under 32" in "".join(labelled)


def test_a_section_shows_its_bars_and_bounds():
    plot = draw_section("geoelectric", bounded_line(), PictureOptions()).picture.plot
    *picture, scale = (line.plain for line in raster_lines(plot, 78, 14, colour=False))
    columns = [
        "".join(column) for column in zip(*(line.ljust(78) for line in picture), strict=True)
    ]
    bars = ["".join(dict.fromkeys(c for c in column if c in "┬♦┴")) for column in columns]
    assert [bar for bar in bars if bar] == ["┬♦┴", "┴", "┬♦┴"]
    assert ">450" in "".join(picture)
    assert scale.endswith("♦ base, 90 % range  ┴ no base")


async def test_the_workbench_fixes_one_depth_and_draws_the_band_under_the_ranges(tmp_path):
    path, station = tmp_path / "hill.sqlite", sounding("A", count=20)
    write(path, station)
    async with operating(lambda ui: LayersScreen(ui, path, station), sign="misfit") as operator:
        await operator.press("down", "right", "right", "f")
        await operator.sees("* marks a fixed value")
        cells = [line.split("││")[0] for line in operator.screen.splitlines() if "││" in line]
        assert re.findall(r"\S+\*", " ".join(cells)) == ["24.0*"]
        await operator.press("r")
        await operator.sees("░ 90 % band")
        await operator.until(lambda: operator.app.screen.query_one(PlotView).region.width == 80)
        assert "The 90 % ranges of the posterior." in operator.screen
