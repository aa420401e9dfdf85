"""Every driver, with the least that it takes to get one number out of it and its simulator."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.catalogue import METERS, open_meter
from drivers.gsm19 import Gsm19
from drivers.gts1 import Gts1, Tuning
from drivers.kan_emm import KanEmm
from drivers.meter import Settings
from drivers.ms2 import Ms2
from drivers.pos1 import Pos1
from drivers.rmt5 import Rmt5
from drivers.scpi_dmm import ScpiDmm
from drivers.scpi_lcr import ScpiLcr

SPEED = 1000
SETTINGS = Settings(current_a=0.005, stacks=2)


@dataclass(frozen=True)
class DriverCase:
    """`make` takes a URL, and `read` the driver and a control."""

    make: Callable
    read: Callable


def resistance_ohm(reading):
    return reading.voltage_v / reading.current_a


def _resistance_ohm(meter, control):
    return resistance_ohm(meter.measure(SETTINGS, control))


def _recorded_bytes(receiver, control):
    return sum(map(len, receiver.record("D1", 0.02, control)))


def _load_ohm(transmitter, control):
    status = transmitter.switch_on(Tuning(1e3, 1.0), control)
    transmitter.switch_off(control)
    return status.load_ohm


CASES = {
    **{
        name: DriverCase(partial(open_meter, name, speed=SPEED), _resistance_ohm) for name in METERS
    },
    **{
        name: DriverCase(partial(Rmt5, profile=name, speed=SPEED), _recorded_bytes)
        for name in ("rmt5", "rmt4")
    },
    "gts1": DriverCase(Gts1, _load_ohm),
    "kan-emm": DriverCase(
        partial(KanEmm, speed=SPEED),
        lambda meter, control: meter.measure(312.5, "coil", control).amplitude_v,
    ),
    "scpi-dmm": DriverCase(ScpiDmm, lambda meter, control: meter.measure(1, control).samples_v[0]),
    "scpi-lcr": DriverCase(
        partial(ScpiLcr, speed=SPEED),
        lambda meter, control: meter.measure(1e3, 1, control).inductance_h,
    ),
    "gsm19": DriverCase(
        partial(Gsm19, speed=SPEED), lambda meter, control: meter.measure(control).field_nt
    ),
    "pos1": DriverCase(
        partial(Pos1, speed=SPEED), lambda meter, control: meter.measure(None, control).field_nt
    ),
    "ms2": DriverCase(partial(Ms2, speed=SPEED), lambda meter, control: meter.measure(control)[0]),
}
