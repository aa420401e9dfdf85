"""Zones linked between profiles into bodies, and where to drill them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.methods.cable.fit.zones import AnomalousZone
from fieldapp.methods.cable.results import Confidence, Rival, TargetResult, ZoneKind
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
# More doubts than this would be a list that nobody follows up.
_MOST_DOUBTS = 3
# At a frequency this many times another, cover and a deep body have moved well apart in phase.
_SECOND_FREQUENCY = 8
# KAN-EMM's highest frequency. Where the second would be over it, a lower one is advised.
_HIGHEST_HZ = 10_000.0


@dataclass(frozen=True, eq=False)
class ZoneCrossing:
    """A zone on its profile."""

    profile: ReducedProfile
    zone: AnomalousZone
    evidence: tuple[str, ...] = ()
    """The further frequencies and the soundings that it was judged with."""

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
    """A body. If it is firm on any profile, it is to be drilled on the strongest of those."""

    rank: int
    crossings: tuple[ZoneCrossing, ...]
    """In order along the cable."""
    is_listed: bool = True
    """False for the doubtful targets beyond the best few."""

    @cached_property
    def best(self) -> ZoneCrossing:
        return max(self.crossings, key=lambda crossing: (not crossing.zone.rivals, crossing.weight))

    @property
    def rivals(self) -> tuple[Rival, ...]:
        return self.best.zone.rivals

    @property
    def confidence(self) -> Confidence:
        return "doubtful" if self.rivals else "firm"

    @property
    def name(self) -> str:
        return f"T{self.rank}"

    @property
    def label(self) -> str:
        """Its name on a figure, where a question mark says that it is doubtful."""
        return self.name + "?" * bool(self.rivals)

    @property
    def lines(self) -> list[str]:
        return list(dict.fromkeys(crossing.line for crossing in self.crossings))

    @property
    def hole_m(self) -> float | None:
        return None if self.rivals else _HOLE_DEPTHS * self.best.zone.depth_m

    def advice(self) -> str | None:
        """Which measurement would settle a doubtful target."""
        return (
            " ".join(dict.fromkeys(_advice(rival, self.best) for rival in self.rivals[:2])) or None
        )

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
            confidence=self.confidence,
            rivals=list(self.rivals),
            advice=self.advice(),
            evidence=list(best.evidence),
        )


def rival_word(rival: Rival) -> str:
    return {
        "cover": _("uneven cover"),
        "pipe": _("a pipe or fence"),
        "topography": _("a hill or hollow"),
        "tilt": _("a tilted coil"),
        "coil_height": _("the coil's height"),
        "cable_position": _("a misplaced cable"),
        "layers": _("layers"),
        "noise": _("noise"),
        "beyond_profile": _("something past the profile's end"),
        "misfit": _("something that the model lacks"),
        "redo": _("readings to be redone"),
    }[rival]


def _advice(rival: Rival, crossing: ZoneCrossing) -> str:
    x_m, line = f"{crossing.x_m:.0f}", crossing.line
    if rival in ("cover", "misfit"):
        first_hz = crossing.profile.frequency_hz
        second_hz = first_hz * _SECOND_FREQUENCY
        return _(
            "Make a VES or RMT sounding at picket {x} of profile {line}, "
            "or walk that profile again at about {frequency:g} Hz.",
            x=x_m,
            line=line,
            frequency=second_hz if second_hz <= _HIGHEST_HZ else first_hz / _SECOND_FREQUENCY,
        )
    if rival == "pipe":
        return _("Look for a pipe or fence near picket {x}, and read there every 5 m.", x=x_m)
    if rival == "topography":
        return _("Measure the elevations of profile {line}.", line=line)
    if rival in ("tilt", "coil_height", "cable_position"):
        return _("Check the cable's picket, and read near it again with the coil level and low.")
    if rival == "layers":
        return _("Move the cable 200 m aside, and walk profile {line} again.", line=line)
    if rival == "beyond_profile":
        return _("Walk on past the end of profile {line}.", line=line)
    if rival == "redo":
        return _("Repeat or strike out the REDO readings of profile {line}.", line=line)
    return _("Read again around picket {x} of profile {line}, at half the step.", x=x_m, line=line)


def kind_key(zone: AnomalousZone) -> ZoneKind:
    return "conductive" if zone.conductive else "resistive"


def kind_word(zone: AnomalousZone) -> str:
    return _("conductive") if zone.conductive else _("resistive")


def rank_targets(
    crossings: Sequence[ZoneCrossing], walked_m: Collection[float]
) -> list[DrillTarget]:
    """Link the zones of neighbouring profiles into bodies, and rank those.

    `walked_m` is every profile's place along the cable. Firm targets come first, and then the
    doubtful. Within each, conductors lead, and among them those that are strong on many profiles.
    """
    rows: dict[float, list[ZoneCrossing]] = {along_m: [] for along_m in walked_m}
    for crossing in crossings:
        rows[crossing.profile.along_m].append(crossing)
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
    firm = [body for body in bodies if not all(crossing.zone.rivals for crossing in body)]
    bodies.sort(key=lambda body: (body not in firm, not body[0].zone.conductive, -_score(body)))
    last = len(firm) + _MOST_DOUBTS
    return [DrillTarget(rank, tuple(body), rank <= last) for rank, body in enumerate(bodies, 1)]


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
            _("doubtful") if target.hole_m is None else f"{target.hole_m:.0f}",
            kind_word(target.best.zone),
            ", ".join(target.lines),
        )
        for target in targets
    )
    return Table((*columns, _("Kind"), _("Seen on")), rows)


def doubt_tables(targets: Sequence[DrillTarget]) -> list[Table]:
    """A table of the doubtful ones among these targets, if there are any."""
    rows = tuple(
        (target.name, ", ".join(map(rival_word, target.rivals)), target.advice() or "")
        for target in targets
        if target.rivals
    )
    return [Table((_("Doubtful"), _("It may be"), _("To settle it")), rows)] if rows else []
