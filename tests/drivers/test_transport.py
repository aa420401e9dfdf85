import contextlib
import errno
import os
import select
import socket
import threading

import pytest
import serial
from serial.rfc2217 import PortManager

from drivers.errors import DriverError, Fault
from drivers.links import transport
from drivers.links.ports import list_ports
from drivers.links.transport import MAX_FRAME_BYTES, Transport
from tests.drivers.script import HANG_UP, PATIENCE_S, Script, eventually

posix_only = pytest.mark.posix


@contextlib.contextmanager
def opened(url, baud=9600):
    with contextlib.closing(Transport(url, baud)) as link:
        link.open()
        yield link


def failure(call, *arguments) -> DriverError:
    with pytest.raises(DriverError) as caught:
        call(*arguments)
    return caught.value


@pytest.fixture
def pty():
    master, slave = os.openpty()
    with os.fdopen(master, "r+b", buffering=0) as instrument:
        yield instrument, os.ttyname(slave)
    os.close(slave)


@pytest.fixture
def rfc2217_echo():
    """A device server with a looped-back port behind it."""
    port = serial.serial_for_url("loop://", timeout=0)
    unplugged = threading.Event()

    def serve(listener):
        client, _ = listener.accept()
        with client, client.makefile("wb", buffering=0) as stream:
            manager = PortManager(port, stream)
            while not unplugged.is_set():
                if select.select([client], [], [], 0.01)[0]:
                    port.write(b"".join(manager.filter(client.recv(1024))))
                    client.sendall(b"".join(manager.escape(port.read(port.in_waiting))))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", port, unplugged
        unplugged.set()


def test_frames_end_at_any_terminator():
    with Script((b"?", b"a;b\rc")) as script, opened(script.url) as link:
        link.write(b"?")
        assert link.read_frame(b";\r", PATIENCE_S) == b"a;"
        assert link.read_frame(b";\r", PATIENCE_S) == b"b\r"


def test_half_a_frame_is_never_returned_and_can_still_be_finished():
    with Script((b"1", b"!12."), (b"2", b"5\r")) as script, opened(script.url) as link:
        link.write(b"1")
        link.read_frame(b"!", PATIENCE_S)
        error = failure(link.read_frame, b"\r", 0.02)
        assert (error.fault, error.raw) == (Fault.TIMEOUT, b"!12.")
        link.write(b"2")
        assert link.read_frame(b"\r", PATIENCE_S) == b"12.5\r"


def test_an_endless_frame_is_refused():
    with Script((b"?", b"9" * MAX_FRAME_BYTES + b"\r")) as script, opened(script.url) as link:
        link.write(b"?")
        assert failure(link.read_frame, b"\r", PATIENCE_S).fault == Fault.GARBLED


def test_a_wait_can_be_interrupted():
    stop = threading.Event()
    with Script((b"?", stop.set)) as script, opened(script.url) as link:
        link.write(b"?")
        assert failure(link.read_frame, b"\r", PATIENCE_S, stop.is_set).fault == Fault.STOPPED


def test_a_slow_opening_can_be_interrupted_and_its_port_is_released(monkeypatch):
    reachable = threading.Event()
    port = serial.serial_for_url("loop://")
    monkeypatch.setattr(transport, "open_port", lambda *_: reachable.wait(PATIENCE_S) and port)
    assert failure(Transport("slow", 9600).open, lambda: True).fault == Fault.STOPPED
    reachable.set()
    assert eventually(lambda: not port.is_open)


def test_a_lost_link_keeps_what_arrived_and_opens_again():
    with Script((b"1", b"12.", HANG_UP), (b"2", b"7\r")) as script, opened(script.url) as link:
        link.write(b"1")
        error = failure(link.read_frame, b"\r", PATIENCE_S)
        assert (error.fault, error.raw) == (Fault.LINK_LOST, b"12.")
        assert failure(link.write, b"x").fault == Fault.LINK_LOST
        link.open()
        link.write(b"2")
        assert link.read_frame(b"\r", PATIENCE_S) == b"7\r"


@posix_only
def test_a_pty_works_at_the_chosen_baud_rate_until_it_is_unplugged(pty):
    import termios

    instrument, device = pty
    with opened(device, 4800) as link:
        assert termios.tcgetattr(instrument)[4] == termios.B4800
        link.write(b"M")
        assert instrument.read(1) == b"M"
        instrument.write(b"1\r")
        assert link.read_frame(b"\r", PATIENCE_S) == b"1\r"
        instrument.close()
        assert failure(link.read_frame, b"\r", PATIENCE_S).fault == Fault.LINK_LOST
        assert not link.drain()


@posix_only
def test_a_port_has_one_user_at_a_time(pty):
    second = Transport(pty[1], 9600)
    with opened(pty[1]):
        assert failure(second.open).fault == Fault.PORT_BUSY
    second.open()
    assert second.is_open
    second.close()


@pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")
def test_rfc2217_sets_the_remote_port_and_carries_every_byte(rfc2217_echo):
    url, port, unplugged = rfc2217_echo
    with opened(url, 19200) as link:
        assert port.baudrate == 19200
        link.write(b"a\xffb\r")
        assert link.read_frame(b"\r", PATIENCE_S) == b"a\xffb\r"
        unplugged.set()
        assert failure(link.read_frame, b"\r", PATIENCE_S).fault == Fault.LINK_LOST


@pytest.mark.parametrize(
    "url",
    ["", " ", "a\0b", "socket://", "socket://localhost", "socket://localhost:99999", "loop://"],
)
def test_a_malformed_url_is_refused_at_once(url):
    assert failure(Transport, url, 9600).fault == Fault.BAD_URL


def test_a_missing_device_a_plain_file_and_a_deaf_socket_are_no_port(tmp_path):
    (tmp_path / "file").touch()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        urls = [
            tmp_path / "absent",
            tmp_path / "file",
            f"socket://127.0.0.1:{deaf.getsockname()[1]}",
        ]
        faults = [failure(Transport(str(url), 9600).open).fault for url in urls]
    assert faults == [Fault.NO_PORT] * 3


def test_a_forbidden_device_is_denied(monkeypatch):
    # File modes can't show this, since root may open anything.
    def forbid(*_arguments, **_options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", forbid)
    assert failure(Transport("device", 9600).open).fault == Fault.PORT_DENIED


def test_ports_are_listed_in_natural_order(monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    found = [ListPortInfo("COM10"), ListPortInfo("COM2")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    assert list_ports() == [("COM2", "n/a"), ("COM10", "n/a")]
