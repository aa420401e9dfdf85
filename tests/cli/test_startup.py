"""What a start leaves unloaded, which is what makes it quick."""

import subprocess
import sys

import pytest

from fieldapp.cli.main import fieldapp
from fieldapp.methods.registry import NAMES

HEAVY = {"scipy", "matplotlib", "pyproj", "textual", "numpy", "pydantic"}


def loaded_by(code):
    told = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = subprocess.run([sys.executable, "-c", f"{told}\n{code}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize("options", ["--help", "--lang ru --help", "--version"])
def test_the_help_loads_nothing_heavy(options):
    code = f"sys.argv[1:] = {options.split()}; from fieldapp.cli.main import main; main()"
    assert not loaded_by(code) & HEAVY


@pytest.mark.parametrize("language", ["en", "ru"])
def test_the_help_of_every_command_loads_no_more_than_the_settings(language):
    code = f"""from fieldapp.cli.main import fieldapp
for name in {list(fieldapp.commands)}:
    fieldapp(["--lang", "{language}", name, "--help"], standalone_mode=False)"""
    assert loaded_by(code) & HEAVY <= {"pydantic"}


def test_the_form_loads_one_method_and_no_reader_simulator_or_other_screen():
    loaded = loaded_by("""import asyncio
from tests.tui.driving import operating
async def look():
    async with operating(): pass
asyncio.run(look())""")
    assert {module for module in loaded if module.endswith(".method") and "fieldapp" in module} == {
        "fieldapp.methods.ves.method"
    }
    unwanted = {
        "scipy",
        "matplotlib",
        "pyproj",
        "fieldapp.processing.reading",
        "simulators.catalogue",
    }
    screens = {f"fieldapp.tui.screens.{screen}" for screen in ("station", "importing", "export")}
    assert not loaded & {*unwanted, *screens}


@pytest.mark.parametrize("method", NAMES)
def test_a_first_station_loads_no_other_method_and_nothing_for_the_office(tmp_path, method):
    loaded = loaded_by(f"""import asyncio, pathlib
from fieldapp.acquire.workday import StationRequest, EquipmentConfig
from tests.tui.driving import operating
async def look():
    survey = pathlib.Path({str(tmp_path / "survey")!r})
    async with operating(StationRequest(survey, "{method}", EquipmentConfig(), "1")):
        pass
asyncio.run(look())""")
    others = {f"fieldapp.methods.{name}.method" for name in NAMES if name != method}
    assert not loaded & {*others, "scipy", "matplotlib", "pyproj"}
