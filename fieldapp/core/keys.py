"""Letter keys work the same with Caps Lock, and in the Russian layout."""

_LATIN = "qwertyuiopasdfghjklzxcvbnm"
_RUSSIAN = "йцукенгшщзфывапролдячсмить"


def latin(typed: str) -> str:
    """The lower-case Latin letters on the keys that gave this text."""
    return typed.lower().translate(str.maketrans(_RUSSIAN, _LATIN))


def twins(letter: str) -> str:
    """All that a letter's key can give, separated by commas."""
    both = letter + _RUSSIAN[_LATIN.index(letter)]
    return ",".join(both + both.upper())
