"""Loop sweeps for the tests: a wire with a skin effect and a capacitance, over an earth."""

import math

import numpy as np

from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.methods.loop.setup import Setup
from fieldapp.methods.loop.station import LoopStation
from fieldapp.methods.related import RelatedStations
from fieldapp.physics.em.loop import increments
from tests.fitting import fit_options

SWEEP_HZ = Setup().sweep_hz
WIDE_HZ = np.geomspace(300, 1e5, 14)
LOOP = {"radius_m": 20, "turns": 2}
TWO_LAYERS = [80, 8], [12]


def seeded(seed):
    """One to three layers, each unlike the next, under a loop that reaches them."""
    random, layers = np.random.default_rng(seed), 1 + seed % 3
    steps = random.choice([-1, 1], layers) * random.uniform(1, 2, layers)
    rho_ohmm = 40 * np.exp(steps.cumsum() - steps.cumsum().mean() + random.uniform(-1, 1))
    loop = {"radius_m": random.uniform(10, 40), "turns": 2, "height_m": seed % 2 * 0.5}
    return (rho_ohmm.tolist(), np.sort(random.uniform(3, 20, layers - 1)).tolist()), loop


def reading(hz, **values):
    return Reading({"frequency_hz": float(hz)}, values, Origin())


def added(earth, hz=SWEEP_HZ, loop=LOOP, noise=0.0, seed=0):
    """Readings as a table of increments gives them."""
    found = np.array(increments(*earth, hz, **vars(Setup(**loop).loop)))
    found *= np.exp(noise * np.random.default_rng(seed).normal(size=found.shape))
    rows = zip(hz, *found.tolist(), strict=True)
    return [reading(frequency, delta_r_ohm=ohm, delta_l_h=henry) for frequency, ohm, henry in rows]


def measured(earth, hz=SWEEP_HZ, capacitance_f=2e-10):
    """Readings as the meter gives them. With no earth, they are a baseline."""
    readings = []
    for frequency in hz:
        omega = 2 * math.pi * frequency
        wire = 3 + 0.004 * math.sqrt(frequency) * (1 + 1j) + 1j * omega * 8e-4
        if earth:
            ohm, henry = increments(*earth, [frequency], height_m=0, **LOOP)
            wire += complex(ohm[0], omega * henry[0])
        whole = 1 / (1 / wire + 1j * omega * capacitance_f)
        readings.append(
            reading(frequency, resistance_ohm=whole.real, inductance_h=whole.imag / omega)
        )
    return readings


def station(readings, name="P1", x_m=None, **setup):
    return Station(
        "loop", name, setup=setup or LOOP, readings=tuple(readings), place=Place(x_m=x_m)
    )


def baseline(readings, name="B", **setup):
    return station(readings, name, **{**LOOP, "ground": "baseline", **setup})


def assess(sounding, *others, **options):
    return LoopStation(
        sounding, fit_options(related=RelatedStations([*others, sounding]), **options)
    )
