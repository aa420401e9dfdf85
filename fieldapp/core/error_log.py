"""Keeps a trace of the program's own faults, which must neither stop a crew nor go unseen."""

import atexit
import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, RotatingFileHandler
from pathlib import Path

from fieldapp import __version__
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

DEBUG_VARIABLE = "FIELDAPP_DEBUG"

_LOGGED_PACKAGES = ("fieldapp", "drivers")
# A card holds no more than three files of this size.
_FILE_BYTES, _OLDER_FILES = 2**20, 2
_FORMAT = f"%(asctime)s fieldapp {__version__} [%(process)d] %(levelname)s %(name)s: %(message)s"
# At exit, a disk that has stopped answering is not waited for longer.
_FLUSH_S = 2.0

_log = logging.getLogger(__name__)


def home_folder() -> Path:
    """Where this user's settings and the error log are kept."""
    import platformdirs

    return Path(os.environ.get("FIELDAPP_HOME") or platformdirs.user_config_dir("fieldapp", False))


def log_path() -> Path:
    return home_folder() / "errors.log"


def is_debugging() -> bool:
    return os.environ.get(DEBUG_VARIABLE, "") not in {"", "0"}


def log_bug(error: BaseException) -> None:
    """Only log an unexpected exception. It never raises or waits, so a stop may call it."""
    _attach_handler()
    _log.error("Unexpected %s", type(error).__name__, exc_info=error)


def report_bug(error: BaseException) -> str:
    """Log an unexpected exception with its traceback, and return what to tell the user.

    With FIELDAPP_DEBUG=1 it is raised again.
    """
    log_bug(error)
    if is_debugging():
        raise error
    return _(
        "This is a fault in fieldapp ({error}), and not yours. The details are in {path}.",
        error=type(error).__name__,
        path=log_path(),
    )


def error_text(error: Exception) -> str:
    """For a catch-all: a `UserError`'s own words, or those of `report_bug` for anything else."""
    return str(error) if isinstance(error, UserError) else report_bug(error)


class _LogFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """There is nowhere left to tell of it, and the screen must stay clean."""


class _BackgroundHandler(QueueHandler):
    """Writes on a thread of its own, so that nothing waits for the disk on the way to a stop."""

    def __init__(self) -> None:
        self._records: queue.SimpleQueue[logging.LogRecord | threading.Event] = queue.SimpleQueue()
        super().__init__(self._records)
        self.setLevel(logging.WARNING)
        self._writer: threading.Thread | None = None

    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        """Leave the formatting to the writer, since a traceback reads source files from disk."""
        return record

    def handleError(self, record: logging.LogRecord) -> None:
        """The default writes to the terminal, which may block."""

    def enqueue(self, record: logging.LogRecord) -> None:
        record.path = log_path()
        self._records.put(record)
        if self._writer is None:  # The handler's lock is held here.
            self._writer = threading.Thread(target=self._write, name="error log", daemon=True)
            self._writer.start()
            atexit.register(self.wait)

    def wait(self) -> None:
        if self._writer is not None:
            self._records.put(written := threading.Event())
            written.wait(_FLUSH_S)

    def _write(self) -> None:
        while True:
            record = self._records.get()
            if isinstance(record, threading.Event):
                record.set()
            else:
                _append(vars(record)["path"], record)
            del record  # Its traceback would keep the failed code's objects alive.


def _append(path: Path, record: logging.LogRecord) -> None:
    """The file is open only for a moment, since the background jobs write to it too."""
    file = _LogFile(path, "a", _FILE_BYTES, _OLDER_FILES, "utf-8", True, "backslashreplace")
    file.setFormatter(logging.Formatter(_FORMAT))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file.emit(record)
        file.close()
    except OSError:
        file.handleError(record)


_handler = _BackgroundHandler()


def _attach_handler() -> None:
    for name in _LOGGED_PACKAGES:
        logging.getLogger(name).addHandler(_handler)


class _ThreadHook:
    """Logs the exception that has ended a thread, and passes it on to the hook before it."""

    def __init__(self) -> None:
        self._previous = threading.excepthook

    def __call__(self, failure: threading.ExceptHookArgs) -> None:
        if failure.exc_value is not None and failure.exc_type is not SystemExit:
            log_bug(failure.exc_value)
        self._previous(failure)


def start_error_log() -> None:
    """Send the program's warnings and errors, and its threads' uncaught exceptions, to the log.

    The file is made by the first of them.
    """
    _attach_handler()
    if not isinstance(threading.excepthook, _ThreadHook):
        threading.excepthook = _ThreadHook()


def flush_error_log() -> None:
    """Wait, for a short while at most, until all that was logged is in the file."""
    _handler.wait()


@contextmanager
def contained() -> Iterator[None]:
    """Around work on the side, such as a section, whose failure must not end the acquisition."""
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"{report_bug(error)} " + _("The readings are safe.")) from error
