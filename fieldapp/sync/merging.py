"""Adds the rows of another survey file."""

from fieldapp.core.i18n import _
from fieldapp.storage.exchange import Exchange, KnownMethods, RowCursor
from fieldapp.storage.survey import Survey
from fieldapp.sync.intake import Intake


def merge(survey: Survey, other: Survey, methods: KnownMethods) -> Intake:
    """Add to `survey` the rows of `other` that it lacks.

    If `other` can't be read to its end, nothing of it is added.
    """
    other.refuse_if_empty()
    ours, theirs = Exchange(survey), Exchange(other)
    held = {key for key, _location, _device in ours.between(RowCursor(), ours.end_cursor())}
    offered = theirs.between(RowCursor(), theirs.end_cursor())
    lacking = [location for key, location, _device in offered if key not in held]
    intake = Intake(ours, methods)
    with survey.writing():
        intake.add_rows(theirs.items(lacking), str(other.path))
    return intake


def source_warnings(other: Survey) -> list[str]:
    """Why a file may lack readings that its crew has taken."""
    if not other.lacks_wal:
        return other.warnings
    text = _(
        "{path} was not closed, and has no -wal beside it. If it was copied while in use, the "
        "latest readings may be missing: copy it again with `fieldapp backup`, or after quitting.",
        path=other.path,
    )
    return [*other.warnings, text]
