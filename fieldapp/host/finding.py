"""One result of a check on the computer."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from fieldapp.core.i18n import _


@dataclass(frozen=True)
class Finding:
    check: Literal["ports", "permissions", "disk", "clock", "survey", "log"]
    code: str
    message: str
    remedy: str = ""
    """Every fault has one, and nothing else has."""

    @property
    def is_ok(self) -> bool:
        return not self.remedy


def read_only(path: Path) -> Finding:
    return Finding(
        "permissions",
        "read_only",
        _("{path} can't be written to.", path=path),
        _("Check its owner and the drive's write protection, or work in another folder."),
    )


def clock_remedy() -> str:
    return _("Set the clock: F9 in the start form, then G for GNSS or T to type the time.")
