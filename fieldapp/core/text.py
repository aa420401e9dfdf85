"""Numbers and names as people write and read them."""

import math
import re
import unicodedata
from dataclasses import dataclass

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

_NUMBER = re.compile(r"[+-]?(?=[.,]?[0-9])[0-9]*(?:[.,]([0-9]*))?(?:[eE]([+-]?[0-9]{1,2}))?")
# With hundreds of decimals, the last digit's value would round to zero.
_LONGEST_NUMBER = 100

_SURROGATE = re.compile("[\ud800-\udfff]")
# The surrogates that stand for no undecoded byte.
_NO_BYTE = re.compile("[\ud800-\udc7f\udd00-\udfff]")
# The folders of one path may each be in another code page.
_ONE_NAME = re.compile('[^/"\ud800-\udc7f\udd00-\udfff]+')
_UNDECODED_RUN = re.compile("([^\x00-\x7f\udc80-\udcff]{0,2}[\udc80-\udcff][^\x00-\x7f]*)")
# The likeliest first, which settles a tie.
_NAME_CODE_PAGES = ("cp1251", "cp866", "cp1252")
# Signs that names don't hold, Cyrillic within a Latin word, and accented letters in a run.
_UNLIKELY = re.compile(
    r"[^\x00-\x7fа-яА-ЯёЁіїєІЇЄ№°À-ÿ]|(?<=[a-zA-Z]{2})[а-ї]|[Ё-ї](?=[a-z]{2})|[À-ÿ](?=[À-ÿ])"
    r"|(?<![a-zA-Z])[À-ÿ](?![a-zA-Z])"
)


@dataclass(frozen=True, slots=True)
class WrittenNumber:
    """A number, and the value of the last digit that was written down."""

    value: float
    step: float

    @property
    def rounding_pct(self) -> float:
        """How far rounding may have moved it: 0.007 is known to 7 %."""
        return min(100.0, 50 * self.step / abs(self.value)) if self.value else 100.0


def parse_number(text: str) -> WrittenNumber | None:
    """Read a number with a decimal point or comma. Anything else, such as `nan`, gives None."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if not match or not math.isfinite(value := float(text.replace(",", "."))):
        return None
    return WrittenNumber(value, 10.0 ** (int(match[2] or 0) - len(match[1] or "")))


def typed_numbers(text: str) -> list[WrittenNumber]:
    """Read numbers separated by spaces or semicolons. A comma inside one is its decimal sign."""
    numbers = []
    for word in re.sub(r";|,\s", " ", text).split():
        if (number := parse_number(word)) is None:
            raise UserError(_("'{word}' is not a number.", word=printable(word)))
        numbers.append(number)
    return numbers


def rounded(value: float | None, digits: int = 3) -> str:
    """Show a measured value to so many significant digits, and never cut its whole part."""
    if value is None:
        return "-"
    if value == 0 or not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    size = abs(float(f"{value:.{digits}g}"))
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"


def printable(text: str) -> str:
    """Make a user's text one line that can't steer a terminal."""
    return "".join(
        " " if unicodedata.category(letter) in {"Cc", "Zl", "Zp"} else letter
        for letter in decoded(_NO_BYTE.sub(" ", text))
    )


def decoded(text: str) -> str:
    """Turn the bytes that Python couldn't decode in a file name or an argument into letters.

    A name from a stick or a zip is often in a Windows or DOS code page. Such text can be neither
    stored nor printed as it is. Never use the result to open the file.
    """
    if text.isascii() or not _SURROGATE.search(text):
        return text
    return _SURROGATE.sub("\N{REPLACEMENT CHARACTER}", _ONE_NAME.sub(_decoded_name, text))


def _decoded_name(match: re.Match[str]) -> str:
    """Some pairs of such bytes happen to be UTF-8, and Python has made other letters of them."""
    name = match[0]
    if not _SURROGATE.search(name):
        return name
    runs = _UNDECODED_RUN.split(name)
    raw = [run.encode("utf-8", "surrogateescape") for run in runs]

    def read_as(code_page: str) -> str:
        return "".join(
            part.decode(code_page, "replace") if index % 2 else run
            for index, (run, part) in enumerate(zip(runs, raw, strict=True))
        )

    return min(map(read_as, _NAME_CODE_PAGES), key=lambda text: len(_UNLIKELY.findall(text)))


_LATIN = "qwertyuiopasdfghjklzxcvbnm"
_RUSSIAN = "йцукенгшщзфывапролдячсмить"


def latin_keys(typed: str) -> str:
    """The lower-case Latin letters on the keys that gave this text."""
    return typed.lower().translate(str.maketrans(_RUSSIAN, _LATIN))


def key_variants(letter: str) -> str:
    """All that a letter's key can give, separated by commas."""
    both = letter + _RUSSIAN[_LATIN.index(letter)]
    return ",".join(both + both.upper())
