"""What stands in for a method's assessment when that has failed."""

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.text import printable
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.interface import Assessment, Judged, Method


class Unjudged(Assessment):
    """A fault in the checks must neither hide the saved readings nor stop the next one."""

    def __init__(self, station: Station, method: Method, error: Exception) -> None:
        said = printable(str(error)) if isinstance(error, Refusal) else type(error).__name__
        cause = _("It is saved, but the checks failed ({error}).", error=said)
        remedy = _("Judge it by eye, or strike out the reading that caused this.")
        self.station, self._method = station, method
        self.flags = (Flag("unjudged", Verdict.CHECK, cause, remedy),)
        self.judged = tuple(Judged(reading, self.flags) for reading in station.readings)

    def reading_keys(self, index: int) -> Json:
        reading = self.station.readings[index]
        return {**reading.position, **reading.values}

    def repeatable(self, index: int) -> None:
        return None

    def station_keys(self) -> Json:
        return {}

    def headline(self, index: int) -> str:
        position = self.station.readings[index].position
        try:
            return self._method.describe(position)
        except Exception:  # The position itself is the damage.
            return str(position)

    def summary(self) -> str:
        return ""

    def table(self) -> Table:
        return Table(("",), tuple((self.headline(index),) for index in range(len(self.judged))))

    def model_table(self) -> Table | None:
        return None

    def plot(self) -> Plot | None:
        return None
