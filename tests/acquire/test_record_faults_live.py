"""The simulator's faults of wiring, contact and hum, as the crew is told of them."""

from dataclasses import replace

import pytest

from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.assessment import measurements_of
from simulators.catalogue import Scenario, start


@pytest.mark.parametrize(
    ("fault", "setup", "words"),
    [
        ("dead-ey", {}, "Dead channel: Ey."),
        ("dead-hz", {"cable": "400 0 300"}, "Dead channel: Hz."),
        ("swapped-lines", {"cable": "400 0 300"}, "swapped"),
        ("roll-off", {}, "rolls off"),
        ("mains-hum", {"cable": "400 0 300", "base_khz": "1.05", "seconds": "2"}, "1.125 kHz"),
    ],
)
def test_a_fault_reaches_the_station_live(day, order, fault, setup, words):
    with start("rmt5", "socket://127.0.0.1:0", Scenario(speed=500)) as receiver:
        config = EquipmentConfig(instrument="rmt5", port=receiver.url)
        setup = {"seconds": "0.3"} | setup
        session = day.begin(replace(order, method="rmt", config=config, setup=setup))
        receiver.inject(fault)
        session.measure()
    assessment = session.view.assessment
    assert words in measurements_of(assessment)[0].flags[0].message
    assert any(words in flag.message and flag.verdict != "ok" for flag in assessment.flags)
