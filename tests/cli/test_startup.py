"""What a start leaves unloaded, which is what makes it quick."""

import subprocess
import sys

import pytest

from fieldapp.cli.main import fieldapp

HEAVY = {"scipy", "matplotlib", "pyproj", "textual", "numpy", "pydantic"}


def loaded_by(code):
    told = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = subprocess.run([sys.executable, "-c", f"{told}\n{code}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_the_help_loads_nothing_heavy(option):
    code = f"sys.argv[1:] = [{option!r}]; from fieldapp.cli.main import main; main()"
    assert not loaded_by(code) & HEAVY


def test_the_help_of_every_command_loads_no_more_than_the_settings():
    code = f"""from fieldapp.cli.main import fieldapp
for name in {list(fieldapp.commands)}: fieldapp([name, "--help"], standalone_mode=False)"""
    assert loaded_by(code) & HEAVY <= {"pydantic"}


def test_the_form_loads_one_method_and_no_reader_simulator_or_other_screen():
    loaded = loaded_by("""import asyncio
from tests.tui.driving import operating
async def look():
    async with operating(): pass
asyncio.run(look())""")
    assert {one for one in loaded if one.endswith(".method") and "fieldapp" in one} == {
        "fieldapp.methods.ves.method"
    }
    unwanted = {"scipy", "matplotlib", "pyproj", "fieldapp.formats.reading", "simulators.catalogue"}
    assert not loaded & {*unwanted, "fieldapp.tui.screens.importing", "fieldapp.tui.screens.export"}
