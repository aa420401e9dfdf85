"""What a client sees in the figures, and in their names."""

import pytest
from matplotlib.figure import Figure

from fieldapp.core.plot import Axis, Plot, Raster, Series, SeriesRole, Table
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.interface import Picture
from fieldapp.methods.walk.plots import profile_plot
from fieldapp.processing.lines import LabelledPicture
from fieldapp.reports.figure_files import picture_files
from fieldapp.reports.figures.drawing import ALARM, MUTED, draw_plot, draw_plot_on
from fieldapp.reports.figures.station import station_figure
from tests.soundings import H_EARTH, judge, readings_over

CURVE = Series(SeriesRole.WALKED, "readings", (0, 10, 20), (0.0, 0.2, 0.1))


@pytest.mark.parametrize(("slip", "arrowheads"), [(-2700, ["v"]), (2700, ["^"]), (0.35, [])])
def test_a_rejected_blunder_does_not_flatten_the_profile(slip, arrowheads):
    plot = profile_plot([], [CURVE, Series(SeriesRole.REJECTED, "not used", (5,), (slip,))], "mGal")
    assert plot.y.high - plot.y.low < 0.5
    axes = Figure().add_subplot()
    draw_plot(axes, plot)
    assert [line.get_marker() for line in axes.lines if "scale" in line.get_label()] == arrowheads


@pytest.mark.parametrize(
    ("methods", "names"),
    [
        (["ves"], ["a.1_pseudo.png"]),
        (["ves", "loop"], ["a.ves_1_pseudo.png", "a.loop_1_pseudo.png"]),
    ],
)
def test_sections_are_named_by_method_where_there_are_several(methods, names):
    picture = Picture("Section", profile_plot([], [CURVE], "ohm m"), Table((), ()))
    drawn = [LabelledPicture("pseudo", "1", picture, False, method) for method in methods]
    assert [document.name for document in picture_files(drawn, "a").documents] == names


def test_a_plot_on_given_axes_brings_its_legend_and_its_colour_bar():
    raster = Raster(((10.0, 20.0), (30.0, 40.0)), Axis("ohm m", 10, 40))
    axes = Figure().add_subplot()
    draw_plot_on(axes, Plot(Axis("x", 0, 20), Axis("z", 0, 1), (CURVE,), raster=raster))
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["readings"]
    assert [bar.get_ylabel() for bar in axes.child_axes] == ["ohm m"]


def test_a_remark_is_not_in_the_colour_of_a_warning():
    station = judge(readings_over(H_EARTH))
    station.flags = (Flag("a", Verdict.OK, "Remark.", ""), Flag("b", Verdict.CHECK, "Doubt.", ""))
    texts = station_figure(station, station.plot()).texts
    colours = {text.get_text(): text.get_color() for text in texts}
    assert (colours["Remark."], colours["Doubt."]) == (MUTED, ALARM)
