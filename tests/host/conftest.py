import pytest


class Sudo:
    """A stand-in that only notes what it is asked. It is all there is on PATH."""

    def __init__(self, folder):
        self.path, self._log = folder / "sudo", folder / "asked"
        self._log.touch()
        self.answer("exit 0")

    def answer(self, script):
        self.path.write_text(f'#!/bin/sh\necho "$*" >>"{self._log}"\n{script}\n')
        self.path.chmod(0o755)

    @property
    def orders(self):
        return [line for line in self._log.read_text().splitlines() if " -l " not in line]


@pytest.fixture(autouse=True)
def sudo(tmp_path_factory, monkeypatch):
    from fieldapp.host import control

    if control._WINDOWS:  # It finds `shutdown` without PATH, so nothing may be run at all.
        monkeypatch.setattr(control, "_failure", lambda *command: pytest.fail(f"ran {command}"))
    folder = tmp_path_factory.mktemp("bin")
    monkeypatch.setenv("PATH", str(folder))
    return Sudo(folder)
