"""The columns of a self-potential table, in English, Russian, Ukrainian, Spanish and French."""

from dataclasses import replace

from fieldapp.formats.quantities import MILLIVOLTS
from fieldapp.formats.table import times
from fieldapp.formats.table.units import LENGTH, spellings
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
from fieldapp.methods.walk.formats import points

_METHOD = (
    "sp|self potential|spontaneous potential|natural potential|еп|пс|естественное поле|"
    "естественный потенциал|природне поле|potencial espontáneo|potencial natural|autopotencial|"
    "ps|polarisation spontanée|potentiel spontané"
)
_SYMBOLS = ("U", "V", "ΔU", "dU", "ΔV", "dV", "anomaly", "reading", "потенциал", "аномалия")
_SP = "|".join((_METHOD, *(f"{a} {b}|{b} {a}" for a in ("sp", "еп", "пс", "ps") for b in _SYMBOLS)))
_FRONT = "to|front|x to|x front|до|передний|hasta|avant"

PAIR_WORDS = spellings("base|pair|tip to tip|база|пара|нуль|кп|контроль пары|par|paire")
LEAPFROG_WORDS = ("leapfrog", "gradient", "градиент", "градієнт")

VOCABULARY = Vocabulary(
    (
        *(
            replace(quantity, names=f"{quantity.names}|{_FRONT}")
            if quantity.key == "picket"
            else quantity
            for quantity in points.QUANTITIES
        ),
        *times.QUANTITIES,
        Quantity("sp", _SP, MILLIVOLTS, ColumnRole.READING, repeats=True),
        Quantity(
            "raw",
            "raw|U|V|mV|мВ|voltage|potential|reading|потенциал|напряжение|отсчет|потенціал|"
            "напруга|potencial|voltaje|lectura|potentiel|tension",
            MILLIVOLTS,
            ColumnRole.READING,
            repeats=True,
        ),
        # Crews write this both against a fixed base and for a leg.
        Quantity(
            "difference",
            "ΔU|dU|ΔV|dV|delta U|delta V|difference|potential difference|разность потенциалов|"
            "різниця потенціалів|diferencia|différence|ddp",
            MILLIVOLTS,
            ColumnRole.READING,
            repeats=True,
        ),
        Quantity(
            "gradient",
            "gradient|sp gradient|leapfrog|leg|dsp|Δsp|delta sp|"
            "градиент|градієнт|приращение|gradiente",
            MILLIVOLTS,
            ColumnRole.READING,
            repeats=True,
        ),
        Quantity(
            "from",
            "from|rear|x from|x rear|base x|base at|base picket|от|задний|пикет базы|від|desde|"
            "arrière",
            LENGTH,
            ColumnRole.CONDITION,
            in_form=True,
        ),
        Quantity("base", "base|base name|base station|reference|ref|база|опорная точка"),
        Quantity(
            "base_potential",
            "base potential|потенциал базы",
            MILLIVOLTS,
            ColumnRole.CONDITION,
            names_with_unit="base|база",
            in_form=True,
        ),
        Quantity("deviation", "deviation|sd|std|stdev|ско|desviación|écart type", MILLIVOLTS),
        Quantity("kind", "type|kind|тип|вид|tipo"),
        # With these, an exported table gives back each reading as it was logged.
        *(Quantity(key, key) for key in ("tie", "swapped", "pair")),
    ),
    unnamed="unused",
    headerless=(),
    example="x_m,sp_mv",
    modifiers="tip to tip|electrode offset|electrode drift|pair potential|эдс|поляризация",
    modifiers_if_varied="reference electrode|fixed electrode|неподвижный электрод",
)
READINGS = ("sp", "raw", "gradient", "difference")
"""Of several in one table, the first counts."""
