"""Standard input, output and error, under the encodings and the failures that systems have."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from fieldapp.cli.context import print_json
from fieldapp.cli.main import fieldapp
from fieldapp.cli.startup import expand_wildcards
from tests.system.processes import FIELDAPP, PATIENCE_S, command, json_of

pytestmark = pytest.mark.timeout(600)

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
PREPARE = "import sys; from fieldapp.cli.startup import *; prepare_streams()\n"
TABLE = "station,ab2_m,mn2_m,rhoa_ohmm\nВЭЗ 1,1.5,0.5,100\nВЭЗ 1,3,0.5,101\n"


def python(code, variables=None, **streams):
    """Run the code as a command's would be, and return its standard output and error."""
    done = subprocess.run(
        [sys.executable, "-c", PREPARE + code],
        capture_output=True,
        env=os.environ | (variables or {}),
        timeout=PATIENCE_S,
        **streams,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.strip()


@pytest.mark.parametrize(
    ("variables", "encoding"),
    [
        ({}, "utf-8"),
        (ASCII, "utf-8"),
        ({"PYTHONIOENCODING": "cp1252"}, "utf-8"),
        ({"PYTHONIOENCODING": "ascii:strict"}, "utf-8"),
        ({"PYTHONIOENCODING": "cp866"}, "cp866"),
    ],
)
def test_redirected_russian_stays_russian(variables, encoding):
    text = "Привет".encode(encoding)
    code = "line = sys.stdin.readline(); print(line); print(line, file=sys.stderr)"
    assert python(f"{code}; assert len(line) == 6", variables, input=text) == (text, text)


def test_a_command_s_table_and_messages_are_utf8_in_an_ascii_locale():
    Path("a.csv").write_text(TABLE, "utf-8")
    done = command("--lang", "ru", "qc", "a.csv", variables=ASCII)
    assert "ВЭЗ 1" in done.stdout.decode("utf-8")
    refused = command("--lang", "ru", "qc", "b.csv", status=1, variables=ASCII)
    assert "Ошибка" in refused.stderr.decode("utf-8")


def test_a_script_may_be_in_utf8_or_in_a_russian_code_page():
    notes = {"utf-8-sig": "мокрый песок", "cp1251": "сухая глина", "cp866": "рядом труба"}
    script = b"100 10\r\n" + b"".join(f"n {note}\r\n".encode(name) for name, note in notes.items())
    acquire = ["acquire", "a.sqlite", "--method", "ves", "--instrument", "manual", "--station", "A"]
    command(*acquire, typed=script, variables=ASCII)
    (station,) = json_of("qc", "a.sqlite", variables=ASCII)["stations"]
    assert station["readings"][0]["notes"] == list(notes.values())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_undecodable_bytes_in_a_name_are_printed_as_letters(encoding):
    code = r"for to in (sys.stdout, sys.stderr): print('\udcc2\udcdd\udcc7 \ud800', file=to)"
    shown = "ВЭЗ \N{REPLACEMENT CHARACTER}".encode(encoding, "replace")
    assert python(code, {"PYTHONIOENCODING": encoding}) == (shown, shown)


def test_json_holds_letters_in_place_of_undecodable_bytes(capsys):
    legacy = "холм".encode("cp1251").decode("utf-8", "surrogateescape")
    print_json({"file": f"Участок/{legacy}.sqlite", "note": "\N{HAMMER}"})
    printed = json.loads(capsys.readouterr().out.encode("ascii"))
    assert printed == {"file": "Участок/холм.sqlite", "note": "\N{HAMMER}"}


def test_a_thread_that_waits_for_input_holds_up_neither_an_import_nor_the_end():
    code = """import threading
threading.Thread(target=sys.stdin.buffer.raw.read, args=[1], daemon=True).start()
import scipy.linalg
print("imported")"""
    reading_end, writing_end = os.pipe()
    try:
        assert python(code, stdin=reading_end)[0] == b"imported"
    finally:
        os.close(reading_end)
        os.close(writing_end)


def test_the_null_device_is_no_keyboard():
    code = "print(sys.stdin.isatty(), repr(sys.stdin.read()))"
    assert python(code, stdin=subprocess.DEVNULL)[0] == b"False ''"


def qc_into(output):
    Path("a.csv").write_text(TABLE, "utf-8")
    streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.PIPE}
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    qc = [*FIELDAPP, "qc", "a.csv", "--json"]
    done = subprocess.run(qc, env=buffered, timeout=PATIENCE_S, **streams)
    assert (done.returncode, b"Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr.decode().splitlines()[-1]


def test_a_reader_that_has_gone_ends_the_command_without_a_traceback():
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with os.fdopen(writing_end, "wb") as pipe:
        last_line = qc_into(pipe)
    # Windows gives a closed pipe no error number of its own.
    assert last_line.startswith("Error: Reading or writing") == (sys.platform == "win32")


@pytest.mark.posix
def test_output_to_a_full_disk_is_an_error_with_its_cause():
    with Path("/dev/full").open("wb") as full:
        assert qc_into(full) == "Error: Reading or writing failed: No space left on device."


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("qc *.csv", "qc a1.csv a[1].csv"),
        ("qc --json a?.csv", "qc --json a1.csv"),
        ("qc a[1].*", "qc a[1].csv"),
        ("qc a[1].csv *.dat", None),
        ("acquire a --station * --plan a?.csv", "acquire a --station * --plan a1.csv"),
        ("sync a --broker mqtt://crew:pa$$%%PATH%@127.0.0.1", None),
    ],
)
def test_wildcards_are_expanded_and_text_is_left_alone(typed, expected):
    for name in ("a1.csv", "a[1].csv"):
        Path(name).touch()
    assert expand_wildcards(typed.split(), fieldapp) == (expected or typed).split()


@pytest.mark.windows
def test_on_windows_a_command_expands_wildcards_but_not_brackets():
    Path("a1.csv").write_text(TABLE, "utf-8")
    Path("a[1].csv").write_text(TABLE.replace("ВЭЗ 1", "B"), "utf-8")
    stations = json_of("qc", "a[1].csv", "a?.csv")["stations"]
    assert [station["name"] for station in stations] == ["B", "ВЭЗ 1"]
