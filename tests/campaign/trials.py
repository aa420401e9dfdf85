"""Runs trials, each in a process and a folder of its own, forked from one that is warmed up."""

import os
import random
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# Far beyond any trial on a busy computer, so only a hang meets it.
HANG_S = 900


@dataclass(frozen=True)
class Trial:
    """`run` gets a seeded random stream, works in the current folder, and names its outcomes."""

    name: str
    run: Callable[[random.Random], list[str]]


def fork(job):
    """Run it in a child, whose exit status says whether it raised."""
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    status = 1
    try:
        job()
        status = 0
    except SystemExit as leaving:
        status = leaving.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def run_all(trials, seed, at_once):
    """Gives how often each outcome came, and a report on each trial that failed."""
    waiting, running, outcomes, failures = list(trials), {}, Counter(), []
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                trial, folder = waiting.pop(0), Path(tempfile.mkdtemp(prefix="campaign-"))
                running[fork(lambda: _run(trial, seed, folder))] = trial, folder  # noqa: B023
            pid, status = os.wait()
            trial, folder = running.pop(pid)
            _end_children_of(pid)
            if status:
                said = (folder / "stderr").read_text(errors="replace")[-2500:]
                failures.append(f"{trial.name} (seed {seed}, status {status})\n{said}")
            else:
                outcomes.update((folder / "outcomes").read_text().splitlines())
            shutil.rmtree(folder)
    finally:  # Ctrl+C doesn't reach the trials' own groups.
        for pid, (_trial, folder) in running.items():
            _end_children_of(pid)
            shutil.rmtree(folder, ignore_errors=True)
    return outcomes, failures


def _run(trial, seed, folder):
    os.setpgid(0, 0)
    signal.alarm(HANG_S)
    os.chdir(folder)
    (folder / "drive").mkdir()
    os.dup2(os.open("stderr", os.O_WRONLY | os.O_CREAT), 2)
    os.environ["FIELDAPP_HOME"] = os.environ["TMPDIR"] = tempfile.tempdir = str(folder)
    outcomes = trial.run(random.Random(f"{seed} {trial.name}"))
    (folder / "outcomes").write_text("\n".join(outcomes))


def _end_children_of(trial_pid):
    """A trial leads a process group, which holds only what it has started."""
    try:
        os.killpg(trial_pid, signal.SIGKILL)
    except ProcessLookupError:
        return
