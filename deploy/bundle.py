"""Build a folder that installs fieldapp on a computer with no network.

    python deploy/bundle.py pi          64-bit Raspberry Pi OS, Bookworm and Trixie
    python deploy/bundle.py windows     64-bit Windows

Run it in fieldapp's own environment, on any system that has the internet.
"""

import argparse
import hashlib
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from email import message_from_bytes
from functools import partial
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

DEPLOY = Path(__file__).resolve().parent
PYTHONS = {"pi": ["3.11", "3.13"], "windows": ["3.13"]}
# Bookworm has glibc 2.36 and Python 3.11; Trixie has 2.41 and 3.13.
_GLIBC_MINOR = {"3.13": 41}
_OLDEST_GLIBC_MINOR = 36

Fetch = Callable[[list[str]], list[Path]]
"""Gives the wheels for these pins, without their dependencies."""


@dataclass(frozen=True)
class Target:
    system: str
    python: str

    @property
    def platforms(self) -> list[str]:
        """pip takes each tag literally, so every glibc that will do is named."""
        if self.system == "windows":
            return ["win_amd64"]
        newest = _GLIBC_MINOR.get(self.python, _OLDEST_GLIBC_MINOR)
        tags = [f"manylinux_2_{minor}_aarch64" for minor in range(newest, 16, -1)]
        return [*tags, "manylinux2014_aarch64"]

    @property
    def pip_options(self) -> list[str]:
        """Make pip take this system's wheels, and leave their dependencies to us."""
        python = [f"--python-version={self.python}", "--implementation=cp"]
        platforms = [f"--platform={tag}" for tag in self.platforms]
        return ["--no-deps", "--only-binary=:all:", *python, *platforms]

    def needs(self, requirement: Requirement, extra: str = "") -> bool:
        """pip would judge a marker by the computer that it runs on, whatever its --platform."""
        windows = self.system == "windows"
        environment = {
            "os_name": "nt" if windows else "posix",
            "sys_platform": "win32" if windows else "linux",
            "platform_system": "Windows" if windows else "Linux",
            "platform_machine": "AMD64" if windows else "aarch64",
            "platform_release": "10" if windows else "6.1",
            "platform_version": "",
            "platform_python_implementation": "CPython",
            "implementation_name": "cpython",
            "implementation_version": f"{self.python}.0",
            "python_full_version": f"{self.python}.0",
            "python_version": self.python,
            "extra": extra,
        }
        return requirement.marker is None or requirement.marker.evaluate(environment)


def pins_for(target: Target, constraints: str) -> dict[str, str]:
    """Each package's version, by its name."""
    lines = (line.partition("#")[0].strip() for line in constraints.splitlines())
    return {
        canonicalize_name(pin.name): next(iter(pin.specifier)).version
        for pin in map(Requirement, filter(None, lines))
        if target.needs(pin)
    }


def closure(own: Path, target: Target, pins: dict[str, str], fetch: Fetch) -> list[Path]:
    """Our wheel, and all that it needs on the target."""
    return sorted([own, *wheels_for(list(_needs(own, target, "")), target, pins, fetch)])


def wheels_for(
    wanted: list[Requirement], target: Target, pins: dict[str, str], fetch: Fetch
) -> list[Path]:
    """The wheels of these requirements, and of all that they need on the target."""
    wheels, followed = dict[str, Path](), set[tuple[str, str]]()
    while wanted:
        names = {_pinned_name(requirement, pins) for requirement in wanted}
        if missing := sorted(names - wheels.keys()):
            wheels |= {_name(one): one for one in fetch([f"{n}=={pins[n]}" for n in missing])}
        fresh = {
            (str(canonicalize_name(requirement.name)), extra)
            for requirement in wanted
            for extra in ("", *requirement.extras)
        } - followed
        followed |= fresh
        wanted = [need for name, extra in fresh for need in _needs(wheels[name], target, extra)]
    return sorted(wheels.values())


def listing(wheels: Iterable[Path]) -> str:
    """The hashes let pip notice a wheel that was damaged on the stick."""
    return "".join(
        f"{_name(wheel)}=={parse_wheel_filename(wheel.name)[1]} "
        f"--hash=sha256:{hashlib.sha256(wheel.read_bytes()).hexdigest()}\n"
        for wheel in wheels
    )


def add_installer(folder: Path, system: str) -> None:
    shutil.copy(DEPLOY / "install.py", folder)
    shutil.copy(DEPLOY.parent / "docs/deploy.md", folder / "README.md")
    if system == "pi":
        for part in ("pi", "mosquitto"):
            if (DEPLOY / part).is_dir():
                shutil.copytree(DEPLOY / part, folder / part)
    else:
        script = (DEPLOY / "windows/install.cmd").read_text()
        (folder / "install.cmd").write_text(script, newline="\r\n")


def build(system: str, pythons: list[str], out: Path) -> None:
    """The folder appears only when it is whole."""
    if out.exists():
        sys.exit(f"{out} exists already. Remove it, or name another with --out.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        folder = Path(scratch) / "bundle"
        _pip("wheel", "--no-deps", "--wheel-dir", str(folder / "wheels"), str(DEPLOY.parent))
        (own,) = (folder / "wheels").iterdir()
        for python in pythons:
            target = Target(system, python)
            wheels = _gather(own, target)
            (folder / f"requirements-{python}.txt").write_text(listing(wheels))
            size_mb = sum(wheel.stat().st_size for wheel in wheels) / 1e6
            print(f"{system}, Python {python}: {len(wheels)} wheels, {size_mb:.0f} MB")
        add_installer(folder, system)
        folder.rename(out)
    print(out)


def download(pins: list[str], target: Target, folder: Path) -> list[Path]:
    """Put the target's wheels for these pins into `folder`, without their dependencies."""
    with tempfile.TemporaryDirectory(dir=folder) as batch:
        _pip("download", *target.pip_options, "--dest", batch, *pins)
        return [wheel.replace(folder / wheel.name) for wheel in list(Path(batch).iterdir())]


def _gather(own: Path, target: Target) -> list[Path]:
    fetch = partial(download, target=target, folder=own.parent)
    pins = pins_for(target, (DEPLOY / "constraints.txt").read_text())
    fetch([f"pip=={pins['pip']}"])  # Raspberry Pi OS Lite may have none.
    return closure(own, target, pins, fetch)


def _name(wheel: Path) -> str:
    return parse_wheel_filename(wheel.name)[0]


def _needs(wheel: Path, target: Target, extra: str) -> Iterator[Requirement]:
    with zipfile.ZipFile(wheel) as archive:
        names = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        metadata = message_from_bytes(archive.read(min(names, key=lambda name: name.count("/"))))
    for requirement in map(Requirement, map(str, metadata.get_all("Requires-Dist", []))):
        if target.needs(requirement, extra):
            yield requirement


def _pinned_name(requirement: Requirement, pins: dict[str, str]) -> str:
    name = canonicalize_name(requirement.name)
    if name not in pins or not requirement.specifier.contains(pins[name], prereleases=True):
        sys.exit(f"deploy/constraints.txt has no pin that satisfies {requirement}. Remake it.")
    return name


def _pip(verb: str, *arguments: str) -> None:
    if subprocess.call([sys.executable, "-m", "pip", verb, "--quiet", *arguments]):
        sys.exit(f"pip {verb} failed, and no bundle was made.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("system", choices=PYTHONS)
    parser.add_argument("--python", action="append", metavar="3.N", help="may be repeated")
    parser.add_argument("--out", type=Path, help="the default is dist/fieldapp-SYSTEM")
    given = parser.parse_args()
    out = given.out or DEPLOY.parent / "dist" / f"fieldapp-{given.system}"
    build(given.system, given.python or PYTHONS[given.system], out)


if __name__ == "__main__":
    main()
