"""The installed program under strace: errors put into its system calls, and their order."""

import fcntl
import json
import os
import re
import struct
import subprocess
import sys
import termios
from functools import partial
from pathlib import Path

from fieldapp.host.checkup import survey_findings
from tests.campaign.crew import SURVEY, TYPING, Command, reopened, typed, typed_in_file
from tests.campaign.trials import Trial

_ACQUIRE = (sys.executable, "-m", "fieldapp", "acquire", SURVEY, *TYPING)
_STRACE = ("strace", "--follow-forks", "--output=trace")
_FLUSHES = "fsync,fdatasync"
_ERRORS = {
    "full": ("pwrite64", "ENOSPC", "the disk is full"),
    "failing flush": (_FLUSHES, "EIO", "Check the drive"),
    "read-only": ("pwrite64", "EROFS", "Check the drive"),
    "pulled": (f"pwrite64,{_FLUSHES}", "ENODEV", "Check the drive"),
}
_READINGS = 10


def trials(is_full):
    for name in list(_ERRORS)[: None if is_full else 2]:
        yield Trial(f"system calls: {name}", partial(_failing, *_ERRORS[name]))
    yield Trial("system calls: killed with a journal", _killed_with_journal)
    yield Trial("system calls: flush before the line", _flush_before_line)
    yield Trial("system calls: flush before the screen", _flush_before_screen)


def _by_lines(*tracing):
    keys = "".join(f"{typed(number)}\n" for number in range(_READINGS))
    command = [*_STRACE, *tracing, *_ACQUIRE, "--json"]
    done = subprocess.run(command, input=keys, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def _failing(calls, error, words, random):
    assert Command("acquire", SURVEY, *TYPING).end()[0] == 0
    first = random.randint(3, 6)
    answers = _by_lines(
        f"--trace-path={SURVEY.resolve()}-wal",
        f"--trace={calls}",
        f"--inject={calls}:error={error}:when={first}..{first + 1}",
    )
    refusals = [answer["error"] for answer in answers if "error" in answer]
    assert refusals, "the error never happened"
    assert all("NOT SAVED" in text and words in text for text in refusals), refusals
    assert len(answers) == _READINGS and "error" not in answers[-1]
    reopened()
    shown = {typed(number) for number, answer in enumerate(answers) if "error" not in answer}
    assert shown <= set(typed_in_file())
    return ["refused, then went on"]


def _killed_with_journal(_random):
    """The moment is too short for random kills to be sure of it."""
    first = Command("acquire", SURVEY, *TYPING)
    assert "error" not in first.answer(typed(0))
    first.end()
    journal = Path(f"{SURVEY.resolve()}-journal")
    killing = (f"--trace-path={journal}", "--inject=/unlink:signal=KILL")
    subprocess.run([*_STRACE, *killing, *_ACQUIRE], input=b"", capture_output=True)
    assert journal.exists()
    assert "intact" in {finding.code for finding in survey_findings(SURVEY)}
    assert len(reopened()) == 1
    return ["reopened"]


_WATCHING = ("--decode-fds=path", "--string-limit=65536", f"--trace=write,pwrite64,{_FLUSHES}")


def _flush_before_line(_random):
    assert len(_by_lines(*_WATCHING)) == _READINGS
    calls = _calls()
    shown = [at for at, call in enumerate(calls) if re.match(r'write\(1<.*?>, "\{', call)]
    assert len(shown) == _READINGS
    for number, at in enumerate(shown):
        _assert_flushed(typed(number), calls[:at])
    return ["flushed before it was shown"] * _READINGS


def _flush_before_screen(_random):
    terminal, line = os.openpty()
    fcntl.ioctl(line, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), line)
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen([*_STRACE, *_WATCHING, *_ACQUIRE], env=environment, **streams) as ui:
        os.close(line)
        for sign, keys in (("F5", f"{typed(0)}\r"), ("1 saved", "q")):
            screen = b""
            while sign.encode() not in screen:
                screen += os.read(terminal, 65536)
            os.write(terminal, keys.encode())
        _drain(terminal)
    calls = _calls()
    at = next(at for at, call in enumerate(calls) if re.match(r"write\(.*1 saved", call))
    _assert_flushed(typed(0), calls[:at])
    assert ui.returncode == 0
    return ["flushed before it was shown"]


def _drain(terminal):
    try:
        while os.read(terminal, 65536):
            pass
    except OSError:  # That is how a pty says that its other end has closed.
        return


def _calls():
    """A write stands where it began, and a flush where it returned."""
    calls, flushing = [], {}
    for line in Path("trace").read_text(errors="replace").splitlines():
        thread, call = line.split(maxsplit=1)
        if re.match(r"f(data)?sync.*<unfinished", call):
            flushing[thread] = call
        else:
            calls.append(flushing.pop(thread, "") + call)
    return calls


def _assert_flushed(raw, earlier):
    writes = [at for at, call in enumerate(earlier) if re.match(r"pwrite64\(\d+<[^>]*-wal>", call)]
    written = next(at for at in writes if raw in earlier[at])
    flush = r"f(data)?sync\(\d+<[^>]*-wal>.*= 0$"
    assert any(re.match(flush, call) for call in earlier[written:]), f"{raw} was shown unflushed"
