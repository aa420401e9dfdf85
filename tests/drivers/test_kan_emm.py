"""The KAN-EMM driver against scripted bytes, and its contract against the simulator."""

import math
import sys
from datetime import UTC, datetime
from importlib.resources import files

import pytest

from drivers.errors import DriverError, Fault
from drivers.kan_emm import STANDING, KanEmm, MemoryRow, UnparsedRow
from drivers.meter import Control, ProtocolSource
from simulators.catalogue import Scenario, start
from tests.drivers.script import HANG_UP, Script

SOCKET = "socket://127.0.0.1:0"
LINKS = [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"]
EXACT = Scenario(speed=1000, noise=0, stored_records=1)
SHIPPED = (files("drivers") / "profiles" / "kan-emm.toml").read_text(encoding="utf-8")
HELLO = (b"ID?\n", b"ID KAN-EMM 7\r\n")
TUNE = [(b"FREQ 312.5\n", b"OK\r\n"), (b"INPUT COIL\n", b"OK\r\n")]
STOP = (b"STOP\n",)
ROW = b"ROW 2024-06-01T09:00:30Z PR 3 PK -40 HZ F 312.5 AMP 12.5 DEV 0.4\r\n"


def fault_of(call, *arguments):
    with pytest.raises(DriverError) as caught:
        call(*arguments)
    return caught.value.fault


def written(tmp_path, text):
    path = tmp_path / "own.toml"
    path.write_text(text, encoding="utf-8")
    return str(path)


def test_it_is_not_passed_off_as_the_makers():
    assert STANDING is ProtocolSource.PROVISIONAL
    assert "not the maker's" in SHIPPED.splitlines()[0]


def test_the_coil_and_the_line_are_read_in_volts():
    steps = [
        *(HELLO, *TUNE, (b"READ?\n", b"AMP 12", b"3.5 DEV 0.4\r\n")),
        *((b"FREQ 10000\n", b"OK\n"), (b"INPUT MN\n", b"OK\n"), (b"READ?\n", b"OVER 2500\n")),
    ]
    with Script(*steps) as script:
        receiver = KanEmm(script.url)
        coil, line = (
            receiver.measure(312.5, "coil", Control()),
            receiver.measure(1e4, "mn", Control()),
        )
        receiver.close(Control())
    assert (coil.amplitude_v, coil.deviation) == pytest.approx((0.1235, 0.004))
    assert (coil.overload, coil.raw) == (False, b"AMP 123.5 DEV 0.4\r\n")
    assert (line.amplitude_v, line.overload, receiver.model) == (2.5, True, "KAN-EMM 7")


@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        (b"AMP 1?.5 DEV 0.4\n", Fault.GARBLED),
        (b"AMP -1.5 DEV 0.4\n", Fault.GARBLED),
        (b"AMP nan DEV 0.4\n", Fault.GARBLED),
        (b"AMP 1.5\n", Fault.GARBLED),
        (b"OK\n", Fault.GARBLED),
        (b"ERR 2 range\n", Fault.BAD_SETTING),
        (b"ERR 9 battery\n", Fault.INSTRUMENT),
    ],
)
def test_a_reply_that_is_no_amplitude_is_a_failure_with_its_bytes(reply, fault):
    steps = [HELLO, *TUNE, (b"READ?\n", reply), STOP]
    with Script(*steps) as script, pytest.raises(DriverError) as caught:
        KanEmm(script.url).measure(312.5, "coil", Control())
    assert (caught.value.fault, reply in caught.value.raw) == (fault, True)


@pytest.mark.parametrize("frequency_hz", [312, 10_001, math.nan])
def test_a_frequency_out_of_range_is_refused_before_any_traffic(frequency_hz):
    with Script() as script:
        measure = KanEmm(script.url).measure
        assert fault_of(measure, frequency_hz, "coil", Control()) == Fault.BAD_SETTING


def test_a_dump_gives_rows_and_keeps_the_lines_it_does_not_understand():
    damaged = ROW.replace(b"12.5 DEV", b"1\xff.5 DEV")
    with Script(HELLO, (b"DUMP?\n", b"MEMORY 2\n", damaged, ROW, b"END\n")) as script:
        receiver = KanEmm(script.url)
        unread, row = receiver.dump(Control())
        receiver.close(Control())
    assert unread == UnparsedRow(damaged)
    assert (row.profile, row.x_m, row.component, row.frequency_hz) == ("3", -40, "hz", 312.5)
    assert (row.utc, row.reading.amplitude_v) == (
        datetime(2024, 6, 1, 9, 0, 30, tzinfo=UTC),
        0.0125,
    )


@pytest.mark.parametrize(
    ("rest", "after", "fault"),
    [([b"END\n"], [STOP], Fault.GARBLED), ([ROW[:-8], HANG_UP], [], Fault.LINK_LOST)],
)
def test_a_short_dump_fails_after_its_whole_rows(rest, after, fault):
    rows = []
    with Script(HELLO, (b"DUMP?\n", b"MEMORY 2\n", ROW, *rest), *after) as script:
        assert fault_of(rows.extend, KanEmm(script.url).dump(Control())) == fault
    assert [row.reading.raw for row in rows] == [ROW]


def test_an_owner_can_describe_another_dialect(tmp_path):
    profile = """
        title = "Ours"
        [link]
        terminator = "\\r"
        [requests]
        dump = "M"
        [replies]
        stored = "{profile};{picket};{component};{amplitude_v}"
        end = "*"
        [values]
        amplitude_v = { unit = "uV" }
        component = { words = { hy = "Y", hz = "Z" } }
        profile = { kind = "whole" }
    """
    with Script((b"M\r", b"2;14;Y;250\r*\r")) as script:
        receiver = KanEmm(script.url, written(tmp_path, profile))
        (row,) = receiver.dump(Control())
        assert fault_of(receiver.measure, 312.5, "coil", Control()) == Fault.BAD_SETTING
        receiver.close(Control())
    assert (row.profile, row.picket, row.component, row.x_m) == ("2", 14, "hy", None)
    assert row.reading.amplitude_v == pytest.approx(250e-6)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [(" PK {x_m}", "", "x_m"), ('end = "END"', "", "end"), ('hy = "HY"', 'hx = "HY"', "component")],
)
def test_a_profile_that_cannot_give_rows_is_refused_by_name(tmp_path, old, new, named):
    with Script() as script, pytest.raises(DriverError, match=named):
        list(KanEmm(script.url, written(tmp_path, SHIPPED.replace(old, new))).dump(Control()))


@pytest.mark.parametrize("listen", LINKS)
@pytest.mark.parametrize(
    ("injected", "fault"),
    [("garbled", Fault.GARBLED), ("silence", Fault.TIMEOUT), ("unplug", Fault.LINK_LOST)],
)
def test_after_a_failure_the_next_reading_is_good(tmp_path, listen, injected, fault):
    impatient = written(tmp_path, SHIPPED.replace("timeout_s = 5", "timeout_s = 1"))
    with start("kan-emm", listen, EXACT) as simulator:
        receiver = KanEmm(simulator.url, impatient if injected == "silence" else "kan-emm", 1000)
        simulator.inject("split")
        good = receiver.measure(312.5, "coil", Control())
        simulator.inject(injected)
        assert fault_of(receiver.measure, 312.5, "coil", Control()) == fault
        assert receiver.measure(312.5, "coil", Control()) == good
        receiver.close(Control())


@pytest.mark.parametrize("listen", LINKS)
def test_a_stopped_dump_leaves_nothing_behind_for_the_next(listen):
    with start("kan-emm", listen, EXACT) as simulator:
        receiver, control = KanEmm(simulator.url, speed=1000), Control()
        rows = receiver.dump(control)
        first = next(rows)
        control.stop.set()
        assert fault_of(list, rows) == Fault.STOPPED
        whole = list(receiver.dump(Control()))
        receiver.close(Control())
    assert (whole[0], len(whole), {type(row) for row in whole}) == (first, 102, {MemoryRow})


def test_connecting_closing_and_an_early_stop_start_nothing():
    with start("kan-emm", SOCKET, EXACT) as simulator:
        receiver, control = KanEmm(simulator.url), Control()
        receiver.connect(control)
        control.stop.set()
        assert fault_of(receiver.measure, 312.5, "coil", control) == Fault.STOPPED
        receiver.close(control)
        receiver.close(control)
        assert simulator.readings_started == 0


def test_an_absent_receiver_is_no_port(tmp_path):
    receiver = KanEmm(str(tmp_path / "absent"))
    assert fault_of(receiver.connect, Control()) == Fault.NO_PORT
    assert fault_of(list, receiver.dump(Control())) == Fault.NO_PORT
