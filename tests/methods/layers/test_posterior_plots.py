"""The band, the bounds and the base, as the plots and sections describe them."""

from dataclasses import replace

import numpy as np
import pytest

from fieldapp.core.plot import SeriesRole
from fieldapp.core.records import Place
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.layers.maps import MapValues, map_picture
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.physics.dc.layered import Earth
from fieldapp.processing.lines import draw_section
from tests import loop_sweeps
from tests.bounded import BASE, NO_BASE, bounded_line, bounded_sounding, with_posterior
from tests.fitting import fit_options
from tests.soundings import H_EARTH, fit, judge, readings_over

DOUBTFUL = BASE.model_copy(update={"probability": 0.55})


def drawn(plot, role):
    return [series for series in plot.series if series.role is role]


def by_hand(earth, x_m=0):
    options = fit_options().with_start(
        given={"rho_ohmm": list(earth.rho_ohmm), "thickness_m": list(earth.thickness_m)}
    )
    return VesSounding(judge(readings_over(H_EARTH), place=Place(x_m=x_m)).station, options)


def test_a_bounded_layer_is_drawn_at_its_bound_and_labelled_on_its_open_side():
    plot = bounded_sounding({"rho3": (456.0, None), "rho2": (None, 31.2)}).plot()
    (layers,) = drawn(plot, SeriesRole.MODEL)
    assert layers.y[2:] == (32, 32, 450, 450)
    under, over = plot.labels
    assert (under.text, over.text) == ("↓ under 32", "↑ over 450")
    assert plot.y.low < under.y < 32
    assert 450 < over.y < plot.y.high


def test_a_bound_past_a_neighbour_draws_no_contrast_that_the_model_lacks():
    plot = bounded_sounding({"rho3": (10.0, None)}).plot()
    assert drawn(plot, SeriesRole.MODEL)[0].y[-1] == pytest.approx(600, rel=0.02)
    assert [label.text for label in plot.labels] == ["↑ over 10"]


def test_the_band_lies_behind_the_layers_across_the_whole_axis():
    plot = bounded_sounding().plot()
    band = plot.series[0]
    assert band.role is SeriesRole.BAND
    assert band.x == band.x[::-1]
    assert (min(band.x), max(band.x)) == (plot.x.low, plot.x.high)
    assert (band.y[0], band.y[-1]) == pytest.approx((60, 240), rel=0.02)


@pytest.mark.parametrize(
    ("target", "role", "label"),
    [
        (BASE, SeriesRole.INTERVAL, "base 24 m (15 to 44)"),
        (BASE.model_copy(update={"high_m": 9000.0}), SeriesRole.INTERVAL, "base 24 m (15 to 9000)"),
        (BASE.model_copy(update={"high_m": None}), SeriesRole.INTERVAL, "base 24 m (over 15)"),
        (DOUBTFUL, SeriesRole.INTERVAL, "base 24 m (15 to 44) p=0.55"),
        (NO_BASE, SeriesRole.RULED_OUT, "no base to 60 m"),
    ],
)
def test_the_base_has_a_bar_below_all_else(target, role, label):
    plot = bounded_sounding(target=target).plot()
    (bar,) = drawn(plot, role)
    assert bar.label == label
    ends_m = (target.low_m, 24, target.high_m or plot.x.high)
    assert bar.x == (ends_m if target.depth_m else (plot.x.low, 60))
    others = [y for series in plot.series if series is not bar for y in series.y]
    assert plot.y.low < bar.y[0] < min(others)


def test_a_layer_off_the_scale_is_labelled_with_its_value():
    plot = by_hand(Earth((120.0, 25.0, 90000.0), (4.0, 20.0))).plot()
    assert [label.text for label in plot.labels] == ["↑ 90000"]


def test_typed_values_stay_as_typed():
    bounds = {"rho3": (456.0, None)}
    for station in by_hand(H_EARTH), fit(readings_over(H_EARTH), 3, {"rho3": 600}):
        with_posterior(station, bounds)
        assert station.model_table().rows[2][1].rstrip("*") == "600"
        assert (station.station_result().bounds, station.plot().labels) == ({}, ())


def test_a_section_has_a_bar_at_each_station_and_its_bounds():
    picture = draw_section("geoelectric", bounded_line(), PictureOptions()).picture
    plot, stations = picture.plot, picture.report["stations"]
    bars = plot.series[1:]
    assert [bar.y for bar in bars] == [(15, 24, 44), (0, 60), (15, 24, 44)]
    assert [bar.x[0] for bar in bars] == [station["x_m"] for station in stations]
    assert plot.y.high > 60
    assert [label.text for label in plot.labels if label.is_needed] == [">450", "<32"]
    columns = dict(zip(picture.table.columns, zip(*picture.table.rows, strict=True), strict=True))
    assert columns["Base, m"] == ("24 (15 to 44)", "none to 60", "24 (15 to 44)")
    assert columns["Bounds"] == ("rho3 over 450", "", "rho2 under 32")
    assert stations[0]["rho_ohmm"][2] == pytest.approx(600, rel=0.02)
    assert (stations[0]["bounds"], stations[0]["target"]) == ({"rho3": (456, None)}, BASE.to_dict())


def test_a_doubtful_base_has_its_probability_on_the_section():
    line = [bounded_sounding({}), bounded_sounding({}, DOUBTFUL, x_m=100.0)]
    picture = draw_section("geoelectric", line, PictureOptions()).picture
    assert [(at.y, at.text) for at in picture.plot.labels if at.is_needed] == [(24, "p=0.55")]
    assert "24 (15 to 44) p=0.55" in picture.table.rows[1]


def test_a_base_runs_on_without_a_step_between_models_of_unlike_type():
    earths = H_EARTH, Earth((25.0, 600.0), (44.0,))
    line = [
        with_posterior(
            by_hand(earth, x_m), {}, BASE.model_copy(update={"depth_m": earth.depth_m[-1]})
        )
        for earth, x_m in zip(earths, (0, 100), strict=True)
    ]
    plot = draw_section("geoelectric", line, PictureOptions()).picture.plot
    is_base = np.array(plot.raster.values) > 500
    base_m = plot.y.high * is_base.argmax(axis=0) / len(is_base)
    assert (base_m[0], base_m[-1]) == pytest.approx((24, 44), abs=1)
    assert np.abs(np.diff(base_m)).max() < 1


def test_a_bar_hangs_from_the_ground_where_there_are_elevations():
    line = [
        with_posterior(fit(readings_over(H_EARTH), 3, place=Place(x_m=x, elevation_m=z)), {}, BASE)
        for x, z in ((0, 100), (50, 110))
    ]
    plot = draw_section("geoelectric", line, PictureOptions()).picture.plot
    assert [bar.y for bar in drawn(plot, SeriesRole.INTERVAL)] == [(85, 76, 56), (95, 86, 66)]


def test_a_loop_sounding_shows_its_band_and_bounds():
    sounding = loop_sweeps.station(loop_sweeps.added(loop_sweeps.TWO_LAYERS), x_m=0)
    line = [
        with_posterior(loop_sweeps.assess(placed, layers=2), {"rho1": (52.0, None)})
        for placed in (sounding, replace(sounding, place=Place(x_m=40)))
    ]
    plot = next(plot for plot in line[0].further_plots() if plot.name == "layers")
    assert drawn(plot, SeriesRole.BAND)
    assert [label.text for label in plot.labels] == ["↑ over 52"]
    section = draw_section("geoelectric", line, PictureOptions()).picture.plot
    assert section.labels[0].text == ">52"


def test_a_map_shows_a_bound_in_its_table_its_labels_and_its_colours():
    points_m = np.array([[0, 0], [100, 0], [0, 100]], dtype=float)
    layer = MapValues("T", "ohm m2", "t", list("ABC"), points_m, [10, 20, 9000.0])
    picture = map_picture(replace(layer, bounds=[None, None, (300.0, None)]), log=True)
    assert [row[-1] for row in picture.table.rows] == ["10.0", "20.0", "over 300"]
    assert picture.plot.marks[2].text == "C >300"
    assert picture.plot.raster.scale.high == 300
    assert picture.report["stations"][2].items() >= {"t": 9000, "bound": (300, None)}.items()
