"""The dates of an EDI's head, which the standard writes as month/day/year."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime

from fieldapp.core.records import Station

NO_DATE_REMARK = "The day of the measurement is not known, so ACQDATE repeats FILEDATE"
# When this writer last changed what it writes.
_PROGRAM_DATE = date(2026, 12, 24)
_STANDARD = "%m/%d/%y"
_FORMS = (_STANDARD, "%m/%d/%Y", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y")
# Programs write these where they have no date.
_PLACEHOLDERS = {date(1970, 1, 1), date(1980, 1, 1), date(2000, 1, 1)}


def date_in(text: str) -> str | None:
    """As in ISO 8601. A time beside it is dropped, since its zone is not known."""
    written = text.replace("T", " ").partition(" ")[0]
    for form in _FORMS:
        with suppress(ValueError):  # The next form may fit.
            day = datetime.strptime(written, form).replace(tzinfo=UTC).date()
            return None if day in _PLACEHOLDERS or day.year < 1900 else day.isoformat()
    return None


def days_measured(station: Station) -> list[date]:
    """The day on which a file was imported says nothing of when it was measured."""
    is_dated = any(
        reading.utc or reading.origin.day for reading in (*station.records, *station.readings)
    )
    return station.days if is_dated else []


def head_dates(station: Station) -> Iterator[tuple[str, str]]:
    today = datetime.now(UTC).date()
    days = days_measured(station) or [today]
    yield "ACQDATE", days[0].strftime(_STANDARD)
    if len(days) > 1:
        yield "ENDDATE", days[-1].strftime(_STANDARD)
    yield "FILEDATE", today.strftime(_STANDARD)
    yield "PROGDATE", _PROGRAM_DATE.strftime(_STANDARD)
