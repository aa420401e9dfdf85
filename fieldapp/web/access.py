"""Where the page listens, and the token that lets people in."""

import errno
import ipaddress
import os
import re
import secrets
import socket
from contextlib import suppress
from pathlib import Path

import psutil

from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.files import replace_file
from fieldapp.core.i18n import _

USUAL_PORT = 8642
# 128 bits, in an address that still makes a QR code small enough for 24 lines.
_TOKEN_BYTES = 16
_TOKEN = re.compile(r"[A-Za-z0-9_-]{22,}")
# The bridges of containers and virtual machines, which no phone can reach.
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet", "vmware", "virtualbox")


def device_token(folder: Path, renew: bool = False) -> tuple[str, str]:
    """The token that this device keeps between runs, and a warning if it can't keep one."""
    path = folder / "page-token"
    with suppress(OSError, ValueError):  # A token that can't be read is replaced.
        if not renew and _TOKEN.fullmatch(kept := path.read_text("ascii").strip()):
            return kept, ""
    token = secrets.token_urlsafe(_TOKEN_BYTES)
    draft = path.with_name(f"{path.name}.{os.getpid()}.new")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(token)
        replace_file(draft, path)
    except OSError as error:
        return token, _(
            "The page's token can't be saved in {path}: {cause}. This address holds for this run.",
            path=path,
            cause=os_cause(error),
        )
    return token, ""


def open_listener(host: str, port: int | None) -> socket.socket:
    """Open the page's socket.

    With no port: the usual one, so that bookmarks hold, or else any that is free.
    """
    if port is None:
        with suppress(UserError):  # Any other fault comes again below, and is raised there.
            return open_listener(host, USUAL_PORT)
    try:
        family, *_kind, address = min(
            socket.getaddrinfo(host.strip("[]"), port or 0, type=socket.SOCK_STREAM)
        )
        return socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        raise UserError(_("'{host}' is not an address of this computer.", host=host)) from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            text = _("Port {port} is taken. Choose another with {option.port}.", port=port)
        elif error.errno == errno.EADDRNOTAVAIL:
            text = _("'{host}' is not an address of this computer.", host=host)
        else:
            text = f"{host}:{port or 0}: {os_cause(error)}."
        raise UserError(text) from None


def page_urls(listener: socket.socket, token: str) -> list[str]:
    """The addresses that open the page, with the likeliest for a phone first."""
    host, port = listener.getsockname()[:2]
    is_any = ipaddress.ip_address(host).is_unspecified
    hosts = _local_addresses(listener.family) if is_any else [host]
    return [
        f"http://{f'[{name}]' if ':' in name else name}:{port}/?token={token}" for name in hosts
    ]


def _local_addresses(family: socket.AddressFamily) -> list[str]:
    states = psutil.net_if_stats()
    ranked = sorted(
        (
            address.is_loopback,
            name.lower().startswith(_VIRTUAL),
            address.is_link_local,
            not name.lower().startswith(("wl", "wi", "ap", "uap")),
            interface_address.address,
        )
        for name, addresses in psutil.net_if_addrs().items()
        for interface_address in addresses
        if interface_address.family == family
        and "%" not in interface_address.address
        and name in states
        and states[name].isup
        for address in [ipaddress.ip_address(interface_address.address)]
    )
    return [rank[-1] for rank in ranked] or ["::1" if family == socket.AF_INET6 else "127.0.0.1"]
