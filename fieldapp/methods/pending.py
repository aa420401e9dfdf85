"""Estimates that take longer than a verdict may, and so are worked out after it."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TypeGuard

from fieldapp.methods.assessment import Assessment


class HasPendingEstimate(Assessment):
    """A station that leaves out a slow estimate, such as a base's depth, while it is hurried."""

    is_pending = False
    """The estimate was asked for, and is yet to be worked out."""
    estimate = ""
    """The estimate in a few words, once there is one."""

    @abstractmethod
    def completed(
        self, should_stop: Callable[[], bool], earlier: Assessment | None = None
    ) -> Assessment:
        """A copy with the estimate and the same verdicts, or `FitCancelled` once told to stop.

        It runs on another thread while this assessment is being shown, so it must not change it.

        `earlier` is a completed assessment of the station before its last readings. Starting from
        that is quicker, but gives a rough estimate, and the copy stays pending for the exact one.
        """


def is_pending(assessment: Assessment | None) -> TypeGuard[HasPendingEstimate]:
    return isinstance(assessment, HasPendingEstimate) and assessment.is_pending


def with_estimate(assessment: Assessment, should_stop: Callable[[], bool]) -> Assessment:
    """The assessment with nothing pending."""
    return assessment.completed(should_stop) if is_pending(assessment) else assessment


def estimate_of(assessment: Assessment) -> str:
    return assessment.estimate if isinstance(assessment, HasPendingEstimate) else ""
