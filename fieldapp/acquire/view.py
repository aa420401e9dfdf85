"""What a session hands to the screens."""

from dataclasses import dataclass

from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station, Step
from fieldapp.methods.assessment import Assessment, last_measurement, measurements_of
from fieldapp.methods.interface import Method


@dataclass(frozen=True)
class SessionView:
    """A snapshot of the station and its next step. It never changes, so any thread may show it."""

    method: Method
    assessment: Assessment
    step: Step | None
    """None once the plan is done."""
    is_control: bool = False
    """The step is a control reading."""
    is_logging: bool | None = None
    """False while it is paused, and None for a station that doesn't log by itself."""
    earlier: int = 0
    """How many readings come before those that `station` has while it logs."""
    failed_at: Json | None = None
    """Where the last attempt saved nothing. The crew stands there, not at the last reading."""

    @property
    def saved(self) -> int:
        return self.earlier + len(self.station.readings)

    @property
    def station(self) -> Station:
        return self.assessment.station

    @property
    def last_standing(self) -> Reading | None:
        """The last reading that isn't struck out."""
        last = last_measurement(self.assessment)
        return last.reading if last else None

    def directions(self) -> tuple[str, str]:
        """The next position, and how to get there."""
        if self.step is None:
            return _("The plan is done."), ""
        measurements = measurements_of(self.assessment)
        previous = measurements[-1].reading.position if measurements else None
        previous = previous if self.failed_at is None else self.failed_at
        position = self.step.position
        where = self.method.fieldwork.describe(position)
        if self.is_control:
            return where, _("Control: set it up afresh")
        return where, self.method.fieldwork.movement(previous, position)
