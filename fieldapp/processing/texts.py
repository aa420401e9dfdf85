"""Words for stations and readings that the UI and the command line share."""

from collections.abc import Iterator

from drivers.meter import ProtocolSource
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Decision, Review, Station
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, JudgedReading, model_table
from fieldapp.methods.fieldwork import InstrumentInfo


def station_title(station: Station) -> str:
    if not station.line:
        return station.name
    return _("line {line}", line=station.line) + f" | {station.name}"


def status_word(judged: JudgedReading) -> str:
    """A reading's verdict in a word, or what has become of the reading since."""
    if judged.reading.struck:
        return _("struck")
    if judged.superseded:
        return _("redone")
    return _("kept") if judged.reading.overruled else judged.verdict.word


def reading_notes(judged: JudgedReading) -> Iterator[str]:
    """All that there is to say of a reading, the most urgent first."""
    reading = judged.reading
    if reading.struck:
        yield _("Struck out.") + f" {reading.strike_reason}".rstrip()
    elif reading.overruled:
        yield _("The operator has overruled the checks.")
    if reading.control:
        yield _("A control reading.")
    for flag in judged.flags:
        yield flag.message if judged.in_force and not reading.overruled else flag.cause
    for text in reading.notes:
        yield _("Note: {text}", text=text)


def station_remarks(assessment: Assessment, advice: bool = True) -> Iterator[str]:
    """All that there is to say of a station as a whole."""
    yield from (flag.message for flag in assessment.flags)
    yield from (_("Note: {text}", text=text) for text in assessment.station.notes)
    yield from map(review_text, assessment.station.reviews[-1:])
    if (table := model_table(assessment)) and table.legend:
        yield table.legend
    if advice and assessment.advice:
        yield assessment.advice.text


def review_text(review: Review) -> str:
    said = {
        Decision.ACCEPT: _("The chief has accepted it."),
        Decision.REDO: _("The chief asks for a redo."),
        Decision.DONE: _("The operator has answered the chief: it is redone."),
    }[review.decision]
    return f"{said} {review.note}".rstrip()


def indices_to_redo(assessment: Assessment) -> list[int]:
    """The readings in force that must be redone, by their index."""
    return [
        index
        for index, judged in enumerate(assessment.judged)
        if judged.in_force and judged.verdict is Verdict.REDO
    ]


def earlier_reading_warning(assessment: Assessment, index: int) -> str:
    """Says that an earlier reading now looks wrong, and why."""
    reading = f"{assessment.headline(index)}. {assessment.judged[index].flags[0].message}"
    return _("An earlier reading now looks wrong: {reading}", reading=reading)


def driver_trust_text(info: InstrumentInfo | None) -> str:
    """How far a driver can be trusted. None stands for the keyboard."""
    if info is None:
        return _("Any meter with a display: its readings are typed in.")
    known = {
        ProtocolSource.DOCUMENTED: _("The protocol is from the maker's manual."),
        ProtocolSource.OPEN_DRIVER: _("The protocol is from an open driver."),
        ProtocolSource.PROVISIONAL: _("The protocol is provisional, and not the maker's."),
    }[info.standing]
    no_stop = "" if info.can_stop else " " + _("A running reading can't be stopped.")
    return f"{known} " + _("Not tried on hardware.") + no_stop


def logging_failure_text(failure: UserError) -> str:
    """Says why unattended logging has stopped for now."""
    return _("{cause} Logging goes on by itself once that is mended.", cause=failure)
