"""Under Wine, run a program of the Linux computer underneath, such as Mosquitto.

Wine starts such a program but gives no handle to it, so a shell reports on it through files.
"""

import ctypes
import shlex
import subprocess
import sys
import time
from pathlib import Path

IS_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
_PATIENCE_S = 60


def linux_path(path: Path) -> str:
    """The name by which a Linux program finds this file. Outside Wine it is the path itself."""
    if not IS_WINE:
        return str(path)
    convert = ctypes.windll.kernel32.wine_get_unix_file_name
    convert.argtypes, convert.restype = [ctypes.c_wchar_p], ctypes.c_char_p
    return f"{convert(str(path.parent)).decode()}/{path.name}"


class LinuxProcess:
    """As much of `subprocess.Popen` as the tests use. All its output goes to `log`."""

    def __init__(self, command: list[str], log: Path) -> None:
        self._pid_file, self._status_file = log.with_suffix(".pid"), log.with_suffix(".status")
        log.write_bytes(b"")
        for file in (self._pid_file, self._status_file):
            file.write_bytes(b"")
        output, pid, status = (
            shlex.quote(linux_path(file)) for file in (log, self._pid_file, self._status_file)
        )
        _shell(f"{shlex.join(command)} >{output} 2>&1 & echo $! >{pid}; wait $!; echo $? >{status}")
        self._pid = _number_in(self._pid_file)

    def poll(self) -> int | None:
        return self.wait() if self._status_file.read_bytes() else None

    def wait(self) -> int:
        return _number_in(self._status_file)

    def kill(self) -> None:
        if self.poll() is None:
            _shell(f"kill -KILL {self._pid}")


def _shell(script: str) -> None:
    import _winapi

    script = f"exec </dev/null >/dev/null 2>&1; PATH=/usr/local/sbin:/usr/sbin:/usr/bin; {script}"
    line = subprocess.list2cmdline(["/bin/sh", "-c", script])
    start = subprocess.STARTUPINFO()
    _winapi.CreateProcess(r"Z:\bin\sh", line, None, None, False, 0, None, None, start)


def _number_in(file: Path) -> int:
    deadline = time.monotonic() + _PATIENCE_S
    while not (text := file.read_bytes()).endswith(b"\n"):
        assert time.monotonic() < deadline, f"nothing was written to {file}"
        time.sleep(0.005)
    return int(text)
