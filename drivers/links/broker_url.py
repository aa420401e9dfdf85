"""The address of a unit on an MQTT broker, and how to show one without its password."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote

from drivers.errors import DriverError, Fault

DEFAULT_PORT = 1883
DEFAULT_UNIT = "0001"
MASK = "***"
# The log-in runs to the last @, so a password may hold any sign. The id can't hold a wildcard.
_URL = re.compile(
    r"(?i:mqtt)://(?:(?P<user>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::(?P<port>[0-9]{1,5}))?(?:/(?P<unit>[\w.-]*))?"
)
# Looser than a URL, since it is the mistyped ones that are quoted back.
_PASSWORD = re.compile(r"^(\s*+(?:\w+:/+)?+[^:]*:).*@", re.DOTALL)


@dataclass(frozen=True)
class BrokerUrl:
    """A broker's address and log-in, with the id of a unit on it."""

    host: str
    port: int
    unit: str
    user: str
    password: str = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read `mqtt://[USER:PASSWORD@]HOST[:PORT][/ID]`."""
        found = _URL.fullmatch(url) if url.isprintable() else None
        if found is None or not 0 < (port := int(found["port"] or DEFAULT_PORT)) < 2**16:
            raise DriverError(Fault.BAD_BROKER_URL)
        user, password = (unquote(found[part] or "") for part in ("user", "password"))
        host = found["host"].strip("[]").lower()
        return cls(host, port, found["unit"] or DEFAULT_UNIT, user, password)


def is_broker(url: str) -> bool:
    return url.lower().startswith("mqtt://")


def mask_password(url: str) -> str:
    """Return a port's name or URL with any password hidden, so that it can be shown or saved."""
    return _PASSWORD.sub(rf"\1{MASK}@", url)


masked = mask_password  # The name in release 0.1.
