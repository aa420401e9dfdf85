"""People's names as parts of file names that Linux and Windows both take."""

import re
import unicodedata
from collections.abc import Sequence

from fieldapp.core.text import decoded
from fieldapp.formats.names import fitted_names

# A stem and a station's name share the 255 bytes of a file name, and Windows' short paths.
_LONGEST_LETTERS, _LONGEST_BYTES = 48, 100
_RESERVED = re.compile(r"(?:con|prn|aux|nul|(?:com|lpt)[0-9¹²³])(?= *(?:\.|$))", re.IGNORECASE)


def file_safe(names: Sequence[str]) -> list[str]:
    """Make each name safe as a part of a file name, keeping them all distinct."""
    return fitted_names([decoded(name) for name in names], _clean, _LONGEST_LETTERS)


def _clean(name: str) -> str:
    text = re.sub(r"[^\w ().,+#№~-]", "_", unicodedata.normalize("NFC", name))
    text = text.encode()[:_LONGEST_BYTES].decode(errors="ignore")
    text = re.sub(r"^[ .-]+|[ .]+$|\.{2,}", "_", text)
    return f"_{text}" if _RESERVED.match(text) else text
