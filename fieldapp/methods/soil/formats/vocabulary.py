"""The columns of a soil table, in English, Russian, Ukrainian, Spanish and French."""

from collections.abc import Iterator
from itertools import product

from fieldapp.formats import stations
from fieldapp.formats.table import times as moments
from fieldapp.formats.table.units import COUNT, dimension
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
from fieldapp.methods.soil.setup import CGS_SI


def _powers(symbol: str, names: str, scale: float, usual: int) -> Iterator[tuple[str, float]]:
    """A unit with each factor. Signs don't count: k x 10^5 is k in units of 10^-5."""
    for power in dict.fromkeys((usual, *range(2, 10))):
        factors = [
            f"{times} {ten} {power}" for times in ("", "x", "n") for ten in ("10", "1e", "e", "1e0")
        ]
        spelt = (f"{a} {b}|{b} {a}" for a, b in product(factors, names.split("|")))
        yield f"1e-{power} {symbol}|{'|'.join(spelt)}", scale * 10.0**-power
    yield f"{symbol}|{names}", scale


def _joined(*parts: str) -> str:
    return "|".join(map(" ".join, product(*(part.split("|") for part in parts))))


_VOLUME = dimension(
    *_powers("SI", "SI|SI units|СИ|ед СИ|од СІ|", 1, 5),
    *_powers("CGS", "CGS|cgs units|СГС|СГСМ|ед СГС|ед СГСМ", CGS_SI, 6),
)
_PER_MASS = dimension(
    *_powers("m3/kg", "m3/kg|m3 kg-1|м3/кг", 1, 8),
    *_powers("cm3/g", "cm3/g|cm3 g-1|см3/г", CGS_SI * 1e-3, 6),
)
_DEPTH = dimension(("cm", 0.01), ("m|metres|meters", 1), ("mm", 1e-3), ("in|inches", 0.0254))
_MASS = dimension(("g|г|гр|grams", 1e-3), ("kg|кг", 1), ("mg|мг", 1e-6))
_DENSITY = dimension(("g/cm3|г/см3|g cm-3|g/cc|t/m3", 1e3), ("kg/m3|кг/м3|kg m-3", 1))
_MAGNETISATION = dimension(("mA/m|10-3 A/m|1e-3 A/m|x10-3 A/m", 1e-3), ("A/m", 1))

_WORD = (
    "susceptibility|magnetic susceptibility|mag sus|magsus|MS|восприимчивость|"
    "магнитная восприимчивость|МВ|сприйнятливість|магнітна сприйнятливість|susceptibilidad|"
    "susceptibilidad magnética|susceptibilité|susceptibilité magnétique"
)
_KAPPA = f"κ|æ|kappa|каппа|{_WORD}|{_joined('volume|объёмная', _WORD)}"
_CHI = f"χ|chi|{_joined('mass|mass specific|specific|удельная|питома', _WORD)}"
_LOW, _HIGH = "lf|low|low frequency|НЧ", "hf|high|high frequency|ВЧ"
_AIR = "air|воздух|повітря|aire"


def _measured(key: str, names: str, with_unit: str = "", per_mass: bool = False) -> Quantity:
    """A row needs no depth, so it is the susceptibility that makes it one of the table's."""
    units = _PER_MASS if per_mass else _VOLUME
    return Quantity(key, names, units, ColumnRole.POSITION, names_with_unit=with_unit, repeats=True)


_DEPTHS = "depth|глубина|глубина отбора|глибина|profundidad|profondeur"
_PLACE = (
    Quantity("horizon", "horizon|soil horizon|layer|горизонт|слой|шар|horizonte"),
    Quantity(
        "top", "top|from|depth from|depth top|от|глубина от|верх", _DEPTH, ColumnRole.CONDITION
    ),
    Quantity(
        "bottom", "bottom|to|depth to|depth bottom|до|глубина до|низ", _DEPTH, ColumnRole.CONDITION
    ),
    Quantity(
        "sample",
        "sample|sample id|sample no|образец|номер образца|проба|зразок|muestra|échantillon",
    ),
    Quantity("target", "target|type|kind|тип|объект"),
    Quantity("frequency", "frequency|freq|частота|frecuencia|fréquence"),
    Quantity(
        "mass",
        "mass|weight|sample mass|масса|вес|навеска|маса|masa|masse",
        _MASS,
        ColumnRole.CONDITION,
        "m",
    ),
    Quantity(
        "remanence",
        "remanence|remanent magnetisation|remanent magnetization|NRM|Jr|Jn|Ir|"
        "остаточная намагниченность|залишкова намагніченість|remanencia|rémanence",
        _MAGNETISATION,
        ColumnRole.CONDITION,
    ),
    Quantity("unused", ""),
)

VOCABULARY = Vocabulary(
    (
        *(quantity for quantity in stations.QUANTITIES if quantity.key != "point"),
        *_PLACE,
        Quantity("depth", _DEPTHS, _DEPTH, ColumnRole.CONDITION),
        Quantity("site", "site|locality|участок|ділянка|sitio", in_form=True),
        Quantity("plot", "plot|площадка|делянка|майданчик|parcela|parcelle", in_form=True),
        Quantity(
            "point",
            "point|point no|pit|core|точка|номер точки|разрез|шурф|розріз|punto|calicata|fosse",
            in_form=True,
        ),
        Quantity(
            "landscape",
            "landscape|landscape position|landform|slope position|relief|position|ландшафт|рельеф|"
            "элемент рельефа|положение|положение в рельефе|положение в ландшафте|рельєф|paisaje",
            in_form=True,
        ),
        _measured(
            "low",
            f"{_KAPPA}|{_joined(f'{_KAPPA}|k|', _LOW)}",
            f"k|χ|chi|{_joined('χ|x|chi', _LOW)}",
        ),
        _measured("high", _joined(f"{_KAPPA}|k|", _HIGH), _joined("χ|x|chi", _HIGH)),
        _measured(
            "mass_low",
            f"{_CHI}|{_joined(f'{_CHI}|x', _LOW)}",
            f"x|{_WORD}|{_joined(f'{_WORD}|', _LOW)}",
            per_mass=True,
        ),
        _measured(
            "mass_high", _joined(f"{_CHI}|x", _HIGH), _joined(f"{_WORD}|", _HIGH), per_mass=True
        ),
        _measured("reading", "reading|k|показание|показания|отсчёт|lectura|lecture"),
        *(
            Quantity(key, names, _VOLUME, ColumnRole.CONDITION)
            for key, names in {
                "air_before": _joined(_AIR, "before|1|до|перед|antes|avant|"),
                "air_after": _joined(_AIR, "after|2|после|після|después|après"),
                "high_reading": "high reading",
                "spread": "spread",
            }.items()
        ),
        Quantity("step_si", "step si", COUNT),
        Quantity(
            "density",
            "density|bulk density|плотность|щільність|densidad|densité",
            _DENSITY,
            ColumnRole.CONDITION,
            "ρ|rho",
        ),
        Quantity(
            "volume",
            "volume|объём|volumen",
            dimension(("cm3|cc|ml|мл", 1)),
            ColumnRole.CONDITION,
            in_form=True,
        ),
        Quantity(
            "field", "field|поле", dimension(("nT|нТл", 1), ("uT|µT|мкТл", 1e3)), in_form=True
        ),
        *moments.QUANTITIES,
        *(Quantity(key, key, COUNT) for key in ("air_share", "clock_s")),
        *(Quantity(key, key) for key in ("overflow", "corrected", "per_mass")),
    ),
    unnamed="unused",
    headerless=(),
    example="point,horizon,depth_cm,kappa_1e-5_si",
    # A loop on the surface reads about half of what a sample's sensor does.
    modifiers_if_varied="sensor|probe|датчик|зонд",
    harmless="temperature|temp|температура",
)

PLAN_VOCABULARY = Vocabulary(
    (*_PLACE, Quantity("depth", _DEPTHS, _DEPTH, ColumnRole.POSITION)),
    "unused",
    ("depth",),
    "horizon,depth_cm",
)
