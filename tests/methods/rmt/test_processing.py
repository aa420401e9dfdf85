import tracemalloc

import numpy as np
import pytest
from pytest import approx

from fieldapp.methods.rmt.records.processing import RecordProcessor
from fieldapp.methods.rmt.values import SourceCable, impedance_ohm
from fieldapp.physics.em.layered import MU0
from tests.time_series import half_space_ohm, processed, recording, series, source

STATIONS = {16400: 20, 18300: 130, 20900: 60, 23400: 160, 26700: 35, 31000: 110}
RADIO = [source(*station) for station in STATIONS.items()]
SKEWED = [[0.3, 1.2], [-0.7, -0.2j]]


def column(result, name):
    return [getattr(values, name) for _line, values in result.lines]


def frequencies(result):
    return sorted({line.frequency_hz for line, _values in result.lines})


def assert_half_space(result, count, within=0.01):
    assert column(result, "rhoa_ohmm") == approx([100] * count, rel=within)
    assert column(result, "phase_deg") == approx([45] * count, abs=30 * within)


def test_each_carrier_gives_both_components_and_its_bearing():
    result = processed(series(RADIO))
    assert_half_space(result, 12)
    assert frequencies(result) == approx(list(STATIONS), abs=3)
    assert [line.component for line, _values in result.lines] == ["xy", "yx"] * 6
    assert column(result, "bearing_deg")[::2] == approx(list(STATIONS.values()), abs=0.1)


def test_only_the_band_is_searched_and_drawn():
    result = processed(series(RADIO), band_hz=(18300, 25000))
    assert frequencies(result) == approx([18300, 20900, 23400], abs=3)
    spectrum = result.record.spectrum
    assert 18200 < min(spectrum.frequency_hz) < max(spectrum.frequency_hz) < 25100
    assert max(spectrum.h_a_per_m) == approx(0.002, rel=0.15)


@pytest.mark.parametrize("frames", [600, 5000, 40_000, 300_000])
def test_noise_has_no_lines(frames):
    assert processed(series([], frames)).lines == []


@pytest.mark.parametrize("size", [7, 4099, 10**7])
def test_the_chunks_and_a_look_in_between_change_nothing(size):
    samples = series(RADIO, 3000 if size == 7 else 150_000)
    data, processor, whole = (
        samples.astype("<f4").tobytes(),
        RecordProcessor(recording()),
        processed(samples),
    )
    for start in range(0, len(data), size):
        processor.feed(data[start : start + size])
        if start == 400 * size:
            processor.result()
    assert processor.result().lines == whole.lines != []
    assert [level.rms for level in processor.levels()] == approx(samples.std(axis=0), rel=1e-4)


def test_memory_does_not_grow_with_the_record():
    chunk, processor = series(RADIO).astype("<f4").tobytes(), RecordProcessor(recording())
    processed(series(RADIO))
    tracemalloc.start()
    try:
        for _chunk in range(60):
            processor.feed(chunk)
        retained = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert retained < 8 * len(chunk)


@pytest.mark.parametrize("frames", [0, 1, 100, 511])
def test_a_scrap_of_a_record_has_levels_and_no_lines(frames):
    result = processed(series(RADIO, frames))
    assert (result.record.frames, len(result.record.levels), result.lines) == (frames, 5, [])


def test_a_short_record_gets_a_short_window():
    assert_half_space(processed(series([source(60_000)], 1024)), 2)


@pytest.mark.parametrize(("kind", "middle", "half"), [(">i2", 0, 2**15), ("<u1", 128, 128)])
def test_levels_are_shares_of_the_full_scale(kind, middle, half):
    square = np.tile(
        [[half - 1, half / 2, 0, half / 4, 0], [-half, -half / 2, 0, half / 4, 0]], (50, 1)
    )
    levels = processed(square + middle, sample_type=kind).record.levels
    assert [level.peak for level in levels] == [1, 0.5, 0, 0.25, 0]
    assert [level.rms for level in levels] == approx([1, 0.5, 0, 0, 0], rel=0.01)
    assert [level.clipped for level in levels] == [1, 0, 0, 0, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dead", [0, 0.3, np.nan, np.inf])
@pytest.mark.parametrize("channel", [0, 3])
def test_a_dead_channel_spoils_only_its_own_component(channel, dead):
    samples = series(RADIO)
    samples[:, channel] = dead
    lines = processed(samples).lines
    good = [(line.component, values.rhoa_ohmm) for line, values in lines if values.coherence > 0.8]
    assert good == [("yx", approx(100, rel=0.01))] * 6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["<f4", "<f8", "<i2"])
def test_random_bytes_give_no_coherent_line(kind):
    processor = RecordProcessor(recording(sample_type=kind))
    processor.feed(np.random.default_rng(1).bytes(400_001))
    assert all(values.coherence < 0.8 for _line, values in processor.result().lines)


def test_two_channels_give_one_component():
    result = processed(series(RADIO)[:, [3, 0]], channels=("hy", "ex"), gain=(1, 1))
    assert_half_space(result, 6)
    assert {*column(result, "tipper"), *column(result, "h_ellipse")} == {None}
    assert set(column(result, "diagonal_ohm")) == {None}


def test_a_component_that_the_source_does_not_excite_is_left_out():
    lines = processed(series([source(20_000, 0), source(50_000, 90)])).lines
    assert [line.component for line, _values in lines] == ["xy", "yx"]


@pytest.mark.parametrize("channel", range(5))
def test_a_line_in_one_channel_is_not_coherent(channel):
    result = processed(series([(52_100, 0.1 * np.eye(5)[channel])]))
    assert max(column(result, "coherence"), default=0) < 0.3


@pytest.mark.parametrize("clock", [1, 1.0001, 1.004, 0.992])
@pytest.mark.parametrize("orders", [range(1, 20, 2), range(1, 12), range(11, 60, 2)])
def test_harmonics_are_found_and_radio_stations_are_not(clock, orders):
    cable = SourceCable(length_m=200, along_m=0, offset_m=200)
    sent = [source(1050 * clock * order, 0, 0.01 / order) for order in orders]
    result = processed(series([*sent, source(70_900), source(84_000)]), base_hz=1050, cable=cable)
    assert_half_space(result, len(orders))
    assert frequencies(result) == approx([1050 * clock * order for order in orders], rel=2e-4)
    assert {line.cable for line, _values in result.lines} == {cable}


def test_with_the_transmitter_off_there_are_no_harmonics():
    assert processed(series([*RADIO, source(1050 * 45)]), base_hz=1050).lines == []


def test_a_transmitter_that_comes_on_late_is_no_disturbance():
    samples = series([source(10_500 * order, 0) for order in (1, 3, 5)], 200_000)
    samples[:140_000] = series([], 140_000)
    assert_half_space(processed(samples, base_hz=10_500), 3)


@pytest.mark.parametrize("burst", [slice(0, 70_000), slice(5000, None, 23_000)])
def test_bursts_of_noise_are_weighted_down(burst):
    samples = series(RADIO, 250_000)
    samples[burst] += series([], 250_000, noise=0.5, seed=1)[burst]
    assert_half_space(processed(samples), 12)


def test_a_passing_local_source_on_a_line_is_weighted_down():
    samples = series([source(20_000)], 250_000)
    local = series([(20_000, np.array([0.05, 0, 0, 0.001, 0]))], 60_000, noise=0)
    samples[100_000:160_000] += local * np.hanning(60_000)[:, None]
    assert_half_space(processed(samples), 2)


@pytest.mark.parametrize(("noise", "announced"), [(1e-3, None), (8e-3, None), (1e-3, 10**8)])
def test_errors_match_the_scatter_and_noise_gives_no_bias(noise, announced):
    """The windows of a record that is announced as long overlap less."""
    sources = [source(10_000 + 3111 * index) for index in range(40)]
    lines = processed(series(sources, 131_072, noise), frames=announced).lines
    off = np.array([impedance_ohm(*line) / half_space_ohm(line[0].frequency_hz) for line in lines])
    off = off * [1 if line.component == "xy" else -1 for line, _values in lines] - 1
    scores = off / [values.error_pct / 100 for _line, values in lines]
    assert len(lines) == 80
    assert np.sqrt(np.mean(abs(scores) ** 2) / 2) == approx(1, abs=0.25)
    assert abs(off.mean()) < 0.015


def assert_tensor(result, count):
    assert len(result.lines) == count
    for line, values in result.lines:
        unit = half_space_ohm(line.frequency_hz)
        row = impedance_ohm(line, values) / unit, complex(*values.diagonal_ohm) / unit
        expected = (1.2, 0.3, 0.2j) if line.component == "xy" else (-0.7, -0.2j, 0.1)
        assert (*row, complex(*values.tipper)) == approx(expected, abs=0.01), line


def test_stations_on_different_bearings_give_the_tensor_and_the_tipper_vector():
    sources = [source(*emitter, tensor=SKEWED, tipper=(0.1, 0.2j)) for emitter in STATIONS.items()]
    assert_tensor(processed(series(sources)), 12)


def test_two_polarisations_within_one_line_give_the_tensor():
    sources = [
        source(*emitter, tensor=SKEWED, tipper=(0.1, 0.2j))
        for emitter in [(20e3, 10), (20_030, 80)]
    ]
    assert_tensor(processed(series(sources)), 2)


@pytest.mark.parametrize("stations", [dict.fromkeys(STATIONS, 30), {15_000: 30, 90_000: 120}])
def test_one_polarisation_in_a_stretch_gives_only_scalars(stations):
    result = processed(series([source(*emitter, tipper=(0, 0.2j)) for emitter in stations.items()]))
    assert_half_space(result, 2 * len(stations))
    assert set(column(result, "diagonal_ohm")) == {None}
    assert column(result, "tipper")[0] == approx((0, 0.2), abs=0.002)


@pytest.mark.parametrize(("offset_m", "has_tensor"), [(100, False), (3000, True)])
def test_a_cable_gives_a_tensor_only_from_afar(offset_m, has_tensor):
    sent = [source(10_500 * order, field=[np.exp(1j * order), 1]) for order in range(7, 15, 2)]
    cable = SourceCable(length_m=100, along_m=0, offset_m=offset_m)
    result = processed(series(sent), base_hz=10_500, cable=cable)
    assert_half_space(result, 8)
    assert {diagonal is not None for diagonal in column(result, "diagonal_ohm")} == {has_tensor}


def test_ellipses():
    values = processed(series([source(20_000, field=[0.25j, 1])])).lines[0][1]
    assert (values.h_ellipse.azimuth_deg, values.h_ellipse.ratio) == approx((90, 0.25), rel=0.01)
    assert abs(values.e_ellipse.azimuth_deg - 90) == approx(90, abs=0.1)
    assert values.e_ellipse.ratio == approx(0.25, rel=0.01)


def test_a_coil_table_stands_in_for_the_flat_response():
    frequency_hz, amplitudes = source(20_000)
    amplitudes[2:] *= 2 * np.exp(1j * np.radians(30))
    table = ((40_000, 4e-6 / MU0, 20), (10_000, 1e-6 / MU0, 40))
    assert_half_space(processed(series([(frequency_hz, amplitudes)]), coil_table=table), 2)
