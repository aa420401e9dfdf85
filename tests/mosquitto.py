"""A real Mosquitto on loopback, with a password file, and a plain client to talk to it."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.wine import IS_WINE, LinuxProcess, linux_path

USER, PASSWORD = "crew", "s3cret-stake"
PATIENCE_S = 20
# Debian puts the broker where an ordinary user's PATH doesn't reach.
_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
_BROKER, _PASSWD = (
    name if IS_WINE else shutil.which(name, path=_PATH)
    for name in ("mosquitto", "mosquitto_passwd")
)


def _launch(command: list[str], log: Path):
    if IS_WINE:
        return LinuxProcess(command, log)
    with log.open("w") as output:
        return subprocess.Popen(command, stdout=output, stderr=output)


class Mosquitto:
    """Runs within a `with` block, and skips the test where it isn't installed.

    With `guests`, a client that gives no name is let in too. After `kill`, `start` uses the same
    port again, and has forgotten every session.
    """

    def __init__(self, guests: bool = False) -> None:
        if not (_BROKER and _PASSWD):
            pytest.skip("Mosquitto isn't installed (on Debian: apt-get install mosquitto)")
        self._guests = guests
        self.port = 0

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="mosquitto-"))
        users, log = linux_path(self._folder / "users"), self._folder / "log"
        adding = _launch([_PASSWD, "-b", "-c", users, USER, PASSWORD], log)
        assert adding.wait() == 0, log.read_text()
        # Another test may take a free port before the broker does.
        for _ in range(5):
            with socket.create_server(("127.0.0.1", 0)) as free:
                self.port = free.getsockname()[1]
            if self._started():
                return self
        raise AssertionError(log.read_text())

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._folder, ignore_errors=True)

    def url(self, password: str = PASSWORD) -> str:
        return f"mqtt://{USER}:{password}@127.0.0.1:{self.port}"

    def start(self) -> None:
        assert self._started(), (self._folder / "log").read_text()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _settings(self) -> list[str]:
        return [
            f"listener {self.port} 127.0.0.1",
            f"password_file {linux_path(self._folder / 'users')}",
            f"allow_anonymous {str(self._guests).lower()}",
            "set_tcp_nodelay true",
        ]

    def _started(self) -> bool:
        # Started by root, it would become a user who can't read this folder.
        settings = [*self._settings(), f"user {getpass.getuser()}"]
        configuration, log = self._folder / "mosquitto.conf", self._folder / "log"
        configuration.write_text("\n".join(settings) + "\n", newline="\n")
        self._process = _launch([_BROKER, "-c", linux_path(configuration)], log)
        deadline = time.monotonic() + PATIENCE_S
        while self._process.poll() is None and time.monotonic() < deadline:
            if " running" in log.read_text():
                return True
            time.sleep(0.005)
        self.kill()
        return False


class Peer:
    """A client that is subscribed within a `with` block, and keeps what it hears in `messages`.

    With a `session` name, the broker keeps its messages for it while it is away.
    """

    def __init__(self, broker: Mosquitto, topic: str, session: str = "") -> None:
        self.messages = []
        self._port, self._topic = broker.port, topic
        self._client = Client(
            CallbackAPIVersion.VERSION2,
            session,
            clean_session=not session,
            reconnect_on_failure=False,
        )
        self._client.username_pw_set(USER, PASSWORD)
        self._client.on_message = lambda _client, _userdata, message: self.heard(message)

    def __enter__(self):
        subscribed, self._gone = threading.Event(), threading.Event()
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_disconnect = lambda *_: self._gone.set()
        self._client.connect("127.0.0.1", self._port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.subscribe(self._topic, qos=2)
        self._client.loop_start()
        assert subscribed.wait(PATIENCE_S)
        return self

    def __exit__(self, *_):
        self.leave()

    def leave(self) -> None:
        self._client.disconnect()
        assert self._gone.wait(PATIENCE_S)

    def heard(self, message) -> None:
        """Runs on the network thread, so it mustn't wait."""
        self.messages.append(message)

    def publish(self, topic: str, payload: str | bytes, retain: bool = False):
        return self._client.publish(topic, payload, qos=2, retain=retain)
