"""When two spellings are one name, and safe substitutes for names that a format can't hold."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import count

from fieldapp.core.text import decoded


def name_key(name: str) -> str:
    """A key for names that differ only in case, Unicode form, width or a closing full stop."""
    letters = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    visible = "".join(letter for letter in letters if unicodedata.category(letter) != "Cf")
    return " ".join(visible.split()).rstrip(". \N{IDEOGRAPHIC FULL STOP}") or name


def fitted_names(
    names: Sequence[str], clean: Callable[[str], str], longest: int, mark: str = "~"
) -> list[str]:
    """Clean and shorten each name, so that no two differ only in case.

    A name that fits keeps its spelling, whatever the others turn into. `mark` stands before the
    number that tells twins apart.
    """
    taken: set[str] = set()
    fitted: dict[int, str] = {}
    for index, name in enumerate(names):
        if name and clean(name) == name and len(name) <= longest and name.casefold() not in taken:
            fitted[index] = name
            taken.add(name.casefold())
    for index, name in enumerate(names):
        if index not in fitted:
            fitted[index] = free_name(clean(name) or "_", longest, taken, mark)
            taken.add(fitted[index].casefold())
    return [fitted[index] for index in range(len(names))]


def free_name(name: str, longest: int, taken: set[str], mark: str = "~") -> str:
    """Shorten a name, and number it if it is among the casefolded names that are `taken`."""
    # The number at the end is what tells a line's stations apart, so the middle gives way.
    number = re.search(r"\D?\d{1,4}$", name)
    tail = number[0] if number else ""
    short = name if len(name) <= longest else name[: longest - len(tail)] + tail
    if short.casefold() not in taken:
        return short
    numbered = (f"{short[: longest - len(str(n)) - 1]}{mark}{n}" for n in count(2))
    return next(candidate for candidate in numbered if candidate.casefold() not in taken)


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
