import contextlib
import operator
import random
import sys
from datetime import UTC, datetime, timedelta
from functools import reduce
from pathlib import Path

import pytest

from drivers import gnss
from drivers.errors import DriverError, Fault
from drivers.fixes import Fix, GpsdDecoder, NmeaDecoder
from drivers.gnss import GnssReceiver
from simulators.catalogue import Scenario, start
from tests.drivers.script import Script, eventually

FIELD_LOGS = Path(__file__).parents[3] / "shared/field/gnss"
GGA = "GPGGA,235959.00,4530.0000,S,01015.0000,W,1,08,1.5,120.5,M,,M,,"
RMC = "GPRMC,235959.00,A,4530.0000,S,01015.0000,W,0.0,,311224,,,A"
GST = "GPGST,235959.00,1.0,,,,0.3,0.4,0.9"
TPV = b'{"class":"TPV","mode":3,"time":"2024-05-02T09:15:07Z","lat":1,"lon":2.5,"altMSL":3,"eph":4}'
WATCH = b'?WATCH={"enable":true,"json":true};\n'
SOCKET = "socket://127.0.0.1:0"


def sentence(body):
    return f"${body}*{reduce(operator.xor, body.encode()):02X}\r\n".encode()


def decoded(*lines, decoder=NmeaDecoder):
    decoding = decoder()
    for line in lines:
        decoding.feed(sentence(line) if isinstance(line, str) else line)
    return decoding.fix


@contextlib.contextmanager
def following(url):
    with contextlib.closing(GnssReceiver(url)) as receiver:
        receiver.start()
        yield receiver


def test_gga_alone_has_no_date_and_an_accuracy_from_hdop():
    assert decoded(GGA) == Fix(-45.5, -10.25, 120.5, 6.0, None)


@pytest.mark.parametrize("order", [(RMC, GST, GGA), (GGA, GST, RMC)])
def test_rmc_adds_the_date_and_gst_the_accuracy(order):
    utc = datetime(2024, 12, 31, 23, 59, 59, tzinfo=UTC)
    assert decoded(*order) == Fix(-45.5, -10.25, 120.5, 0.5, utc)


def test_the_date_turns_at_midnight_and_an_old_gst_is_dropped():
    fix = decoded(RMC, GST, GGA.replace("235959", "000100"))
    assert (fix.utc, fix.accuracy_m) == (datetime(2025, 1, 1, 0, 1, tzinfo=UTC), 6.0)


def test_rmc_alone_gives_a_position_while_it_is_valid():
    assert decoded(RMC).latitude == -45.5
    assert decoded(RMC, RMC.replace(",A,", ",V,")) is None


@pytest.mark.parametrize(
    "line",
    [
        b"$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n",
        GGA.replace(",W,1,", ",W,0,"),
        GGA.replace(",W,1,", ",W,6,"),
        GGA.replace("4530.0000", ""),
        GGA.replace("4530.0000", "9530.0000"),
        GGA.replace(",S,", ",,"),
    ],
)
def test_a_gga_without_a_measured_position_withdraws_the_fix(line):
    assert decoded(GGA, line) is None


def test_a_wrong_or_missing_checksum_is_ignored():
    assert decoded(sentence(GGA).replace(b"4530", b"4531"), b"$" + GGA.encode() + b"\r\n") is None


def test_a_sentence_is_found_after_binary_noise():
    assert decoded(random.Random(1).randbytes(5000) + b"$GP" + sentence(GGA)).latitude == -45.5


@pytest.mark.parametrize("junk", ["", "x", "nan", "-1", "1e999", "99999999", "1.2.3"])
@pytest.mark.parametrize("body", [GGA, RMC, GST], ids=["GGA", "RMC", "GST"])
def test_no_field_can_make_up_a_position(body, junk):
    fields = body.split(",")
    damaged = [[*fields[:at], junk, *fields[at + 1 :]] for at in range(1, len(fields))]
    damaged += [fields[:at] for at in range(2, len(fields))]
    fixes = [decoded(",".join(line)) for line in damaged]
    assert {(fix.latitude, fix.longitude) for fix in fixes if fix} <= {(-45.5, -10.25)}


@pytest.mark.parametrize("junk", ["x", "nan", "N/A", "1.2.3", "1.5", "#"])
@pytest.mark.parametrize(
    ("body", "optional"), [(GGA, range(7, 15)), (RMC, (7, 8, 9, 10, 11))], ids=["GGA", "RMC"]
)
def test_no_optional_field_loses_the_position(body, optional, junk):
    fields = body.split(",")
    fixes = [decoded(",".join([*fields[:at], junk, *fields[at + 1 :]])) for at in optional]
    assert [fix and fix.latitude for fix in fixes] == [-45.5] * len(optional)


@pytest.mark.skipif(not FIELD_LOGS.is_dir(), reason="the logs of real receivers are not here")
@pytest.mark.parametrize("log", sorted(FIELD_LOGS.glob("*")), ids=lambda path: path.name)
def test_every_gga_of_a_real_receiver_gives_a_position(log):
    decoder, fixes = NmeaDecoder(), []
    for line in log.read_bytes().splitlines():
        renewed = decoder.feed(line)
        if line[3:7] == b"GGA,":
            fixes.append(renewed and decoder.fix)
    assert all(fixes)
    assert fixes[-1].utc is not None
    assert fixes[-1].latitude == pytest.approx(fixes[0].latitude, abs=1e-3)


def test_gpsd_reports():
    utc = datetime(2024, 5, 2, 9, 15, 7, tzinfo=UTC)
    others = (b'{"class":"SKY"}', b"[1]", b"\xff{", b"")
    assert decoded(TPV, *others, decoder=GpsdDecoder) == Fix(1, 2.5, 3, 4, utc)
    flat = b'{"class":"TPV","mode":2,"lat":1,"lon":2,"altMSL":3}'
    assert decoded(flat, decoder=GpsdDecoder) == Fix(1, 2)


@pytest.mark.parametrize(
    ("old", "new"), [(b'"mode":3', b'"mode":1'), (b'"lat":1', b'"lat":NaN'), (b'"lat":1,', b"")]
)
def test_a_tpv_without_a_position_withdraws_the_fix(old, new):
    assert decoded(TPV, TPV.replace(old, new), decoder=GpsdDecoder) is None


def test_a_fix_outlives_a_flood_of_noise_keeps_time_and_goes_stale(monkeypatch):
    script = Script((WATCH, b"\xfe" * 40_000 + b"\n" + TPV + b"\r\n"))
    with script, following(script.url.replace("socket", "gpsd")) as receiver:
        first = eventually(receiver.latest)
        assert eventually(lambda: receiver.latest().utc > first.utc)
        monkeypatch.setattr(gnss, "STALE_S", 0)
        assert receiver.latest() is None


@pytest.mark.parametrize(
    ("name", "listen"),
    [("nmea", SOCKET), ("gpsd", SOCKET), *([] if sys.platform == "win32" else [("nmea", "pty")])],
)
def test_a_receiver_comes_back_after_each_fault(name, listen, monkeypatch):
    monkeypatch.setattr(gnss, "RETRY_S", 0.01)
    with start(name, listen, Scenario(speed=100, noise=0)) as simulator:
        for fault in ("garbled", "unplug", "silence", "unplug"):
            simulator.inject(fault)
        with following(simulator.url) as receiver:
            eventually(lambda: simulator.readings_started > 4)
            # Just after a reconnection, only the first of an epoch's sentences may be in.
            fix = eventually(lambda: (f := receiver.latest()) and f.utc and f.elevation_m and f)
    assert (fix.latitude, fix.longitude, fix.elevation_m) == (55, 37, 180)
    assert abs(fix.utc - datetime.now(UTC)) < timedelta(minutes=1)


def test_an_absent_receiver_only_has_no_fix(tmp_path):
    with following(str(tmp_path / "absent")) as receiver:
        assert receiver.latest() is None


@pytest.mark.parametrize("url", ["gpsd://", "gpsd://localhost:x", "tcp://localhost:1", ""])
def test_a_malformed_url_is_refused_at_construction(url):
    with pytest.raises(DriverError) as caught:
        GnssReceiver(url)
    assert caught.value.fault == Fault.BAD_URL
