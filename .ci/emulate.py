"""Run this checkout as on Windows or a Raspberry Pi, on an x86-64 Debian computer.

    .venv/bin/python .ci/emulate.py windows test             the tests in .ci/windows-tests.txt
    .venv/bin/python .ci/emulate.py pi test -k backup        some of those in .ci/pi-tests.txt
    .venv/bin/python .ci/emulate.py windows python -m fieldapp demo

`windows` is Windows Python under Wine, and `pi` is aarch64 Python under qemu. The first run
installs Debian's packages for them, and builds a Python in ~/.cache/fieldapp-ci. That needs the
internet and micromamba.
"""

import argparse
import fcntl
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from subprocess import DEVNULL
from typing import TextIO

from packaging.requirements import Requirement

CI = Path(__file__).resolve().parent
ROOT = CI.parent
sys.path.insert(0, str(ROOT))

from deploy import bundle  # noqa: E402

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fieldapp-ci"
PINS = ROOT / "deploy/constraints.txt"
# No emulated test needs these, and they are large.
UNUSED_TEST_PACKAGES = {"mt-metadata", "playwright"}
UNUSED_FOR_DAYS = 7
TEST_TIMEOUT_S = 400
LAST_OUTPUT_S = 30
TESTS_FAILED = 1  # pytest's exit status


class Emulator(ABC):
    """A Python for another system, in a folder that is named after all that went into it."""

    target: bundle.Target
    conda_platform: str
    debian_packages: tuple[str, ...]
    site_packages: str

    def __init__(self) -> None:
        sources = [Path(__file__), Path(bundle.__file__), PINS, *sorted(CI.glob("wine/*.*"))]
        digest = hashlib.sha256(repr(list(map(str, requirements()))).encode())
        for source in sources:
            digest.update(source.read_bytes())
        self.folder = CACHE / f"{self.target.system}-{digest.hexdigest()[:12]}"
        self.prefix = self.folder / "python"

    def install(self) -> None:
        """Build the folder, unless that is done. What an interrupted build left is removed."""
        _run(CI / "apt-install", "mosquitto", *self.debian_packages)
        CACHE.mkdir(parents=True, exist_ok=True)
        with (CACHE / f"{self.target.system}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (self.folder / "ready").exists():
                print(f"Installing into {self.folder}.", file=sys.stderr)
                shutil.rmtree(self.folder, ignore_errors=True)
                self.folder.mkdir()
                self._install_python()
                self._install_wheels()
                self.adapt()
            (self.folder / "ready").touch()
            self._remove_unused()

    @abstractmethod
    def adapt(self) -> None:
        """Add what the emulator needs to run this Python."""

    @abstractmethod
    def python(self, arguments: list[str]) -> int:
        """Run this Python in the current folder, and return its exit status."""

    def _install_python(self) -> None:
        if not shutil.which("micromamba"):
            sys.exit("The emulated Pythons come from conda-forge. Install micromamba first.")
        channel = ["--override-channels", "--channel", "conda-forge"]
        place = ["--prefix", str(self.prefix), "--platform", self.conda_platform]
        python = f"python={self.target.python}"
        _run("micromamba", "create", "--quiet", "--yes", "--always-copy", *channel, *place, python)

    def _install_wheels(self) -> None:
        """The same wheels as in a bundle, and the test tools."""
        pins = bundle.pins_for(self.target, PINS.read_text())
        with tempfile.TemporaryDirectory() as scratch:
            fetch = partial(bundle.download, target=self.target, folder=Path(scratch))
            wanted = [need for need in requirements() if self.target.needs(need)]
            wheels = bundle.wheels_for(wanted, self.target, pins, fetch)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index"]
            options = [*self.target.pip_options, "--ignore-requires-python", "--upgrade"]
            if not sys.version.startswith(f"{self.target.python}."):
                options.append("--no-compile")
            _run(*pip, *options, "--target", self.prefix / self.site_packages, *map(str, wheels))

    def _remove_unused(self) -> None:
        for stamp in CACHE.glob(f"{self.target.system}-*/ready"):
            if time.time() - stamp.stat().st_mtime > UNUSED_FOR_DAYS * 24 * 3600:
                stamp.unlink()
                shutil.rmtree(stamp.parent)


class Wine(Emulator):
    target = bundle.Target("windows", "3.13")
    conda_platform = "win-64"
    debian_packages = ("wine", "wine64", "binutils")
    site_packages = "Lib/site-packages"

    def adapt(self) -> None:
        library = ["-o", self.prefix / "bcryptprimitives.dll", CI / "wine/bcryptprimitives.def"]
        _run("ld", "-m", "i386pep", "--shared", "-e", "0", *library)
        for patch in CI.glob("wine/*.py"):
            shutil.copy(patch, self.prefix / self.site_packages)
        _run("wine", "winecfg", "-v", "win10", variables=self._variables())
        # With no screen, Wine needs this driver to make even a hidden window.
        graphics = [r"HKCU\Software\Wine\Drivers", "/v", "Graphics", "/d", "null"]
        _run("wine", "reg", "add", *graphics, "/f", variables=self._variables())
        _run("wineserver", "--wait", variables=self._variables())
        # Windows shares each drive under this name. Wine makes a network path of a link.
        (share := self.folder / "wine/dosdevices/unc/localhost/c$").parent.mkdir(parents=True)
        share.symlink_to(self.folder / "wine/drive_c")

    def python(self, arguments: list[str]) -> int:
        variables = self._variables()
        # Started first, Wine's services don't inherit our output and keep it open.
        for command in (["wineserver", "--persistent=10"], ["wine", "cmd", "/c", "exit"]):
            subprocess.call(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL, env=variables)
        # Under Wine, Python can't start with a Linux file as its output. A pipe will do.
        with _pipe_to(sys.stdout) as output, _pipe_to(sys.stderr) as errors:
            command = ["wine", str(self.prefix / "python.exe"), *arguments]
            return subprocess.call(command, stdout=output, stderr=errors, env=variables)

    def _variables(self) -> dict[str, str]:
        return {
            **os.environ,
            "WINEPREFIX": str(self.folder / "wine"),
            "WINEDEBUG": "-all",
            # Nothing asks to install .NET or a browser, and a crash opens no debugger.
            "WINEDLLOVERRIDES": "mscoree,mshtml,wbemprox,winedbg.exe=;ucrtbase=n,b",
            "WINEPATH": f"Z:{self.prefix};Z:{self.prefix}/Library/bin",
            "PYTHONPATH": f"Z:{ROOT}",
            # The kernels for newer processors crash under Wine.
            "OPENBLAS_CORETYPE": "Nehalem",
        }


class Qemu(Emulator):
    target = bundle.Target("pi", "3.11")
    conda_platform = "linux-aarch64"
    debian_packages = (
        "qemu-user",
        "libc6-arm64-cross",
        "libstdc++6-arm64-cross",
        "libgcc-s1-arm64-cross",
    )
    site_packages = "lib/python3.11/site-packages"

    def adapt(self) -> None:
        """Python takes this script for `sys.executable`, so its children are emulated too."""
        program = shlex.quote(str(self.prefix / f"bin/python{self.target.python}"))
        # The Raspberry Pi 4's processor.
        qemu = f"{shutil.which('qemu-aarch64')} -cpu cortex-a72 -L /usr/aarch64-linux-gnu"
        self._launcher.write_text(f'#!/bin/sh\nexec {qemu} -0 "$0" {program} "$@"\n')
        self._launcher.chmod(0o755)

    def python(self, arguments: list[str]) -> int:
        variables = {**os.environ, "PYTHONPATH": str(ROOT)}
        variables.pop("OPENBLAS_CORETYPE", None)  # It would name an x86 processor.
        return subprocess.call([self._launcher, *arguments], env=variables)

    @property
    def _launcher(self) -> Path:
        return self.prefix / "bin/python-qemu"


def run_tests(emulator: Emulator, options: list[str]) -> int:
    """Run the listed tests. None may skip. Those that fail are run once more.

    Emulation is so slow that a time limit in a test or in the program can pass for no other reason.
    """
    os.chdir(ROOT)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.set_inheritable(0, True)  # If standard input was closed, `open` itself has returned 0.
    listing = (CI / f"{emulator.target.system}-tests.txt").read_text()
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch) / "report.xml"
        pytest = ["-m", "pytest", *shlex.split(listing, comments=True), *options]
        pytest += [f"--timeout={TEST_TIMEOUT_S}", f"--junitxml={report}"]
        pytest += ["-o", f"cache_dir={scratch}/cache"]
        status = emulator.python(pytest)
        if status == TESTS_FAILED and not _has_skips(report):
            print("Running the failed tests once more.", file=sys.stderr)
            status = emulator.python([*pytest, "--last-failed"])
        if _has_skips(report):
            sys.exit("No test may skip here. Mark it for its system, or leave it off the list.")
        return status


def _has_skips(report: Path) -> bool:
    return report.exists() and b"<skipped" in report.read_bytes()


def requirements() -> list[Requirement]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["test"])
    return [need for need in wanted if need.name not in UNUSED_TEST_PACKAGES]


@contextmanager
def _pipe_to(stream: TextIO) -> Iterator[int]:
    reading_end, writing_end = os.pipe()
    copier = subprocess.Popen("cat", stdin=reading_end, stdout=stream)
    os.close(reading_end)
    try:
        yield writing_end
    finally:
        os.close(writing_end)
        try:
            copier.wait(LAST_OUTPUT_S)
        except subprocess.TimeoutExpired:
            copier.kill()
            print("A process was left running. Its output is cut off.", file=sys.stderr)


def _run(*command: str | Path, variables: dict[str, str] | None = None) -> None:
    if subprocess.call(command, stdin=DEVNULL, stdout=sys.stderr, env=variables):
        sys.exit(f"This failed: {shlex.join(map(str, command))}")


def main() -> int:
    emulators: dict[str, type[Wine | Qemu]] = {"windows": Wine, "pi": Qemu}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("system", choices=emulators)
    parser.add_argument("action", choices=["test", "python"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for pytest or Python")
    given = parser.parse_args()
    # Without bytecode, each emulated process would spend most of its time on compiling.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    emulator = emulators[given.system]()
    emulator.install()
    if given.action == "python":
        return emulator.python(given.arguments)
    return run_tests(emulator, given.arguments)


if __name__ == "__main__":
    sys.exit(main())
