import json
import os
from contextlib import closing

import pytest
from click.testing import CliRunner
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """Leave out the tests that are marked for another system. A skip means a missing tool."""
    other = "posix" if os.name == "nt" else "windows"
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker(other)])
    items[:] = [item for item in items if not item.get_closest_marker(other)]


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """Every test has settings of its own, and starts in English."""
    from fieldapp.cli.context import as_flag
    from fieldapp.core.i18n import set_language, set_option_spelling

    set_option_spelling(as_flag)
    monkeypatch.setenv("FIELDAPP_HOME", str(tmp_path_factory.mktemp("home")))
    monkeypatch.setenv("FIELDAPP_DEBUG", "1")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("LANGUAGE", "en")  # Click's own messages follow it.
    yield
    set_language("en")


@pytest.fixture
def error_log(monkeypatch):
    """Run as in the field, where a fault is logged and not raised. Gives the log's text."""
    from fieldapp.core.error_log import flush_error_log, log_path

    monkeypatch.delenv("FIELDAPP_DEBUG")

    def text():
        flush_error_log()
        return log_path().read_text(encoding="utf-8") if log_path().exists() else ""

    return text


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in a scratch folder, and expect an exit status without a traceback."""
    from fieldapp.cli.main import fieldapp

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, typed=None):
        result = CliRunner().invoke(
            fieldapp, list(map(str, arguments)), typed, catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def stations(run):
    """The stations that `qc` or `interpret` prints as JSON."""
    return lambda *arguments: json.loads(run(*arguments, "--json").stdout)["stations"]


@pytest.fixture
def day():
    from fieldapp.acquire.workday import Workday
    from fieldapp.cli.simulating import find_simulator

    with closing(Workday("device", find_simulator)) as day:
        yield day
