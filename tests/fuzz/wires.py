"""Fuzz targets for what comes over a wire or from the keyboard.

Only a `DriverError`, a `UserError` or a row set aside may come of any input, and no number that
isn't finite. Where a target has several parsers, the input's first byte chooses among them.
"""

import json
import os
import re
import tempfile
from contextlib import suppress
from functools import cache, reduce
from itertools import islice
from operator import xor
from pathlib import Path
from unittest import mock

from drivers import ohmpi_replies
from drivers.errors import DriverError
from drivers.fixes import GpsdDecoder, NmeaDecoder
from drivers.gnss import GnssReceiver
from drivers.gsm19 import Gsm19
from drivers.gts1 import Gts1, Tuning
from drivers.kan_emm import KanEmm
from drivers.links.broker_url import BrokerUrl, mask_password
from drivers.lippmann import Lippmann
from drivers.meter import Mode, Settings
from drivers.ms2 import Ms2
from drivers.pos1 import Pos1
from drivers.profile import FOLDER, load_profile
from drivers.rmt5 import Rmt5
from drivers.sas1000 import Sas1000
from drivers.scpi_dmm import ScpiDmm
from drivers.scpi_lcr import ScpiLcr
from fieldapp.core.errors import UserError
from fieldapp.core.settings import MANUAL, SettingsFile
from fieldapp.methods.fieldwork import logging_interval_s
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.sync.broker import BrokerAddress
from tests.fuzz import messages
from tests.fuzz.played import FOR_EVER, TURN, assert_finite, playing

PORT = "played"
# A driver may go on while sound rows or samples keep coming, so only so many are taken.
_FEW = 30
_SETTINGS = Settings(current_a=0.005, stacks=2)
_NO_ERROR = '+0,"No error"\n|'
_RMT = "|ID RMT-5 CHANNELS 5\n|"
_TUNED = "OK\n|" * 6
_DATA = "DATA D1 20 GAINS 1 2 4 8 16\n" + "h" * 32 + "s" * 20
_OFF = "OK\n|STAT OFF F=1000 I=0 U=0 R=40\n|"
_ROW = "ROW 2024-06-01T09:00:00Z PR 1 PK -20 HY F 312.5 "


def _whole(stream):
    return stream.header, list(islice(stream, _FEW))


# Each is a driver, what it is asked, and a good instrument's replies, with | between the turns.
DIALOGUES = {
    "sas1000": (
        Sas1000,
        lambda meter, control: meter.measure(_SETTINGS, control),
        "|#|#|#|#!CH1 5,0.079577,0.10,2;\r\n|#",
    ),
    "sas1000-ip": (
        Sas1000,
        lambda meter, control: meter.measure(Settings(Mode.IP, stacks=1), control),
        "|#|#|#|#!CH1 20,1.2E-2,0.1,1" + ",0.5,0.01" * 6 + ";\r\n|#",
    ),
    "lippmann": (
        Lippmann,
        lambda meter, control: (meter.connect(control), meter.measure(_SETTINGS, control)),
        "|T\r|v4.2\r|e\r|q\r|S\r|M16.94576 0.01500\r|M16.9 -0.02\r|T\r|T\r",
    ),
    "scpi-dmm": (
        ScpiDmm,
        lambda meter, control: meter.measure(2, control),
        f"||{_NO_ERROR}|||{_NO_ERROR}+1.25E-02\n|-1.5E-02\n",
    ),
    "scpi-lcr": (
        ScpiLcr,
        lambda meter, control: meter.measure(1e3, 1, control),
        f"|{_NO_ERROR}||||||{_NO_ERROR}|+1.2E-04,+5.0E-01,+0\n|{_NO_ERROR}",
    ),
    "kan-emm": (
        KanEmm,
        lambda meter, control: meter.measure(312.5, "coil", control),
        "|ID KAN-EMM\n|OK\n|OK\n|AMP 12.5 DEV 0.3\n",
    ),
    "kan-emm-memory": (
        KanEmm,
        lambda meter, control: list(islice(meter.dump(control), _FEW)),
        f"|ID KAN-EMM\n|MEMORY 2\n{_ROW}AMP 12.5 DEV 0.3\n{_ROW}OVER 2500\nEND\n",
    ),
    "rmt-record": (
        Rmt5,
        lambda meter, control: (meter.position(control), _whole(meter.record("D1", 1, control))),
        f"{_RMT}POS 55 37 180 2 2024-06-01T12:00:00Z\n|{_TUNED}"
        + "PEAK 70\n|" * 5
        + _TUNED
        + _DATA,
    ),
    "rmt-memory": (
        Rmt5,
        lambda meter, control: (meter.stored(control), _whole(meter.download("R1", 0, control))),
        f"{_RMT}FILE R1 D1 20 2024-06-01T12:00:00Z AT 55 37 180\nFILE R2 D4 0\nEND\n|{_DATA}",
    ),
    "gts1": (
        Gts1,
        lambda source, control: source.switch_on(Tuning(1e3, 1.0), control),
        f"|{_OFF}" + "OK\n|" * 4 + f"STAT ON F=1000 I=1000 U=40 R=?\n|{_OFF}",
    ),
    "gsm19": (
        Gsm19,
        lambda meter, control: (meter.listen(3, control), meter.measure(control)),
        "101500.0  52310.47 99\r\n" * 2 + "^101503.0  52310.47 -12.35 99\r\n",
    ),
    "pos1": (
        Pos1,
        lambda meter, control: meter.measure(None, control),
        "|set text mode\0|52310470 +- 00050 [80] 06-01-24 10:15:03.00\0",
    ),
    "ms2": (Ms2, lambda meter, control: meter.measure(control), "|+0123\r"),
}


def script_of(text):
    return text.encode().replace(b"|", TURN).replace(b"^", FOR_EVER)


def talk(name, script, **options):
    """What the driver makes of an instrument that answers so."""
    make, ask, _replies = DIALOGUES[name]
    with playing(script) as control, mock.patch("drivers.rmt5._MAX_STORED", _FEW):
        driver = make(PORT, **options)
        try:
            return ask(driver, control)
        finally:
            driver.close(control)


def _chosen(choices, data):
    return list(choices)[data[0] % len(choices) if data else 0], data[1:]


def replies(data):
    with suppress(DriverError):
        assert_finite(talk(*_chosen(DIALOGUES, data)))


def lines(data):
    """An OhmPi's log, gpsd's reports, and NMEA both as it is and with its checksums mended."""
    ohmpi_replies.error_in(data, "id"), ohmpi_replies.report_in(data, "id")
    ohmpi_replies.command_in(data), ohmpi_replies.shows_injection(data)
    with suppress(DriverError):
        assert_finite(ohmpi_replies.measurement_in(data, 2))
    summed = re.sub(
        rb"\$([^$*\n]*)\*..", lambda hit: b"$%s*%02X" % (hit[1], reduce(xor, hit[1], 0)), data
    )
    for decoder, text in ((GpsdDecoder(), data), (NmeaDecoder(), data), (NmeaDecoder(), summed)):
        for line in text.splitlines():
            decoder.feed(line)
            assert_finite(decoder.fix)


_PROFILED = [name for name, (make, *_) in DIALOGUES.items() if make in (KanEmm, Rmt5, Gts1)]
_SLOW_TO_MATCH = (b"1" * 511 + b"x", b"1 " * 255 + b"x", b"x" + b" " * 510 + b"x")


def profile(data):
    name, text = _chosen(_PROFILED, data)
    with tempfile.TemporaryDirectory() as folder, suppress(DriverError):
        (path := Path(folder) / "mine.toml").write_bytes(text)
        assert_finite(list(map(load_profile(path).explain, _SLOW_TO_MATCH)))
        assert_finite(talk(name, script_of(DIALOGUES[name][2]), profile=str(path)))


def settings(data):
    """As a URL, which is parsed and never opened, and as the settings file."""
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, FIELDAPP_HOME=home):
        # A CA file is looked for only in this folder.
        text = os.fsdecode(data).replace("?ca=", f"?ca={home}/absent/")
        mask_password(text)
        for parse in (BrokerUrl.parse, GnssReceiver, BrokerAddress.parse):
            with suppress(DriverError, UserError):
                parse(text)
        (Path(home) / "settings.json").write_bytes(data)
        file = SettingsFile()
        file.change(sunlight=True)
        assert SettingsFile().values == file.values


@cache
def _instruments():
    return [
        (name, instrument)
        for name in NAMES
        for instrument in (
            MANUAL,
            *(info.name for info in get_method(name).fieldwork.instruments()[:1]),
        )
    ]


def typed(data):
    """The lines are a position, a reading, and then the set-up as KEY=VALUE."""
    (name, instrument), data = _chosen(_instruments(), data)
    where, reading, *form = (data.decode(errors="replace") + "\n").split("\n")
    method = get_method(name)
    with suppress(UserError):
        setup = method.fieldwork.checked_setup(
            instrument, dict(word.split("=", 1) for word in form if "=" in word)
        )
        plan, reserve = method.fieldwork.default_plan(setup)
        method.fieldwork.setup_brief(instrument, setup), method.fieldwork.position_hint(setup)
        assert_finite(
            [setup, plan[:1], plan[-1:], reserve[-1:], logging_interval_s(method.fieldwork, setup)]
        )
        near = position = plan[0] if plan else None
        if where or near is None:
            position = method.fieldwork.typed_position(where, setup, near)
        (
            method.fieldwork.describe(position),
            method.fieldwork.movement(near, position),
            method.fieldwork.position_text(position),
        )
        assert_finite([position, method.fieldwork.progress(position)])
        assert_finite(method.fieldwork.typed_reading(reading, setup, position))


def _typed_seeds():
    for number, (name, instrument) in enumerate(_instruments()):
        method = get_method(name)
        plan, _reserve = method.fieldwork.default_plan(
            method.fieldwork.checked_setup(instrument, method.fieldwork.demo.setup)
        )
        form = [
            f"{setting.key}={setting.default}" for setting in method.fieldwork.settings(instrument)
        ]
        for reading in ("12.5", "12.5 20", "52300,4 10:15", "1 2 3 4"):
            where = method.fieldwork.position_text(plan[0]) if plan else ""
            yield bytes([number]) + "\n".join([where, reading, *form]).encode()


def _numbered(inputs):
    return [bytes([number]) + content for number, content in enumerate(inputs)]


def _shipped(dialogue):
    name = {KanEmm: "kan-emm", Rmt5: "rmt5", Gts1: "gts1"}[DIALOGUES[dialogue][0]]
    return re.sub(rb"#.*\n", b"", (FOLDER / f"{name}.toml").read_bytes())


_SEEDS = {
    "replies": lambda: _numbered(script_of(text) for *_, text in DIALOGUES.values()),
    "lines": lambda: [
        b"t | 1 | INFO: {'Vmn [mV]': np.float64(-1.5), 'I [mA]': array([5.0]), 'R_std [%]': nan,"
        b" 'nbStack': 2, 'cmd_id': 'id'}",
        b't | 1 | DEBUG: Execution report: {"cmd_id": "id", "status": "idle"}',
        b't | 1 | INFO: {"cmd_id": "id", "status": "idle"}',
        b'{"cmd_id": "id", "cmd": "run_sequence", "kwargs": {}}',
        b't | 1 | ERROR: run({"cmd_id": "id"}): no current',
        b'{"class":"TPV","mode":3,"lat":55.1,"lon":37,"altMSL":180,"eph":2.5,'
        b'"time":"2024-06-01T12:00:00.000Z"}',
        b"$GPRMC,120000.00,A,5500.000,N,03700.000,E,0.1,0.0,010624,,,A*00\n"
        b"$GNGGA,120001.00,5500.000,N,03700.000,E,1,08,0.9,180.0,M,14.0,M,,*00\n"
        b"$GPGST,120001.00,1.0,1.0,1.0,0.0,1.5,2.0,3.0*00\n",
    ],
    "profile": lambda: _numbered(map(_shipped, _PROFILED)),
    "settings": lambda: [
        b"mqtt://me:p%40ss@[::1]:1883/0001",
        b"mqtts://localhost/hill?ca=none.pem",
        b"gpsd://localhost:2947",
        b"rfc2217://localhost:4001",
        json.dumps({"device": "d", "surveys": ["a"], "rig": {"baud": 9600, "port": "p"}}).encode(),
    ],
    "typed": _typed_seeds,
    **messages.SEEDS,
}
TARGETS = {
    "replies": replies,
    "lines": lines,
    "profile": profile,
    "settings": settings,
    "typed": typed,
    **messages.TARGETS,
}
_ODD_WORDS = [
    *b"0 -1 -0 0.5 1e9 1000000000 1e308 -1e308 1e999 1e-30 1e-320 nan inf 9.9E37".split(),
    *b"1_0 {} {a}".split(),
    *(b"9" * 400, b"9" * 5000, b"0." + b"0" * 320 + b"1", "²".encode(), "٣".encode(), b"", b"%00"),
]


def seeds(name):
    return list(_SEEDS[name]())


def mutate(name, data, chance):
    """Put an odd value in place of a number or a word, or make the rest of a reply endless."""
    if name == "rows":
        return messages.mutated(data, chance)
    pattern = chance.choice([rb"[-+]?[\d.]+(?:[eE][-+]?\d+)?", rb"\w+|(?<==)(?=\n)"])
    if not (found := list(re.finditer(pattern, data[1:]))):
        return data + chance.choice(_ODD_WORDS)
    start, end = (1 + index for index in chance.choice(found).span())
    if name == "replies" and chance.random() < 0.1:
        return data[:end] + FOR_EVER + chance.choice([b"\n", b"\r", b"0", b"\0", b""]) + data[end:]
    return data[:start] + chance.choice([*_ODD_WORDS, chance.choice(found)[0]]) + data[end:]
