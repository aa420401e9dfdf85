"""The quantities that a method looks for in a table, and how a column's title names one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from fieldapp.formats.table.units import Dimension, Unit, folded, spellings, words_of


class Role(Enum):
    POSITION = auto()
    """A table has such a column, and each of its rows a number there."""
    READING = auto()
    """Stations that stand side by side each have their own."""
    CONDITION = auto()
    """It changes the result, and stations side by side may share it."""
    DETAIL = auto()
    """A cell that can't be read costs only a warning."""


@dataclass(frozen=True, eq=False)
class Quantity:
    key: str
    names: str
    """Its titles, parted by `|`. Case, accents, spaces and punctuation don't count."""
    dimension: Dimension | None = None
    """None for text."""
    role: Role = Role.DETAIL
    names_with_unit: str = ""
    """Titles that mean this quantity only with one of its units."""
    repeats: bool = False
    """Several such columns are one stack."""
    in_form: bool = False
    """A field above the header may give it for the whole table."""


@dataclass(frozen=True)
class Meaning:
    quantity: Quantity
    unit: Unit | None = None
    label: str = ""
    """What the title says beside the quantity: a station's name, or a repeat's number."""
    unknown_unit: str = ""


_FILLERS = spellings(
    "electrode|electrodes|spacing|separation|distance|length|position|current|potential|measured|"
    "calculated|observed|value|of|in|en|de|del|des|du|la|electrodos|distancia|longueur|valor|"
    "разнос|рознос|расстояние|длина|линия|линии|значение"
)
_STATION_WORDS = spellings(
    "ves|sev|se|sv|s|p|st|station|sounding|site|point|sondeo|sondage|punto|вэз|вез|пк|пикет|точка"
)
_LABEL = r"(?:[^\W\d_]{1,10}[ _.-]{0,2}[№#]? ?)?\d+(?:[-./]\d+)*[^\W\d_]?"
_LABELLED = (
    re.compile(rf"(?P<label>{_LABEL})[ _,:;]+(?P<rest>.+)"),
    re.compile(rf"(?P<rest>.+?)[ _,:;(]+(?P<label>{_LABEL})\)?(?P<unit>[ _,(\[].*)?"),
    re.compile(r"(?P<rest>\D+)(?P<label>\d+)(?P<unit>[ _,(\[].*)?"),
)
_BRACKETED = re.compile(r"(?P<name>.+?) ?(?:[(\[]|, ?)(?P<unit>[^)\]]+)[)\]]?")
_LONGEST_TITLE = 120


def is_label(text: str) -> bool:
    """Whether a title looks like a station's name, as `SE1` and `ВЭЗ 12` do."""
    return re.fullmatch(_LABEL, text) is not None


def is_station_heading(text: str) -> bool:
    """The same for a line of its own, where `Page 2` must not pass."""
    return is_label(text) and words_of(text)[0] in _STATION_WORDS


class Vocabulary:
    """`unnamed` is what a column holds that has only a station's name for a title.

    `headerless` names the columns of a table with no header, if it has just so many.
    """

    def __init__(
        self, quantities: Sequence[Quantity], unnamed: str, headerless: Sequence[str], example: str
    ) -> None:
        self.quantities = {quantity.key: quantity for quantity in quantities}
        self.unnamed = self.quantities[unnamed]
        self.headerless = tuple(headerless)
        self.example = example
        self._named = {
            name: quantity for quantity in quantities for name in spellings(quantity.names)
        }
        self._named_with_unit: dict[str, list[Quantity]] = {}
        for quantity in quantities:
            for name in spellings(f"{quantity.names}|{quantity.names_with_unit}"):
                self._named_with_unit.setdefault(name, []).append(quantity)
        # A name stands in every row of a long table.
        self.meaning = lru_cache(maxsize=1024)(self._meaning)

    def _meaning(self, title: str) -> Meaning | None:
        title = " ".join(title.split())
        if not title or len(title) > _LONGEST_TITLE:
            return None
        # L2 is a station, where L/2 is a length.
        if re.fullmatch(r"[^\W\d_]\d", title):
            return self._labelled(title)
        if found := self._plain(words_of(title)) or self._labelled(title):
            return found
        match = _BRACKETED.fullmatch(title)
        if match and (found := self._plain(words_of(match["name"]))):
            if found.quantity.dimension is None:
                return found
            if found.quantity.role is not Role.DETAIL:
                return Meaning(found.quantity, unknown_unit=match["unit"])
        return None

    def _plain(self, words: Sequence[str]) -> Meaning | None:
        """Read a name and perhaps a unit. The longest unit wins: `R ohm m` is a resistivity."""
        # The unit may come twice, as in `x_m (m)`.
        if (
            len(words) > 2
            and words[-1] == words[-2]
            and (once := self._plain(words[:-1]))
            and once.unit
        ):
            return once
        for cut in range(1, len(words)):
            spelling = "".join(words[cut:])
            for quantity in self._candidates(words[:cut], with_unit=True):
                if quantity.dimension and (unit := quantity.dimension.by_spelling.get(spelling)):
                    return Meaning(quantity, unit)
        return next(map(Meaning, self._candidates(words, with_unit=False)), None)

    def _candidates(self, words: Sequence[str], with_unit: bool) -> list[Quantity]:
        """The words are a name, or two names of one quantity as in `Current I`, or padded."""

        def named(some: Sequence[str]) -> list[Quantity]:
            name = "".join(some)
            if with_unit:
                return self._named_with_unit.get(name, [])
            return [self._named[name]] if name in self._named else []

        for kept in (words, [word for word in words if word not in _FILLERS]):
            if found := named(kept):
                return found
            for cut in range(1, len(kept)):
                if found := [one for one in named(kept[:cut]) if one in named(kept[cut:])]:
                    return found
        return []

    def _labelled(self, title: str) -> Meaning | None:
        for pattern in _LABELLED:
            if match := pattern.fullmatch(title):
                rest = f"{match['rest']} {match.groupdict().get('unit') or ''}"
                found = self._plain(words_of(rest))
                # A bare number beside a length is more likely a divisor, as in AB/3.
                if found and (_is_reading(found.quantity) or _names_station(match, found)):
                    return Meaning(found.quantity, found.unit, match["label"])
        return None


def _is_reading(quantity: Quantity) -> bool:
    return quantity.role is Role.READING or quantity.repeats


def _names_station(match: re.Match[str], found: Meaning) -> bool:
    return found.quantity.role is not Role.DETAIL and not folded(match["label"]).isdigit()
