"""Adds the rows of another survey file."""

from fieldapp.log.exchange import Exchange, Mark
from fieldapp.log.survey import Survey
from fieldapp.sync.intake import Intake


def merge(survey: Survey, other: Survey) -> Intake:
    """If `other` can't be read to its end, nothing of it is added."""
    other.refuse_if_empty()
    ours, theirs = Exchange(survey), Exchange(other)
    held = {key for key, _shelf, _device in ours.between(Mark(), ours.mark())}
    offered = theirs.between(Mark(), theirs.mark())
    lacking = [shelf for key, shelf, _device in offered if key not in held]
    intake = Intake(ours)
    with survey.writing():
        intake.take(theirs.items(lacking), str(other.path))
    return intake
