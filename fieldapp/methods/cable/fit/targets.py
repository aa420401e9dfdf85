"""Zones linked between profiles into bodies, and where to drill them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.methods.cable.fit.zones import AnomalousZone
from fieldapp.methods.cable.results import TargetResult, ZoneKind
from fieldapp.methods.cable.values import ReducedProfile

# A body strays sideways by no more than this for each metre along the cable, which is 45 degrees.
# One that is more oblique gathers little of the current.
_STRIKE_SLOPE = 1.0
# Zones whose depths differ by more than this factor are different bodies.
_DEPTH_FACTOR = 2.0
# A zone with pickets on one flank only counts for this much in the ranking.
_UNBRACKETED_WEIGHT = 0.5
# A hole goes this much deeper than the centre, which covers the error of the depth.
_HOLE_DEPTHS = 1.3


@dataclass(frozen=True, eq=False)
class ZoneCrossing:
    """A zone on its profile."""

    profile: ReducedProfile
    zone: AnomalousZone

    @property
    def x_m(self) -> float:
        return self.zone.offset_m + self.profile.setup.cable_at_m

    @property
    def line(self) -> str:
        return self.profile.station.line or self.profile.station.name

    @property
    def weight(self) -> float:
        return self.zone.strength * (1 if self.zone.bracketed else _UNBRACKETED_WEIGHT)


@dataclass(frozen=True, eq=False)
class DrillTarget:
    """A body, to be drilled where its anomaly is the strongest."""

    rank: int
    crossings: tuple[ZoneCrossing, ...]
    """In order along the cable."""

    @cached_property
    def best(self) -> ZoneCrossing:
        return max(self.crossings, key=lambda crossing: crossing.weight)

    @property
    def name(self) -> str:
        return f"T{self.rank}"

    @property
    def lines(self) -> list[str]:
        return list(dict.fromkeys(crossing.line for crossing in self.crossings))

    @property
    def hole_m(self) -> float:
        return _HOLE_DEPTHS * self.best.zone.depth_m

    def result(self) -> TargetResult:
        best = self.best
        return TargetResult(
            rank=self.rank,
            body=self.name,
            kind=kind_key(best.zone),
            profile=best.line,
            cable=best.profile.setup.cable,
            along_m=best.profile.along_m,
            x_m=best.x_m,
            offset_m=best.zone.offset_m,
            depth_m=best.zone.depth_m,
            hole_m=self.hole_m,
            strength_pct=100 * best.zone.strength,
            profiles=self.lines,
        )


def kind_key(zone: AnomalousZone) -> ZoneKind:
    return "conductive" if zone.conductive else "resistive"


def kind_word(zone: AnomalousZone) -> str:
    return _("conductive") if zone.conductive else _("resistive")


def rank_targets(
    profiles: Sequence[tuple[ReducedProfile, Sequence[AnomalousZone]]],
) -> list[DrillTarget]:
    """Link the zones of neighbouring profiles into bodies, and rank those.

    Conductors come first, and among them those that are strong on many profiles.
    """
    rows: dict[float, list[ZoneCrossing]] = {}
    for profile, zones in profiles:
        if len(profile.offset_m):
            rows.setdefault(profile.along_m, []).extend(
                ZoneCrossing(profile, zone) for zone in zones
            )
    bodies: list[list[ZoneCrossing]] = []
    previous: list[ZoneCrossing] = []
    for _along_m, here in sorted(rows.items()):
        open_bodies = [body for body in bodies if body[-1] in previous]
        previous = here
        # The closest match chooses first, so that a body goes on to its nearest zone.
        here.sort(
            key=lambda candidate: min((_gap(body, candidate) for body in open_bodies), default=0)
        )
        for crossing in here:
            body = min(open_bodies, key=lambda open_body: _gap(open_body, crossing), default=None)
            if body is None or _gap(body, crossing) > 1:
                bodies.append(body := [])
                open_bodies.append(body)
            body.append(crossing)
    bodies.sort(key=lambda body: (not body[0].zone.conductive, -_score(body)))
    return [DrillTarget(rank, tuple(body)) for rank, body in enumerate(bodies, 1)]


def _gap(body: Sequence[ZoneCrossing], crossing: ZoneCrossing) -> float:
    """How far a zone is from the end of a body, as a share of what is allowed."""
    last = body[-1]
    shallow_m, deep_m = sorted((last.zone.depth_m, crossing.zone.depth_m))
    if (
        last.profile is crossing.profile
        or last.zone.conductive != crossing.zone.conductive
        or deep_m > _DEPTH_FACTOR * shallow_m
    ):
        return math.inf
    along_m = abs(crossing.profile.along_m - last.profile.along_m)
    return abs(crossing.x_m - last.x_m) / (_STRIKE_SLOPE * along_m + deep_m / 2)


def _score(body: Sequence[ZoneCrossing]) -> float:
    """A profile counts once, however many cables or frequencies saw the body on it."""
    weights = {
        crossing.line: crossing.weight
        for crossing in sorted(body, key=lambda crossing: crossing.weight)
    }
    return sum(weights.values())


def target_table(targets: Sequence[DrillTarget]) -> Table:
    columns = _("Target"), _("Profile"), _("Picket, m"), _("Depth, m"), _("Drill to, m")
    rows = tuple(
        (
            target.name,
            target.best.line,
            f"{target.best.x_m:.0f}",
            f"{target.best.zone.depth_m:.0f}",
            f"{target.hole_m:.0f}",
            kind_word(target.best.zone),
            ", ".join(target.lines),
        )
        for target in targets
    )
    return Table((*columns, _("Kind"), _("Seen on")), rows)
