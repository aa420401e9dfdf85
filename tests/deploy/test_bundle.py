"""Bundles of tiny wheels, built and installed with no network, in scratch folders."""

import ensurepip
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from deploy import bundle, install
from deploy.bundle import Target
from fieldapp.host import control

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
PI, TRIXIE, WINDOWS = Target("pi", "3.11"), Target("pi", "3.13"), Target("windows", "3.13")


def wheel(folder, name, version="1", needs=(), files=None):
    folder.mkdir(parents=True, exist_ok=True)
    path, info = folder / f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
    with zipfile.ZipFile(path, "w") as archive:
        lines += [f"Requires-Dist: {need}" for need in needs]
        archive.writestr(f"{info}/METADATA", "\n".join(lines))
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{info}/RECORD", "")
        for inside, text in (files or {}).items():
            archive.writestr(inside.format(info=info), text)
    return path


@pytest.mark.parametrize(
    ("target", "expected"),
    [(PI, "app cli old speed"), (TRIXIE, "app cli speed"), (WINDOWS, "app cli colour speed")],
)
def test_markers_are_judged_for_the_target_at_every_depth(tmp_path, target, expected):
    own = wheel(tmp_path, "app", needs=["cli[fast]", "lint; extra == 'lint'"])
    needs = {
        "cli": [
            "colour; sys_platform == 'win32'",
            "old; python_version < '3.12' and platform_machine == 'aarch64'",
            "speed; extra == 'fast'",
        ],
        "speed": ["cli"],
    }

    def fetch(pins):
        names = (pin.removesuffix("==1") for pin in pins)
        return [wheel(tmp_path, name, needs=needs.get(name, ())) for name in names]

    pins = dict.fromkeys(["cli", "colour", "old", "speed"], "1")
    found = bundle.closure(own, target, pins, fetch)
    assert [path.name.partition("-")[0] for path in found] == expected.split()


@pytest.mark.parametrize("pins", [{}, {"cli": "1"}])
def test_a_package_without_a_fitting_pin_stops_the_build(tmp_path, pins):
    with pytest.raises(SystemExit, match="no pin that satisfies cli>=2"):
        bundle.closure(wheel(tmp_path, "app", needs=["cli>=2"]), PI, pins, None)


def test_the_pins_differ_by_target():
    text = (bundle.DEPLOY / "constraints.txt").read_text()
    pi, windows = bundle.pins_for(PI, text), bundle.pins_for(WINDOWS, text)
    assert ("colorama" in pi, "colorama" in windows) == (False, True)
    assert pi["numpy"] != windows["numpy"]


def tiny_bundle(folder, version, system="pi"):
    files = {
        "fieldapp/__init__.py": f"def main(): print('{version}')",
        "fieldapp/__main__.py": "from fieldapp import main; main()",
        "{info}/entry_points.txt": "[console_scripts]\nfieldapp = fieldapp:main\n",
    }
    own = wheel(folder / "wheels", "fieldapp", version, files=files)
    places = (Path(ensurepip.__file__).with_name("_bundled"), Path("/usr/share/python-wheels"))
    pips = [pip for place in places for pip in place.glob("pip-*.whl")]
    if not pips:
        pytest.skip("this Python carries no wheel of pip")
    pip = Path(shutil.copy(pips[0], own.parent))  # A real bundle installs it too.
    (folder / f"requirements-{PYTHON}.txt").write_text(bundle.listing([own, pip]))
    bundle.add_installer(folder, system)
    return own


def installing(folder, root, user="nobody"):
    command = [sys.executable, folder / "install.py", "--root", root, "--user", user]
    return subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PATH": ""})


@pytest.mark.posix
def test_an_upgrade_keeps_the_surveys_and_a_damaged_one_keeps_the_program(tmp_path):
    root = tmp_path / "root"

    def version():
        return subprocess.check_output([root / "usr/local/bin/fieldapp"], text=True, env={}).strip()

    tiny_bundle(tmp_path / "first stick", "1")
    first = installing(tmp_path / "first stick", root)
    assert "usermod --append --groups dialout nobody" in first.stdout, first.stderr
    assert version() == "1"
    kept = [root / "opt/fieldapp/releases/hill.sqlite", root / "etc/fieldapp/sync.env"]
    for path in kept:
        path.write_text("ours")

    own = tiny_bundle(tmp_path / "second", "2")
    sound = own.read_bytes()
    own.write_bytes(sound + b"\0")
    failed = installing(tmp_path / "second", root)
    assert (failed.returncode, "Nothing was changed" in failed.stderr, version()) == (1, True, "1")

    own.write_bytes(sound)
    assert installing(tmp_path / "second", root).returncode == 0
    assert version() == "2"
    assert [path.read_text() for path in kept] == ["ours", "ours"]


@pytest.mark.posix
@pytest.mark.parametrize(
    ("user", "cause"),
    [("root", "not run as root"), ("a ALL", "no user"), ("nobody", "is for Python 3.2,")],
)
def test_the_installer_refuses_before_it_writes(tmp_path, user, cause):
    bundle.add_installer(tmp_path, "pi")
    (tmp_path / "requirements-3.2.txt").touch()
    assert cause in installing(tmp_path, tmp_path / "root", user).stderr
    assert not (tmp_path / "root").exists()


@pytest.mark.parametrize("script", ["install.py", "run.py"])
def test_a_32_bit_python_is_told_what_is_needed_before_anything_is_written(tmp_path, script):
    (folder := tmp_path / "deploy").mkdir()
    path = shutil.copy(bundle.DEPLOY / script, folder)
    code = (
        "import runpy, sys; sys.maxsize = 2**31 - 1; "
        "runpy.run_path(sys.argv.pop(), run_name='__main__')"
    )
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("fieldapp needs a 64-bit system")
    assert {found.name for found in tmp_path.rglob("*")} == {"deploy", script}


@pytest.mark.windows
def test_install_cmd_installs_from_a_stick_with_a_russian_name(tmp_path):
    stick, root = tmp_path / "флешка 1", tmp_path / "Программы"
    tiny_bundle(stick, "7", "windows")
    command = ["cmd", "/c", stick / "install.cmd", "--root", root]
    done = subprocess.run(command, input=b"\r\n", capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "Программы".encode() in done.stdout
    variables = os.environ | {"PYTHONPATH": ""}
    assert subprocess.check_output(root / "fieldapp.cmd", env=variables).strip() == b"7"


def test_on_windows_the_launcher_follows_the_release_and_the_one_before_stays(
    tmp_path, monkeypatch
):
    for number in "123":
        (release := tmp_path / "releases" / number).mkdir(parents=True)
        monkeypatch.setattr(install, "install_release", lambda _folder, made=release: made)
        install.install_on_windows(tmp_path)
    assert r"releases\3\Scripts" in (tmp_path / "fieldapp.cmd").read_text()
    assert sorted(path.name for path in (tmp_path / "releases").iterdir()) == ["2", "3"]


@pytest.fixture
def system(tmp_path):
    install.write_system_files(tmp_path, install.Account("crew", 1000, 1000, "/home/crew"))
    return tmp_path


@pytest.mark.posix
@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_the_units_verify(system):
    units = [path for path in (system / install.UNITS).iterdir() if path.is_file()]
    for unit in units:  # The check wants the program to exist.
        unit.write_text(unit.read_text().replace("/usr/local/bin/fieldapp", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    ours = [line for line in done.stderr.splitlines() if "fieldapp" in line or "backup" in line]
    assert (len(units), done.returncode, ours) == (5, 0, [])


@pytest.mark.posix
def test_sudoers_allows_the_two_commands_and_no_more(system):
    path = system / "etc/sudoers.d/fieldapp"
    power, clock = re.findall(r"^crew ALL=\(root\) NOPASSWD: (\S+) (.*)$", path.read_text(), re.M)
    program, *arguments = control._date_command(1_800_000_000)
    assert (power, clock[0]) == (control._POWER_OFF, program)
    assert re.search(clock[1], " ".join(arguments))
    assert not re.search(clock[1], " ".join([*arguments, "--utc"]))
    assert path.stat().st_mode & 0o777 == 0o440
