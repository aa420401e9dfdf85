"""The columns of a gravity table, in English, Russian, Ukrainian, Spanish and French."""

from dataclasses import replace

from fieldapp.formats.table import times
from fieldapp.formats.table.units import DEGREES, dimension
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
from fieldapp.methods.walk.formats import points

_MGAL = dimension(
    ("mGal|мГал|mgl|мгл|milligal|milligals|miligales", 1),
    ("uGal|µGal|мкГал|microgal|microgals", 1e-3),
    ("gu|g.u.|um/s2|µm/s2|мкм/с2", 0.1),
    ("nm/s2|нм/с2", 1e-4),
    ("Gal|Гал", 1e3),
    ("m/s2|м/с2", 1e5),
)
_ARCSECONDS = dimension(("arcsec|sec|s|сек", 1), ("arcmin|min|мин", 60))
_SECONDS = dimension(("s|sec|с|сек", 1), ("min|мин", 60))
_METER_NAMES = "gravimeter|gravity meter|meter id|meter no|гравиметр|гравіметр|gravímetro"
_HEIGHT_NAMES = "height|h|altura|hauteur|превышение|отм"

VOCABULARY = Vocabulary(
    (
        *(
            replace(
                quantity,
                names=f"{quantity.names}|{_HEIGHT_NAMES}",
                role=ColumnRole.CONDITION,
                in_form=False,
            )
            if quantity.key == "elevation"
            else replace(quantity, names=f"{quantity.names}|{_METER_NAMES}")
            if quantity.key == "instrument"
            else quantity
            for quantity in points.QUANTITIES
        ),
        *times.QUANTITIES,
        Quantity(
            "gravity",
            "gravity|grav|g|gz|dg|Δg|delta g|g obs|gobs|observed gravity|relative gravity|mgal|"
            "gravity reading|gravedad|gravité|pesanteur|сила тяжести|сила тяжіння|g набл",
            _MGAL,
            ColumnRole.READING,
            names_with_unit="reading|value|relative|lectura|lecture|отсчёт|показание|відлік",
        ),
        Quantity("meter_gravity", "corrgrav|corr grav", _MGAL, ColumnRole.READING),
        Quantity(
            "bouguer",
            "bouguer|bouguer anomaly|bouguer gravity|gravity anomaly|residual gravity|cba|"
            "anomalía de bouguer|anomalie de bouguer|буге|аномалия буге|аномалія буге|Δg буге",
            _MGAL,
            ColumnRole.READING,
            names_with_unit="anomaly|residual|anomalía|anomalie|аномалия|аномалія",
        ),
        Quantity("deviation", "deviation|sd|std|stddev|std dev|sigma|error|ско|погрешность", _MGAL),
        Quantity("duration", "duration|dur|measurdur|durée|duración|длительность", _SECONDS),
        Quantity("tilt_x", "tilt x|tilt|наклон x|наклон|нахил x", _ARCSECONDS),
        Quantity("tilt_y", "tilt y|наклон y|нахил y", _ARCSECONDS),
        Quantity("meter_tide", "meter tide|tide|tidecorr|marea|marée|прилив|приплив", _MGAL),
        Quantity(
            "density",
            "density|densidad|densité|плотность|густина",
            dimension(("g/cm3|g/cc|г/см3|t/m3", 1), ("kg/m3|кг/м3", 1e-3)),
            in_form=True,
        ),
        # With these, an exported table gives back each reading as it was logged.
        *(Quantity(key, key) for key in ("tide_applied", "reduced", "undated", "heights")),
        Quantity("closure", "", _MGAL, names_with_unit="closure"),
        *(Quantity(key, key, DEGREES) for key in ("site_latitude", "site_longitude")),
    ),
    unnamed="unused",
    headerless=("x", "gravity"),
    example="point,time,gravity_mgal",
    # A tide that is listed may or may not be in the values, and a zone moves it by hours.
    modifiers="tide|tidal|etc|прилив|приливная|marea|marée|tz|time zone|timezone|utc offset|"
    "gmt diff|часовой пояс",
    modifiers_if_varied="instrument height|instr height|meter height|sensor height|tripod|hi|ih|"
    "meter|gravimeter|serial|высота прибора|высота штатива|altura del instrumento",
    harmless="corrected|free|temperature|temp|reading",
)
READING_KEYS = ("gravity", "meter_gravity", "bouguer")
"""The first of these that a table has is read."""
