"""The columns of a sounding's table, in English, Russian, Ukrainian, Spanish and French."""

from dataclasses import replace

from fieldapp.formats import stations
from fieldapp.formats.quantities import RESISTANCE_NAMES, RESISTANCE_OR_RESISTIVITY_NAMES, RHOA
from fieldapp.formats.table.units import (
    COUNT,
    CURRENT,
    LENGTH,
    PERCENT,
    RESISTANCE,
    RESISTIVITY,
    VOLTAGE,
    dimension,
)
from fieldapp.formats.table.vocabulary import Quantity, Role, Vocabulary
from fieldapp.methods.ves.formats.arrays import is_other_array

_GEOMETRY = (
    Quantity(
        "ab2",
        "AB/2|1/2 AB|half AB|0.5 AB|L/2|C1C2/2|half current electrode spacing|half spacing|"
        "полуразнос|полуразнос AB|піврознос|напіврознос|semiapertura|demi AB",
        LENGTH,
        Role.POSITION,
    ),
    Quantity("ab", "AB|C1C2", LENGTH, Role.POSITION),
    Quantity("ao", "AO|OA", LENGTH, Role.POSITION),
    Quantity("am", "AM|C1P1|P1C1|rAM|dAM", LENGTH, Role.POSITION),
    Quantity("an", "AN|C1P2|P2C1|rAN|dAN", LENGTH, Role.CONDITION),
    Quantity("bm", "BM|MB|C2P1|P1C2|rBM|dBM", LENGTH, Role.CONDITION),
    Quantity("bn", "BN|C2P2|P2C2|rBN|dBN", LENGTH, Role.CONDITION),
    # Wenner's spacing, or where electrode A stands if M has a column too.
    Quantity("a", "a|Wenner a|a Wenner|xA|Ax", LENGTH, Role.POSITION),
    Quantity("b", "B|xB|Bx", LENGTH, Role.CONDITION),
    Quantity("m", "M|xM|Mx", LENGTH, Role.CONDITION),
    Quantity("n", "N|xN|Nx|n factor|n level|level|nivel", LENGTH, Role.CONDITION),
    Quantity("electrodes", "electrodes m"),
    Quantity(
        "mn2",
        "MN/2|1/2 MN|half MN|0.5 MN|P1P2/2|half potential electrode spacing|demi MN",
        LENGTH,
        Role.CONDITION,
        in_form=True,
    ),
    Quantity("mn", "MN|P1P2", LENGTH, Role.CONDITION, in_form=True),
    Quantity("segment", "segment", COUNT),
    Quantity(
        "array",
        "array|array type|array name|configuration|config|arreglo|configuración|dispositivo|"
        "dispositif|установка|тип установки",
        in_form=True,
    ),
)

_MEASURED = (
    Quantity(
        "factor",
        "K|factor|geometric factor|geometrical factor|geom factor|constant|constante|"
        "factor geométrico|facteur géométrique|coefficient|коэффициент|коэффициент установки|"
        "коэф|коэф установки|геометрический коэффициент|"
        "facteur|geo factor|коефіцієнт|коефіцієнт установки",
        LENGTH,
        Role.CONDITION,
    ),
    Quantity(
        "voltage",
        "U|V|ΔU|ΔV|dU|dV|delta U|delta V|Umn|Vmn|ΔUmn|ΔVmn|Vp|voltage|potential|"
        "potential difference|voltaje|potencial|tensión|ddp|напряжение|разность потенциалов|"
        "напруга|різниця потенціалів",
        VOLTAGE,
        Role.READING,
    ),
    Quantity(
        "current",
        "I|Iab|In|current|corriente|intensidad|courant|intensité|ток|сила тока|струм|сила струму",
        CURRENT,
        Role.CONDITION,
        in_form=True,
    ),
    Quantity(
        "resistance",
        f"{RESISTANCE_NAMES}|U/I|V/I|ΔU/I|ΔV/I|dU/I|dV/I",
        RESISTANCE,
        Role.READING,
        names_with_unit=RESISTANCE_OR_RESISTIVITY_NAMES,
        repeats=True,
    ),
    RHOA,
    Quantity("deviation", "deviation|dev", PERCENT, names_with_unit="std|sd|stdev|r std|q|ско"),
    Quantity("stacks", "stacks|nb stack|накопления", COUNT),
    Quantity("sp", "SP|PS|self potential|ЕП|ПС", VOLTAGE),
    Quantity(
        "chargeability",
        "chargeability|cargabilidad|chargeabilité",
        dimension(("mV/V|мВ/В", 1), ("%|pct", 10)),
        names_with_unit="M|IP|η|ηk|eta|поляризуемость",
    ),
    Quantity("phase", "", dimension(("mrad|мрад", 1)), names_with_unit="phase|фаза"),
)

# With these, an exported table gives back each reading as it was logged.
_EXPORTED = (
    Quantity("written_rhoa", "written rhoa", RESISTIVITY),
    Quantity("written_factor", "written factor", LENGTH),
    Quantity("rounding", "", PERCENT, names_with_unit="rounding"),
    Quantity("written_rounding", "", PERCENT, names_with_unit="written rounding"),
    Quantity("weak", "", VOLTAGE, names_with_unit="weak"),
    *(
        Quantity(key, key)
        for key in ("resistances_ohm", "decay_s", "windows_s", "clipped", "current_assumed")
    ),
)

# A column with one of these words in its title may hold some other length of the array.
_MODIFIERS = (
    "AB|MN|OO|electrode|electrodes|dipole|dipolo|dipôle|диполь|диполя|разнос|рознос|spacing|"
    "separation|separación|espaciamiento|abertura|écartement|"
    "C1|C2|P1|P2|yA|yB|yM|yN|Ay|By|My|Ny|offset|infinity|бесконечность"
)
# With one of these it tells of the contacts or the transmitter, or counts the rows.
_HARMLESS = (
    "contact|resistance|res|R|Rs|U|V|I|SP|ohm|kohm|Ω|kΩ|Ом|кОм|mV|мВ|mA|voltage|сопротивление|"
    "напряжение|resistencia|no|number|nr|номер"
)
_SECOND_MEANINGS = {"pk": "picket"}

VOCABULARY = Vocabulary(
    (*stations.QUANTITIES, *_GEOMETRY, *_MEASURED, *_EXPORTED),
    unnamed="rhoa",
    headerless=("AB/2", "rhoa"),
    example="ab2_m,mn2_m,rhoa_ohmm",
    modifiers=_MODIFIERS,
    harmless=_HARMLESS,
    is_kind_of_reading=is_other_array,
    second_meanings=_SECOND_MEANINGS,
)

# A profile at one spacing may give that above the table, and then its distances place the rows.
PROFILE_VOCABULARY = Vocabulary(
    [
        replace(one, role=Role.POSITION, in_form=False)
        if one.key in {"x", "distance", "latitude"}
        else replace(one, role=Role.POSITION)
        if one.key == "station"
        else replace(one, role=Role.CONDITION, in_form=True)
        if one.role is Role.POSITION
        else one
        for one in VOCABULARY.quantities.values()
    ],
    unnamed="rhoa",
    headerless=(),
    example="x_m,rhoa_ohmm",
    modifiers=_MODIFIERS,
    harmless=_HARMLESS,
    is_kind_of_reading=is_other_array,
    second_meanings=_SECOND_MEANINGS,
)

# A plan may say what to expect at each position, and none of that may refuse it.
PLAN_VOCABULARY = Vocabulary(
    (
        *_GEOMETRY,
        *(
            replace(VOCABULARY.quantities[key], role=Role.CONDITION, in_form=False)
            for key in ("x", "y", "distance")
        ),
        Quantity("unused", ""),
    ),
    unnamed="unused",
    headerless=("AB/2", "unused"),
    example="ab2_m,mn2_m",
)
