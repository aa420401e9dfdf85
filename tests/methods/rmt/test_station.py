"""The checks of RMT lines and stations."""

import numpy as np
import pytest

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.rmt.method import METHOD
from fieldapp.methods.rmt.values import SourceCable, SpectralLine, resistivity_and_phase
from fieldapp.physics.em.layered import EmEarth, cable_fields, plane_wave_impedance_ohm
from tests.soundings import codes

EARTH = EmEarth((120, 20, 300), (8, 12))
FREQUENCIES = np.geomspace(1e3, 1e6, 19)


def readings(earth=EARTH, component="xy", cable=None, frequencies=FREQUENCIES):
    if cable:
        fields = cable_fields(earth, frequencies, cable.length_m, (cable.along_m, cable.offset_m))
        impedances = fields.ex / fields.hy
    else:
        impedances = plane_wave_impedance_ohm(earth, frequencies)
    found = []
    for frequency_hz, impedance in zip(frequencies, impedances, strict=True):
        rhoa, phase = resistivity_and_phase(SpectralLine(frequency_hz=frequency_hz), impedance)
        line = SpectralLine(frequency_hz=frequency_hz, component=component, cable=cable)
        found.append(Reading(line.as_json(), {"rhoa_ohmm": rhoa, "phase_deg": phase}, Origin()))
    return found


def judge(taken):
    return METHOD.assess(Station("rmt", "A", readings=tuple(taken)), None)


def flagged(station):
    return {row: codes(judged) for row, judged in enumerate(station.judged) if judged.flags}


@pytest.mark.parametrize("earth", [EARTH, EmEarth((2000, 5), (30,)), EmEarth((10, 3000), (3,))])
@pytest.mark.parametrize("offset_m", [None, 60, 300, 2000])
def test_layers_raise_no_flag_in_any_zone(earth, offset_m):
    cable = offset_m and SourceCable(length_m=200, along_m=0, offset_m=offset_m)
    station = judge(readings(earth, cable=cable))
    assert (flagged(station), station.flags) == ({}, ())


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"coherence": 0.5}, "low_coherence"),
        ({"phase_deg": 120}, "phase_quadrant"),
        ({"rhoa_ohmm": 300}, "outlier"),
        ({"phase_deg": 80}, "outlier"),
        ({"error_pct": 20}, "large_error"),
    ],
)
def test_one_bad_line_is_flagged_alone(change, code):
    taken = readings()
    taken[8] = Reading(taken[8].position, {**taken[8].values, **change}, Origin())
    assert flagged(judge(taken)) == {8: [code]}


def test_a_phase_that_the_slope_does_not_allow():
    taken = [
        Reading(reading.position, {"rhoa_ohmm": 100, "phase_deg": 10}, Origin())
        for reading in readings()
    ]
    assert set(map(tuple, flagged(judge(taken)).values())) == {("phase_mismatch",)}


def test_a_gap_and_ground_that_is_not_layered():
    gapped = readings(frequencies=np.r_[FREQUENCIES[:6], FREQUENCIES[12:]])
    assert codes(judge(gapped)) == ["band_gap"]
    assert codes(judge(readings() + readings(EmEarth((900,), ()), "yx"))) == ["not_layered"]


@pytest.mark.parametrize("offset_m", [100, 250, 500, 1200])
@pytest.mark.parametrize("earth", [EARTH, EmEarth((120, 25, 600), (4, 20))])
def test_a_transmitters_sparse_first_harmonics_are_no_outliers(earth, offset_m):
    harmonics = np.array(
        [base * n for base in (1050, 10500, 105000) for n in (1, 3, 5, 7, 9)], float
    )
    cable = SourceCable(length_m=400, along_m=0, offset_m=offset_m)
    assert flagged(judge(readings(earth, cable=cable, frequencies=harmonics))) == {}
