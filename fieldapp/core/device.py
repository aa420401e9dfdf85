"""Tells this computer from one that was set up from an image of its card or disk."""

import hashlib
import logging
import os
import sys
from functools import cache
from pathlib import Path

_ID_LETTERS = 32
# A Raspberry Pi's own serial number, and a PC's model. No image carries these.
_BOARD_FILES = (
    "/sys/firmware/devicetree/base/serial-number",
    "/sys/class/dmi/id/board_vendor",
    "/sys/class/dmi/id/board_name",
)
_ADAPTERS = Path("/sys/class/net")
_PERMANENT_ADDRESS = b"0"
_WINDOWS_KEYS = (
    (r"SYSTEM\HardwareConfig", "LastConfig"),  # The UUID that the firmware reports.
    (r"SOFTWARE\Microsoft\Cryptography", "MachineGuid"),
)

_log = logging.getLogger(__name__)


def device_id(seed: str, settings_folder: Path) -> str:
    """The same at every start, and another wherever the same settings are copied to."""
    parts = (
        seed.encode(errors="replace"),
        os.fsencode(os.path.realpath(settings_folder)),
        *hardware_ids(),
    )
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:_ID_LETTERS]


@cache
def hardware_ids() -> tuple[bytes, ...]:
    if sys.platform == "win32":
        return tuple(_registry_value(key, name) for key, name in _WINDOWS_KEYS)
    board = tuple(_content(Path(name)) for name in _BOARD_FILES)
    return board if board[0] else (*board, *_built_in_addresses())


def _built_in_addresses() -> list[bytes]:
    """A PC shows its serial number only to root. Adapters that are plugged in don't count."""
    built_in = (
        device.parent
        for device in _ADAPTERS.glob("*/device")
        if not any(part.startswith("usb") for part in device.resolve().parts)
    )
    return sorted(
        _content(adapter / "address")
        for adapter in built_in
        if _content(adapter / "addr_assign_type") == _PERMANENT_ADDRESS
    )[:1]


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes().strip()
    except OSError as error:
        _log.debug("This computer has no %s: %s", path, error)
        return b""


def _registry_value(key: str, name: str) -> bytes:
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, key) as opened:
                return str(winreg.QueryValueEx(opened, name)[0]).encode()
        except OSError as error:
            _log.debug("The registry has no %s: %s", key, error)
    return b""
