"""Survey design for VES: what an expected earth calls for, as JSON, a table and sentences."""

from collections.abc import Iterator, Sequence

from pydantic import Field

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import FrozenModel, Json
from fieldapp.core.text import rounded
from fieldapp.methods.interface import SurveyDesign
from fieldapp.methods.layers.models import DcModel
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.schedule import (
    CurveEnding,
    Gear,
    GearDemand,
    LastBranch,
    conductance_s,
    last_branch,
    schedule,
)
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.units import MA_PER_A, MV_PER_V

# The fields of a `GearDemand` that are reported for each position, and at their most for the plan.
_NEEDS = ("current_a", "wire_m", "wire_ohm", "rods", "source_v", "source_w")
# Any source has this much, and less would only widen the table.
_LEAST_SHOWN_W = 0.01


class _Case(FrozenModel):
    model: DcModel
    gear: Gear = Field(default_factory=Gear)


def design(case: Json) -> SurveyDesign:
    """Plan a sounding. The case holds a `model`, or is one, and may hold the crew's `gear`."""
    checked = _Case.checked({"model": case, **case})
    earth, gear = _distinct_layers(checked.model.earth), checked.gear
    branch = last_branch(earth, gear.array)
    # With a target only its depth counts, as it does when the crew is told that it's deep enough.
    if gear.target_depth_m is not None:
        needed_m = round(gear.target_depth_m / limits.DEPTH_PER_AB2, 6)
    else:
        needed_m = branch.ab2_m or gear.longest_ab2_m
    demands = schedule(earth, gear, needed_m)
    shortfalls = tuple(_shortfalls(demands, gear, branch, needed_m))
    report = {
        "method": "ves",
        "model": checked.model.as_json(),
        "gear": gear.model_dump(mode="json"),
        "curve_type": earth.curve_type,
        "curve": _curve(demands),
        "last_branch": branch.ending.value,
        "last_branch_ab2_m": branch.ab2_m,
        "conductance_s": conductance_s(earth),
        "longest_ab2_m": demands[-1].spacing.ab2_m,
        "depth_m": demands[-1].spacing.ab2_m * limits.DEPTH_PER_AB2,
        "rod_ohm": gear.rod_ohm(earth),
        **{key: _most(demands, key) for key in _NEEDS},
        "feasible": not shortfalls,
        "shortfalls": list(shortfalls),
        "positions": [_position(demand) for demand in demands],
    }
    summary = (
        *_expectation(earth, demands, branch),
        *_work(demands, gear),
        *(shortfalls or [_("The gear can do all of it.")]),
    )
    return SurveyDesign(report, _table(demands, gear.array), summary)


def _most(demands: Sequence[GearDemand], need: str) -> float:
    most: float = max(getattr(demand, need) for demand in demands)
    return most


def _distinct_layers(earth: Earth) -> Earth:
    """Join layers of equal resistivity, since their boundary is no reason to go deeper."""
    rho_ohmm, thickness_m, pending_m = [earth.rho_ohmm[0]], [], 0.0
    for above_m, below_ohmm in zip(earth.thickness_m, earth.rho_ohmm[1:], strict=True):
        pending_m += above_m
        if below_ohmm != rho_ohmm[-1]:
            rho_ohmm.append(below_ohmm)
            thickness_m.append(pending_m)
            pending_m = 0.0
    return Earth(tuple(rho_ohmm), tuple(thickness_m))


def _curve(demands: Sequence[GearDemand]) -> Json:
    """The expected curve. In a gate it has the value of the MN that the crew arrives with."""
    rhoa_ohmm: dict[float, float] = {}
    for demand in demands:
        rhoa_ohmm.setdefault(demand.spacing.ab2_m, demand.rhoa_ohmm)
    return {"ab2_m": list(rhoa_ohmm), "rhoa_ohmm": list(rhoa_ohmm.values())}


def _position(demand: GearDemand) -> Json:
    spacing = demand.spacing
    return {
        "ab2_m": spacing.ab2_m,
        "mn2_m": spacing.half_mn_m,
        "array": spacing.array.value,
        "electrodes_m": list(spacing.electrodes),
        "factor_m": spacing.factor_m,
        "rhoa_ohmm": demand.rhoa_ohmm,
        "voltage_v": demand.gear.weak_mv / MV_PER_V,
        **{key: getattr(demand, key) for key in _NEEDS},
        "circuit_ohm": demand.circuit_ohm,
        "exceeds": list(demand.exceeds),
    }


def _table(demands: Sequence[GearDemand], array: Array) -> Table:
    """A row for each position. The titles are such that no reader takes them for measured."""
    rows = [
        {
            "ab2_m": f"{demand.spacing.ab2_m:g}",
            **({"mn2_m": f"{mn2_m:g}"} if (mn2_m := demand.spacing.half_mn_m) else {}),
            **({} if array is Array.SCHLUMBERGER else {"array": array.value}),
            "expected_ohmm": rounded(demand.rhoa_ohmm),
            "needed_ma": rounded(demand.current_a * MA_PER_A),
            "wire_m": f"{demand.wire_m:g}",
            "rods": str(demand.rods),
            "source_v": rounded(demand.source_v),
            "source_w": rounded(max(demand.source_w, _LEAST_SHOWN_W), 2),
            "gear": "short" if demand.exceeds else "ok",
        }
        for demand in demands
    ]
    return Table(tuple(rows[0]), tuple(tuple(row.values()) for row in rows))


def _expectation(earth: Earth, demands: Sequence[GearDemand], branch: LastBranch) -> Iterator[str]:
    if branch.ending is CurveEnding.UNIFORM:
        yield _(
            "A uniform earth: the curve is level at {rho:g} ohm m. {option.target_depth} "
            "sets its length.",
            rho=earth.rho_ohmm[0],
        )
        return
    two_layers = _("rising") if earth.rho_ohmm[0] < earth.rho_ohmm[1] else _("falling")
    yield _(
        "Expected curve: {kind}, between {low} and {high} ohm m.",
        kind=earth.curve_type or two_layers,
        low=rounded(min(demand.rhoa_ohmm for demand in demands)),
        high=rounded(_most(demands, "rhoa_ohmm")),
    )
    name = demands[0].spacing.array.spacing_name
    if branch.ending is CurveEnding.RESOLVED:
        yield _(
            "Its last branch shows the base of {rho:g} ohm m by {name} {length:g} m.",
            rho=earth.rho_ohmm[-1],
            name=name,
            length=branch.ab2_m,
        )
    elif branch.ending is CurveEnding.INSULATOR:
        yield _(
            "The base acts as an insulator: the curve gives S = {s} S by {name} {length:g} m.",
            name=name,
            length=branch.ab2_m,
            s=rounded(conductance_s(earth)),
        )


def _work(demands: Sequence[GearDemand], gear: Gear) -> Iterator[str]:
    last, name = demands[-1].spacing, gear.array.spacing_name
    yield _(
        "Readings: {count}, out to {name} {length:g} m, which sees to about {depth} m.",
        count=len(demands),
        name=name,
        length=last.ab2_m,
        depth=rounded(last.ab2_m * limits.DEPTH_PER_AB2, 2),
    )
    if gear.array.chooses_mn:
        spans: dict[float | None, list[float]] = {}
        for demand in demands:
            spans.setdefault(demand.spacing.mn2_m, []).append(demand.spacing.ab2_m)
        for mn2_m, lengths_m in spans.items():
            yield "  " + _(
                "MN/2 {mn2:g} m at {name} {first:g} to {last:g} m",
                mn2=mn2_m,
                name=name,
                first=lengths_m[0],
                last=lengths_m[-1],
            )
    yield _(
        "Current: up to {current} mA, to read {voltage:g} mV.",
        current=rounded(_most(demands, "current_a") * MA_PER_A),
        voltage=gear.weak_mv,
    )
    yield _(
        "Wire in the current line: {length:g} m, of {resistance} ohm.",
        length=_most(demands, "wire_m"),
        resistance=rounded(_most(demands, "wire_ohm")),
    )
    yield _(
        "One rod: {resistance} ohm. Rods at each of A and B: up to {count}.",
        resistance=rounded(demands[0].rod_ohm),
        count=_most(demands, "rods"),
    )
    yield _(
        "Source: up to {voltage} V and {power} W.",
        voltage=rounded(_most(demands, "source_v")),
        power=rounded(_most(demands, "source_w")),
    )


def _shortfalls(
    demands: Sequence[GearDemand], gear: Gear, branch: LastBranch, needed_m: float
) -> Iterator[str]:
    name = gear.array.spacing_name
    if needed_m > gear.longest_ab2_m:
        yield _(
            "The line is too short: it takes {name} {wanted:g} m, and {longest:g} m is the most.",
            name=name,
            wanted=needed_m,
            longest=gear.longest_ab2_m,
        )
    elif branch.ending is CurveEnding.OUT_OF_REACH and gear.target_depth_m is None:
        yield _("No line is long enough to reach the last branch. Give {option.target_depth}.")
    short = [demand for demand in demands if demand.exceeds]
    if not short:
        return
    yield _(
        "The gear can't raise {voltage:g} mV at {name} {lengths} m.",
        voltage=gear.weak_mv,
        name=name,
        lengths=", ".join(dict.fromkeys(f"{demand.spacing.ab2_m:g}" for demand in short)),
    )
    exceeded = {key for demand in short for key in demand.exceeds}
    if "most_current_ma" in exceeded:
        yield _(
            "It takes {need} mA, and the meter gives {most:g}. Read a smaller voltage "
            "({option.weak}).",
            need=rounded(_most(short, "current_a") * MA_PER_A),
            most=gear.most_current_ma,
        )
    if exceeded - {"most_current_ma"}:
        yield _(
            "It takes {voltage} V and {power} W; the source has {most_v:g} V and {most_w:g} W.",
            voltage=rounded(_most(short, "source_v")),
            power=rounded(_most(short, "source_w")),
            most_v=gear.source_v,
            most_w=gear.source_w,
        )
        worst = max(short, key=lambda demand: demand.source_w)
        if 2 * worst.wire_ohm > worst.circuit_ohm:
            yield _("Most of that is lost in the wire. Take a thicker one.")
        else:
            yield _("Most of that is lost at the rods. Drive more or deeper, or water them.")
