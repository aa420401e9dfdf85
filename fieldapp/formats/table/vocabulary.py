"""The quantities that a method looks for in a table, and how a column's title names one."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache

from fieldapp.formats.table.units import Dimension, Unit, folded, spellings, words_of


class ColumnRole(Enum):
    """What a quantity's column does in a table."""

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
    """Something that a column may hold, with the titles that people give it."""

    key: str
    names: str
    """Its titles, parted by `|`. Case, accents, spaces and punctuation don't count."""
    dimension: Dimension | None = None
    """None for text."""
    role: ColumnRole = ColumnRole.DETAIL
    names_with_unit: str = ""
    """Titles that mean this quantity only with one of its units."""
    repeats: bool = False
    """Several such columns are one stack."""
    in_form: bool = False
    """A field above the header may give it for the whole table."""


@dataclass(frozen=True)
class TitleMeaning:
    """What one column's title says."""

    quantity: Quantity
    unit: Unit | None = None
    label: str = ""
    """What the title says beside the quantity: a station's name, or a repeat's number."""
    unknown_unit: str = ""
    is_loose: bool = False
    """The title has a qualifier or another order of words, and yields to one that hasn't."""


# Every method's vocabulary uses these keys in the same sense.
NAME_KEYS = ("site", "plot", "cable", "line", "profile", "station", "point")
"""The columns of names, from the widest thing named to the narrowest."""
STEP_KEYS = ("ab2", "ab", "ao", "am", "n", "a", "frequency", "period", "depth", "top")
"""What changes from one reading to the next while a station stays in its place."""
PICKET_KEYS = ("picket", "distance", "x", "offset")
"""What places a reading along a line."""

_FILLERS = spellings(
    "electrode|electrodes|spacing|separation|distance|length|position|current|potential|measured|"
    "calculated|observed|value|of|in|en|de|del|des|du|la|electrodos|distancia|longueur|valor|"
    "разнос|рознос|расстояние|длина|линия|линии|значение"
)
# These say how a value was got, and leave it the same quantity. Others, such as `error`, `model`
# and `base`, make another quantity of it.
_QUALIFIERS = spellings(
    "mean|avg|ave|av|average|averaged|median|stacked|raw|obs|meas|calc|computed|final|reading|"
    "readings|values|data|rover|gps|gnss|utm|the|"
    "ср|сред|средн|среднее|средний|средняя|изм|измеренное|измеренный|измеренная|набл|"
    "наблюдённое|расч|расчётное|вычисленное|сер|середнє|середній|середня|виміряне|виміряний|"
    "prom|promedio|medio|media|medido|medida|observado|observada|calculado|calculada|lectura|"
    "moy|moyen|moyenne|mesuré|mesurée|observé|observée|calculé|calculée|brut|brute|valeur"
)
_SYNONYMS = {
    word: usual
    for usual, words in {
        "app": "apparent|appar|ap|aparente|apparente|aparent|каж|кажущееся|кажущаяся|позірний|"
        "уявний",
        "corr": "corrected|corregido|corregida|corrigé|corrigée|испр|исправленное|виправлене",
        "half": "semi|demi|полу",
    }.items()
    for word in spellings(words)
}
# Where `RhoApparent` and `MAGMEAN` have lost a space.
_JOINTS = re.compile(
    r"(?<=[a-zа-я]{2})(?=[A-ZА-Я])|(?<=\w)(?=(?i:mean|avg|apparent|app)\b)|(?<=^(?i:mean))(?=\w)"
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
# No name or unit has such a number in it.
_SERIAL_NUMBER = re.compile(r"(?<![0-9])(?!10|0)[0-9]{2,}")
_LOGARITHM = re.compile(r"(?i)(?<![^\W_])(?:log(?:[ _]?10)?|lg|ln|лог)(?![^\W_])")
# `A-M` is the distance AM, and not a length `a` in metres.
_ELECTRODE_PAIR = re.compile(r"\b([ABMАВМ]) ?[-–] ?([BMNВМ])\b")
# As in `rho x 1000`, where the number is no station's.
_SCALED = re.compile(r"(?:(?<![^\W_])[xXхХ]|(?<!\d)[×*/·]) ?10+\b")
_LONGEST_TITLE = 120
_MOST_LOOSE_WORDS, _MOST_UNIT_WORDS = 8, 4


def is_label(text: str) -> bool:
    """Whether a title looks like a station's name, as `SE1` and `ВЭЗ 12` do."""
    return re.fullmatch(_LABEL, text) is not None


def is_station_heading(text: str) -> bool:
    """Whether a line of its own names a station. Unlike in `is_label`, `Page 2` must not pass."""
    return is_label(text) and words_of(text)[0] in _STATION_WORDS


class Vocabulary:
    """The quantities that a method looks for in a table, found by their titles.

    `unnamed` is what a column holds that has only a station's name for a title.

    `headerless` names the columns of a table with no header, if it has just so many.

    A column that isn't read makes a question if it could change what the others mean:
    - its title has one of the `modifiers`, parted by `|`, and it holds a number other than zero;
    - its title has one of the `modifiers_if_varied`, and its cells differ;
    - or one of its cells passes `is_kind_of_reading`, as the name of an array does.
    A word of `harmless` in the title outweighs the modifiers.

    `second_meanings` gives what a title stands for when another column has its usual quantity.
    """

    def __init__(
        self,
        quantities: Sequence[Quantity],
        unnamed: str,
        headerless: Sequence[str],
        example: str,
        *,
        modifiers: str = "",
        modifiers_if_varied: str = "",
        harmless: str = "",
        is_kind_of_reading: Callable[[str], bool] | None = None,
        second_meanings: Mapping[str, str] | None = None,
    ) -> None:
        self.modifiers, self.modifiers_if_varied = modifiers, modifiers_if_varied
        self.harmless = harmless
        self.is_kind_of_reading = is_kind_of_reading
        self.second_meanings = second_meanings or {}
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
        self.meaning = lru_cache(maxsize=4096)(self._meaning)

    def _meaning(self, title: str) -> TitleMeaning | None:
        title = " ".join(title.split())
        if len(title) > _LONGEST_TITLE or not any(map(str.isalpha, title)):
            return None
        # Titles that differ only in a serial number, as a wide table's do, are looked up once.
        pattern = _SERIAL_NUMBER.sub("99", title)
        if pattern != title and self.meaning(pattern) is None:
            return None
        if (bare := _LOGARITHM.sub(" ", title)) != title:
            # A logarithm is a unit that no quantity has, and `log10` is no station's name.
            found = self.meaning(bare.strip(" _").removeprefix("(").replace(")", " ", 1))
            is_vital = (
                found and found.quantity.dimension and found.quantity.role is not ColumnRole.DETAIL
            )
            return (
                TitleMeaning(found.quantity, unknown_unit="log", is_loose=True)
                if found and is_vital
                else None
            )
        # L2 is a station, where L/2 is a length.
        if re.fullmatch(r"[^\W\d_]\d", title):
            return self._labelled(title, self._exact)
        for read in (self._exact, self._loose):
            if found := read(title) or self._labelled(title, read):
                return found
        match = _BRACKETED.fullmatch(title)
        if match and (found := self._exact(match["name"]) or self._loose(match["name"])):
            if found.quantity.dimension is None:
                return found
            if found.quantity.role is not ColumnRole.DETAIL:
                return replace(found, unit=None, unknown_unit=match["unit"])
        return None

    def _exact(self, title: str) -> TitleMeaning | None:
        return self._plain(words_of(_ELECTRODE_PAIR.sub(r"\1\2", title)))

    def _loose(self, title: str) -> TitleMeaning | None:
        """Read a title whose words come in another order, or with a qualifier such as `mean`."""
        words = [_SYNONYMS.get(word, word) for word in words_of(_JOINTS.sub(" ", title))]
        if len(words) > _MOST_LOOSE_WORDS:
            return None
        if found := self._in_any_order(words):
            return replace(found, is_loose=True)
        # These are parts of some names, and so are dropped last.
        for more in ((), ("total", "app"), _FILLERS):
            kept = [word for word in words if word not in self._qualifiers and word not in more]
            found = (self._plain(kept) or self._in_any_order(kept)) if kept != words else None
            if found and found.quantity.dimension:
                # A lone `a` or `x` beside such a word is as likely to be prose.
                is_letter = len("".join(kept)) == 1 and found.quantity.role is ColumnRole.POSITION
                return None if is_letter else replace(found, is_loose=True)
        return None

    def _in_any_order(self, words: Sequence[str]) -> TitleMeaning | None:
        """The words of a name, with a unit before, among or after them. The longest unit wins."""
        for length in range(min(len(words) - 1, _MOST_UNIT_WORDS), -1, -1):
            for start in range(len(words) - length, -1, -1) if length else (0,):
                spelling = "".join(words[start : start + length])
                rest = [*words[:start], *words[start + length :]]
                # A letter in front is more likely a word, as in `a distance`.
                if len(spelling) == 1 and start + length < len(words):
                    continue
                for name in (rest, [word for word in rest if word not in _FILLERS]):
                    for quantity, needs_unit in self._by_sorted_words.get(tuple(sorted(name)), ()):
                        units = quantity.dimension.by_spelling if quantity.dimension else {}
                        if spelling in units or not (spelling or needs_unit):
                            return TitleMeaning(quantity, units.get(spelling))
        return None

    @cached_property
    def _qualifiers(self) -> frozenset[str]:
        """Where a method has a quantity that is called corrected, that word tells the two apart."""
        is_taken = any("corr" in name for name in self._by_sorted_words)
        return _QUALIFIERS if is_taken else _QUALIFIERS | {"corr"}

    @cached_property
    def _by_sorted_words(self) -> dict[tuple[str, ...], list[tuple[Quantity, bool]]]:
        """Each name's quantities, and whether it names them only with a unit."""
        index: dict[tuple[str, ...], list[tuple[Quantity, bool]]] = {}
        for quantity in self.quantities.values():
            for names, needs_unit in ((quantity.names, False), (quantity.names_with_unit, True)):
                # Turned round, a ratio is another quantity.
                for name in (name for name in names.split("|") if name and "/" not in name):
                    words = sorted(_SYNONYMS.get(word, word) for word in words_of(name))
                    index.setdefault(tuple(words), []).append((quantity, needs_unit))
        return index

    def _plain(self, words: Sequence[str]) -> TitleMeaning | None:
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
                    return TitleMeaning(quantity, unit)
        return next(map(TitleMeaning, self._candidates(words, with_unit=False)), None)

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
                if found := [
                    meaning for meaning in named(kept[:cut]) if meaning in named(kept[cut:])
                ]:
                    return found
        return []

    def _labelled(
        self, title: str, read: Callable[[str], TitleMeaning | None]
    ) -> TitleMeaning | None:
        for pattern in _LABELLED:
            if match := pattern.fullmatch(title):
                rest = f"{match['rest']} {match.groupdict().get('unit') or ''}"
                found = read(rest)
                if found and found.quantity.dimension and (scale := _SCALED.search(title)):
                    is_vital = found.quantity.role is not ColumnRole.DETAIL
                    return replace(found, unknown_unit=scale[0]) if is_vital else None
                # A bare number beside a length is more likely a divisor, as in AB/3.
                if found and (_is_reading(found.quantity) or _names_station(match, found)):
                    return replace(found, label=match["label"])
        return None


def _is_reading(quantity: Quantity) -> bool:
    return quantity.role is ColumnRole.READING or quantity.repeats


def _names_station(match: re.Match[str], found: TitleMeaning) -> bool:
    return found.quantity.role is not ColumnRole.DETAIL and not folded(match["label"]).isdigit()
