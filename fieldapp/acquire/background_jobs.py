"""Commands that run beside the acquisition: the crew page, the sync and the backup.

Each has a process of its own at a low priority, so that nothing in it can delay or lose a reading.
"""

from __future__ import annotations

import json
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _, language
from fieldapp.host.signals import parent_asked_to_stop

if TYPE_CHECKING:  # Every command imports this module, `--help` too.
    from fieldapp.core.records import Json
    from fieldapp.core.settings import EquipmentConfig

_log = logging.getLogger(__name__)

BROKER_VARIABLE = "FIELDAPP_BROKER"
"""Holds the broker's URL, since any user of a computer can read a command's arguments."""

_JOB_VARIABLE = "FIELDAPP_ERRAND"
# A job that is asked to stop first passes on what is new.
_LAST_ROUND_S = 10.0
# The time that it has to start and report. A busy Raspberry Pi may need much of this.
_START_S = 30.0
_RETRY_S = 30.0
# A quarter of a contested core. With less, its last round would starve on a busy computer.
_NICENESS = 5

# The terminal's Ctrl+C must not reach a job, which would end before the last reading is saved.
if sys.platform == "win32":
    _PROCESS_GROUP = None
    _CREATION_FLAGS = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
else:
    _PROCESS_GROUP = 0  # A new session would undo the niceness.
    _CREATION_FLAGS = 0


@dataclass(frozen=True)
class JobCommand:
    """A `fieldapp` command with its environment variables.

    A job is this program started again, so this class spells command lines. No other below the
    front ends does.
    """

    arguments: Sequence[str]
    variables: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def sync(cls, survey: Path, broker: str) -> Self:
        return cls(("sync", str(survey.resolve()), "--follow"), {BROKER_VARIABLE: broker})

    @classmethod
    def backup(cls, survey: Path, folder: str) -> Self:
        return cls(("backup", str(survey.resolve()), f"--to={folder}", "--follow"))

    @classmethod
    def serve(cls, survey: Path, host: str) -> Self:
        return cls(("serve", str(survey.resolve()), "--host", host))

    def command_line(self) -> list[str]:
        """It runs in this program's language, and reports in JSON."""
        program = [sys.executable, "-P", "-m", "fieldapp", "--lang", language()]
        return [*program, *self.arguments, "--json"]


class BackgroundJob:
    """One command that runs in a process of its own.

    `news` is the last line of JSON that it printed. Its `warning` is for the operator.
    """

    def __init__(self, task: JobCommand) -> None:
        self.task, self.started_s = task, time.monotonic()
        self.news: Json = {}
        self._last_output = ""
        job_variables = {_JOB_VARIABLE: "1", "PYTHONIOENCODING": "utf-8"}
        try:
            self._process = subprocess.Popen(
                task.command_line(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={**os.environ, **task.variables, **job_variables},
                process_group=_PROCESS_GROUP,
                creationflags=_CREATION_FLAGS,
            )
        except OSError as error:
            raise UserError(f"{task.arguments[0]}: {os_cause(error)}.") from None
        self._listener = threading.Thread(target=self._listen, name="job", daemon=True)
        self._listener.start()

    @property
    def has_ended(self) -> bool:
        return not self._listener.is_alive()

    @property
    def has_finished(self) -> bool:
        """Whether it has ended in good order, and neither failed nor was cut short."""
        return self._process.poll() == 0

    @property
    def warning(self) -> str:
        command = self.task.arguments[0]
        if self.has_ended:
            cause = self._last_output.removeprefix("Error: ")
            return _("{command} has stopped. {cause}", command=command, cause=cause)
        if not (self.news or self._is_starting):
            return _("{command} has not reported since it was started.", command=command)
        return self.news.get("warning") or ""

    @property
    def _is_starting(self) -> bool:
        return not (self.news or self.has_ended) and time.monotonic() - self.started_s < _START_S

    def ask_to_stop(self) -> None:
        """Close the job's input, upon which it passes on what is new and ends."""
        assert self._process.stdin is not None
        self._process.stdin.close()

    def close(self) -> None:
        """Ask the job to stop and wait for it. If it takes too long, kill it."""
        self.ask_to_stop()
        while self._is_starting:
            self._listener.join(0.05)
        try:
            self._process.wait(_LAST_ROUND_S)
        except subprocess.TimeoutExpired:
            _log.warning("%s didn't finish its last round, and is killed.", self.task.arguments[0])
            self._process.kill()
            self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                try:
                    self.news = dict(json.loads(line))
                except (ValueError, TypeError):
                    self._last_output = line.decode(errors="replace").strip() or self._last_output


class BackgroundJobs:
    """The running jobs, by the name of their command.

    One thread changes them, and any thread may read them.
    """

    def __init__(self) -> None:
        self.running: Mapping[str, BackgroundJob] = {}

    def keep_sync_and_backup(self, survey: Path, config: EquipmentConfig) -> None:
        """Start, restart or end the sync and the backup, so that they match `config`."""
        self._keep("sync", JobCommand.sync(survey, config.broker) if config.broker else None)
        self._keep("backup", JobCommand.backup(survey, config.backup) if config.backup else None)

    def serve_page(self, survey: Path, host: str) -> None:
        self._keep("serve", JobCommand.serve(survey, host))

    def end(self, command: str) -> None:
        self._keep(command, None)

    def restart_failed(self) -> None:
        """Start again those that have failed, but not so often that it costs anything."""
        for command, job in self.running.items():
            if job.has_ended and time.monotonic() - job.started_s > _RETRY_S:
                self._keep(command, job.task)

    def warnings(self) -> list[str]:
        return [warning for job in self.running.values() if (warning := job.warning)]

    def close(self) -> None:
        ending, self.running = self.running.values(), {}
        for job in ending:
            job.ask_to_stop()
        for job in ending:
            job.close()

    def _keep(self, command: str, task: JobCommand | None) -> None:
        """Make `task` the running job of this command. None ends the job."""
        if known := self.running.get(command):
            if known.task == task and not known.has_ended:
                return
            self.running = {key: job for key, job in self.running.items() if key != command}
            known.close()
        if task is not None:
            self.running = {**self.running, command: BackgroundJob(task)}


def watch_parent_process() -> None:
    """If this process is a background job, lower its priority and watch for the end of its input.

    On Windows, call `prepare_streams` first, or the watching would block the import of numpy.
    """
    if not os.environ.pop(_JOB_VARIABLE, None):
        return
    if hasattr(os, "nice"):
        os.nice(_NICENESS)

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        parent_asked_to_stop.set()

    threading.Thread(target=watch, name="parent watch", daemon=True).start()
