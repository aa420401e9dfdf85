"""Sections and maps of RMT stations."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.rmt import sections
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import LineValues, SourceCable, SpectralLine
from fieldapp.physics.em.layered import EmEarth

FREQUENCY_HZ = np.geomspace(1e3, 1e6, 13).tolist()
OPTIONS = PictureOptions()


def station(x_m, readings, fit=None, y_m=None):
    taken = tuple(Reading(line.as_json(), values.as_json(), Origin()) for line, values in readings)
    place = Place(x_m=x_m, y_m=y_m, elevation_m=100 + x_m / 10)
    return get_method("rmt").assess(Station("rmt", f"S{x_m}", place=place, readings=taken), fit)


def uniform(rho_ohmm, frequency_hz=FREQUENCY_HZ, component="xy"):
    values = LineValues(rhoa_ohmm=rho_ohmm, phase_deg=45)
    return [(SpectralLine(frequency_hz=hz, component=component), values) for hz in frequency_hz]


def value_at(plot, x, y):
    rows = plot.raster.values
    row = rows[round(plot.y.share(y) * (len(rows) - 1))]
    return row[round(plot.x.share(x) * (len(row) - 1))]


@pytest.fixture(scope="module")
def by_a_cable():
    """An anisotropic layer that thickens along the line, fitted as if it were isotropic."""
    line = []
    for x_m, thickness_m in ((0, 15), (100, 25)):
        earth = EmEarth((40, 108, 10), (10, thickness_m), (40, 292, 10))
        cable = SourceCable(length_m=200, along_m=0, offset_m=200)
        lines = [SpectralLine(frequency_hz=hz, cable=cable) for hz in FREQUENCY_HZ]
        values = [
            LineValues(rhoa_ohmm=rho, phase_deg=phase, tipper=(tipper.real, tipper.imag))
            for rho, phase, tipper in responses(earth, lines)
        ]
        line.append(
            station(
                x_m, list(zip(lines, values, strict=True)), FitOptions(layers=LayerOptions(count=3))
            )
        )
    return line


@pytest.mark.parametrize("kind", sorted({*sections.KINDS} - {"vertical", *sections.ELLIPSE_KINDS}))
def test_every_section_has_a_plot_and_a_report(by_a_cable, kind):
    picture = sections.section(kind, by_a_cable, OPTIONS)
    report = json.loads(json.dumps(picture.report, allow_nan=False))
    assert [station["x_m"] for station in report["stations"]] == [0, 100]
    plot = picture.plot
    assert np.isfinite(plot.raster.values if plot.raster else plot.series[0].y).mean() > 0.5


def test_the_command_draws_a_table_of_stations(run, tmp_path):
    rows = [f"{x_m},{x_m},{hz},{100 + x_m},45" for x_m in (0, 50) for hz in (2e4 + x_m, 8e4, 3e5)]
    header = "station,x_m,frequency_hz,rhoa_ohmm,phase_deg"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    assert "Frequency" in run("section", "a.csv", "--kind", "phase", "--out", "figures").stdout
    assert (tmp_path / "figures/a.phase.png").read_bytes().startswith(b"\x89PNG")


def test_the_vertical_section_shows_the_vertical_resistivity_under_the_ground(by_a_cable):
    plot = sections.section("vertical", by_a_cable, OPTIONS).plot
    assert value_at(plot, 50, 105 - 20) == pytest.approx(292, rel=0.05)
    assert value_at(plot, 50, 105 - 35) == pytest.approx(10, rel=0.05)
    assert math.isnan(value_at(plot, 0, 105))


def test_readings_near_the_cable_get_a_note_only_where_they_are_drawn(by_a_cable):
    low, high = (
        sections.section("profile", by_a_cable, PictureOptions(cut_at=hz)) for hz in (2e3, 5e5)
    )
    assert "distance from the cable" in low.notes[0]
    assert high.notes == ()


def test_stations_with_different_frequencies_make_one_section_with_the_highest_on_top():
    line = [station(100, uniform(400, [2e4, 7e4, 9e5])), station(0, uniform(100, [1e4, 3e4, 2e5]))]
    plot = sections.section("pseudo", line, OPTIONS).plot
    assert plot.y.label == "Frequency, kHz"
    assert not plot.y.down
    assert [(mark.text, mark.y) for mark in plot.marks] == [("S0", 900), ("S100", 900)]
    assert value_at(plot, 50, 50) == pytest.approx(200, rel=0.01)
    assert value_at(plot, 80, 500) == pytest.approx(400)
    assert math.isnan(value_at(plot, 20, 500))


def test_a_static_shift_between_the_components_is_not_drawn_as_a_layer():
    both = uniform(100) + uniform(144, [1.2e4, 5e4, 9e4], "yx")
    (found,) = sections.section("curves", [station(0, both)], OPTIONS).report["stations"]
    assert found["rhoa_ohmm"] == pytest.approx([120] * 16)


def test_profiling_at_one_frequency_needs_no_option():
    carriers_hz = {0: 19580, 50: 19600, 100: 19610}
    line = [
        station(x_m, uniform(100 + x_m, [frequency_hz]))
        for x_m, frequency_hz in carriers_hz.items()
    ]
    profile = sections.section("profile", line, OPTIONS).report["stations"]
    assert [station["rhoa_ohmm"] for station in profile] == pytest.approx([100, 150, 200])
    pseudo = sections.section("pseudo", line, OPTIONS).plot
    assert value_at(pseudo, 50, 19.6) == pytest.approx(150, rel=0.01)


def test_a_station_with_no_readings_is_left_out_and_named():
    line = [station(0, uniform(10)), station(50, []), station(100, uniform(10))]
    picture = sections.section("phase", line, OPTIONS)
    assert [row[0] for row in picture.table.rows] == ["S0", "S100"]
    assert "S50" in picture.notes[0]


@pytest.mark.parametrize(
    ("kind", "count", "cause"),
    [
        ("pseudo", 1, "two soundings"),
        ("tipper", 2, "Hz channel"),
        ("vertical", 2, "near a cable"),
        ("profile", 2, "reaches 50 Hz"),
    ],
)
def test_a_section_that_the_line_cannot_give_is_refused(kind, count, cause):
    line = [
        station(10 * n, uniform(10), FitOptions(layers=LayerOptions(count=1))) for n in range(count)
    ]
    with pytest.raises(UserError, match=cause):
        sections.section(kind, line, PictureOptions(cut_at=50))


@pytest.mark.parametrize(("kind", "middle"), [("rhoa", 200), ("phase", 45)])
def test_a_map_joins_the_stations_that_have_a_position(kind, middle):
    area = [station(x, uniform(100 + 3 * x), y_m=y) for x in (0, 100) for y in (0, 100)]
    picture = sections.area_map(kind, [*area, station(7, uniform(1))], PictureOptions(cut_at=2e4))
    assert value_at(picture.plot, 50, 50) == pytest.approx(middle, rel=0.01)
    assert "20.0 kHz" in picture.title
    assert "S7" in picture.notes[0]


@pytest.mark.parametrize(("count", "cause"), [(0, "three"), (2, "three"), (3, "reaches")])
def test_a_map_that_the_stations_cannot_give_is_refused(count, cause):
    area = [station(10 * n, uniform(10), y_m=n * n) for n in range(count)]
    with pytest.raises(UserError, match=cause):
        sections.area_map("rhoa", area, PictureOptions(cut_at=50))


def test_a_saved_isotropic_model_gives_way_to_an_anisotropic_fit(by_a_cable):
    fitted, method = by_a_cable[0], get_method("rmt")
    saved = {**fitted.model_to_save(), "readings": len(FREQUENCY_HZ)}
    kept = replace(fitted.station, models=(saved,))
    assert method.assess(kept, FitOptions()).station_result().saved
    keys = (
        method.assess(kept, FitOptions(layers=LayerOptions(anisotropic=True)))
        .station_result()
        .to_dict()
    )
    assert not keys["saved"]
    assert max(keys["anisotropy"]) == pytest.approx(math.sqrt(292 / 108), rel=0.05)


def polarised(x_m, azimuth_deg, ratio):
    values = LineValues(
        rhoa_ohmm=100,
        phase_deg=45,
        e_ellipse={"azimuth_deg": azimuth_deg, "ratio": ratio},
        h_ellipse={"azimuth_deg": (azimuth_deg + 90) % 180, "ratio": ratio / 2},
    )
    return station(x_m, [(line, values) for line, _values in uniform(100)])


@pytest.mark.parametrize(
    ("kind", "midway"), [("e-ratio", 0.4), ("h-ratio", 0.2), ("e-azimuth", 5), ("h-azimuth", 95)]
)
def test_ellipses_turn_the_short_way_from_station_to_station(kind, midway):
    line = [polarised(0, 170, 0.2), polarised(100, 20, 0.6), station(200, uniform(100))]
    picture = sections.section(kind, line, OPTIONS)
    assert value_at(picture.plot, 50, 30) == pytest.approx(midway, rel=0.02)
    assert "S200" in picture.notes[-1]
    first = picture.report["stations"][0]
    assert len(first[f"{kind[0]}_ellipse"]) == len(first["frequency_hz"]) == len(FREQUENCY_HZ)


def test_an_axis_that_turns_all_the_way_round_passes_through_no_false_direction():
    line = [polarised(100 * n, 45 * n, 0.1) for n in range(5)]
    plot = sections.section("e-azimuth", line, OPTIONS).plot
    for x_m in (10, 90, 110, 190, 210, 290, 310, 390):
        assert abs(math.remainder(value_at(plot, x_m, 30) - 0.45 * x_m, 180)) < 5


def test_a_line_without_ellipses_says_what_they_take():
    with pytest.raises(UserError, match="both channels"):
        sections.section("e-ratio", [station(x_m, uniform(100)) for x_m in (0, 50)], OPTIONS)


def test_the_command_draws_the_ellipses(run, tmp_path):
    rows = [
        f"{x_m},{x_m},{hz},100,45,{x_m},{hz / 1e6}" for x_m in (0, 50) for hz in (2e4, 8e4, 3e5)
    ]
    header = "station,x_m,frequency_hz,rhoa_ohmm,phase_deg,h_ellipse_azimuth_deg,h_ellipse_ratio"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    assert "H ellipse" in run("section", "a.csv", "--kind", "h-ratio", "--out", "figures").stdout
    assert (tmp_path / "figures/a.h-ratio.png").read_bytes().startswith(b"\x89PNG")
