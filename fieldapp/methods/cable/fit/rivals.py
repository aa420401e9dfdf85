"""Which bodies a section shows, and what else would explain each of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.methods.cable.fit import search
from fieldapp.methods.cable.fit.ground import (
    HEIGHT,
    PLAIN_TREND,
    SHIFT,
    TILT,
    Feature,
    FeatureKind,
    GroundModel,
    patch_shapes,
)
from fieldapp.methods.cable.fit.search import Linearised, total_score
from fieldapp.methods.cable.fit.section import GroundSection, Readings
from fieldapp.methods.cable.fit.short_bodies import ShortBodies, fit_short_bodies
from fieldapp.methods.cable.fit.zones import FoundBody, is_regional
from fieldapp.methods.cable.results import ExplanationResult, Rival
from fieldapp.physics.arrays import Floats

# A body is firm if every model without it scores worse by this much, which is odds of 50 to 1.
_FIRM_MARGIN = 8.0
# Cover that shows elsewhere may have shapes that no model of it has, so then it takes this much.
_FIRM_UNDER_COVER = 20.0
_MOST_SEARCHES = 3
# Where the likeliest rival is this much worse, no other is sought.
_HOPELESS = 40.0
# A body that cover could hide is listed if its model comes within this of the best.
_DOUBT_MARGIN = 12.0
# A body is listed if it changes Hy by this share, or by the second where cover would do as well.
_LEAST_STRENGTH, _LEAST_UNDER_COVER = 0.02, 0.05
# Thinner cover mimics a resistive body so well that it takes this share.
_LEAST_RESISTIVE_UNDER_COVER = 0.12
# One weaker than this is within what the model itself may be wrong by.
_LEAST_FIRM_STRENGTH = 0.04
# A body much weaker than a near one only mends that one's shape.
_NEAR_DEPTHS, _LEAST_OF_STRONGEST = 1.0, 0.1
# With the misfit's variance this many times the errors', something isn't understood.
_WORST_EXCESS = 4.0
# A hill or a hollow of less than this hardly changes the field.
_LOW_HILL_M = 3.0
# A hollow raises Hy by about its depth over this.
_HOLLOW_M, _DEEPEST_HOLLOW_M = 150.0, 45.0
# A body this many depths from the profile's end, or from the cable, shows too little of its shape.
_END_DEPTHS, _CABLE_DEPTHS = 0.3, 0.4
# Short bodies are believed if they score better than any endless ground by this much.
_SHORT_MARGIN = 15.0
# A change of the placement is a rival if it is this large: in radians, metres and metres.
_PLACEMENT: dict[Rival, tuple[int, float]] = {
    "tilt": (TILT, 0.005),
    "cable_position": (SHIFT, 1.0),
    "coil_height": (HEIGHT, 0.3),
}


@dataclass(frozen=True, eq=False)
class SectionFit:
    """What a section's readings come to."""

    model: GroundModel
    bodies: tuple[FoundBody, ...]
    offset_m: Floats
    amplitude: Floats
    """Rows of Hy and Hz that the fit gives at those offsets, in the readings' units."""
    is_of_currents: bool = False
    """The bodies and amplitudes are those of line currents alone, which fitted better."""

    @property
    def host_ohmm(self) -> float:
        return self.model.host_ohmm

    def evidence(self) -> tuple[str, ...]:
        """The further frequencies and the soundings that were fitted with the readings."""
        section = self.model.section
        further = (_("{frequency:g} Hz", frequency=band.cable[0]) for band in section.bands[1:])
        return (*dict.fromkeys(further), *(sounding.name for sounding in section.soundings))

    def explanation(self, cable_at_m: float) -> ExplanationResult:
        model, section = self.model, self.model.section
        # Where line currents have won, the ground's own fit is only their runner-up.
        pipes = [] if self.is_of_currents else model.of_kind("pipe")
        offset_m = section.pickets_m[: None if _has_cover(model) and not self.is_of_currents else 0]
        cover_s = np.interp(offset_m, section.nodes_m, model.conductance) * section.unit_s
        return ExplanationResult(
            tilt_deg=math.degrees(model.common[TILT]),
            coil_height_m=model.common[HEIGHT],
            cable_shift_m=section.cable_m + model.common[SHIFT],
            pipes_x_m=sorted(pipe.values[0] + cable_at_m for pipe in pipes),
            cover_x_m=(offset_m + cable_at_m).tolist(),
            cover_s=cover_s.tolist(),
        )

    def dull_causes(self, offset_m: float) -> tuple[Rival, ...]:
        """What the model has to explain an anomaly at a place where it has no body."""
        model, section = self.model, self.model.section
        near = (
            abs(pipe.values[0] - offset_m) < section.span_m / 5 for pipe in model.of_kind("pipe")
        )
        placement = model.common + section.cable_m * (np.arange(len(model.common)) == SHIFT)
        causes: dict[Rival, object] = {
            "pipe": any(near),
            "cover": _has_cover(model),
            "topography": section.ground or model.of_kind("hill"),
            **{name: abs(placement[index]) > least for name, (index, least) in _PLACEMENT.items()},
        }
        return tuple(name for name, is_there in causes.items() if is_there) or ("noise",)


def fit_section(section: GroundSection, readings: Readings) -> SectionFit:
    """Fit the dull explanations and the bodies, and try each body against its rivals.

    `readings` are the section's first.
    """
    bare = GroundModel.bare(section).fitted()
    is_alone = len(section.bands) == 1 and not section.soundings
    alone = (
        bare if is_alone else GroundModel.bare(GroundSection([readings], section.ground)).fitted()
    )
    short = fit_short_bodies(alone.section, readings) if alone.excess > 1 else None
    if short and short.bodies and all(body.depth_m > 0.7 * section.step_m for body in short.bodies):
        # Where neither endless bodies nor cover at the same places come near, no search is needed.
        like = _model_like(alone, short.bodies)
        if total_score(like) > short.score + _HOPELESS:
            return _fit_of_currents(like, short)
        bare = like if is_alone and total_score(like) < total_score(bare) else bare
    model = search.likeliest(bare)
    if short and (is_alone or short.bodies):
        endless = model if is_alone else search.likeliest(alone)
        if total_score(endless) > short.score + _SHORT_MARGIN:
            return _fit_of_currents(endless, short)
    for attempt in reversed(range(_MOST_SEARCHES)):
        others = list(_with_another_body(model))
        rivals = [list(_without_body(model, body)) for body in _bodies(model)]
        best = min([model, *others, *(each for some in rivals for each in some)], key=total_score)
        if total_score(best) > total_score(model) - 2 or not attempt:
            break
        model = search.likeliest(best)
    if (
        short
        and is_alone
        and short.score < total_score(model)
        and 0 < len(rivals) == len(short.bodies)
    ):
        # Both have the bodies, and the endless ones needed help from something dull.
        dull = min(total_score(each) for some in rivals for each in some)
        pairs = zip(
            sorted(_bodies(model), key=lambda body: body.values[0]), short.bodies, strict=True
        )
        if dull > short.score + _SHORT_MARGIN and all(
            _are_near(_found(model, a), b) for a, b in pairs
        ):
            return _fit_of_currents(model, short)
    found = [
        _found(model, body, list(_rivals(model, body, some)), min(map(total_score, some)))
        for body, some in zip(_bodies(model), rivals, strict=True)
    ]
    for other in sorted(others, key=total_score):
        if total_score(other) < total_score(model) + _DOUBT_MARGIN and other.of_kind("body"):
            body = _found(other, other.of_kind("body")[-1], ["cover"], total_score(model))
            is_new = not any(_are_near(body, known) for known in found)
            is_plain = _is_seen(other, body) and not any(_rivals_by_place(section, body))
            if is_new and is_plain and body.strength >= _LEAST_UNDER_COVER:
                found.append(body)
    band = section.bands[0]
    amplitude = model.responses[0].amplitudes(model.responses[0].field).reshape(2, -1) * band.gain
    return SectionFit(
        model, tuple(sorted(found, key=lambda b: b.offset_m)), band.offset_m, amplitude
    )


def _has_cover(model: GroundModel) -> bool:
    return bool(model.cover or model.of_kind("patch"))


def _found(
    model: GroundModel, body: Feature, rivals: Sequence[Rival] = (), rival_score: float = 0
) -> FoundBody:
    response, lines = model.responses[0], model.of_kind("body", "pipe")
    band, (at_m, ln_depth, size) = response.band, body.values[:3].tolist()
    rest = response.field_without(next(n for n, line in enumerate(lines) if line is body))
    above = int(np.abs(band.offset_m - at_m).argmin())
    added = abs(response.field[above] - rest[above])
    depth_m = math.exp(ln_depth)
    return FoundBody(
        at_m,
        depth_m,
        math.copysign(added / abs(rest[above]), size),
        added * band.gain * depth_m,
        response.amplitudes(rest).reshape(2, -1) * band.gain,
        tuple(dict.fromkeys(rivals)),
        rival_score - total_score(model),
    )


def _are_near(body: FoundBody, other: FoundBody) -> bool:
    return abs(body.offset_m - other.offset_m) < _NEAR_DEPTHS * max(body.depth_m, other.depth_m)


def _is_seen(model: GroundModel, body: FoundBody) -> bool:
    """Whether it lies under the pickets, and is neither too deep nor too shallow to be sought."""
    section = model.section
    least, most = Feature("body", np.empty(0)).priors(section)[1, 2:]
    apart_m = np.abs(section.pickets_m - body.offset_m).min()
    return bool(
        least + 0.05 < math.log(body.depth_m) < most - 0.05
        and apart_m <= max(1.5 * body.depth_m, section.step_m)
        and section.pickets_m[0] - section.step_m
        <= body.offset_m
        <= section.pickets_m[-1] + section.step_m
    )


def _bodies(model: GroundModel) -> list[Feature]:
    """The model's bodies that are worth listing."""
    features = model.of_kind("body")
    found = [_found(model, feature) for feature in features]
    if not found:
        return []
    at_m, depth_m, strength = np.array([(b.offset_m, b.depth_m, b.strength) for b in found]).T
    seen = ~is_regional(model.section.pickets_m, at_m, depth_m, strength)
    seen &= [_is_seen(model, body) for body in found]
    if _has_cover(model) or model.of_kind("hill"):
        seen &= (strength >= _LEAST_UNDER_COVER) | (strength <= -_LEAST_RESISTIVE_UNDER_COVER)
    least = max(_LEAST_STRENGTH, _LEAST_OF_STRONGEST * np.abs(strength[seen]).max(initial=0))
    return [
        feature
        for feature, body, is_seen in zip(features, found, seen, strict=True)
        if is_seen
        and abs(body.strength) >= least
        and not any(
            _are_near(body, other) and abs(other.strength) > abs(body.strength) for other in found
        )
    ]


def _without_body(model: GroundModel, body: Feature) -> Iterator[GroundModel]:
    """The models that are met in the search for a dull explanation of a body."""
    found = _found(model, body)
    near = [other for other in model.of_kind("body") if _are_near(found, _found(model, other))]
    kept = tuple(feature for feature in model.features if all(feature is not gone for gone in near))
    start = replace(
        model, features=(*kept, _patch_like(found.offset_m, found.depth_m, body.values[2]))
    )
    best = search.with_best_cover(start.with_values(start.values).fitted())
    yield best.model
    if not model.section.ground and abs(found.strength) * _HOLLOW_M < _DEEPEST_HOLLOW_M:
        hollow = start.features[-1].values.copy()
        hollow[3] = -_HOLLOW_M * found.strength
        start = replace(model, features=(*kept, Feature("hill", hollow)))
        yield start.with_values(start.values).fitted()
    behind, is_shallow = (
        total_score(best.model) - total_score(model),
        found.depth_m < model.section.step_m,
    )
    if is_shallow or behind < _HOPELESS:
        plain = search.with_best_cover(search.without(model, near))
        yield plain.model
        behind = min(behind, total_score(plain.model) - total_score(model))
        if is_shallow or _firm_margin(model) <= behind < _firm_margin(model) + _DOUBT_MARGIN / 2:
            yield from search.improvements(plain, search.DULL, steps=1)


def _firm_margin(model: GroundModel) -> float:
    return _FIRM_UNDER_COVER if _has_cover(model) else _FIRM_MARGIN


def _with_another_body(model: GroundModel) -> Iterator[GroundModel]:
    """Models with a body last, which lies under the cover or takes the place of a patch of it."""
    if not _has_cover(model) and not model.of_kind("pipe"):
        return
    linear = Linearised(model)
    first_m, last_m = model.section.pickets_m[[0, -1]].tolist()
    for side_m in ((first_m, model.section.cable_m), (model.section.cable_m, last_m)):
        if _has_cover(model) and (start := linear.best_body(*side_m)).gain > -_DOUBT_MARGIN:
            yield linear.fitted(start)
    for patch in model.of_kind("patch"):
        left_m, right_m = sorted(patch.values[:2].tolist())
        if right_m - left_m < model.section.span_m / 3:
            bare, width_m = Linearised(search.without(model, [patch])), math.exp(patch.values[2])
            if (start := bare.best_body(left_m - width_m, right_m + width_m)).gain > -_DOUBT_MARGIN:
                yield search.with_best_cover(bare.fitted(start)).model


def _rivals(model: GroundModel, body: Feature, others: Sequence[GroundModel]) -> Iterator[Rival]:
    """What explains a body about as well, the likeliest first. `others` are models without it."""
    section, found = model.section, _found(model, body)
    margin = _firm_margin(model)
    for other in sorted(others, key=total_score):
        if total_score(other) < total_score(model) + margin:
            yield from list(_differences(model, other)) or [
                "cover" if _has_cover(other) else "noise"
            ]
    if found.strength < 0 and _has_cover(model):
        yield "cover"
    for other_feature in model.of_kind("hill", "patch"):
        # A body is not believed where it only makes up for a hill or a patch, or mends its shape.
        above = patch_shapes(np.array([found.offset_m]), other_feature.values)[0]
        if other_feature.kind == "hill" and abs(above) > _LOW_HILL_M:
            yield "topography"
        elif other_feature.kind == "patch" and above * found.strength < -(found.strength**2) / 2:
            yield "cover"
    for twin in (_found(model, each) for each in model.of_kind("body")):
        if _are_near(found, twin) and twin.strength * found.strength < -(found.strength**2) / 3:
            yield "misfit"
    if model.excess > _WORST_EXCESS or abs(found.strength) < _LEAST_FIRM_STRENGTH:
        yield "misfit" if model.excess > _WORST_EXCESS else "noise"
    yield from _rivals_by_place(section, found)


def _rivals_by_place(section: GroundSection, body: FoundBody) -> Iterator[Rival]:
    if body.depth_m < section.step_m / 2:
        yield "pipe"
    if abs(body.offset_m - section.cable_m) < _CABLE_DEPTHS * body.depth_m:
        yield "layers"
    to_end_m = min(body.offset_m - section.pickets_m[0], section.pickets_m[-1] - body.offset_m)
    if to_end_m < _END_DEPTHS * body.depth_m:
        yield "beyond_profile"


def _differences(model: GroundModel, other: GroundModel) -> Iterator[Rival]:
    """What the other model has that this one lacks."""

    def has_more(kind: FeatureKind) -> bool:
        return len(other.of_kind(kind)) > len(model.of_kind(kind))

    if has_more("patch") or (other.cover and other.cover != model.cover):
        yield "cover"
    if has_more("hill"):
        yield "topography"
    if has_more("pipe"):
        yield "pipe"
    if has_more("artefact"):
        yield "noise"
    if other.trend > max(model.trend, PLAIN_TREND):
        yield "layers"
    for rival, (index, least) in _PLACEMENT.items():
        if abs(other.common[index] - model.common[index]) > least:
            yield rival


def _patch_like(at_m: float, depth_m: float, size: float) -> Feature:
    """The broad and shallow patch that is most like a body."""
    return Feature("patch", np.array([at_m - 5, at_m + 5, math.log(depth_m), size / math.pi, 0.2]))


def _model_like(bare: GroundModel, bodies: Sequence[FoundBody]) -> GroundModel:
    """The best of the models with a hill, or an endless body or a patch at each of these places."""
    places = [(body.offset_m, body.depth_m, min(4 * body.strength, 8)) for body in bodies]
    lines = [
        Feature("body", np.array([at_m, math.log(depth_m), size, 0, 0, 0]))
        for at_m, depth_m, size in places
    ]
    blank = GroundModel.bare(bare.section)
    starts = (
        replace(blank, features=tuple(each))
        for each in (lines, [_patch_like(*place) for place in places])
    )
    fits = [start.with_values(start.values).fitted() for start in starts]
    if (
        not bare.section.ground
        and (hill := (linear := Linearised(bare)).best_feature("hill")).gain > 0
    ):
        fits.append(linear.fitted(hill))
    best = min(fits, key=total_score)
    return search.with_best_cover(best).model


def _fit_of_currents(model: GroundModel, short: ShortBodies) -> SectionFit:
    section = model.section
    bodies = (replace(body, rivals=tuple(_rivals_by_place(section, body))) for body in short.bodies)
    return SectionFit(model, tuple(bodies), section.pickets_m, short.amplitude, is_of_currents=True)
