"""A line of RMT stations fitted together."""

from dataclasses import replace

import numpy as np
import pytest

from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.rmt.method import METHOD
from fieldapp.methods.rmt.values import SourceCable
from fieldapp.physics.em.layered import EmEarth
from tests.lateral_ground import noisy_station, over_layers

THREE = FitOptions(layers=LayerOptions(count=3))
COVER = EmEarth((200, 20), (8,))


def line_over(earths, cable=None, **lines):
    rng = np.random.default_rng(3)
    return [
        noisy_station(rng, over_layers(earth, cable, **lines), 150.0 * n, tipper_noise=0.003)
        for n, earth in enumerate(earths)
    ]


def alone_and_tied(stations, options):
    alone = [METHOD.assess(station, options) for station in stations]
    for station in alone:
        station.station_result()  # What is cached must not outlive the model.
    return alone, METHOD.tie_line(alone, options, PictureOptions(), 1.0)


def middle_layer(line):
    return np.log([station.station_result().model.rho_ohmm[1] for station in line])


def test_tying_settles_a_thin_conductor_and_still_fits():
    alone, tied = alone_and_tied(line_over([EmEarth((200, 15, 200), (8, 2))] * 6), THREE)
    assert middle_layer(tied).std() < middle_layer(alone).std() / 3
    assert all(station.station_result().misfit_pct < 3 for station in tied)
    for station in tied:
        lines = [datum.line for datum in station.data]
        assert station.fitted == station.interpretation.responses(lines)


def test_the_real_source_and_fixed_values_are_kept():
    cable = SourceCable(length_m=200, along_m=0, offset_m=100)
    stations = line_over([COVER] * 3, cable, frequency_hz=np.geomspace(300, 1e5, 9))
    options = FitOptions(layers=LayerOptions(count=2), fixed={"rho1": 190.0})
    for station in alone_and_tied(stations, options)[1]:
        result = station.station_result()
        assert result.model.rho_ohmm == [190, pytest.approx(20, rel=0.05)]
        assert (result.fixed, station.zones[0]) == (["rho1"], "intermediate")
        assert result.misfit_pct < 4


def test_all_get_one_number_of_layers_but_those_with_too_few_readings():
    stations = line_over([COVER, EmEarth((200,), ()), COVER, COVER, COVER])
    stations[3:] = (replace(stations[n], readings=stations[n].readings[: 4 - n]) for n in (3, 4))
    alone, tied = alone_and_tied(stations[::-1], FitOptions())
    assert [station.station for station in tied] == stations[::-1]
    assert [station.interpretation.fit.layers for station in alone[2:]] == [2, 1, 2]
    assert [station.interpretation.fit.layers for station in tied[2:]] == [2, 2, 2]
    assert tied[:2] == alone[:2]


def test_a_fitted_permittivity_stays_each_station_s_own():
    earths = [EmEarth((1000, 150), (11,), None, permittivity) for permittivity in (8, 25)]
    _alone, tied = alone_and_tied(line_over(earths), FitOptions(layers=LayerOptions(count=2)))
    found = [station.station_result().model.permittivity[0] for station in tied]
    assert found == pytest.approx([8, 25], rel=0.25)


def test_the_command_ties_a_table(stations, tmp_path):
    rows = [
        f"{x_m},{x_m},{line.frequency_hz},{rhoa_ohmm},{phase_deg}"
        for x_m, top_m in ((0, 6), (50, 12))
        for line, rhoa_ohmm, phase_deg, _tipper in over_layers(EmEarth((200, 20), (top_m,)))
    ]
    (tmp_path / "a.csv").write_text(
        "\n".join(["station,x_m,frequency_hz,rhoa_ohmm,phase_deg", *rows])
    )
    loosely, firmly = (
        [station["model"]["thickness_m"][0] for station in stations("interpret", "a.csv", *options)]
        for options in (["--tie"], ["--tie-strength", "1000"])
    )
    assert loosely == pytest.approx([6, 12], rel=0.05)
    assert firmly[1] < 1.3 * firmly[0]
