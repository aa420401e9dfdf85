"""A crew's day, with every command in a process of its own. CI also runs it under emulation."""

import json
import platform
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

from fieldapp.acquire.background_jobs import BackgroundJob, BackgroundJobs, JobCommand
from simulators.catalogue import Scenario, start
from tests.crew_page import Client
from tests.crews import contents, reading_ids, work
from tests.mosquitto import Mosquitto
from tests.system.processes import PATIENCE_S, command, json_of, running, wait_until

pytestmark = pytest.mark.timeout(600)

# Russian letters, a space, and characters that mean something in a URI.
FOLDER = Path("Участок №1 #50%")


def test_a_child_process_runs_on_the_same_processor():
    code = "import platform; print(platform.machine())"
    child = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert child.stdout.strip() == platform.machine()


def test_the_demo_works_a_day_in_russian_and_exports_it():
    done = command("--lang", "ru", "demo")
    assert "Ом·м" in done.stdout.decode("utf-8")
    assert "fieldapp-demo" in done.stderr.decode("utf-8")
    endings = {path.suffix for path in Path("fieldapp-demo").rglob("*") if path.stat().st_size}
    assert endings >= {".sqlite", ".csv", ".xlsx", ".html", ".pdf", ".kml"}


def test_readings_reach_the_backup_the_camp_and_the_page_and_then_the_office():
    survey, stick, camp = FOLDER / "холм.sqlite", FOLDER / "флешка", Path("camp.sqlite")
    stick.mkdir(parents=True)
    copy, at_camp = stick / survey.name, {"FIELDAPP_HOME": str(Path("camp").resolve())}
    with (
        Mosquitto() as broker,
        start("sas1000", "socket://127.0.0.1:0", Scenario(speed=100)) as meter,
        running(
            *("acquire", survey, "--method", "ves", "--station", "ВЭЗ 1", "--plain", "--json"),
            *("--instrument", "sas1000", "--port", meter.url),
            *("--backup", stick, "--broker", broker.url()),
        ) as crew,
        closing(BackgroundJobs()) as jobs,
    ):

        def measure():
            crew.stdin.write(b"\n")
            crew.stdin.flush()
            assert json.loads(crew.stdout.readline())["rhoa_ohmm"] > 0

        def synced():
            json_of("sync", camp, "--broker", broker.url(), variables=at_camp)
            return reading_ids(camp)

        measure()
        jobs.serve_page(survey, "127.0.0.1")
        page = jobs.running["serve"]
        measure()
        # All three must work while the program that started them is still running.
        wait_until(lambda: copy.exists() and len(reading_ids(copy)) == 2)
        wait_until(lambda: len(synced()) == 2)
        assert wait_until(lambda: page.news or page.has_ended) == page.news, page.warning
        assert "ВЭЗ 1" in json.dumps(Client(page.news["url"]).settled(), ensure_ascii=False)

        measure()
        crew.stdin.close()
        assert crew.wait(PATIENCE_S) == 0
        jobs.close()
        assert page.has_finished
        assert len(synced()) == 3
    assert contents(copy) == contents(camp) == contents(survey)

    merged = json_of("merge", "office.sqlite", copy, camp, variables=at_camp)
    assert [file["readings"] for file in merged["files"]] == [3, 0]
    out = FOLDER / "итог"
    command("export", "office.sqlite", "--out", out, "--format", "csv", "--format", "xlsx")
    assert {path.suffix for path in out.iterdir()} >= {".csv", ".xlsx"}
    assert not list(out.glob(".*"))
    assert any("ВЭЗ 1" in path.read_text("utf-8-sig") for path in out.glob("*.csv"))


def test_a_background_job_that_fails_ends_and_says_why_while_its_input_is_open():
    with closing(BackgroundJob(JobCommand(("backup", "нет.sqlite", "--to=.", "--follow")))) as job:
        wait_until(lambda: job.has_ended)
        assert "нет.sqlite" in job.warning


def test_a_killed_program_s_backup_makes_its_last_round_and_ends():
    Path("stick").mkdir()
    work("hill.sqlite", "north", 2)
    starter = """import sys, time
from fieldapp.acquire.background_jobs import BackgroundJob, JobCommand
job = BackgroundJob(JobCommand(("backup", "hill.sqlite", "--to=stick", "--follow")))
while not job.news: time.sleep(0.05)
print(job._process.pid, flush=True)
sys.stdin.read()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", starter], **pipes) as program:
        job = psutil.Process(int(program.stdout.readline()))
        work("hill.sqlite", "north", 3)
        program.kill()
    wait_until(lambda: has_ended(job))
    assert len(reading_ids("stick/hill.sqlite")) == 3


def has_ended(process):
    """In a container, nothing may collect the exit status of an orphan."""
    try:
        process.wait(0)
    except psutil.TimeoutExpired:
        with suppress(psutil.NoSuchProcess):
            return sys.platform != "win32" and process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_base_station_logs_while_its_piped_input_is_silent():
    with (
        start("gsm19", "socket://127.0.0.1:0", Scenario(speed=20)) as meter,
        running(
            *("acquire", "base.sqlite", "--method", "mag", "--station", "B", "--set", "role=base"),
            *("--instrument", "gsm19", "--port", meter.url, "--json"),
        ) as base,
    ):
        assert all(json.loads(base.stdout.readline())["field_nt"] > 0 for _line in range(3))
        base.communicate(b"q\n", PATIENCE_S)
        assert base.returncode == 0
