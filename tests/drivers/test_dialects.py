"""The same drivers, told of quite other instruments by nothing but a profile."""

from datetime import UTC, datetime

import numpy as np

from drivers.gnss import Fix
from drivers.gts1 import Gts1, Status, Tuning
from drivers.meter import Control, Output
from drivers.rmt5 import RecordListing, Rmt5
from tests.drivers.script import Script, watched

RECEIVER = r"""
[link]
terminator = "\r\n"
request_terminator = ";"
encoding = "cp1251"
decimal = ","
timeout_s = 20

[samples]
header_bytes = 3
sample_type = ">i4"
channels = ["Ex", "Hy"]
full_scale_mv = 5000
gain_steps = [1, 10, 100]
rates_hz = { D1 = 39062.5 }

[requests]
band = "b{band}"
gain = "k{channel}={gain}"
peak = "u{channel}"
record = "go{duration_s}"
stop = "x"
list = "dir"
download = "rd{id},{offset_bytes}"

[replies]
ok = "Готово"
ignore = "#{}"
peak = "u={peak}"
data = ["n={size_bytes}", "n={size_bytes} b={band} k={gain_ex}/{gain_hy}"]
stored = "{id}|{utc}|{band}|{size_bytes}|{longitude}|{latitude}"
end = "."

[values]
band = { words = { D1 = "0", D2 = "1" } }
channel = { words = { ex = "E", hy = "H" } }
gain = { words = { 1 = "a", 10 = "b", 100 = "c" } }
duration_s = { unit = "ms", width = 5 }
peak = { scale = 0.001 }
id = { kind = "text" }
utc = { kind = "time", format = "%d.%m.%Y %H:%M" }
"""

TRANSMITTER = r"""
[link]
terminator = "\u0003"
timeout_s = 20

[requests]
tune = "S {current_a} {frequency_hz}"
start = "G1"
stop = "G0"
status = "?"

[replies]
status = "{voltage_v},{current_a},{frequency_hz},{output}"

[values]
frequency_hz = { unit = "kHz", decimals = 3 }
current_a = { scale = 0.1, kind = "whole", width = 3 }
output = { words = { on = "1", off = "0" } }
"""
OK = "Готово\r\n".encode("cp1251")


def saved(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return str(tmp_path / "mine.toml")


def test_a_receiver_with_other_words_and_another_layout_of_samples(tmp_path):
    # 0x0D0A is the terminator, which samples are free to hold.
    samples = np.array([[1, -2], [0x0D0A, 70_000]], ">i4").tobytes()
    tuned = [(b"b0;", OK), (b"kE=c;", OK), (b"kH=b;", OK)]
    with Script(
        (b"b0;", b"# 12,4 V\r\n", OK),
        (b"kE=a;", OK),
        (b"kH=a;", OK),
        (b"uE;", b"u=7,0\r\n"),
        (b"uH;", b"u=8,0\r\n"),
        *tuned,
        (b"uE;", b"u=700\r\n"),
        (b"uH;", b"u=80\r\n"),
        *tuned,
        (b"go00250;", b"n=16\r\n\r\n!" + samples),
    ) as script:
        receiver, control = Rmt5(script.url, saved(tmp_path, RECEIVER)), Control()
        assert receiver.set_gains("D1", control) == (100, 10)
        stream = receiver.record("D1", 0.25, control)
        header, arrived = stream.header, b"".join(stream)
        receiver.close(control)
    assert np.frombuffer(arrived, header.sample_type).tolist() == [1, -2, 0x0D0A, 70_000]
    assert (header.channels, header.gain, header.frames) == (("ex", "hy"), (100, 10), 2)
    assert (header.rate_hz, header.full_scale_mv, header.raw) == (39062.5, 5000, b"n=16\r\n\r\n!")


def test_its_memory_in_other_words(tmp_path):
    with Script(
        (b"dir;", b"pk 7|01.06.2024 09:30|1|16|37,5|55,25\r\n.\r\n"),
        (b"rdpk 7,12;", b"n=16 b=1 k=10/1\r\nHDRtail"),
    ) as script:
        receiver, control = Rmt5(script.url, saved(tmp_path, RECEIVER)), Control()
        utc = datetime(2024, 6, 1, 9, 30, tzinfo=UTC)
        assert receiver.stored(control) == [
            RecordListing("pk 7", "D2", 16, utc, Fix(55.25, 37.5, utc=utc))
        ]
        stream = receiver.download("pk 7", 12, control)
        assert (list(stream), stream.header.gain) == ([b"tail"], (10, 1))
        receiver.close(control)


def test_a_transmitter_with_other_units_that_takes_settings_in_silence(tmp_path):
    stop = (b"G0\3?\3", b"0,0,1.000,0\3")
    with Script(stop, (b"S 024 10.500\3G1\3?\3", b"120,24,10.500,1\3"), stop) as script:
        transmitter, (control, states) = Gts1(script.url, saved(tmp_path, TRANSMITTER)), watched()
        status = transmitter.switch_on(Tuning(10_500, 2.4), control)
        transmitter.close(control)
    assert status == Status(True, 10_500, 2.4, 120, 50)
    assert states == [Output.OFF, Output.ON, Output.OFF]
