"""The arrays and columns of a VES table, in English, Russian, Ukrainian, Spanish and French."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats import stations
from fieldapp.formats.quantities import RESISTANCE_NAMES, RESISTANCE_OR_RESISTIVITY_NAMES, RHOA
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.units import (
    COUNT,
    CURRENT,
    LENGTH,
    PERCENT,
    RESISTANCE,
    RESISTIVITY,
    VOLTAGE,
    dimension,
    folded,
    spellings,
    words_of,
)
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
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
    """The array that a text names. An unknown one is an error."""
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


_GEOMETRY = (
    Quantity(
        "ab2",
        "AB/2|1/2 AB|half AB|0.5 AB|L/2|C1C2/2|half current electrode spacing|half spacing|"
        "полуразнос|полуразнос AB|піврознос|напіврознос|semiapertura|demi AB",
        LENGTH,
        ColumnRole.POSITION,
    ),
    Quantity("ab", "AB|C1C2", LENGTH, ColumnRole.POSITION),
    Quantity("ao", "AO|OA", LENGTH, ColumnRole.POSITION),
    Quantity("am", "AM|C1P1|P1C1|rAM|dAM", LENGTH, ColumnRole.POSITION),
    Quantity("an", "AN|C1P2|P2C1|rAN|dAN", LENGTH, ColumnRole.CONDITION),
    Quantity("bm", "BM|MB|C2P1|P1C2|rBM|dBM", LENGTH, ColumnRole.CONDITION),
    Quantity("bn", "BN|C2P2|P2C2|rBN|dBN", LENGTH, ColumnRole.CONDITION),
    # Wenner's spacing, or where electrode A stands if M has a column too.
    Quantity("a", "a|Wenner a|a Wenner|xA|Ax", LENGTH, ColumnRole.POSITION),
    Quantity("b", "B|xB|Bx", LENGTH, ColumnRole.CONDITION),
    Quantity("m", "M|xM|Mx", LENGTH, ColumnRole.CONDITION),
    Quantity("n", "N|xN|Nx|n factor|n level|level|nivel", LENGTH, ColumnRole.CONDITION),
    Quantity("electrodes", "electrodes m"),
    Quantity(
        "mn2",
        "MN/2|1/2 MN|half MN|0.5 MN|P1P2/2|half potential electrode spacing|demi MN",
        LENGTH,
        ColumnRole.CONDITION,
        in_form=True,
    ),
    Quantity("mn", "MN|P1P2", LENGTH, ColumnRole.CONDITION, in_form=True),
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
        ColumnRole.CONDITION,
    ),
    Quantity(
        "voltage",
        "U|V|ΔU|ΔV|dU|dV|delta U|delta V|Umn|Vmn|ΔUmn|ΔVmn|Vp|voltage|potential|"
        "potential difference|voltaje|potencial|tensión|ddp|напряжение|разность потенциалов|"
        "напруга|різниця потенціалів",
        VOLTAGE,
        ColumnRole.READING,
    ),
    Quantity(
        "current",
        "I|Iab|In|current|corriente|intensidad|courant|intensité|ток|сила тока|струм|сила струму",
        CURRENT,
        ColumnRole.CONDITION,
        in_form=True,
    ),
    Quantity(
        "resistance",
        f"{RESISTANCE_NAMES}|U/I|V/I|ΔU/I|ΔV/I|dU/I|dV/I",
        RESISTANCE,
        ColumnRole.READING,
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
        replace(quantity, role=ColumnRole.POSITION, in_form=False)
        if quantity.key in {"x", "distance", "latitude"}
        else replace(quantity, role=ColumnRole.POSITION)
        if quantity.key == "station"
        else replace(quantity, role=ColumnRole.CONDITION, in_form=True)
        if quantity.role is ColumnRole.POSITION
        else quantity
        for quantity in VOCABULARY.quantities.values()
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
            replace(VOCABULARY.quantities[key], role=ColumnRole.CONDITION, in_form=False)
            for key in ("x", "y", "distance")
        ),
        Quantity("unused", ""),
    ),
    unnamed="unused",
    headerless=("AB/2", "unused"),
    example="ab2_m,mn2_m",
)
