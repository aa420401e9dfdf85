"""Sound files of every kind, and changes to them that keep their structure."""

import io
import json
import re
import struct
import zipfile

from fieldapp.methods.files import get_files
from fieldapp.methods.registry import NAMES
from tests.formats import test_meters as meters
from tests.formats.edi_texts import edi
from tests.methods.grav.test_grav_networks import CG6
from tests.soundings import DATA, FIELD, WORKBOOK

SAMPLES, REFERENCE = DATA / "samples", DATA / "reference"
PART = b"\n--8<--\n"
"""Stands between a record's description and its samples, and between sheets."""

_NUMBER = re.compile(rb"(?<![A-Za-z_])-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?")
_EXTREMES = (
    *(b"0", b"-0.0", b"1", b"-1", b"90", b"180", b"1e-9", b"1e9", b"-1e9", b"999999", b"1e15"),
    *(b"1e-15", b"1e29", b"1e-30", b"9e99", b"-9e99", b"1e-99", b"1e308", b"5e-324", b"1e999"),
    *(b"9" * 170, b"9" * 320, b"9" * 4400, b"0." + b"0" * 170 + b"1", b"0." + b"0" * 315 + b"1"),
    *(b"", b"-", b"NaN", b"null", b"[]", b"{}", b"true", b'"x"', "²".encode(), "٣".encode()),
)
_CELLS = (b"", b"0", b"1", b"-1", b"7.5", b"9e99", b"1e-99", b"yes", b"base", b"10:00", b"[1]")
_WAV_HEADER_BYTES = 44
_PLANS = (
    b"ab2_m,mn2_m,array\n3,1,schlumberger\n6,1,schlumberger\n",
    b'{"gear": {"array": "wenner"}, "positions": [{"ab2_m": 3, "mn2_m": 1}]}',
    b'{"positions": [{"band": "D2", "base_hz": 11000, "source_length_m": 400, "offset_m": 90}]}',
    b"band,base_hz,current_a,seconds,source_length_m,offset_m\nD1,1000,2,10,400,200\n",
    b"x_m,offset_m\n0,5\n10,15\n20,25\n",
    b"frequency_hz\n1000\n2000\n",
    b"point,x_m\nB1,0\n2,10\nB1,0\n",
    b"horizon,depth_cm,mass_g,frequency\nA,10,11.2,low\nB,40,13.5,high\n",
)
_MOMENTS = (
    ("26.03.2019", "11:08:22"),
    ("3/26/19", "1:08 pm"),
    ("26 mar 2019", "110822"),
    ("2019-03-26T11:08:22+03:00", ""),
    ("43550", "0.46414"),
    ("", "1553598502"),
)


def seeds(name):
    if name in _OWN:
        return _OWN[name]()
    method = name.removesuffix("-fit")
    paths = [*SAMPLES.glob(f"{method}.*"), *REFERENCE.glob(f"*_{method}.csv")]
    paths += REFERENCE.glob("*_csrmt.csv") if method == "rmt" else []
    return [_first_lines(path, 14) for path in sorted(paths)]


def mutate(name, data, chance):
    method = name.removesuffix("-fit")
    text, part, samples = data.partition(PART) if name == "record" else (data, b"", b"")
    if samples and chance.random() < 0.3:
        at = chance.randrange(_WAV_HEADER_BYTES)
        return text + part + samples[:at] + chance.randbytes(1) + samples[at + 1 :]
    lines = text.split(b"\n")
    if method in NAMES and chance.random() < 0.25:
        lines = _with_column(lines, get_files(method).vocabulary, chance)
    return b"\n".join(_with_rows_changed(lines, chance)) + part + samples


def _with_column(lines, vocabulary, chance):
    """Any of the method's quantities, which no blind change of bytes would spell."""
    title = chance.choice(list(vocabulary.quantities.values())).names.split("|")[0].encode()
    delimiter, cells = max(b",", b";", b"\t", key=lines[0].count), chance.sample(_CELLS, 2)
    column = [title, *(chance.choice([*cells, b"%d" % row]) for row in range(len(lines)))]
    return [
        cell + delimiter + line for cell, line in zip(column, lines, strict=False) if line
    ] or lines


def _with_rows_changed(lines, chance):
    """Extreme numbers in a cell or down a column, and rows repeated, dropped or moved."""
    row, way, extreme = chance.randrange(len(lines)), chance.random(), chance.choice(_EXTREMES)
    if way < 0.5:
        lines[row] = _with_number(lines[row], chance.randrange(1000), lambda _old: extreme)
    elif way < 0.65:
        column = chance.randrange(1000)
        lines = [_with_number(line, column, lambda _old: extreme) for line in lines]
    elif way < 0.8:
        column, power = chance.randrange(1000), b"e%d" % chance.choice([-99, -12, -4, 4, 12, 99])
        lines = [_with_number(line, column, lambda old: old + power) for line in lines]
    elif way < 0.87:
        lines.insert(chance.randrange(len(lines) + 1), lines[row])
    elif way < 0.94:
        del lines[row : row + chance.choice([1, 1, 100])]
    else:
        lines.insert(chance.randrange(len(lines)), lines.pop(row))
    return lines


def _with_number(line, place, change):
    if not (numbers := list(_NUMBER.finditer(line))):
        return line
    number = numbers[place % len(numbers)]
    return line[: number.start()] + change(number[0]) + line[number.end() :]


def _first_lines(path, count):
    return b"".join(path.read_bytes().splitlines(keepends=True)[:count])


def _edi():
    head = "LAT=-0:07:28.83\nLONG=45:10:00\nELEV=120\nEMPTY=1e32\nACQDATE=03/26/19"
    rho = {"FREQ": [900, 90], "RHOROT": [30, 30], "RHOXY": [10, 20], "PHSXY": [45, 50]}
    rho |= {"RHOXY.ERR": [1, 1], "PHSXY.ERR": [2, 2]}
    field = [_first_lines(path, 110) for path in FIELD.glob("edi/spectra_in.edi")]
    return [edi(head=head).encode(), edi(rho).encode(), *field]


def _downloads():
    texts = (
        meters.PROSYS_2 + " Wenner 0 6 2 4 62.83 0.1 0.00 3.0 100.000 20.000 01.01.2024\n",
        meters.PROSYS_3 + "Wenner,0,6,2,4,62.83,0.1,100.0,20.0\nWenner,-3,9,1,5,50,0.1,40,20\n",
        meters.STING.format(unit="meter") + meters.STING_ROW,
        meters.LIPPMANN,
        meters.OHMPI,
    )
    return [text.encode() for text in texts]


def _samples(pattern):
    return [path.read_bytes() for path in sorted(SAMPLES.glob(pattern))]


def _scintrex():
    dumps = _samples("grav.cg5*")
    return [*dumps, *(re.sub(rb"/--.*\n", b"", dump) for dump in dumps), CG6.encode()]


def _records():
    description = (REFERENCE / "record_rmt.toml").read_bytes()
    start = (REFERENCE / "record_rmt.wav").read_bytes()[:90_000]
    more = b"base_hz = 11000\nsource_length_m = 400\noffset_m = 90\nrate_hz = 312000\n"
    more += b"coil_table = [[1000, 20, 5], [200000, 18, -5]]\nband_hz = [10000, 100000]\n"
    floats = start[:20] + struct.pack("<HHIIHH", 3, 5, 312000, 0, 20, 32) + start[36:]
    return [
        description + PART + start,
        description + more + PART + start,
        description + PART + floats,
    ]


def _cases():
    cases = []
    for path in sorted(REFERENCE.glob("forward_*.jsonl")):
        lines = path.read_text().splitlines()
        for line in (lines[0], lines[len(lines) // 2], lines[-1]):
            case = json.loads(line)["case"]
            brief = {
                key: value[:3] if isinstance(value, list) else value for key, value in case.items()
            }
            cases.append(json.dumps(brief, indent=0).encode())
    return cases


def _designs():
    model = {"rho_ohmm": [100, 10, 900], "thickness_m": [3, 12]}
    gears = (
        {"target_depth_m": 40, "longest_ab2_m": 500, "weak_mv": 5, "source_v": 400},
        {"source_w": 250, "rod_depth_m": 0.5, "rod_radius_m": 0.01, "soil_ohmm": 70},
        {"source_length_m": 400, "offset_m": 200, "lowest_hz": 1e4, "highest_hz": 1e5},
    )
    return [json.dumps({"model": model, "gear": gear}, indent=0).encode() for gear in gears]


def _workbooks():
    tables = [seeds(name)[0].replace(b";", b",") for name in NAMES]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return [*tables, PART.join(tables[:3]), *_downloads()[1:2], content.getvalue()]


def _moments():
    rows = "date;time;x_m;field_nt\n{0};{1};0;50000\n{0};{1};10;50001\n"
    return [rows.format(*moment).encode() for moment in _MOMENTS]


_OWN = {
    "edi": _edi,
    "ipi2win": lambda: [(WORKBOOK / name).read_bytes() for name in ("gates.dtg", "profile.dat")],
    "downloads": _downloads,
    "scintrex": _scintrex,
    "zonge": lambda: _samples("rmt.*.avg"),
    "magnetometers": lambda: _samples("mag.gsm19*") + _samples("mag.iaga.*"),
    "record": _records,
    "plan": lambda: list(_PLANS),
    "forward": _cases,
    "design": _designs,
    "moments": _moments,
    "workbook": _workbooks,
}
