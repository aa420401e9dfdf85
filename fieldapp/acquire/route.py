"""Where the crew goes next. It follows from the survey alone, so a resumed station knows it too."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.core.records import Json, Station, Step, new_id
from fieldapp.methods.assessment import Assessment, last_measurement
from fieldapp.methods.interface import Method


def next_step(assessment: Assessment) -> Step | None:
    """The last reading's own step while that is unfinished, and then the next of the plan."""
    last = last_measurement(assessment)
    if last and not last.reading.passed and (position := assessment.unfinished()) is not None:
        return Step(last.reading.step, position)
    station = assessment.station
    step = next(iter(station.plan[_reached(station) :]), None)
    wants_more = assessment.advice is not None and not assessment.advice.enough
    return None if step and step.reserve and not wants_more else step


def make_plan(positions: Sequence[Json], reserve: Sequence[Json] = ()) -> tuple[Step, ...]:
    """A plan of new steps: the positions, and then those in reserve."""
    usual = (Step(new_id(), position) for position in positions)
    return (*usual, *(Step(new_id(), position, reserve=True) for position in reserve))


def replace_plan(plan: Sequence[Step], positions: Sequence[Json]) -> tuple[Step, ...]:
    """A plan of these positions, in which what was done of the same beginning stays done."""
    if [step.position for step in plan if not step.inserted] == list(positions):
        return tuple(plan)
    shared = 0
    while shared < min(len(plan), len(positions)) and plan[shared].position == positions[shared]:
        shared += 1
    kept = (Step(step.id, step.position) for step in plan[:shared])
    return (*kept, *make_plan(positions[shared:]))


def insert_step(station: Station, method: Method, position: Json) -> tuple[Step, ...]:
    """The plan with a step added where it belongs, or at once if the crew is past that place."""
    plan, index = station.plan, _reached(station)
    places = [method.fieldwork.progress(step.position) for step in plan]
    way = -1 if places and places[-1] < places[0] else 1
    while index < len(plan) and way * places[index] < way * method.fieldwork.progress(position):
        index += 1
    # What lies before it is now on the way, and so no longer in reserve.
    before = (replace(step, reserve=False) for step in plan[:index])
    return (*before, Step(new_id(), position, inserted=True), *plan[index:])


def _reached(station: Station) -> int:
    """How many steps lie behind the crew. Striking out an early reading doesn't send it back."""
    taken = {
        reading.step for reading in (*station.readings, *station.records) if not reading.struck
    }
    behind = (n for n, step in enumerate(station.plan, 1) if step.skipped or step.id in taken)
    return max(behind, default=0)
