"""Judges a survey's station in its company, and never fails to."""

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.text import printable
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import Assessment, JudgedReading
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import Method
from fieldapp.methods.related import RelatedStations


class FailedAssessment(Assessment):
    """A fault in the checks must neither hide the saved readings nor stop the next one."""

    def __init__(self, station: Station, method: Method, error: Exception) -> None:
        said = printable(str(error)) if isinstance(error, UserError) else type(error).__name__
        cause = _("It is saved, but the checks failed ({error}).", error=said)
        remedy = _("Judge it by eye, or strike out the reading that caused this.")
        self.station, self._method = station, method
        self.flags = (Flag("unjudged", Verdict.CHECK, cause, remedy),)
        self.judged = tuple(JudgedReading(reading, self.flags) for reading in station.readings)

    def reading_keys(self, index: int) -> Json:
        reading = self.station.readings[index]
        return {**reading.position, **reading.values}

    def control_value(self, index: int) -> None:
        return None

    def station_keys(self) -> Json:
        return {}

    def headline(self, index: int) -> str:
        position = self.station.readings[index].position
        try:
            return self._method.fieldwork.describe(position)
        except Exception:  # The position itself is the damage.
            return str(position)

    def table(self) -> Table:
        return Table(("",), tuple((self.headline(index),) for index in range(len(self.judged))))

    def plot(self) -> Plot | None:
        return None


def assess_safely(
    method: Method, station: Station, related: RelatedStations, is_hurried: bool = False
) -> Assessment:
    """A slow fit is also put off while the station is under way."""
    is_hurried |= station.is_under_way
    fit = FitOptions(related=related.including(station), is_hurried=is_hurried)
    try:
        return method.assess(station, fit)
    except Exception as error:
        return FailedAssessment(station, method, error)


def assess_in_full(method: Method, station: Station, related: RelatedStations) -> Assessment:
    """With its slow parts worked out, as an export needs it."""
    try:
        assessment = method.assess(station, FitOptions(related=related))
        assessment.station_keys()
    except Exception as error:
        return FailedAssessment(station, method, error)
    return assessment
