"""The columns of a long-cable table, in English, Russian, Ukrainian, Spanish and French."""

import math
from dataclasses import replace
from itertools import product

from fieldapp.formats import stations
from fieldapp.formats.quantities import CABLE_GEOMETRY, COMPONENT, FREQUENCY, MILLIVOLTS
from fieldapp.formats.table.units import (
    AMPERES,
    COUNT,
    LENGTH,
    PERCENT,
    Dimension,
    dimension,
    folded,
    spellings,
)
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
from fieldapp.methods.walk.formats.points import PICKET_NAMES

# An amplitude is kept in the first unit of its kind, since only ratios count.
TESLAS = dimension(("nT|нТл", 1), ("pT|пТл", 1e-3), ("uT|µT|мкТл", 1e3))
AMPERES_PER_METRE = dimension(("uA/m|µA/m|мкА/м", 1), ("mA/m|мА/м", 1e3), ("A/m|А/м", 1e6))
_ARBITRARY = dimension(("a.u.|arb|units|counts|усл ед|у е|отн ед|ед|ум од|від од|u.a.", 1))
KINDS_OF_AMPLITUDE = (MILLIVOLTS, TESLAS, AMPERES_PER_METRE, _ARBITRARY)
MICROAMPERES_PER_METRE_IN_NT = 1e4 / (4 * math.pi)

COMPONENTS = ("hy", "hz", "ex")
_AMPLITUDE = Dimension(
    COUNT.usual,
    {name: unit for kind in KINDS_OF_AMPLITUDE for name, unit in kind.by_spelling.items()},
)
_SIZE = "abs|amplitude|amp|amplitud|амплитуда|амплітуда|модуль"
# On a Russian keyboard, Hy and Ex get typed with the letters that look the same.
_CYRILLIC_TWINS = str.maketrans("hyex", "нуех")
_SHARED = {quantity.key: quantity for quantity in (*CABLE_GEOMETRY, FREQUENCY)}


def _with_more_names(key: str, role: ColumnRole, more_names: str) -> Quantity:
    names = f"{_SHARED[key].names}|{more_names}"
    return replace(_SHARED[key], names=names, role=role, in_form=role is ColumnRole.CONDITION)


def _component(key: str, names: str, units: Dimension) -> Quantity:
    letters = product(*((letter, letter.translate(_CYRILLIC_TWINS)) for letter in key))
    symbols = list(dict.fromkeys(map("".join, letters)))
    sized = (f"{symbol} {word}|{word} {symbol}" for symbol in symbols for word in _SIZE.split("|"))
    return Quantity(key, "|".join((*symbols, names, *sized)), units, ColumnRole.READING)


def _without_pickets(quantity: Quantity) -> Quantity:
    """Elsewhere a picket names a sounding. Here it places a reading."""
    taken = spellings(f"{PICKET_NAMES}|piquete")
    names = [name for name in quantity.names.split("|") if not spellings(name) <= taken]
    return replace(quantity, names="|".join(names))


VOCABULARY = Vocabulary(
    (
        *(
            _without_pickets(quantity)
            for quantity in stations.QUANTITIES
            if quantity.key not in {"x", "distance"}
        ),
        Quantity("x", f"{PICKET_NAMES}|piquete", LENGTH, ColumnRole.POSITION),
        _with_more_names(
            "offset",
            ColumnRole.POSITION,
            "distance from cable|distance to cable|cable distance|вынос|смещение|"
            "расстояние от кабеля|удаление от кабеля|відстань від кабелю|зміщення|"
            "distancia al cable|distance au câble|décalage",
        ),
        Quantity(
            "cable",
            "cable|cable name|cable no|source|кабель|номер кабеля|источник|джерело|fuente",
            in_form=True,
        ),
        Quantity(
            "cable_at",
            "cable at|cable x|cable picket|пикет кабеля|пк кабеля|кабель на пикете|пікет кабелю|"
            "piquete del cable|piquet du câble",
            LENGTH,
            ColumnRole.CONDITION,
            names_with_unit="cable position|положение кабеля|положення кабелю|"
            "posición del cable|position du câble",
            in_form=True,
        ),
        _with_more_names(
            "along",
            ColumnRole.CONDITION,
            "along cable|along the cable|вздовж кабелю|уздовж|a lo largo del cable|"
            "le long du câble",
        ),
        _with_more_names(
            "source_length", ColumnRole.CONDITION, "AB|длина AB|longitud de la fuente"
        ),
        _with_more_names("frequency", ColumnRole.CONDITION, "рабочая частота|робоча частота"),
        _component("hy", "By|horizontal|горизонтальная|горизонтальна|horizontale", _AMPLITUDE),
        _component("hz", "Bz|vertical|вертикальная|вертикальна|verticale", _AMPLITUDE),
        _component("ex", "Umn|ΔU|dU", MILLIVOLTS),
        Quantity("component", COMPONENT.names),
        Quantity("amplitude", "amplitude", _AMPLITUDE),
        Quantity(
            "current",
            "current|I|ток|струм|corriente|courant",
            AMPERES,
            ColumnRole.CONDITION,
            in_form=True,
        ),
        Quantity(
            "mn", "MN|dipole|диполь|dipolo|dipôle", LENGTH, ColumnRole.CONDITION, in_form=True
        ),
        Quantity(
            "coil",
            "coil|coil sensitivity|sensitivity|чувствительность|чутливість|sensibilidad|"
            "sensibilité",
            dimension(("mV/nT|mV per nT|мВ/нТл", 1), ("V/nT|V per nT|В/нТл", 1e3)),
            ColumnRole.CONDITION,
            in_form=True,
        ),
        # With these, an exported table gives back each reading as it was logged.
        *(Quantity(key, key) for key in ("sensor", "boreholes", "overload")),
        Quantity("deviation", "", PERCENT, names_with_unit="deviation"),
        Quantity("weak", "weak", COUNT),
        Quantity("unused", ""),
    ),
    unnamed="unused",
    headerless=(),
    example="offset_m,hy,hz",
    modifiers_if_varied="turns|side|витки|сторона",
)

# In the long form, a row has one amplitude and names its component. Beside a column of Hy, these
# titles would be too vague to mean either.
_OF_LONG_FORM = {
    "component": Quantity(
        "component", f"{COMPONENT.names}|channel|orientation|составляющая|канал|складова|canal|voie"
    ),
    "amplitude": Quantity(
        "amplitude",
        f"{_SIZE}|ampl|magnitude|value|reading|signal|field|H|U|voltage|ампл|значение|отсчёт|"
        "показание|сигнал|поле|значення|відлік|valor|lectura|señal|valeur|lecture|mesure",
        _AMPLITUDE,
        ColumnRole.READING,
    ),
}
LONG_FORM = Vocabulary(
    tuple((VOCABULARY.quantities | _OF_LONG_FORM).values()),
    unnamed="unused",
    headerless=(),
    example="offset_m,component,amplitude",
    modifiers_if_varied=VOCABULARY.modifiers_if_varied,
)

# What a cell may call a component, beside the titles of its column.
_SHORT_NAMES = {"hy": spellings("y|у|hor|horiz|гор|гориз"), "hz": spellings("z|ver|vert|верт")}


def component_named(text: str) -> str | None:
    """The component that a cell names, if it names one."""
    meaning = VOCABULARY.meaning(text)
    if meaning and meaning.quantity.key in COMPONENTS:
        return meaning.quantity.key
    if folded(text) in spellings("MN|МН"):
        return "ex"
    return next((key for key, names in _SHORT_NAMES.items() if folded(text) in names), None)
