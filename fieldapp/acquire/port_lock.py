"""Keeps a second copy of the program off a port, also once its adapter has been plugged in anew."""

from contextlib import ExitStack, suppress
from pathlib import Path

from drivers.errors import DriverError
from drivers.links.broker_url import BrokerUrl, masked
from fieldapp.core.locks import ResourceLock


class PortLock:
    """It holds the name as it was typed, and the device that the name leads to."""

    def __init__(self, port: str) -> None:
        self._port = port
        self._held: dict[str, ResourceLock] = {}
        with ExitStack() as undoing:
            undoing.callback(self.release)
            self.follow()
            undoing.pop_all()

    def follow(self) -> None:
        """Claim what the name leads to now, and let go of what it led to before."""
        wanted = _identities(self._port)
        for identity in self._held.keys() - wanted:
            self._held.pop(identity).release()
        for identity in wanted:
            if identity not in self._held:
                self._held[identity] = ResourceLock(f"port {identity}", masked(self._port))

    def release(self) -> None:
        while self._held:
            self._held.popitem()[1].release()


def _identities(port: str) -> list[str]:
    """One of them is the same for every path to a device, and for every user of a broker's unit."""
    with suppress(DriverError):
        url = BrokerUrl.parse(port)
        return [f"mqtt://{url.host}:{url.port}/{url.unit}"]
    if "://" in port:
        return [port]
    name = str(Path(port).absolute())
    with suppress(OSError, ValueError):
        # The system makes a device anew at each plugging, so whatever is given this one's number
        # later is not taken for it.
        device = Path(port).stat()
        return [name, f"{device.st_dev} {device.st_ino} {device.st_ctime_ns}"]
    return [name]
