"""Zones and drill targets, from profiles whose conductors are known."""

from dataclasses import replace

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.plot import SeriesRole
from fieldapp.methods.cable.plots import boreholes_m
from fieldapp.physics.em.layered import EmEarth, cable_fields
from tests.cable_surveys import Conductor, Survey, interpret, mistakes, random_survey, zones_of

ONE = (Conductor(1, 200, 40),)
CASES = {
    "no conductor": Survey(noise=0.02),
    "no conductor and no noise": Survey(noise=0, profiles=3),
    "two on one side": Survey((Conductor(2, 180, 35), Conductor(2, 380, 50)), profiles=5),
    "a resistive zone": Survey((Conductor(2, -250, 40, -0.02), Conductor(2, 300, 50)), profiles=3),
    "a lone profile": Survey(ONE, profiles=1),
    "under all profiles": Survey(tuple(Conductor(n, -300, 50) for n in (1, 2, 3, 4)), profiles=4),
    "different pickets and gains": Survey(ONE, profiles=5, uneven=True),
    "two hidden in each other's misfit": Survey(
        (Conductor(1, -164, 42, 0.02), Conductor(1, 280, 31, 0.015)), 264, 1, 25, 0.015
    ),
}


def lone():
    return Survey(ONE, profiles=1).measured()[0]


@pytest.mark.parametrize("survey", CASES.values(), ids=CASES)
def test_each_conductor_gives_one_zone(survey):
    assert mistakes(survey.conductors, zones_of(survey.measured())) == []


@pytest.mark.parametrize("seed", range(4, 12))
def test_seeded_surveys(seed):
    survey = random_survey(seed)
    assert mistakes(survey.conductors, zones_of(survey.measured())) == []


@pytest.mark.parametrize("rho_ohmm", [(30, 300, 30), (500, 20, 500), (1000, 10, 10)])
def test_layers_are_no_zone(rho_ohmm):
    profile, earth = lone(), EmEarth(rho_ohmm, (20, 60))
    fields = [cable_fields(earth, np.array([312.5]), 3000, (0, at_m)) for at_m in profile.offset_m]
    hy, hz = np.abs([(field.hy[0], field.hz[0]) for field in fields]).T
    assert zones_of([replace(profile, hy=hy, hz=hz)]) == [[]]


@pytest.mark.parametrize("normal", ["median", "half-space"])
def test_a_chosen_normal_field_leaves_no_ghost(normal):
    profiles = Survey(ONE, profiles=5).measured()
    assert mistakes(ONE, zones_of(profiles, normal=normal)) == []
    assert interpret(profiles, normal=normal)[0].result_fields()["normal"] == normal


def test_the_published_algorithm_finds_the_conductor_and_its_ghosts():
    first, *others = zones_of(
        Survey(ONE, profiles=3, in_phase=True).measured(), algorithm="published"
    )
    assert len(first) >= 2
    best = max(first, key=lambda zone: zone["intersections"])
    assert best["kind"] == "conductive"
    assert (best["offset_m"], best["depth_m"]) == pytest.approx((200, 40), abs=12)
    assert all(any(zone["kind"] == "resistive" for zone in zones) for zones in others)


@pytest.mark.parametrize("algorithm", ["sturdy", "published"])
def test_results_repeat_exactly(algorithm):
    survey = Survey(ONE, profiles=3)
    first, second = (zones_of(survey.measured(), algorithm=algorithm) for _run in range(2))
    assert first == second
    assert first[0]


def test_the_coefficient_sets_the_length_of_the_normals():
    usual = interpret([lone()])[0].construction
    longer = interpret([lone()], coefficient=repr(2 * usual.coefficient))[0].construction
    assert np.diff(longer.normals_m, axis=1) == pytest.approx(2 * np.diff(usual.normals_m, axis=1))
    assert zones_of([lone()], coefficient=repr(usual.coefficient / 100)) == [[]]


@pytest.mark.parametrize("choice", [{"coefficient": "0"}, {"algorithm": "guess"}])
def test_a_wrong_choice_is_refused(choice):
    with pytest.raises(UserError, match=next(iter(choice.values()))):
        interpret([lone()], **choice)


def damaged(kind):
    profile = lone()
    hy, hz = profile.hy.copy(), profile.hz.copy()
    if kind == "gaps":
        hy[::7], hz[3::5] = np.nan, 0
    elif kind == "no Hz":
        hz[:] = np.nan
    elif kind == "a spike":
        hy[8] *= 1.5
    elif kind == "a step in the current":
        hy[:10] *= 1.2
        hz[:10] *= 1.2
    else:
        offset_m = np.where(profile.offset_m == -60, 0, profile.offset_m)
        profile = replace(profile, offset_m=offset_m, x_m=offset_m)
    return replace(profile, hy=hy, hz=hz)


@pytest.mark.parametrize(
    "kind", ["gaps", "no Hz", "a spike", "a step in the current", "a picket on the cable"]
)
def test_a_damaged_profile_keeps_its_zone(kind):
    assert mistakes(ONE, zones_of([damaged(kind)])) == []


@pytest.mark.parametrize("algorithm", ["sturdy", "published"])
def test_too_few_pickets_get_a_message(algorithm):
    profile = lone()
    (found,) = interpret(
        [replace(profile, hy=profile.hy * 0, hz=profile.hz * np.nan)], algorithm=algorithm
    )
    assert (found.zones, found.summary()) == ([], "Zones need 10 pickets.")


def test_the_published_algorithm_says_that_it_needs_both_components():
    (found,) = interpret([damaged("no Hz")], algorithm="published")
    assert found.summary() == "The published algorithm needs Hy and Hz at 10 pickets."


def test_a_field_that_no_zones_explain_is_flagged():
    profile = lone()
    (found,) = interpret(
        [replace(profile, hz=profile.hz * (1 + 0.4 * np.sin(profile.offset_m / 25)))]
    )
    assert [flag.code for flag in found.flags] == ["zones_misfit"]
    assert interpret([profile])[0].flags == ()


def test_zones_are_linked_into_bodies_and_ranked():
    long = [Conductor(n, 180 + 20 * n, 40, 0.03 + 0.01 * (n == 2)) for n in (1, 2, 3)]
    others = Conductor(5, -300, 50, 0.02), Conductor(1, -200, 30, -0.025)
    found = interpret(Survey((*long, *others), profiles=5).measured(cable_at_m=1000))
    targets = [target.result().to_dict() for target in found[0].area.targets]
    assert [(target["kind"], target["profile"], target["profiles"]) for target in targets] == [
        ("conductive", "2", ["1", "2", "3"]),
        ("conductive", "5", ["5"]),
        ("resistive", "1", ["1"]),
    ]
    assert targets[0]["x_m"] == pytest.approx(1220, abs=5)
    assert [[target.name for target in interpretation.targets] for interpretation in found] == [
        ["T3"], ["T1"], [], [], ["T2"]
    ]  # fmt: skip


def test_the_section_has_the_construction_and_the_boreholes():
    profile = lone()
    profile = replace(profile, setup=profile.setup.model_copy(update={"boreholes": "-100 120"}))
    plot = interpret([profile])[0].plot(None)
    series = {series.role: series for series in plot.series}
    assert set(series) == {
        SeriesRole.RAYS,
        SeriesRole.DOTS,
        SeriesRole.BODY,
        SeriesRole.DRILLED,
        SeriesRole.PROPOSED,
    }
    assert (series[SeriesRole.DRILLED].x, series[SeriesRole.DRILLED].y) == ((-100, -100), (0, 120))
    assert series[SeriesRole.PROPOSED].x[0] == pytest.approx(200, abs=5)
    assert max(series[SeriesRole.RAYS].y) <= plot.y.high + 1e-9


def test_boreholes_are_read_from_text():
    assert boreholes_m("-100 120; 40, 35.5; dry") == [(-100, 120), (40, 35.5)]
