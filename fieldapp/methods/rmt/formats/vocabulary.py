"""The columns of an RMT table or plan, in English, Russian, Ukrainian, Spanish and French."""

import math
from collections.abc import Iterator
from dataclasses import replace

from fieldapp.formats import stations
from fieldapp.formats.quantities import CABLE_GEOMETRY, COMPONENT, FREQUENCY, HERTZ, RHOA
from fieldapp.formats.table.units import (
    AMPERES,
    COUNT,
    DEGREES,
    PERCENT,
    RESISTANCE,
    Dimension,
    dimension,
    folded,
    spellings,
)
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary

COMPONENT_NAMES = {"xy": "xy|Zxy|Ex/Hy", "yx": "yx|Zyx|Ey/Hx"}
_COMPONENT_WORDS = spellings("|".join((*COMPONENT_NAMES.values(), "TE|TM|Zxx|Zyy")))

_TIME = dimension(
    ("s|sec|second|seconds|с|сек|seg|segundos|secondes", 1), ("ms|мс", 1e-3), ("us|µs|мкс", 1e-6)
)
_PHASE = dimension(
    ("deg|°|º|degree|degrees|град|градусы|градуси|grados|degré|degrés", 1),
    ("rad|radian|radians|radianes|рад|радиан|радианы", math.degrees(1)),
    ("mrad|mrads|mr|milliradian|milliradians|millirad|мрад|миллирадиан", math.degrees(1e-3)),
)
_PHASE_NAMES = "phase|phs|phz|pha|ph|phi|φ|фаза|фи|ф|fase|déphasage"


def _joined(first: str, second: str) -> str:
    """Every name of the one with every name of the other, in both orders."""
    pairs = [(name, other) for name in first.split("|") for other in second.split("|") if name]
    return "|".join(f"{name} {other}|{other} {name}" for name, other in pairs)


_ERROR_NAMES = "error|err|std|погрешность|ошибка|похибка|erreur"
_OF_A_COMPONENT = (
    replace(RHOA, names=f"{RHOA.names}|res|ρω|ρт|сопротивление|опір"),
    Quantity(
        "phase",
        f"{_PHASE_NAMES}|impedance phase|phase Z|φZ|arg Z|фаза импеданса|фаза імпедансу|"
        "fase de la impedancia|phase de l'impédance",
        _PHASE,
        ColumnRole.READING,
    ),
    Quantity(
        "coherence",
        "coherence|coherency|coh|когерентность|когерентність|coherencia|cohérence",
        Dimension(COUNT.usual, dimension(("%|pct", 0.01)).by_spelling),
    ),
    Quantity("error", "", PERCENT, names_with_unit=f"{_ERROR_NAMES}|{_joined('Z', _ERROR_NAMES)}"),
    Quantity("rhoa_error", "", PERCENT, names_with_unit=_joined("rhoa|rho|ρ|ρk", _ERROR_NAMES)),
    Quantity("phase_error", _joined(_PHASE_NAMES, _ERROR_NAMES), _PHASE),
)


def _side_by_side() -> Iterator[Quantity]:
    for component, names in COMPONENT_NAMES.items():
        for quantity in _OF_A_COMPONENT:
            titles = f"{quantity.names}|R" if quantity.key == "rhoa" else quantity.names
            yield replace(
                quantity,
                key=f"{quantity.key}_{component}",
                names=_joined(titles, names),
                names_with_unit=_joined(quantity.names_with_unit, names),
            )


_TIPPER = "tipper|типпер|тіпер|тіппер|Hz/Hy"

VOCABULARY = Vocabulary(
    (
        *stations.QUANTITIES,
        FREQUENCY,
        Quantity(
            "period", "period|период|період|período|période", _TIME, ColumnRole.POSITION, "T|per"
        ),
        COMPONENT,
        *_OF_A_COMPONENT,
        *_side_by_side(),
        Quantity(
            "tipper_abs",
            f"{_TIPPER}|{_joined(_TIPPER, 'abs|amplitude|magnitude|mag|módulo|module|модуль')}|"
            "tipmag|модуль типпера|модуль тіпера",
            COUNT,
            ColumnRole.CONDITION,
        ),
        Quantity(
            "tipper_phase",
            f"{_joined(_TIPPER, _PHASE_NAMES)}|tipphs|фаза типпера|фаза тіпера",
            _PHASE,
            ColumnRole.CONDITION,
        ),
        *CABLE_GEOMETRY,
        Quantity(
            "permittivity",
            "permittivity|relative permittivity|eps|epsilon|ε|диэлектрическая проницаемость|"
            "діелектрична проникність|permitividad|permittivité",
            COUNT,
            ColumnRole.CONDITION,
            in_form=True,
        ),
        Quantity("azimuth", "azimuth|азимут|acimut|azimut", DEGREES, in_form=True),
        Quantity("bearing", "bearing|пеленг", DEGREES),
        # With these, an exported table gives back each reading as it was logged.
        *(
            Quantity(f"diagonal_{part}", f"diagonal {part}", RESISTANCE)
            for part in ("re", "im", "error")
        ),
        *(Quantity(f"{field}_azimuth", f"{field} ellipse azimuth", DEGREES) for field in "eh"),
        *(Quantity(f"{field}_ratio", f"{field} ellipse ratio", COUNT) for field in "eh"),
        Quantity("tipper_error", "tipper error", COUNT),
    ),
    unnamed="rhoa",
    headerless=("frequency", "rhoa", "phase"),
    example="frequency_hz,rhoa_ohmm,phase_deg",
    # Without its distance, a controlled source would be taken for a plane wave.
    modifiers="tx rx|rx tx|separation|source distance|distance to source|distance from source|"
    "transmitter distance|tx distance|static shift|rotation|zrot|разнос|расстояние до источника|"
    "поворот",
    modifiers_if_varied="skp|skip|source|transmitter|tx|источник|джерело",
    harmless="current|amp|amps|ток|струм",
    is_kind_of_reading=lambda cell: folded(cell) in _COMPONENT_WORDS,
)

PLAN_VOCABULARY = Vocabulary(
    (
        Quantity("band", "band|диапазон|діапазон|banda|bande", COUNT, ColumnRole.POSITION),
        Quantity(
            "base",
            "base|base frequency|основная частота|основна частота|frecuencia base|"
            "fréquence de base",
            HERTZ,
            ColumnRole.CONDITION,
        ),
        Quantity("current", "current|I|ток|струм|corriente|courant", AMPERES, ColumnRole.CONDITION),
        Quantity(
            "seconds",
            "seconds|duration|длительность|тривалість|duración|durée",
            _TIME,
            ColumnRole.CONDITION,
        ),
        *CABLE_GEOMETRY,
        Quantity("unused", ""),
    ),
    unnamed="unused",
    headerless=(),
    example="band,base_hz",
)
