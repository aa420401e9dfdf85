"""Judges one station of a survey among its related stations, and never fails to."""

import logging

from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Station
from fieldapp.core.text import printable
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import Assessment, JudgedReading, reading_fields, station_fields
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import Method
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.results import ReadingResult, StationResult

_log = logging.getLogger(__name__)


class UnjudgedReadingResult(ReadingResult, extra="allow"):
    """A reading that couldn't be judged. Its further keys are whatever the survey holds of it."""


class FailedAssessment(Assessment):
    """Stands in for a station whose checks raised an error, and flags it as `unjudged`.

    A fault in the checks must neither hide the saved readings nor stop the next one. An error that
    is no `UserError` is logged here, as a fault of the program.
    """

    def __init__(self, station: Station, method: Method, error: Exception) -> None:
        self.station, self._method = station, method
        self.fault = "" if isinstance(error, UserError) else report_bug(error)
        """What to tell the user, if the program is at fault."""
        if self.fault:
            cause = _("It is saved, but the checks failed.") + " " + printable(self.fault)
        else:
            cause = _("It is saved, but the checks failed ({error}).", error=printable(str(error)))
        remedy = _("Judge it by eye, or strike out the reading that caused this.")
        self.flags = (Flag("unjudged", Verdict.CHECK, cause, remedy),)
        self.judged = tuple(JudgedReading(reading, self.flags) for reading in station.readings)

    def reading_result(self, index: int) -> ReadingResult:
        judged = self.judged[index]
        stored = {**judged.reading.position, **judged.reading.values}
        return UnjudgedReadingResult(**{**stored, **reading_fields(judged)})

    def station_result(self) -> StationResult:
        return StationResult(**station_fields(self))

    def control_value(self, index: int) -> None:
        return None

    def headline(self, index: int) -> str:
        position = self.station.readings[index].position
        try:
            return self._method.fieldwork.describe(position)
        except Exception:  # The position itself is damaged, which the flag has already reported.
            _log.debug("A position can't be described.", exc_info=True)
            return str(position)

    def table(self) -> Table:
        return Table(("",), tuple((self.headline(index),) for index in range(len(self.judged))))

    def plot(self) -> Plot | None:
        return None


def assess_safely(
    method: Method, station: Station, related: RelatedStations, is_hurried: bool = False
) -> Assessment:
    """Judge and fit a station. A slow fit is put off in a hurry, or while it is under way."""
    is_hurried |= station.is_under_way or method.has_pending_estimates
    fit = FitOptions(related=related.including(station), is_hurried=is_hurried)
    try:
        return method.assess(station, fit)
    except Exception as error:
        return FailedAssessment(station, method, error)


def assess_in_full(method: Method, station: Station, related: RelatedStations) -> Assessment:
    """Judge and fit a station with its slow parts worked out, as an export needs it."""
    try:
        assessment = method.assess(station, FitOptions(related=related))
        assessment.station_result()
    except Exception as error:
        return FailedAssessment(station, method, error)
    return assessment
