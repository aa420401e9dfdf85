"""The columns of a magnetic table, in English, Russian, Ukrainian, Spanish and French."""

from fieldapp.formats.table import times
from fieldapp.formats.table.units import COUNT, DEGREES, dimension
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
from fieldapp.methods.walk.formats import points

_FIELD = dimension(
    ("nT|нТл|нТ|nanotesla|nanoteslas|gamma|gammas|γ|гамм|гамма", 1),
    ("uT|µT|мкТл", 1e3),
    ("pT|пТл", 1e-3),
)
_GRADIENT = dimension(("nT/m|нТл/м|ntm", 1))

VOCABULARY = Vocabulary(
    (
        *points.QUANTITIES,
        *times.QUANTITIES,
        # A base's record has no place, so it is the field that marks a table's header and rows.
        Quantity(
            "field",
            "field|nT|нТл|mag|rawmag|rdg|top rdg|reading 1|magfield|magnetic field|total field|"
            "total magnetic field|tmi|tmf|"
            "total intensity|total magnetic intensity|магнитное поле|полное поле|магнітне поле|"
            "повне поле|campo magnético|campo total|champ magnétique|champ total",
            _FIELD,
            ColumnRole.POSITION,
            names_with_unit="T|F|B|dT|ΔT|Ta|reading|value|raw|rover|total|anomaly|intensity|поле|"
            "модуль|отсчёт|значение|відлік|campo|lectura|champ|mesure",
        ),
        Quantity(
            "base",
            "base field|variation station|мвс",
            _FIELD,
            ColumnRole.CONDITION,
            names_with_unit="base|base station|база|вариация|вариации|варіація",
        ),
        Quantity("quality", "quality|sq|signal quality|качество|якість|calidad|qualité", COUNT),
        Quantity("error", "qmc", _FIELD, names_with_unit="error|sd|погрешность|ско|похибка|erreur"),
        Quantity("gradient", "gradient|nT/m|градиент|градієнт|gradiente", _GRADIENT),
        Quantity(
            "inclination",
            "inclination|incl|inc|наклонение|нахилення|inclinación|inclinaison",
            DEGREES,
            ColumnRole.CONDITION,
            names_with_unit="I",
            in_form=True,
        ),
        Quantity(
            "azimuth",
            "azimuth|magnetic azimuth|profile azimuth|азимут|азимут профиля|azimut|acimut",
            DEGREES,
            ColumnRole.CONDITION,
            in_form=True,
        ),
        # With these, an exported table gives back each reading as it was logged.
        Quantity("role", "role", in_form=True),
        Quantity("status", "status", COUNT),
        Quantity("meter_time", "meter time"),
    ),
    unnamed="unused",
    headerless=("x", "field"),
    example="x_m,time,field_nt",
    # The field may have been written less a datum.
    modifiers="datum|base level|уровень отсчёта",
    modifiers_if_varied="sensor|component|tz|time zone|timezone|utc offset|датчик|датчика|"
    "компонента|часовой пояс|capteur",
    harmless="temperature|temp|температура|signal",
)
