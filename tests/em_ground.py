"""RMT and loop soundings over the graded and bedded ground of `tests.ground`.

Their noise is larger than their stated errors, and neighbouring frequencies share most of it.
"""

import math

import numpy as np

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import LineValues, SourceCable, SpectralLine
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.em.loop import increments
from tests import ground, loop_sweeps

SOURCES = ("plane wave", "cable", "loop")
# The base is a model's deepest step of this factor towards it, or failing that its greatest.
BASE_STEP = 2.5


def _noise(rng, hz, size):
    shared = ground.correlated_noise(rng, np.log(hz), rng.uniform(0.5, 1.5))
    return size * (shared + 0.4 * rng.normal(size=len(hz)))


def _rmt_station(name, earth, cable, rng):
    hz, size = np.geomspace(1e3, 1e6, 20), rng.uniform(0.01, 0.04)
    lines = [SpectralLine(frequency_hz=frequency_hz, cable=cable) for frequency_hz in hz]
    exact = responses(EmEarth(earth.rho_ohmm, earth.thickness_m), lines)
    of_z, of_tipper = (_noise(rng, hz, size) + 1j * _noise(rng, hz, size) for _kind in range(2))
    of_z += rng.normal(0, 0.025)  # Uneven ground at the electrodes shifts the whole curve.
    readings = []
    for row, (rhoa_ohmm, phase_deg, tipper) in enumerate(exact):
        noisy = tipper and tipper * (1 + of_tipper[row]) + 0.2 * of_tipper[row]
        values = LineValues(
            rhoa_ohmm=rhoa_ohmm * math.exp(2 * of_z[row].real),
            phase_deg=phase_deg + math.degrees(of_z[row].imag),
            tipper=noisy and (noisy.real, noisy.imag),
        )
        readings.append(Reading(lines[row].as_json(), values.as_json(), Origin()))
    return Station("rmt", name, readings=tuple(readings))


def _loop_station(name, earth, radius_m, rng):
    hz, size = np.geomspace(1e3, 2e5, 14), rng.uniform(0.01, 0.04)
    exact = increments(earth.rho_ohmm, earth.thickness_m, hz, radius_m, 1, 0)
    gain = rng.normal(0, 0.02)  # The loop on the ground is not quite the circle that is stated.
    ohms, henries = ((part * np.exp(gain + _noise(rng, hz, size))).tolist() for part in exact)
    readings = [
        loop_sweeps.reading(frequency_hz, delta_r_ohm=ohm, delta_l_h=henry)
        for frequency_hz, ohm, henry in zip(hz, ohms, henries, strict=True)
    ]
    return loop_sweeps.station(readings, name, radius_m=radius_m, turns=1)


def sounding(source, kind, seed):
    """A sounding with one of `SOURCES`, over a kind of `ground.TARGETS`."""
    rng, name = ground.generator(f"{source} {kind}", seed), f"{kind}-{seed}"
    units, target = ground.units_of(kind, rng), ground.TARGETS[kind]
    earth, base_m = ground.bedded_earth(units, rng), units[-1].top_m
    if source == "loop":
        station = _loop_station(name, earth, round(max(15, base_m * rng.uniform(1, 2))), rng)
    else:
        cable = SourceCable(length_m=200, along_m=0, offset_m=round(rng.uniform(150, 400)))
        station = _rmt_station(name, earth, cable if source == "cable" else None, rng)
    return ground.Sounding(station, earth, base_m if target else None, target)


def base_range(model, target):
    """The range of the depth of an interpretation's base. None if it has no such step."""
    steps = np.diff(np.log(model.earth.rho_ohmm)) * (1 if target == "resistive" else -1)
    if not (steps > 0).any():
        return None
    boundary = np.flatnonzero(steps >= min(math.log(BASE_STEP), steps.max()))[-1]
    low_m, high_m = model.ranges["depth_m"][boundary]
    return low_m or 0, high_m or math.inf


def band_share(band, earth):
    """The share of the band's depths at which it holds the true resistivity, thin beds and all."""
    true_ohmm = np.array(earth.rho_ohmm)[np.searchsorted(earth.depth_m, band.depth_m)]
    return np.mean((band.low_ohmm <= true_ohmm) & (true_ohmm <= band.high_ohmm))
