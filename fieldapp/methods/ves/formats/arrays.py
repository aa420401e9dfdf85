"""Which electrode array a table was measured with."""

from collections.abc import Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.units import folded, spellings, words_of
from fieldapp.methods.ves.spacing import Array

_NAMES = {
    name: array
    for array, names in (
        (Array.SCHLUMBERGER, "schlumb|symmetric|шлюмберже|шлюмбергера|симметричная|AMNB"),
        (Array.WENNER, "wenner alpha|веннер|веннера"),
        (Array.THREE_ELECTRODE, "pole-dipole|polo-dipolo|AMN|трёхэлектродная|триелектродна"),
        (Array.POLE_POLE, "two-electrode|polo-polo|двухэлектродная|двоелектродна"),
        (Array.DIPOLE, "dipole-dipole|axial dipole|dipolo-dipolo|дипольная|дипольная осевая"),
        (Array.WENNER_BETA, "веннер бета|веннера бета"),
    )
    for name in spellings(f"{array.value}|{names}")
}
_LONGEST_NAME_WORDS = 2


def array_named(text: str) -> Array:
    if array := _NAMES.get(folded(text)) or array_mentioned([text]):
        return array
    names = ", ".join(Array)
    raise UserError(
        _(
            "there is no array {name}. Give {option.array} one of: {names}.",
            name=quoted(text),
            names=names,
        )
    )


def is_other_array(text: str) -> bool:
    """Whether the text names an array that isn't taken for granted from AB/2 and MN/2."""
    array = _NAMES.get(folded(text))
    return array is not None and array is not Array.SCHLUMBERGER


def array_mentioned(lines: Sequence[str]) -> Array | None:
    """The array that a title or a form names, unless it names several."""
    mentioned = set()
    for words in map(words_of, lines):
        start = 0
        while start < len(words):
            for count in range(_LONGEST_NAME_WORDS, 0, -1):
                if array := _NAMES.get("".join(words[start : start + count])):
                    mentioned.add(array)
                    break
            start += count
    return mentioned.pop() if len(mentioned) == 1 else None
