"""Files past the limits are refused by name, in a process that may take no more than 2 GB."""

import io
import json
import os
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
import xlsxwriter

from fieldapp.core import limits
from tests.formats.edi_texts import edi
from tests.soundings import DATA

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It needs RLIMIT_AS and pipes.")

BILLION = 10**9
HEADER = b"ab2_m,mn2_m,rhoa_ohmm\n"
TOML = (DATA / "reference" / "record_rmt.toml").read_bytes()
WAV = (DATA / "reference" / "record_rmt.wav").read_bytes()[:90_000]
# One process serves all the cases, since starting it takes longer than any of them.
CAPPED = """
import json, resource, sys
from click.testing import CliRunner
from fieldapp.cli.main import fieldapp
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
for line in sys.stdin:
    result = CliRunner().invoke(fieldapp, json.loads(line))
    print(json.dumps([result.exit_code, result.stderr, repr(result.exception)]), flush=True)
"""
STARVED = """
import resource, sys
from pathlib import Path
import fieldapp.cli.sources
from fieldapp.cli.main import fieldapp
taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 10**8,) * 2)
fieldapp(["--lang", "en", "qc", sys.argv[1]])
"""


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    home = {"FIELDAPP_HOME": str(tmp_path_factory.mktemp("home")), "LC_ALL": "C.UTF-8"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CAPPED], env=os.environ | home, **pipes) as child:

        def told(command, path, status=1):
            print(json.dumps([command, str(path)]), file=child.stdin, flush=True)
            code, text, error = json.loads(child.stdout.readline())
            assert (code, error) == (status, "SystemExit(1)" if status else "None"), text
            assert path.name in text or not status
            return text

        yield told
        child.kill()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in members.items():
            with archive.open(name, "w") as member:
                member.writelines(pieces)
    return content.getvalue()


def far_corner(cell):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", 1)
        sheet.write(cell, 2)
    return content.getvalue()


def repeated_rows(count):
    cell = '<table:table-cell table:number-columns-repeated="90" office:value-type="float" '
    row = f'<table:table-row table:number-rows-repeated="{count}">{cell}office:value="1"/>'
    table = f'<table:table table:name="S">{row}</table:table-row></table:table>'
    return zipped(
        {
            "mimetype": [b"application/vnd.oasis.opendocument.spreadsheet"],
            "META-INF/manifest.xml": [b"<manifest:manifest/>"],
            "content.xml": [f"<office:document-content>{table}</office:document-content>".encode()],
        }
    )


def side_by_side():
    titles = ",".join(f"VES {number}" for number in range(600))
    return f"AB/2,{titles}\n".encode() + (b"3" + b",7" * 600 + b"\n") * 420


def many_repeats():
    titles = ",".join(f"R{number}" for number in range(1, 99))
    return f"ab2_m,mn2_m,{titles}\n".encode() + (b"3,1" + b",7" * 98 + b"\n") * 30_001


def case(**keys):
    return json.dumps({"model": {"rho_ohmm": [10], "thickness_m": []}, **keys}).encode()


def many_layers(method, **keys):
    model = {"rho_ohmm": [10, 20] * 9000, "thickness_m": [1] * 17999}
    return case(method=method, model=model, **keys)


def many_bodies():
    body = {"vertices_m": [[0, 5], [9, 5], [9, 9]], "density_kgm3": 100}
    return case(method="grav", bodies=[body] * 15000, x_m=list(range(20000)))


FILES = {
    "rows.csv": ("qc", lambda: HEADER + b"3,1,9\n" * limits.ROWS, "250000 rows"),
    "blank.csv": ("qc", lambda: b"\r" * 20_000_000, "250000 rows"),
    "line.csv": ("qc", lambda: b"1," * 5_000_000, "longer than"),
    "columns.csv": ("qc", lambda: HEADER + b"1," * 40_000, "2000 columns"),
    "cells.csv": ("qc", lambda: (b"1," * 1000 + b"\n") * 9000, "8000000 cells"),
    "numbers.csv": ("qc", many_repeats, "3000000 numbers"),
    "wide.csv": ("qc", side_by_side, "250000 rows or readings"),
    "dashes.csv": ("qc", lambda: b"-" * 90_000 + b"x", "no table"),
    "spaces.csv": ("qc", lambda: b" " * 90_000 + b"x", "no table"),
    "brackets.csv": ("qc", lambda: b"(" * 90_000, "no table"),
    "spaces.edi": (
        "qc",
        lambda: b">HEAD\nA=x" + b" " * 90_000 + b"y\n>" + b" " * 90_000,
        "holds no",
    ),
    "digits.csv": ("qc", lambda: HEADER + b"3,1," + b"1" * 90_000, "not a number"),
    "count.edi": (
        "qc",
        lambda: edi().replace("FREQ //3", f"FREQ //{BILLION}\n1").encode(),
        "block",
    ),
    "count.dat": (
        "qc",
        lambda: f"a\nb\n{BILLION} 0 {BILLION} S\n1 2 3\nV\n3\n5 6 7".encode(),
        "should be 1000000000 numbers",
    ),
    "count.dtg": (
        "qc",
        lambda: f"a\nb\n1 0 {BILLION} {BILLION} 0 S\n1 2 3\n".encode(),
        "should be 1000000000 numbers",
    ),
    "numbers.edi": (
        "qc",
        lambda: b">=MTSECT\n>FREQ //1\n" + (b"1 " * 30_000 + b"\n") * 9,
        "250000",
    ),
    "corner.xlsx": ("qc", lambda: far_corner("XFD1048576"), "too large"),
    "sparse.xlsx": ("qc", lambda: far_corner("CA1000000"), "too large"),
    "repeated.ods": ("qc", lambda: repeated_rows(BILLION), "spreadsheet|too large"),
    "once.ods": ("qc", lambda: repeated_rows(1), "no column is known"),
    "bomb.xlsx": ("qc", lambda: zipped({"xl/workbook.xml": [b" " * 10**6] * 260}), "unpacks"),
    "deep.json": ("forward", lambda: b"[" * 10**6, "nested"),
    "nested.json": ("plan", lambda: b'{"a":' * 40 + b"1" + b"}" * 40, "nested"),
    "large.json": ("plan", lambda: b" " * 3_000_000, "larger than 2 MB"),
    "list.json": ("forward", lambda: case(method="rmt", frequency_hz=[1e3] * 10**5), "items"),
    "layers.json": (
        "forward",
        lambda: many_layers("rmt", frequency_hz=[1e3] * 20000),
        "at most 500",
    ),
    "ves.json": ("plan", lambda: many_layers("ves"), "at most 500"),
    "bodies.json": ("forward", many_bodies, "bodies"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(capped, tmp_path, name):
    command, content, causes = FILES[name]
    (path := tmp_path / name).write_bytes(content())
    text = capped(command, path).replace(str(path), "")
    assert any(cause in text for cause in causes.split("|")), text


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "ves", "electrodes_m": [[-3 - n / 9, 3 + n / 7, -1, 1] for n in range(12_000)]},
        {
            "method": "loop",
            "model": {"rho_ohmm": [10] * limits.LAYERS, "thickness_m": [1] * (limits.LAYERS - 1)},
            "radius_m": 10,
            "frequency_hz": [1e3] * 800,
        },
    ],
    ids=["electrodes", "layers"],
)
def test_a_long_case_within_the_limits_is_worked_out(capped, tmp_path, keys):
    (path := tmp_path / "case.json").write_bytes(case(**keys))
    assert capped("forward", path, status=0) == ""


def test_a_file_that_exhausts_a_small_memory_is_refused_by_name(tmp_path):
    (path := tmp_path / "long.csv").write_bytes(HEADER + (b"3,1,9," + b"x" * 90_000 + b"\n") * 700)
    done = subprocess.run([sys.executable, "-c", STARVED, path], capture_output=True, text=True)
    assert "long.csv: it doesn't fit into this computer's memory" in done.stderr


@pytest.mark.parametrize("command", ["qc", "forward"])
def test_a_huge_file_a_device_and_a_pipe_with_no_writer(capped, tmp_path, command):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(3 * BILLION)  # It is all one hole, and takes no room.
    assert "larger than" in capped(command, tmp_path / "huge")
    (tmp_path / "zero").symlink_to("/dev/zero")
    assert "a device" in capped(command, tmp_path / "zero")
    os.mkfifo(tmp_path / "pipe")
    capped(command, tmp_path / "pipe")


@pytest.mark.parametrize(
    "deep", [b"a = " + b"[" * 9000, b"a" + b".a" * 40_000 + b"=1"], ids=["lists", "keys"]
)
def test_a_deep_description(capped, tmp_path, deep):
    (tmp_path / "r.toml").write_bytes(TOML + deep)
    (tmp_path / "r.wav").write_bytes(WAV)
    assert "nested" in capped("qc", tmp_path / "r.wav")


def test_a_record_that_announces_a_billion_frames_gives_those_that_it_has(capped, tmp_path):
    size_at = WAV.index(b"data") + 4
    (tmp_path / "r.toml").write_bytes(TOML + b"frames = %d\n" % BILLION)
    (tmp_path / "r.wav").write_bytes(WAV[:size_at] + b"\xf0\xff\xff\xff" + WAV[size_at + 4 :])
    assert "cut short" in capped("qc", tmp_path / "r.wav", status=0)


@pytest.mark.parametrize("body", ["zeroblob(80000000)", "printf('%.*c', 100000, '[')"])
def test_a_survey_with_a_giant_row(capped, run, tmp_path, body):
    run("import", "s.sqlite", DATA / "samples" / "ves.csv")
    with closing(sqlite3.connect(path := tmp_path / "s.sqlite")) as db:
        for (name,) in db.execute(
            "select name from sqlite_master where type = 'trigger'"
        ).fetchall():
            db.execute(f"drop trigger {name}")
        db.execute("pragma ignore_check_constraints = on")
        db.execute(f"update entries set body = cast({body} as text) where kind = 'station'")
        db.commit()
    capped("qc", path)
    path.unlink()


def test_a_season_as_it_is_exported_is_within_the_limits():
    for path in (DATA / "samples").glob("*.export.csv"):
        header, *rows = path.read_bytes().splitlines()
        assert 100_000 * max(map(len, rows)) < limits.FILE_BYTES, path.name
        assert 100_000 * len(header.split(b",")) < limits.CELLS, path.name
