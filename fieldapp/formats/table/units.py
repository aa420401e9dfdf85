"""Units as people spell them, and the folding that makes spellings comparable."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

# Cyrillic letters that are typed for Latin ones. Both sides of every comparison are folded alike,
# so Russian words still match one another.
_TWINS = str.maketrans("авекмнорстухі∆", "abekmnopctyxiδ")


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.replace("№", " ")).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+|[%°]", plain.translate(_TWINS)))


def folded(text: str) -> str:
    """A text without case, accents, spaces or punctuation, for comparing spellings."""
    return "".join(words_of(text))


def spellings(names: str) -> frozenset[str]:
    """Fold a list of names that are parted by `|`."""
    return frozenset(map(folded, names.split("|"))) - {""}


UNIT_TITLES = spellings(
    "unit|units|of|unidad|unidades|unité|unités|de|ед|изм|ед изм|единицы|од|одиниці"
)
"""The words in the title of a column of units."""


@dataclass(frozen=True)
class Unit:
    """A unit of measurement."""

    symbol: str
    scale: float
    """What one of it is in the unit that records hold."""


@dataclass(frozen=True, eq=False)
class Dimension:
    """The units that a quantity may be written in, by their folded spellings."""

    usual: Unit
    """What a number with no unit is taken to be in."""
    by_spelling: Mapping[str, Unit]

    def unit(self, text: str) -> Unit | None:
        return self.by_spelling.get(folded(text))

    @property
    def symbols(self) -> str:
        return ", ".join(dict.fromkeys(unit.symbol for unit in self.by_spelling.values()))


def dimension(*units: tuple[str, float]) -> Dimension:
    """Make a `Dimension`.

    Each unit is its spellings, the symbol first, and its scale. The first is the usual one.
    """
    made = [(names, Unit(names.split("|")[0], scale)) for names, scale in units]
    return Dimension(
        made[0][1], {spelling: unit for names, unit in made for spelling in spellings(names)}
    )


# Case is folded, since `Ma` and `MV` are common for mA and mV, and mega is not used in the field.
LENGTH = dimension(
    ("m|meter|meters|metre|metres|metro|metros|mts|метр|метры|метри", 1),
    ("cm", 0.01),
    ("km", 1000),
    ("ft|feet|foot|pies|pieds", 0.3048),
)
VOLTAGE = dimension(
    ("mV|мВ|millivolt|millivolts|milivoltios", 1e-3),
    ("V|В|volt|volts|voltios", 1),
    ("uV|µV|мкВ|microvolt|microvolts", 1e-6),
)
CURRENT = dimension(
    ("mA|milliamp|milliamps|milliampere|milliamperes|miliamperios", 1e-3),
    ("A|amp|amps|ampere|amperes|amperios", 1),
    ("uA|µA|мкА", 1e-6),
)
# A transmitter's current, which with no unit is in amperes.
AMPERES = Dimension(CURRENT.by_spelling["a"], CURRENT.by_spelling)
INDUCTANCE = dimension(
    ("H|Гн|henry|henries|henrys|henrio|henrios|генри", 1),
    ("mH|мГн", 1e-3),
    ("uH|µH|мкГн", 1e-6),
    ("nH|нГн", 1e-9),
)
RESISTANCE = dimension(
    ("ohm|ohms|Ω|Ом|ohmio|ohmios|mV/mA|мВ/мА|V/A|В/А", 1),
    ("mohm|mohms|mΩ|мОм|milliohm|milliohms|mV/A", 1e-3),
    ("kohm|kohms|kΩ|кОм", 1e3),
    ("uohm|µohm|µΩ|uΩ|мкОм", 1e-6),
)
RESISTIVITY = dimension(
    ("ohm m|ohms m|Ω m|Ом м|ohm meter|ohm meters|ohm metre|ohm metres|ohm x m|ohmio metro", 1),
    ("ohm cm|Ω cm|Ом см", 0.01),
    ("kohm m|kΩ m|кОм м", 1e3),
    ("ohm ft|ohm feet|Ω ft", 0.3048),
)
PERCENT = dimension(("%|pct|percent", 1))
DEGREES = dimension(("deg|°|degrees|град|grados|degrés", 1))
COUNT = dimension(("", 1))
