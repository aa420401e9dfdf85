"""Leads a crew along a line. A position is `x_m`, with whatever else the method adds to it."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import typed_numbers
from fieldapp.methods.fieldwork import Fieldwork, NextStation
from fieldapp.methods.walk.pickets import FARTHEST_M, Pickets

_LEAST_STEP_M = 0.01


class ProfileFieldwork(Fieldwork):
    """The fieldwork of a method that is measured picket by picket along a line.

    A plan has a step per picket. Where a picket takes several readings, the assessment's
    `unfinished` names the next of them, and `task` says what to do for each.
    """

    def task(self, position: Json) -> str:
        """What the operator does on the picket before the reading."""
        return ""

    def opening(self, has_instrument: bool) -> str:
        if has_instrument:
            return _("Stand on the first picket, and press Space.")
        return _("Stand on the first picket, read the instrument, and type what it shows.")

    def following(self, station: Station) -> NextStation:
        """The next profile is walked the other way, from where this one has left the crew."""
        return NextStation(setup={"direction": Pickets.model_validate(station.setup).way_back})

    def continuation(self, station: Station) -> Mapping[str, str]:
        """From the picket after the last, at the step and in the direction of those that it has."""
        walked_m = [
            reading.position["x_m"] for reading in station.readings if "x_m" in reading.position
        ]
        if len(pickets_m := sorted(set(walked_m))) < 2:
            return {}
        usual = Pickets()
        step_m = float(f"{median(b - a for a, b in pairwise(pickets_m)):.3g}")
        is_forward = sum((b > a) - (b < a) for a, b in pairwise(walked_m)) >= 0
        first_m = pickets_m[-1] + step_m if is_forward else pickets_m[0] - usual.pickets * step_m
        return {
            "first_m": f"{round(first_m, 2):.10g}",
            "step_m": f"{max(step_m, _LEAST_STEP_M):g}",
            "direction": "forward" if is_forward else "back",
        }

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        return [{"x_m": x_m} for x_m in Pickets.model_validate(setup).walked_m], []

    def describe(self, position: Json) -> str:
        return picket_text(position["x_m"])

    def movement(self, previous: Json | None, position: Json) -> str:
        by_m = abs(position["x_m"] - previous["x_m"]) if previous else 0
        walk = _("Walk {metres:.6g} m", metres=by_m) if by_m else ""
        stay = _("Stay on the picket") if previous and not by_m else ""
        return ". ".join(filter(None, (walk, stay, self.task(position))))

    def progress(self, position: Json) -> float:
        return float(position["x_m"])

    def position_hint(self, setup: Json) -> str:
        return _("the picket in metres, as 120")

    def position_text(self, position: Json) -> str:
        return f"{position['x_m']:.10g}"

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        numbers = typed_numbers(text)
        if len(numbers) != 1 or abs(numbers[0].value) >= FARTHEST_M:
            raise UserError(_("Type {hint}.", hint=self.position_hint(setup)))
        return {"x_m": numbers[0].value}


def picket_text(x_m: float) -> str:
    return _("Picket {metres:.8g} m", metres=round(x_m, 2))
