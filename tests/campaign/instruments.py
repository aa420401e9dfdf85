"""Every driver against every fault of its simulator, as the catalogues list them."""

from functools import partial

import pytest

from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.core.errors import UserError
from fieldapp.core.records import Reading
from fieldapp.methods.registry import NAMES, get_method
from simulators import wire
from simulators.catalogue import FAULTS
from simulators.instruments import gnss
from tests.campaign.crew import BASE, SOCKET, crew, simulator_of, until
from tests.campaign.trials import Trial

# The simulated magnetic field wanders by this share between two readings. A lost or changed digit
# that matters is far beyond it.
_DRIFT = 2e-4
_NEAR_DEGREES = 1e-3


def trials(is_full):
    for listen in (SOCKET, "pty") if is_full else (SOCKET,):
        cases = list(_cases())
        # What no method names must be a GNSS receiver. If it isn't, its trials fail.
        others = FAULTS.keys() - {simulator for _title, simulator, _run in cases}
        cases += [("gnss", name, _fixes) for name in sorted(others)]
        for title, simulator, run in cases:
            for fault in FAULTS[simulator]:
                name = f"{title}: {simulator} {fault} on {listen.partition(':')[0]}"
                yield Trial(name, partial(run, simulator, fault, listen))


def _cases():
    for method in map(get_method, NAMES):
        can_log = "role" in {setting.key for setting in method.fieldwork.settings("manual")}
        for info in method.fieldwork.instruments():
            title, simulator = f"{method.name} {info.name}", simulator_of(info.name)
            yield title, simulator, partial(_attended, method.name, info.name)
            if info.has_transmitter and info.name == method.fieldwork.demo.instrument:
                yield (
                    title,
                    method.fieldwork.demo.transmitter,
                    partial(_attended, method.name, info.name),
                )
            if can_log:
                yield f"{title} base", simulator, partial(_unattended, method.name, info.name)


def _attended(method, instrument, simulator, fault, listen, random):
    """The fault, and then the same position without it, which the first must agree with."""
    with crew(method, instrument, random.randrange(1000), listen) as working:
        session, faulty = working.session, working.simulators[simulator]
        step, begun = session.view.step, faulty.readings_started
        faulty.inject(fault)
        suffered = _attempt(working)
        assert faulty.readings_started > begun, "the fault never happened"
        session.repeat(Reading(step.position, {}, None, step=step.id))
        clean = _attempt(working)
        assert clean, "the work doesn't go on"
        assert suffered or fault != "split", "a reply in pieces was refused"
        if fault in wire.FAULTS:
            _assert_agreement(suffered, clean)
    return ["gave a reading" if suffered else "gave none"]


def _attempt(working):
    before = len(working.session.view.station.readings)
    try:
        working.measure()
    except InstrumentFailure:
        assert len(working.session.view.station.readings) == before
    return working.session.view.station.readings[before:]


def _assert_agreement(suffered, clean):
    for fault in suffered:
        twins = [other.values for other in clean if other.position == fault.position]
        if fault.record is None:
            assert _numbers(fault.values) == pytest.approx(_numbers(twins[0]), rel=_DRIFT), twins
        elif twins and fault.values.get("rhoa_ohmm"):  # No two records have the same noise.
            errors = (fault.values["error_pct"] + twins[0]["error_pct"]) / 100
            assert fault.values["rhoa_ohmm"] == pytest.approx(
                twins[0]["rhoa_ohmm"], rel=0.05 + 5 * errors
            ), (fault.values, twins)


def _numbers(values):
    """Not the texts, such as an instrument's own time of day."""
    return {key: value for key, value in values.items() if not isinstance(value, str)}


def _unattended(method, instrument, simulator, fault, listen, random):
    with crew(method, instrument, random.randrange(1000), listen, BASE) as working:
        session, faulty = working.session, working.simulators[simulator]

        def log(count):
            wanted = session.view.saved + count
            until(lambda: session.collect() is not None and session.view.saved >= wanted)

        log(2)
        faulty.inject(fault)
        begun = faulty.readings_started
        until(lambda: faulty.readings_started > begun + 1)
        session.collect()
        log(2)
        if fault in wire.FAULTS:
            fields_nt = [reading.values["field_nt"] for reading in session.view.station.readings]
            assert max(fields_nt) == pytest.approx(min(fields_nt), rel=10 * _DRIFT)
    return ["logging went on"]


def _fixes(simulator, fault, listen, random):
    with crew("ves", seed=random.randrange(1000), listen=listen, gnss=simulator) as working:
        faulty, equipment = working.simulators[simulator], working.day.equipment
        until(equipment.fix)
        for _ in range(3):
            faulty.inject(fault)
        begun = faulty.readings_started

        def has_recovered():
            if fix := equipment.fix():
                place = (fix.latitude, fix.longitude)
                origin = (gnss.ORIGIN_LATITUDE, gnss.ORIGIN_LONGITUDE)
                assert place == pytest.approx(origin, abs=_NEAR_DEGREES)
            return fix and faulty.readings_started > begun + 5

        until(has_recovered)
        try:
            working.measure()
        except UserError as error:
            raise AssertionError("a fault of the GNSS held up a reading") from error
    return ["the fix stayed true"]
