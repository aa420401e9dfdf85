"""Where the crews' broker is, and how to log in to it."""

import re
import ssl
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from drivers.errors import DriverError
from drivers.links.broker_url import BrokerUrl
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _

_TLS_PORT = 8883
_DEFAULT_TOPIC = "survey"


@dataclass(frozen=True)
class Address:
    """The broker's URL, the survey's topic and the TLS settings."""

    url: BrokerUrl
    root: str
    """What every topic begins with."""
    tls: ssl.SSLContext | None

    @classmethod
    def parse(cls, text: str, ca_file: Path | None = None) -> Self:
        """Read `mqtt[s]://[USER:PASSWORD@]HOST[:PORT][/TOPIC][?ca=FILE]`."""
        text, _mark, named = text.strip().partition("?ca=")
        plain, is_secure = re.subn("(?i)^mqtts:", "mqtt:", text)
        try:
            url = BrokerUrl.parse(plain)
        except DriverError:
            # It isn't quoted: in a mistyped URL there is no telling which part is the password.
            raise UserError(
                _("Name the broker as mqtt://USER:PASSWORD@HOST:PORT/TOPIC, or with mqtts://.")
            ) from None
        ca_file = ca_file or (Path(unquote(named)) if named else None)
        if ca_file and not is_secure:
            raise UserError(_("A CA file needs a broker named as mqtts://."))
        place, _slash, topic = plain.partition("://")[2].rpartition("@")[2].partition("/")
        if is_secure and not re.search(r":\d+$", place):
            url = replace(url, port=_TLS_PORT)
        tls = _tls_context(ca_file) if is_secure else None
        return cls(url, f"fieldapp/{topic or _DEFAULT_TOPIC}/", tls)

    def __str__(self) -> str:
        return f"{self.url.host}:{self.url.port}"


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except (OSError, ValueError) as error:
        cause = os_cause(error) if isinstance(error, OSError) else str(error)
        raise UserError(
            _("{path} is no CA certificate: {cause}.", path=ca_file, cause=cause)
        ) from None
