"""Set fieldapp up in a virtual environment beside this folder, and run it.

    python3 deploy/run.py demo      the demo, or any other fieldapp command
    python3 deploy/run.py           the terminal UI
    python3 deploy/run.py test      the tests; further arguments go to pytest
    python3 deploy/run.py lint      ruff, mypy and import-linter
    python3 deploy/run.py benchmark NAME    one of tests/benchmarks/, beside its peers

It needs only a 64-bit Python 3.11 or later, and the internet the first time.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = ROOT / "deploy" / "constraints.txt"
OLDEST_PYTHON = (3, 11)

LINTERS = (
    ["-m", "ruff", "check", "."],
    ["-m", "ruff", "format", "--check", "."],
    ["-m", "mypy"],
    ["-c", "from importlinter.cli import lint_imports_command as lint; lint()"],
)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"fieldapp needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if sys.maxsize < 2**32:  # Not the kernel's word: a 32-bit system may run on a 64-bit kernel.
        sys.exit(
            "fieldapp needs a 64-bit system and Python, and this Python is 32-bit. "
            "A Raspberry Pi needs the 64-bit Raspberry Pi OS."
        )
    command = arguments[0] if arguments else ""
    if command == "test":
        install("test")
        return python("-m", "pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:])
    if command == "lint":
        install("test", "lint")
        return max(python(*linter) for linter in LINTERS)
    if command == "benchmark" and len(arguments) == 2:
        install("test", "benchmark")
        return python("-m", f"tests.benchmarks.{arguments[1]}")
    install()
    program = [str(PYTHON), "-m", "fieldapp", *arguments]
    if os.name == "posix":
        os.execv(program[0], program)  # So that every signal reaches the program itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return subprocess.call(program)


def install(*extras: str) -> None:
    """Install, unless that was done for these very requirements: the field has no internet."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(wanted).hexdigest()
    stamps = [ENVIRONMENT / f"installed-{name}" for name in ("fieldapp", *extras)]
    if PYTHON.exists() and all(stamp.exists() and stamp.read_text() == digest for stamp in stamps):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two.", file=sys.stderr)
    if not (PYTHON.exists() and stamps[0].exists()):
        venv = [sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)]
        if subprocess.call(venv, stdout=sys.stderr):
            sys.exit("No virtual environment could be made. On Debian, install python3-venv.")
    project = f".[{','.join(extras)}]" if extras else "."
    pip = ["-m", "pip", "install", "--quiet", "--constraint", str(PINS), "--editable", project]
    if subprocess.call([str(PYTHON), *pip], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. It needs the internet the first time.")
    for stamp in stamps:
        stamp.write_text(digest)


def python(*arguments: str) -> int:
    return subprocess.call([str(PYTHON), *arguments], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
