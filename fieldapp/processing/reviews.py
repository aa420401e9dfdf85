"""Saves the crew chief's review of a station."""

from pathlib import Path

from fieldapp.core.records import Review
from fieldapp.storage.entries import review_entry
from fieldapp.storage.survey import Survey, utc_text


def save_review(path: Path, device: str, station_id: str, review: Review) -> None:
    """Add the chief's review to a survey, which is open for writing only for this moment."""
    Survey(path).close()  # A writer would make a new file in place of one that is gone.
    with Survey(path, device, shared=True) as survey:
        station = survey.station(station_id)
        review = review.model_copy(update={"readings": min(review.readings, len(station.readings))})
        # A phone that missed the answer sends the same again.
        if [review] != [last.model_copy(update={"utc": ""}) for last in station.reviews[-1:]]:
            stamped = review.model_copy(update={"utc": utc_text()})
            survey.append([review_entry(station_id, stamped)], review.by)
