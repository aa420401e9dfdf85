"""The GSM-19 and the POS-1, against scripted bytes."""

import socket
import time
from contextlib import closing

import pytest

from drivers import gsm19, pos1
from drivers.errors import DriverError, Fault
from drivers.meter import Control
from tests.drivers.script import HANG_UP, Script

LINE = b"101503.0  52310.47 99\r\n"
RECORD = b"52310470 +- 00023 [80] 05-14-24 10:15:03.00\0"
TEXT = (b"mode text\0", b"set text mode\0")
RUN = b"run\0"


def line(field_nt, seconds=3):
    return f"1015{seconds:04.1f}  {field_nt:.2f} 99\r\n".encode()


def fault_of(action, *arguments):
    with pytest.raises(DriverError) as caught:
        action(*arguments)
    return caught.value.fault


def gem(before, *after, speed=1):
    """A rover's reading, from what the unit sends before and after the key is pressed."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        meter = gsm19.Gsm19(f"socket://127.0.0.1:{listener.getsockname()[1]}", speed=speed)
        meter.connect(Control())
        with listener.accept()[0] as unit, closing(meter._link):
            unit.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            unit.sendall(before)
            catch_up = meter.catch_up

            def press(control):
                catch_up(control)
                for sent in after:
                    unit.close() if sent is HANG_UP else unit.sendall(sent)

            meter.catch_up = press
            return meter.measure(Control())


@pytest.mark.parametrize(
    ("sent", "quality", "gradient_ntm", "clock"),
    [
        (LINE, 99, None, "10:15:03.0"),
        (b"101503.0 52310.47\r\n", None, None, "10:15:03.0"),
        (b"101503.0  52310.47 ****.** 99\r\n", 99, None, "10:15:03.0"),
        (b"101503.0  52310.47 -12.35 --\r\n", None, -12.35, "10:15:03.0"),
        (b"341503  52310.47\r\n", None, None, "10:15:03"),
        (b"101503.0 052310.47 -12.35 90\r\n", 90, -12.35, "10:15:03.0"),
        (b"101503.0  52310.47 0003.50\r\n", None, 3.5, "10:15:03.0"),
        (b"\0\x11\xff101503.0  52310.47\x07 09\x13\r\n", 9, None, "10:15:03.0"),
    ],
)
def test_every_dialect_of_the_gsm19(sent, quality, gradient_ntm, clock):
    reading = gsm19.reading_in(sent)
    assert (reading.field_nt, reading.raw, reading.meter_time) == (52310.47, sent, clock)
    assert (reading.quality, reading.gradient_ntm) == (quality, gradient_ntm)


@pytest.mark.parametrize(
    ("driver", "whole"),
    [(gsm19, LINE), (gsm19, b"101503.0  52310.47 -12.35 99\r\n"), (pos1, RECORD)],
)
def test_neither_a_tail_nor_a_damaged_digit_is_a_number(driver, whole):
    tails = [whole[cut:] for cut in range(1, len(whole))]
    damaged = [
        whole[:n] + bytes([byte | 0x80]) + whole[n + 1 :]
        for n, byte in enumerate(whole)
        if chr(byte).isdigit()
    ]
    assert {fault_of(driver.reading_in, frame) for frame in tails + damaged} <= {
        Fault.GARBLED,
        Fault.NO_SIGNAL,
    }


@pytest.mark.parametrize(
    ("sent", "fault"),
    [
        (b"101503.0  00000.00 00\r\n", Fault.NO_SIGNAL),
        (b"101503.0  5231.47 99\r\n", Fault.GARBLED),
        (b"101503.0  nan 99\r\n", Fault.GARBLED),
        (b"101503.0  523" + LINE, Fault.GARBLED),
        (b"LOW BATTERY\r\n", Fault.GARBLED),
    ],
)
def test_a_gsm19_line_that_is_no_reading(sent, fault):
    assert fault_of(gsm19.reading_in, sent) is fault


@pytest.mark.parametrize(
    ("before", "after"),
    [
        pytest.param(b"", [line(50003)], id="a single line"),
        pytest.param(b"", [b"310.47 99\r\n", line(50003)], id="half a line at connection"),
        pytest.param(b"1", [b"101503.0 50001.00 99\r\n", line(50003)], id="a line had begun"),
        pytest.param(line(50001) * 1000, [line(50002), line(50003)], id="a cycle had begun"),
    ],
)
def test_a_rover_s_reading_began_after_the_key_press(before, after):
    assert gem(before, *after).field_nt == 50003


def test_a_line_that_no_other_follows_stands():
    assert gem(line(50001), line(50003), speed=10).field_nt == 50003


def test_a_line_that_comes_a_whole_measurement_later_is_taken_at_once():
    assert gem(line(50001), line(50003), line(50004), speed=1e9).field_nt == 50003


def test_a_stale_line_never_stands_in_for_silence(monkeypatch):
    monkeypatch.setattr(gsm19, "SLACK_S", 0.05)
    assert fault_of(lambda: gem(LINE, speed=1000)) is Fault.TIMEOUT


def test_a_gsm19_that_is_unplugged_in_mid_line():
    assert fault_of(gem, b"", LINE[:16], HANG_UP) is Fault.LINK_LOST


def pos(*steps, range_nt=None, times=1):
    with Script(*steps) as script:
        meter, results = pos1.Pos1(script.url, speed=1000), []
        for _time in range(times):
            try:
                results.append(meter.measure(range_nt, Control()))
            except DriverError as error:
                results.append(error.fault)
        meter.close(Control())
    return results


def test_a_pos1_record_is_in_picoteslas_and_it_is_set_up_once():
    tuning = (b"range 52000\0", b"set range\0")
    noisy = RECORD.replace(b"[80]", b"[C4]")
    first, second = pos(TEXT, tuning, (RUN, RECORD), (RUN, noisy), range_nt=52e3, times=2)
    assert (first.field_nt, first.error_nt, first.status) == (52310.47, 0.023, 0x80)
    assert (first.meter_time, first.raw) == ("2024-05-14 10:15:03.00", RECORD)
    assert second.status == 0xC4


def test_a_pos1_may_answer_a_setting_late():
    (reading,) = pos((TEXT[0],), (RUN, TEXT[1], RECORD[:9], RECORD[9:]))
    assert reading.field_nt == 52310.47


@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        ([b"00000000 +- 00000 [20] 05-14-24 10:15:03.00\0"], Fault.NO_SIGNAL),
        ([b"52310470 +- 00023 [80]\0"], Fault.GARBLED),
        ([b"\x03\x1e\x31\xc6\0"], Fault.GARBLED),
        ([RECORD[:-1]], Fault.TIMEOUT),
        ([RECORD[:20], HANG_UP], Fault.LINK_LOST),
    ],
)
def test_after_a_failure_the_pos1_is_set_up_again(reply, fault):
    failed, reading = pos(TEXT, (RUN, *reply), TEXT, (RUN, RECORD), times=2)
    assert (failed, reading.field_nt) == (fault, 52310.47)


@pytest.mark.parametrize("instead", [b"", b"\xfe\0"], ids=["silence", "noise"])
def test_a_record_that_comes_during_the_next_reading_is_not_that_one_s(instead):
    late = RECORD.replace(b"523", b"499")
    _failed, reading = pos(TEXT, (RUN, instead), TEXT, (RUN, late, RECORD), times=2)
    assert reading.field_nt == 52310.47


def test_a_doubled_record_is_not_the_next_reading():
    following = RECORD.replace(b"523", b"499")
    _first, second = pos(TEXT, (RUN, RECORD), (RUN, RECORD, following), times=2)
    assert second.field_nt == 49910.47


def test_the_record_of_a_stopped_reading_is_not_the_next_one_s():
    control, late = Control(), RECORD.replace(b"523", b"499")
    stopped = (RUN, control.stop.set, lambda: time.sleep(0.2), late)
    with Script(TEXT, stopped, TEXT, (RUN, RECORD)) as script:
        meter = pos1.Pos1(script.url)
        assert fault_of(meter.measure, None, control) is Fault.STOPPED
        assert meter.measure(None, Control()).field_nt == 52310.47
        meter.close(control)


def test_a_pos1_record_without_its_error_is_kept():
    reading = pos1.reading_in(RECORD.replace(b"00023", b"*****"))
    assert (reading.field_nt, reading.error_nt) == (52310.47, None)
