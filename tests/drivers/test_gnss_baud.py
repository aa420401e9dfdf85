"""The search for a receiver's baud rate, on a pty whose far end garbles at any other speed."""

import contextlib
import os
import random
import sys
import threading

import pytest

from drivers import gnss
from tests.drivers.script import eventually
from tests.drivers.test_gnss import GGA, following, sentence

if sys.platform != "win32":
    import termios
    import tty

pytestmark = pytest.mark.posix
ELSEWHERE = GGA.replace("4530.0000", "1000.0000")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(gnss, "TRIAL_S", 0.15)
    monkeypatch.setattr(gnss, "RETRY_S", 0.01)
    monkeypatch.setattr(gnss, "SILENCE_S", 1.0)


class SerialReceiver:
    """Plugged in at `path` within a `with` block. `speeds` has each that the port was set to."""

    def __init__(self, path, baud, body=GGA, noise=True):
        self.baud, self.body, self.speeds = baud, body, []
        self._path, self._noise, self._unplugged = path, noise, threading.Event()

    def __enter__(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._path.symlink_to(os.ttyname(self._slave))
        self._thread = threading.Thread(target=self._talk)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._unplugged.set()
        self._thread.join()
        self._path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def _talk(self):
        rng = random.Random(1)
        while not self._unplugged.wait(0.02):
            self.speeds.append(speed := termios.tcgetattr(self._slave)[4])
            is_right = speed == getattr(termios, f"B{self.baud}")
            said = sentence(self.body) if is_right else rng.randbytes(80 * self._noise)
            with contextlib.suppress(BlockingIOError):
                os.write(self._master, said)


def is_at(receiver, latitude):
    return lambda: (fix := receiver.latest()) and fix.latitude == latitude


@pytest.mark.parametrize("baud", [4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800])
def test_the_rate_is_found(tmp_path, baud):
    with SerialReceiver(tmp_path / "tty", baud), following(str(tmp_path / "tty")) as receiver:
        assert eventually(receiver.latest).latitude == -45.5


def test_it_is_found_where_a_wrong_rate_gives_no_bytes_at_all(tmp_path):
    port = tmp_path / "tty"
    with SerialReceiver(port, 4800, noise=False), following(str(port)) as receiver:
        assert eventually(receiver.latest).latitude == -45.5


def test_it_is_found_again_after_a_replug_and_after_a_change_of_rate(tmp_path):
    port = tmp_path / "tty"
    with following(str(port)) as receiver:
        with SerialReceiver(port, 115200):
            eventually(is_at(receiver, -45.5))
        with SerialReceiver(port, 4800, ELSEWHERE) as device:
            eventually(is_at(receiver, -10))
            device.baud, device.body = 38400, GGA
            assert eventually(is_at(receiver, -45.5))


def test_a_receiver_that_has_no_fix_yet_keeps_its_rate(tmp_path, monkeypatch):
    monkeypatch.setattr(gnss, "SILENCE_S", 20)
    monkeypatch.setattr(gnss, "TRIAL_S", 0.5)
    port = tmp_path / "tty"
    with SerialReceiver(port, 4800, "GPGSV,1,1,00") as device, following(str(port)):
        assert eventually(lambda: device.speeds[-60:] == [termios.B4800] * 60)
