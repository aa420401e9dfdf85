"""The columns of a loop sounding, in English, Russian, Ukrainian, Spanish and French."""

from dataclasses import replace

from fieldapp.formats import stations
from fieldapp.formats.quantities import FREQUENCY
from fieldapp.formats.table.units import COUNT, INDUCTANCE, LENGTH, PERCENT, RESISTANCE, folded
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary

_RESISTANCE = "R|Rs|resistance|сопротивление|опір|resistencia|résistance"
_INDUCTANCE = "L|Ls|inductance|индуктивность|індуктивність|inductancia"
_CHANGE = (
    "Δ|d|delta|дельта|added|change|increment|приращение|вносимое|вносимая|приріст|внесений|"
    "внесена|incremento|variación|variation|incrément"
)
_OWN = "0|baseline|base|own|reference|ref|собственное|собственная|опорное|опорная|власний|власна"
_LOOP = "loop|петли|контура|рамки|петлі|контуру|de la espira|del lazo|de la boucle"


def _with_any(names: str, words: str) -> str:
    pairs = ((name, word) for name in names.split("|") for word in words.split("|"))
    return "|".join(f"{name} {word}|{word} {name}" for name, word in pairs)


def _of_the_loop(key: str, names: str) -> Quantity:
    units = COUNT if key == "turns" else LENGTH
    return Quantity(
        key, f"{names}|{_with_any(names, _LOOP)}", units, ColumnRole.CONDITION, in_form=True
    )


def _without_height(quantity: Quantity) -> Quantity:
    """Beside a loop's size, these words mean its height over the ground."""
    names = [name for name in quantity.names.split("|") if name not in {"высота", "висота"}]
    return replace(quantity, names="|".join(names))


VOCABULARY = Vocabulary(
    (
        *map(_without_height, stations.QUANTITIES),
        FREQUENCY,
        Quantity(
            "delta_r",
            _with_any(f"{_RESISTANCE}|сопротивления|опору", _CHANGE),
            RESISTANCE,
            ColumnRole.READING,
        ),
        Quantity(
            "delta_l",
            _with_any(f"{_INDUCTANCE}|индуктивности|індуктивності", _CHANGE),
            INDUCTANCE,
            ColumnRole.READING,
        ),
        Quantity("resistance", _RESISTANCE, RESISTANCE, ColumnRole.READING),
        Quantity("inductance", _INDUCTANCE, INDUCTANCE, ColumnRole.READING),
        Quantity("own_resistance", _with_any(_RESISTANCE, _OWN), RESISTANCE, ColumnRole.READING),
        Quantity("own_inductance", _with_any(_INDUCTANCE, _OWN), INDUCTANCE, ColumnRole.READING),
        _of_the_loop("radius", "radius|радиус|радіус|radio|rayon"),
        _of_the_loop("diameter", "diameter|диаметр|діаметр|diámetro|diamètre"),
        _of_the_loop("side", "side|сторона|lado|côté"),
        replace(_of_the_loop("height", "height|высота|висота|altura|hauteur"), names_with_unit="h"),
        _of_the_loop(
            "turns",
            "turns|number of turns|n turns|витки|витков|число витков|количество витков|витків|"
            "кількість витків|vueltas|espiras|número de vueltas|spires|tours|nombre de spires",
        ),
        Quantity("n", "n", COUNT),
        Quantity("status", "status|статус|estado|état", COUNT),
        Quantity("baseline", "baseline|опорная|опорна|referencia|référence", in_form=True),
        Quantity("ground", "ground"),
        Quantity("meter_accuracy", "", PERCENT, names_with_unit="accuracy"),
        Quantity("unused", ""),
    ),
    unnamed="unused",
    headerless=(),
    example="radius_m,frequency_hz,delta_r_ohm,delta_l_h",
    # An LCR meter's parallel circuit gives other numbers than its series one.
    is_kind_of_reading=lambda cell: folded(cell) in {"parallel", "lprp", "lpq", "lpd"},
)

PLAN_VOCABULARY = Vocabulary(
    (FREQUENCY, Quantity("unused", "")), "unused", ("frequency",), "frequency_hz"
)
