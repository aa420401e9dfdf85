"""One profile's zones and drill targets, as the screens and the files want them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.cable.fit.area import LEAST_PICKETS, SurveyArea, ZoneChoices
from fieldapp.methods.cable.fit.normal_field import usable_amplitudes
from fieldapp.methods.cable.fit.soundings import NearbySoundings
from fieldapp.methods.cable.fit.targets import (
    DrillTarget,
    ZoneCrossing,
    doubt_tables,
    kind_key,
    kind_word,
    target_table,
)
from fieldapp.methods.cable.fit.zones import ZoneConstruction
from fieldapp.methods.cable.plots import section_plot
from fieldapp.methods.cable.results import ExplanationResult, ZoneResult
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import parse_form

# The zones leave a profile unexplained if its misfit is over this share and this many noises.
_POOR_MISFIT = 0.05
_POOR_MISFIT_NOISES = 4.0
# No noise excuses more than this, since it would hide a zone worth drilling.
_WORST_MISFIT = 0.1
# The published algorithm's normals also meet at the surface, where there is nothing to drill.
_SHALLOWEST_TARGET_M = 1.0


def fit_settings() -> list[Setting]:
    """What the interpreter may choose. The keys are the fields of `ZoneChoices`."""
    algorithms = (_("sturdy"), "sturdy"), (_("as published"), "published")
    normals = (
        (_("automatic"), "automatic"),
        (_("median of the profiles"), "median"),
        (_("mean of the profiles"), "mean"),
        (_("fitted half-space"), "half-space"),
    )
    return [
        Setting("algorithm", _("Algorithm"), "sturdy", algorithms),
        Setting("normal", _("Normal field"), "automatic", normals),
        Setting("coefficient", _("Coefficient of the normals")),
    ]


@dataclass(frozen=True, eq=False)
class CableInterpretation:
    """One profile's share of the zones and drill targets of its survey."""

    reduced: ReducedProfile
    area: SurveyArea

    @cached_property
    def construction(self) -> ZoneConstruction:
        return self.area.construction(self.reduced)

    @cached_property
    def crossings(self) -> list[tuple[ZoneCrossing, DrillTarget]]:
        """This profile's zones in the order of the pickets, each with the body that it is of."""
        if not self.construction.zones:
            return []
        crossings = self.area.crossings.get(self.reduced.station.id, [])
        return sorted(crossings, key=lambda pair: pair[0].x_m)

    @property
    def targets(self) -> list[DrillTarget]:
        """The bodies that are best drilled on this profile."""
        best_here = [target for crossing, target in self.crossings if target.best is crossing]
        buried = (
            target
            for target in best_here
            if target.is_listed and target.best.zone.depth_m >= _SHALLOWEST_TARGET_M
        )
        return sorted(buried, key=lambda target: target.rank)

    @property
    def flags(self) -> tuple[Flag, ...]:
        misfit, noise = self.construction.misfit or 0, self.construction.noise or 0
        if misfit <= min(max(_POOR_MISFIT, _POOR_MISFIT_NOISES * noise), _WORST_MISFIT):
            return ()
        cause = _("The zones leave {misfit:.0f} % of the field unexplained.", misfit=100 * misfit)
        remedy = _("Check the cable's position, and look for pipes and fences before drilling.")
        return (Flag("zones_misfit", Verdict.CHECK, cause, remedy),)

    @property
    def zones(self) -> list[ZoneResult]:
        return [_zone_result(crossing, target) for crossing, target in self.crossings]

    def result_fields(self) -> dict[str, Any]:
        """The fields of a `CableStationResult` that come from the interpretation."""
        construction = self.construction
        return {
            "zones": self.zones,
            "targets": [target.result() for target in self.targets],
            "algorithm": self.area.choices.algorithm,
            "normal": construction.normal,
            "coefficient": construction.coefficient,
            "host_rho_ohmm": construction.host_ohmm,
            "noise_pct": None if construction.noise is None else 100 * construction.noise,
            "misfit_pct": None if construction.misfit is None else 100 * construction.misfit,
            "explanation": self.explanation,
        }

    @cached_property
    def explanation(self) -> ExplanationResult | None:
        fit = self.area.fit(self.reduced)
        return fit.explanation(self.reduced.setup.cable_at_m) if fit else None

    def _dull_findings(self) -> list[str]:
        if not (found := self.explanation):
            return []
        pipes = [_("a pipe or fence at {x:.0f} m", x=x_m) for x_m in found.pipes_x_m]
        return pipes + [_("uneven cover")] * bool(found.cover_s)

    def summary(self) -> str:
        if self.construction.normal is None:
            if len(usable_amplitudes(self.reduced)[0]) >= LEAST_PICKETS:
                return _(
                    "The published algorithm needs Hy and Hz at {count} pickets.",
                    count=LEAST_PICKETS,
                )
            return _("Zones need {count} pickets.", count=LEAST_PICKETS)
        zones = [
            _(
                "{kind} at {x:.0f} m, {depth:.0f} m deep",
                kind=kind_word(crossing.zone),
                x=crossing.x_m,
                depth=crossing.zone.depth_m,
            )
            + (" (" + _("doubtful") + ")" if target.rivals else "")
            for crossing, target in self.crossings
        ]
        dull = self._dull_findings()
        if dull and not zones:
            return _("No anomalous zone, only {causes}.", causes=", ".join(dull))
        return "; ".join(zones + dull) or _("No anomalous zone.")

    def model_table(self) -> Table | None:
        rows = tuple(
            (
                kind_word(crossing.zone),
                f"{crossing.x_m:.0f}" + ("" if crossing.zone.bracketed else "?"),
                f"{crossing.zone.depth_m:.0f}",
                f"{100 * crossing.zone.strength:.0f}",
                target.name,
            )
            for crossing, target in self.crossings
        )
        columns = _("Kind"), _("Picket, m"), _("Depth, m"), "Hy, %", _("Target")
        doubtful = any(not crossing.zone.bracketed for crossing, _target in self.crossings)
        legend = _("? near the profile's end: walk on past it") if doubtful else ""
        return Table(columns, rows, legend) if rows else None

    def further_tables(self) -> Sequence[Table]:
        return [target_table(self.targets), *doubt_tables(self.targets)] if self.targets else []

    def plot(self, above: Plot | None) -> Plot | None:
        if self.construction.normal is None:
            return above
        return section_plot([(self.reduced, self.construction)], self.crossings, above)

    def findings(self) -> Mapping[str, Sequence[Json]]:
        return {
            "zones": [zone.model_dump(exclude={"outline_m"}) for zone in self.zones],
            "targets": [
                {
                    key: "; ".join(value) if isinstance(value, list) else value
                    for key, value in target.result().to_dict().items()
                }
                for target in self.targets
            ],
        }


def _zone_result(crossing: ZoneCrossing, target: DrillTarget) -> ZoneResult:
    zone = crossing.zone
    return ZoneResult(
        offset_m=zone.offset_m,
        depth_m=zone.depth_m,
        x_m=crossing.x_m,
        kind=kind_key(zone),
        strength_pct=100 * zone.strength,
        intersections=zone.intersections,
        bracketed=zone.bracketed,
        rank=target.rank,
        body=target.name,
        confidence=target.confidence,
        outline_m=zone.outline_m.tolist(),
    )


def interpret_profile(
    profile: ReducedProfile, others: Callable[[], Sequence[ReducedProfile]], fit: FitOptions
) -> CableInterpretation:
    """Interpret a profile together with its neighbours.

    `others` gives every cable profile of the source.
    """
    choices = parse_form(ZoneChoices, fit_settings(), fit.choices)
    soundings = fit.related.once("soundings", lambda: NearbySoundings(fit.related.other_methods))
    area = fit.related.once(
        ("cable area", choices), lambda: SurveyArea(others(), choices, soundings)
    )
    if not area.holds(profile):
        rest = [other for other in others() if other.station.id != profile.station.id]
        area = SurveyArea([*rest, profile], choices, soundings)
    return CableInterpretation(profile, area)
