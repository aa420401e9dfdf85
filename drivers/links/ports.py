"""Finding, opening and closing pyserial ports, and what their failures mean."""

import contextlib
import errno
import socket
import sys
import threading
from urllib.parse import urlsplit

import serial

from drivers.errors import DriverError, Fault
from drivers.links.broker_url import mask_password

# The longest that any read blocks, and so how soon a stop request is noticed. It is set once,
# because an RFC 2217 port renegotiates whenever its time-out changes.
POLL_S = 0.01
# A few bytes that haven't left by now never will.
WRITE_TIMEOUT_S = 2.0

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    # SerialException is an OSError; termios.error is not.
    PORT_ERRORS = (OSError, termios.error)


def list_ports() -> list[tuple[str, str]]:
    """The serial devices of this computer, as (device, description)."""
    from serial.tools.list_ports import comports

    return [(port.device, port.description) for port in sorted(comports())]


def scheme_of(url: str) -> str:
    """`socket`, `rfc2217`, or an empty string for a device. Refuses anything else."""
    if url.strip() and url.isprintable() and "://" not in url:
        return ""
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("socket", "rfc2217") and parts.hostname and parts.port:
            return parts.scheme
    raise DriverError(
        Fault.BAD_URL,
        f"{mask_password(url)!r} is not a device, socket://HOST:PORT or rfc2217://HOST:PORT",
    )


def open_port(url: str, baud: int, framing: str = "8N1") -> serial.Serial:
    """Open for this program alone. pyserial raises DTR where the port has one."""
    scheme = scheme_of(url)
    try:
        port = serial.serial_for_url(
            url,
            baudrate=baud,
            bytesize=int(framing[0]),
            parity=framing[1],
            stopbits=int(framing[2]),
            # A socket can't say how much has arrived, so it is polled and read without waiting.
            timeout=0 if scheme == "socket" else POLL_S,
            write_timeout=None if scheme == "rfc2217" else WRITE_TIMEOUT_S,
            exclusive=True,
        )
    except (ValueError, OverflowError) as error:
        raise DriverError(Fault.BAD_SETTING, f"{url} refuses {baud} baud: {error}") from error
    except PORT_ERRORS as error:
        raise DriverError(_opening_fault(error), str(error)) from error
    if scheme == "socket":
        _send_without_delay(port)
    return port


def close_port(port: serial.Serial) -> None:
    """Close without sitting through the 0.3 s that pyserial sleeps after a network port."""

    def close() -> None:
        with contextlib.suppress(*PORT_ERRORS):
            port.close()

    if isinstance(port, serial.Serial):
        # A device must be free again on return, or reopening it would find it busy.
        close()
    else:
        closing = threading.Thread(target=close, name="close port", daemon=True)
        closing.start()
        closing.join(POLL_S)


def _send_without_delay(port: serial.Serial) -> None:
    """Keep TCP from holding a stop back until the command before it is acknowledged."""
    borrowed = socket.socket(fileno=port.fileno())
    with contextlib.suppress(OSError):
        borrowed.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    borrowed.detach()


def _opening_fault(error: Exception) -> Fault:
    code = getattr(error, "errno", None)
    # Windows denies access to a port that is in use, and pyserial passes that on only as text.
    in_use_on_windows = sys.platform == "win32" and "PermissionError" in str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or in_use_on_windows:
        return Fault.PORT_BUSY
    if code in (errno.EACCES, errno.EPERM):
        return Fault.PORT_DENIED
    return Fault.NO_PORT
