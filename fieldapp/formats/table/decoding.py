"""Bytes to text: by the byte-order mark, then strict UTF-8, then letter frequency."""

import codecs
import math
import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.grid import TooLarge, check_lines, check_rows
from fieldapp.formats.table.messages import at_row, quoted

# The mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The likeliest first, which settles a tie. KOI8-U has all the letters of KOI8-R in their places.
_CODE_PAGES = ("cp1251", "cp1252", "cp866", "koi8-u")
_SAMPLE_BYTES = 200_000

# Rough shares of each letter among those beyond ASCII, in Russian and Ukrainian, and in Spanish,
# French and their neighbours. Signs that tables use stand beside them.
_SHARES = {
    letter: share
    for letters, share in (
        ("оеаинт", 0.08),
        ("срвлкмдпуі", 0.035),
        ("яыьгзбчй", 0.016),
        ("хжшюцщэфїє", 0.005),
        ("ъёґ", 0.0005),
        ("éóáíñè", 0.08),
        ("úàêçôüöäãâîëßõû", 0.02),
        ("№°µº·–—«»“”’±²½×\N{NO-BREAK SPACE}", 0.02),
    )
    for letter in letters
}
_UNLIKELY = math.log(1e-5)
# A short table may have no other Russian in it than these, and their letters are rare ones.
_TRADE_WORDS = frozenset({"вэз", "вез", "пк", "пр", "ав", "ом", "мв", "ма", "м"})
_TRADE_WORD_BONUS = 3.0

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
DAMAGE = "\N{SYMBOL FOR SUBSTITUTE}"
"""Stands for a run of bytes that are not text."""
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")
_WORD = re.compile(r"[^\W\d_]+|[^\x00-\x7f]")


def decode(
    content: bytes, encoding: str | None, bears_damage: Callable[[str], bool] = lambda _text: False
) -> tuple[str, str]:
    """Return the text, with `\\n` for every kind of line end, and the name of its encoding.

    Bytes that are not text refuse the file, unless `bears_damage` says that the reader of this text
    leaves out the rows that have them. They then stand in it as `DAMAGE`.
    """
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    name = marked or encoding or _unmarked_encoding(content)
    try:
        text = content.decode(name)
    except LookupError:
        message = _(
            "there is no encoding {name}. Give {option.encoding} one such as utf-8, "
            "cp1251 or cp866.",
            name=quoted(name),
        )
        raise UserError(message) from None
    except UnicodeError as error:
        if marked and bears_damage(text := _with_damage_marked(content.decode(name, "replace"))):
            return text, name
        if not (marked or encoding):
            raise _not_text() from None
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = _(
            "the text is not {name}. Name the right encoding with {option.encoding}, or "
            "save the file again as UTF-8.",
            name=name,
        )
        raise UserError(at_row(row, cause)) from None
    text = _without_marks(text)
    if not _CONTROL.search(text):
        return _with_plain_line_ends(text), name
    marked_text = _with_damage_marked(text)
    if not bears_damage(marked_text):
        raise _not_text()
    return marked_text, name


def _without_marks(text: str) -> str:
    # DOS programs end a file with Ctrl-Z, and a card that lost power pads it with zeros.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    return _COLOUR.sub("", text)  # A terminal program's capture keeps them.


def _with_damage_marked(text: str) -> str:
    text = re.sub(rf"(?:{_CONTROL.pattern}|\ufffd)++", DAMAGE, _without_marks(text))
    try:
        return _with_plain_line_ends(text)
    except TooLarge:
        raise _not_text() from None


def _with_plain_line_ends(text: str) -> str:
    check_rows(text.count("\n"))
    if "\r" in text:
        text = re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n")
    check_lines(text)
    return text


def _not_text() -> UserError:
    return UserError(_("this is not a text file. Save the table as CSV."))


def _unmarked_encoding(content: bytes) -> str:
    sample = content[:_SAMPLE_BYTES].rstrip(b"\x00")
    # Digits and separators fill most of a table, and in UTF-16 each has a zero byte.
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        check_rows(max(content.count(b"\n"), content.count(b"\r") // 2))
        lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
        sample = lines[:_SAMPLE_BYTES]
        return max(_CODE_PAGES, key=lambda name: _likelihood(sample.decode(name, "replace")))
    return "utf-8"


def _likelihood(text: str) -> float:
    """How much the text looks like writing, as a sum of logarithms."""
    words = Counter(word for word in _WORD.findall(text) if not word.isascii())
    return sum(count * _word_likelihood(word) for word, count in words.items())


def _word_likelihood(word: str) -> float:
    foreign = [letter for letter in word.lower() if not letter.isascii()]
    score = sum(math.log(_SHARES[letter]) if letter in _SHARES else _UNLIKELY for letter in foreign)
    if word.lower() in _TRADE_WORDS:
        return score + _TRADE_WORD_BONUS
    cyrillic = any("а" <= letter <= "ґ" for letter in foreign)
    # A Russian word has at most a Latin symbol at its end or start, and accents don't come in runs.
    if cyrillic:
        odd = len(word) - len(foreign) > 1 or any(map(str.isascii, word[1:-1]))
    else:
        odd = any(not (first.isascii() or other.isascii()) for first, other in pairwise(word))
    turns = sum(before.islower() and after.isupper() for before, after in pairwise(word))
    return score + _UNLIKELY * (odd + turns / 2)
