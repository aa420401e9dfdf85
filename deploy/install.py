"""Install or upgrade fieldapp from the bundle that this file is in. It needs no network.

    sudo python3 install.py     on a Raspberry Pi
    install.cmd                 on Windows

Surveys and settings are never touched, and the old release stays until the new one runs.
"""

import argparse
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from string import Template

BUNDLE = Path(__file__).resolve().parent
FONT = "CyrKoi-Terminus16.psf.gz"
UNITS = "etc/systemd/system"
# A backup drive that isn't plugged in would be waited for a minute and a half.
_DRIVE_WAIT = (
    rf"{UNITS}/dev-disk-by\x2dlabel-FIELDBACKUP.device.d/fieldapp.conf",
    "[Unit]\nJobRunningTimeoutSec=3\n",
)
# Started by its own name, pip refuses on Windows to install pip, which sqlite-utils requires.
_RUN_PIP = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module('pip', run_name='__main__')"
)


@dataclass(frozen=True)
class Account:
    name: str
    uid: int
    gid: int
    home: str


def require_64_bits() -> None:
    """Ask Python, not the kernel: 32-bit Raspberry Pi OS often runs on a 64-bit kernel."""
    if sys.maxsize > 2**32:
        return
    remedy = (
        "Install the 64-bit Python."
        if os.name == "nt"
        else "On a Raspberry Pi, write the 64-bit Raspberry Pi OS to the card."
    )
    sys.exit(f"fieldapp needs a 64-bit system and Python, and this Python is 32-bit. {remedy}")


def install_release(releases: Path) -> Path:
    """A new environment beside the old ones. If it doesn't run, it is removed again."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    listing = BUNDLE / f"requirements-{python}.txt"
    if not listing.is_file():
        known = [path.stem.partition("-")[2] for path in sorted(BUNDLE.glob("requirements-*.txt"))]
        if not known:
            sys.exit(f"{BUNDLE} is not a bundle. Make one with deploy/bundle.py.")
        sys.exit(f"This bundle is for Python {' or '.join(known)}, and this is {python}.")
    release = releases / str(max(_numbers(releases), default=0) + 1)
    own_python = release / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pip = next((BUNDLE / "wheels").glob("pip-*.whl"), Path("no-pip-in-the-bundle"))
    offline = ["--no-index", "--no-cache-dir", "--find-links", (BUNDLE / "wheels").as_uri()]
    print("Installing. On a Raspberry Pi this takes some minutes.", flush=True)
    try:
        _run(sys.executable, "-m", "venv", "--without-pip", release)
        install = ["--isolated", "install", "--quiet", "--disable-pip-version-check", *offline]
        wanted = ["--require-hashes", "--requirement", str(listing)]
        _run(own_python, "-I", "-c", _RUN_PIP, pip, *install, *wanted)
        _run(own_python, "-I", "-m", "fieldapp", "--version")
    except BaseException:
        shutil.rmtree(release, ignore_errors=True)
        print("Nothing was changed. Is this the bundle for this 64-bit system?", file=sys.stderr)
        raise
    if hasattr(os, "sync"):
        os.sync()  # People pull the plug as soon as they read "done".
    return release


def prune(releases: Path, *kept: Path) -> None:
    """Keep the release before too: it may be running."""
    for number in _numbers(releases):
        if str(number) not in {release.name for release in kept}:
            shutil.rmtree(releases / str(number), ignore_errors=True)


def install_on_windows(folder: Path) -> None:
    launcher = folder / "fieldapp.cmd"
    before = re.findall(r"releases\\(\d+)", launcher.read_text()) if launcher.exists() else []
    release = install_release(folder / "releases")
    # Relative to the script, since cmd would misread a Russian user's name in it.
    _write(launcher, f'@"%~dp0releases\\{release.name}\\Scripts\\python.exe" -P -m fieldapp %*\r\n')
    start = [
        '@mkdir "%USERPROFILE%\\surveys" 2>nul',
        '@cd /d "%USERPROFILE%\\surveys"',
        '@call "%~dp0fieldapp.cmd" || pause',
    ]
    _write(folder / "Start fieldapp.cmd", "\r\n".join(start) + "\r\n")
    prune(folder / "releases", release, *map(Path, before))
    print(f"Done. Open 'Start fieldapp.cmd' in {folder}, and make a shortcut to it.")


def install_on_pi(root: Path, account: Account, console: bool) -> None:
    releases, command = root / "opt/fieldapp/releases", root / "usr/local/bin/fieldapp"
    before = [command.readlink().parents[1]] if command.is_symlink() else []
    release = install_release(releases)
    command.parent.mkdir(parents=True, exist_ok=True)
    draft = command.with_name(".fieldapp.new")
    draft.unlink(missing_ok=True)
    draft.symlink_to(release / "bin/fieldapp")
    draft.replace(command)
    prune(releases, release, *before)
    write_system_files(root, account)
    if console:
        _choose_font(root / "etc/default/console-setup")
    for step in system_commands(account, console):
        if root == Path("/"):
            _run(*step)
        else:
            print(f"Left to run on the system itself: {shlex.join(step)}")
    print("Done. Restart the computer.")


def write_system_files(root: Path, account: Account) -> None:
    def filled(name: str) -> str:
        template = Template((BUNDLE / "pi" / name).read_text())
        return template.substitute(vars(account), font=FONT)

    for unit in (BUNDLE / "pi").iterdir():
        if unit.suffix in {".service", ".mount", ".automount"}:
            _write(root / UNITS / unit.name, filled(unit.name))
    _write(root / _DRIVE_WAIT[0], _DRIVE_WAIT[1])
    _write(root / "etc/udev/rules.d/70-fieldapp.rules", filled("serial.rules"))
    _write(root / "etc/sudoers.d/fieldapp", filled("sudoers"), 0o440)
    if not (secret := root / "etc/fieldapp/sync.env").exists():
        _write(secret, filled("sync.env"), 0o600)


def system_commands(account: Account, console: bool) -> list[list[str]]:
    owner = ["-o", str(account.uid), "-g", str(account.gid)]
    booting = [
        ["systemctl", "enable", "fieldapp.service"],
        ["systemctl", "set-default", "multi-user.target"],
    ]
    return [
        ["usermod", "--append", "--groups", "dialout", account.name],
        ["install", "-d", *owner, f"{account.home}/surveys"],
        ["systemctl", "daemon-reload"],
        ["systemctl", "enable", "mnt-backup.automount"],
        *(booting if console else [["systemctl", "disable", "fieldapp.service"]]),
    ]


def account_named(name: str) -> Account:
    import pwd

    try:
        entry = pwd.getpwnam(name)
    except KeyError:
        sys.exit(f"There is no user '{name}'. Name the operator's account with --user.")
    if entry.pw_uid == 0:
        sys.exit("The UI asks for no password, so it must not run as root. Give another --user.")
    # Both go into sudoers and units, where other characters have meanings.
    if not re.fullmatch(r"[a-z_][a-z0-9_.-]*:/[\w./-]*", f"{name}:{entry.pw_dir}"):
        sys.exit(f"The name or the home folder of '{name}' has unusual characters.")
    return Account(name, entry.pw_uid, entry.pw_gid, entry.pw_dir)


def _choose_font(settings: Path) -> None:
    """The system loads its own choice again whenever a display driver starts."""
    if settings.is_file():
        kept = [line for line in settings.read_text().splitlines() if not line.startswith("FONT=")]
        _write(settings, "\n".join([*kept, f'FONT="{FONT}"', ""]))


def _numbers(releases: Path) -> list[int]:
    return [int(path.name) for path in releases.glob("*") if path.name.isdecimal()]


def _write(path: Path, text: str, mode: int = 0o644) -> None:
    """Whole or not at all: half a sudoers file would lock the owner out."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    with draft.open("wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    draft.chmod(mode)
    draft.replace(path)


def _run(*command: str | Path) -> None:
    if subprocess.call(command):
        sys.exit(f"This failed: {shlex.join(map(str, command))}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--root", type=Path, help="install in this folder, and change nothing else")
    parser.add_argument("--user", default=os.environ.get("SUDO_USER", ""), help="the operator")
    parser.add_argument("--no-console", action="store_true", help="don't boot into the UI")
    given = parser.parse_args()
    require_64_bits()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # For Russian paths.
    is_for_windows = (BUNDLE / "install.cmd").exists()
    try:
        if os.name == "nt" and is_for_windows:
            usual = Path(os.environ["LOCALAPPDATA"]) / "Programs/fieldapp"
            install_on_windows((given.root or usual).resolve())
        elif os.name == "nt" or is_for_windows:
            sys.exit("This bundle is for another system.")
        elif given.root is None and os.geteuid() != 0:
            sys.exit("Run it as: sudo python3 install.py")
        else:
            os.umask(0o022)
            root = (given.root or Path("/")).resolve()
            install_on_pi(root, account_named(given.user), not given.no_console)
    except OSError as error:
        sys.exit(f"The installation failed: {error}")


if __name__ == "__main__":
    main()
