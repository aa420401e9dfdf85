"""Faults of a record, on records that owe nothing to the simulator, and then through it."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from fieldapp.core.records import Station
from fieldapp.methods.rmt.formats.records import read_record, wav_files
from fieldapp.methods.rmt.method import METHOD
from fieldapp.methods.rmt.plots import error_text
from fieldapp.methods.rmt.records.mains import clear_base_hz
from fieldapp.methods.rmt.setup import RmtSetup, default_plan
from fieldapp.methods.rmt.values import impedance_ohm
from fieldapp.tui.screens.station_texts import judgement
from simulators.catalogue import Scenario, start
from tests.rough_records import Site, judged, plane_ohm, record_flags
from tests.time_series import CHANNELS, recording

BEARINGS = (20, 130, 60, 160, 35, 110, 75, 145)
LAYERS = ((120, 25, 300), (6, 14))
SHORT = 32768


def radio(bearings=BEARINGS, earth=LAYERS, band="D2", tipper=0.0):
    return Site(band, SHORT, earth).radio(bearings, tipper)


def cable(along_m=0, base_hz=1125, frames=SHORT, **more):
    return Site("D1", frames, LAYERS).cable(base_hz, along_m, **more)


def causes(result):
    return [flag.cause for flag in record_flags(result).values()]


SOUND = {
    "stations all round": lambda: radio(),
    "one bearing, along x": lambda: radio([0] * 5),
    "one oblique bearing": lambda: radio([30] * 5).distorted(((1.7, 0), (0, 1))),
    "distorting ground": lambda: radio([90] * 5).distorted(((1, 0.25), (-0.2, 0.8)), 3),
    "granite": lambda: radio(earth=((8000,), (), 9), band="D4"),
    "dry sand on clay": lambda: radio(earth=((3000, 30), (15,), 10), band="D4"),
    "clay on rock": lambda: radio(earth=((10, 5000), (1,))),
    "broadside": lambda: cable(),
    "broadside, askew": lambda: cable().distorted(((1, 0), (0.2, 1))),
    "a cable that isn't described": lambda: cable(is_described=False),
    "in line": lambda: cable(400, offset_m=0),
    "at the null of Ex and Hy": lambda: Site("D2", SHORT).cable(10575, 1633, 1155),
}


@pytest.mark.parametrize("noise", [1e-4, 0.02])
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_record_raises_no_alarm(name, noise):
    assert causes(SOUND[name]().processed(noise)) == []


@pytest.mark.parametrize(("crosstalk", "louder"), [(0, 1), (0, 30), (0.003, 0.1)])
@pytest.mark.parametrize("name", CHANNELS[:4])
def test_a_dead_channel_among_radio_stations_is_named(name, crosstalk, louder):
    noises = np.where(np.array(CHANNELS) == name, louder, 1)
    result = radio().dead(name, crosstalk).processed(0.005, noises)
    assert causes(result) == [f"Dead channel: {name.capitalize()}."]
    assert judged(result).verdict == "redo"
    assert {line.component for line, _ in result.accepted} == {"yx" if name in "ex hy" else "xy"}


def test_stations_on_the_axes_alone_show_a_dead_channel():
    assert causes(radio([0, 90] * 4).dead("ey").processed()) == ["Dead channel: Ey."]


@pytest.mark.parametrize("pair", [("ex", "ey"), ("ex", "hx"), ("hx", "hy")])
def test_two_dead_channels_are_both_named(pair):
    assert radio().dead(pair[0]).dead(pair[1]).processed().record.dead == pair


def test_among_radio_stations_a_dead_hz_shows_by_its_lack_of_noise():
    result = radio().processed(louder=np.array([1, 1, 1, 1, 0.05]))
    assert (causes(result), judged(result).verdict) == (["Dead channel: Hz."], "check")


@pytest.mark.parametrize(
    ("along_m", "name"), [*((60, name) for name in CHANNELS), (0, "ex"), (0, "hy"), (0, "hz")]
)
def test_a_dead_channel_beside_a_cable_is_named(along_m, name):
    result = cable(along_m).dead(name).processed()
    assert causes(result) == [f"Dead channel: {name.capitalize()}."]
    assert name != "hz" or {values.tipper for _line, values in result.accepted} == {None}


@pytest.mark.parametrize(
    "site",
    [radio, lambda: radio([20, 35, 50, 70]), lambda: radio([0] * 4), cable, lambda: cable(30)],
)
def test_swapped_lines_are_suggested_and_their_readings_are_not_used(site):
    result = site().swapped().processed()
    assert list(record_flags(result)) == ["swapped_channels"]
    assert not any(line.used for line in judged(result).judged)


@pytest.mark.parametrize("name", ["ex", "hy"])
def test_what_leaks_into_a_cables_null_does_not_make_a_dead_channel_a_swap(name):
    site = cable().distorted(((1, 0), (0.15, 1)), coils_deg=1).dead(name)
    assert causes(site.processed()) == [f"Dead channel: {name.capitalize()}."]


def test_a_reversed_line_is_not_taken_for_a_swap():
    assert causes(radio().distorted(((-1, 0), (0, 1))).processed()) == [
        "One of Ex, Hy is reversed."
    ]


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (lambda: radio().low_passed(1e5), "Ex, Ey rolls off at high"),
        (lambda: radio().low_passed(4e4, channels=[1]), "of Ey rolls off at high"),
        (lambda: radio(band="D4").low_passed(1e5, order=2), "Ex, Ey rolls off at high"),
        (lambda: radio().high_passed(3e4), "Ex, Ey rolls off at low"),
        (lambda: Site("D4", SHORT).cable(105_075, 0, 500).low_passed(2e5), "of Ex rolls off"),
    ],
)
def test_lines_that_roll_off_are_flagged(site, words):
    result = site().processed()
    assert words in record_flags(result)["roll_off"].cause
    assert judged(result).verdict != "ok"


def on_disk(site, folder, more_toml=""):
    samples, gain = site.counts()
    described = recording(rate_hz=site.rate_hz, sample_type="<i2", gain=gain, **site.described)
    stream, toml = wav_files(described, len(samples), [samples.tobytes()], Station("rmt", "P1"))
    (folder / "p.wav").write_bytes(b"".join(stream))
    (folder / "p.toml").write_bytes(toml + more_toml.encode())
    return folder / "p.wav"


@pytest.mark.parametrize(("key", "channels"), [("dipole_table", (0, 1)), ("ey_table", (1,))])
def test_a_lines_response_in_the_description_is_undone(tmp_path, key, channels):
    rows = [
        [hz, 1 / math.hypot(1, hz / 3e4), -math.degrees(math.atan(hz / 3e4))]
        for hz in np.geomspace(5e3, 2e5, 25).tolist()
    ]
    found = read_record(on_disk(radio().low_passed(3e4, channels), tmp_path, f"{key} = {rows}"))
    station = METHOD.assess(found.station, None)
    assert (station.verdict, found.warnings, len(station.data)) == ("ok", (), 16)
    for datum in station.data:
        true_ohm = plane_ohm(datum.line.frequency_hz, *LAYERS)
        sign = 1 if datum.line.component == "xy" else -1
        assert sign * impedance_ohm(datum.line, datum.values) == approx(true_ohm, rel=0.01)
    stored = found.station.records[0].values["recording"]
    assert (stored["ey_table"], bool(stored["ex_table"])) == (rows, key == "dipole_table")


def test_a_short_table_of_a_line_gets_a_warning(tmp_path):
    found = read_record(on_disk(radio(), tmp_path, "dipole_table = [[2e4, 1, 0], [5e4, 1, 0]]"))
    assert "beyond an electric line's table" in found.warnings[0]


def errors_off(site, result):
    """How far each accepted line is from the truth, as a share and in its stated errors."""
    for line, values in result.accepted:
        true = site.harmonics[line.frequency_hz]
        off = abs(impedance_ohm(line, values) * true[3] / true[0] - 1)
        yield off, off / (values.error_pct / 100)


@pytest.mark.parametrize(
    ("base_hz", "mains_hz", "drift_hz", "channels"),
    [(1050, 50, 0, range(5)), (1050, 50.01, 0.02, [0]), (1020, 59.99, 0.01, [0, 3])],
)
def test_weak_mains_widen_the_errors_to_hold_the_truth(base_hz, mains_hz, drift_hz, channels):
    site = cable(base_hz=base_hz, frames=65536).mains(mains_hz, 0.03, drift_hz, channels=channels)
    result = site.processed()
    flag = record_flags(result)["mains_harmonics"]
    assert f"the {mains_hz:.0f} Hz mains" in flag.cause and "1.125 kHz" in flag.remedy
    offs, scores = zip(*errors_off(site, result), strict=True)
    assert (flag.verdict, len(offs) >= 4, max(offs) > 0.02) == ("check", True, True)
    assert max(scores) < 2.5


@pytest.mark.parametrize("reach_hz", [20, 300])
def test_strong_mains_leave_the_lines_out(reach_hz):
    result = cable(base_hz=1050, frames=65536).mains(50.02, 0.3, reach_hz=reach_hz).processed()
    assert record_flags(result)["mains_harmonics"].verdict == "redo"
    assert len(result.accepted) < 2


def test_with_the_transmitter_off_the_mains_give_no_reading():
    site = cable(base_hz=1050)
    site.fields *= 0
    assert site.mains(50, 1, reach_hz=500).processed().accepted == []


@pytest.mark.parametrize("mains_hz", [50.01, 59.99])
def test_the_offered_base_escapes_strong_mains(mains_hz):
    site = cable(base_hz=clear_base_hz(1050), frames=78_000).mains(mains_hz, 0.3, 0.01)
    result = site.processed()
    offs = [off for off, _score in errors_off(site, result)]
    assert (len(offs), max(offs) < 0.01, causes(result)) == (4, True, [])


def test_the_forms_bases_and_the_plans_miss_both_mains():
    form = [record.base_hz for record in default_plan(RmtSetup(cable="400 0 500"), "rmt5")]
    design = METHOD.design({"rho_ohmm": [100], "thickness_m": [], "gear": {"offset_m": 300}})
    assert [position["base_hz"] for position in design.report["positions"]] == form
    lines_hz = np.outer(form, range(1, 20, 2)).ravel()
    assert min(abs(math.remainder(hz, mains)) for hz in lines_hz for mains in (50, 60)) == 15


def test_a_plan_with_no_room_for_such_a_base_names_one():
    gear = {"offset_m": 300, "lowest_hz": 2000, "highest_hz": 2000}
    design = METHOD.design({"rho_ohmm": [100], "thickness_m": [], "gear": gear})
    assert any("send 2025 Hz in place of 2000 Hz" in line for line in design.summary)


def test_no_error_is_shown_as_zero():
    assert min(row[3] for row in judged(radio().processed(1e-4)).table().rows) == "0.2"
    assert [error_text(pct) for pct in (None, 0, 0.004, 0.1)] == ["-", "-", "<0.1", "0.1"]


def test_the_plots_name_their_channels():
    plots = {plot.name: plot for plot in judged(radio(tipper=0.3).processed()).further_plots()}
    labels = {name: [series.label for series in plot.series] for name, plot in plots.items()}
    assert labels["spectrum"] == ["Ex", "Ey", "accepted lines"]
    assert labels["magnetic"] == ["Hx", "Hy", "Hz", "accepted lines"]
    assert labels["coherence"] == ["Ex, Hy", "Ey, Hx", "limit"]
    assert labels["tipper"] == ["Hz/Hy", "Hz/Hx"]
    assert plots["tipper"].series[0].y == approx([0.3] * 8, abs=0.01)


def test_the_levels_stay_on_one_line():
    station = judged(radio().processed())
    headline = station.record_headline(station.records[0])
    assert "\n" not in judgement(station.records[0], headline, 120).plain
    assert judgement(station.records[0], headline, 60).plain.split("\n")[1].startswith("Levels")


def test_a_fault_reaches_the_station_in_qc_and_after_an_import(run, stations):
    wav = on_disk(radio().dead("hx"), Path.cwd())
    run("import", "a.sqlite", str(wav))
    for source in (str(wav), "a.sqlite"):
        (station,) = stations("qc", source)
        assert station["verdict"] == "redo"
        assert station["flags"][0]["message"].startswith("Dead channel: Hx.")


def test_a_fault_reaches_the_station_after_a_download(run, stations):
    scenario = Scenario(speed=500, faults=("swapped-lines",), stored_records=1)
    with start("rmt5", "socket://127.0.0.1:0", scenario) as receiver:
        run("download", "a.sqlite", "--instrument", "rmt5", "--port", receiver.url)
    (station,) = stations("qc", "a.sqlite")
    assert (station["verdict"], station["flags"][0]["code"]) == ("redo", "swapped_channels")
