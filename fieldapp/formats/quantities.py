"""The quantities that the tables of several methods have, under the titles that people give."""

from fieldapp.formats.table.units import (
    DEGREES,
    LENGTH,
    RESISTANCE,
    RESISTIVITY,
    Dimension,
    dimension,
)
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity

# These words stand for a resistance or a resistivity, and only the unit tells which.
RESISTANCE_OR_RESISTIVITY_NAMES = "res|сопротивление|опір"
RESISTANCE_NAMES = "r|resistance|resistencia|résistance"
# People often drop the metre from a resistivity's unit.
_RESISTIVITY = Dimension(
    RESISTIVITY.usual,
    {**RESISTIVITY.by_spelling}
    | {name: RESISTIVITY.usual for name, unit in RESISTANCE.by_spelling.items() if unit.scale == 1},
)
RHOA = Quantity(
    "rhoa",
    "rhoa|rho|rho app|rhok|ρ|ρa|ρk|ρп|ρ app|pa|pk|ro|roa|rok|Ra|Rk|ро|рок|ро к|resistivity|"
    "apparent resistivity|app res|app resistivity|apparent res|app rho|res app|resistividad|"
    "resistividad aparente|res aparente|résistivité|résistivité apparente|"
    "кажущееся сопротивление|каж сопротивление|каж сопр|кажущееся удельное сопротивление|"
    "удельное сопротивление|УЭС|кажущееся УЭС|позірний опір|уявний опір|питомий опір|"
    "позірний питомий опір|app r|app ro|app resistance|app resistencia|app résistance|"
    "app resist|app УЭС",
    _RESISTIVITY,
    ColumnRole.READING,
    names_with_unit=f"{RESISTANCE_NAMES}|{RESISTANCE_OR_RESISTIVITY_NAMES}",
)

HERTZ = dimension(("Hz|Гц|hertz|герц", 1), ("kHz|кГц", 1e3), ("MHz|МГц", 1e6))
_FREQUENCY_NAMES = "frequency|frequencies|freq|f|частота|frecuencia|frec|fréquence"
FREQUENCY = Quantity("frequency", _FREQUENCY_NAMES, HERTZ, ColumnRole.POSITION)
COMPONENT = Quantity(
    "component",
    "component|comp|mode|polarisation|polarization|компонента|компонент|поляризация|"
    "поляризація|componente|composante",
    in_form=True,
)
CABLE_GEOMETRY = tuple(
    Quantity(key, names, units, ColumnRole.CONDITION, in_form=True)
    for key, units, names in (
        (
            "source_length",
            LENGTH,
            "source length|cable length|длина кабеля|длина источника|довжина кабелю|"
            "довжина джерела|longitud del cable|longueur du câble",
        ),
        ("along", LENGTH, "along|вдоль|вдоль кабеля|вздовж|a lo largo|le long"),
        ("offset", LENGTH, "offset|across|поперёк|удаление|віддалення|desplazamiento|déport"),
        (
            "source_azimuth",
            DEGREES,
            "source azimuth|cable azimuth|азимут кабеля|азимут кабелю|acimut del cable|"
            "azimut du câble",
        ),
    )
)
"""Where a station stands beside a grounded cable."""

MILLIVOLTS = dimension(("mV|мВ", 1), ("uV|µV|мкВ", 1e-3), ("V|В", 1e3))
