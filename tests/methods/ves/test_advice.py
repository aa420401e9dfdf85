"""The target of a sounding: how it is asked for, and the advice that follows from it."""

from pathlib import Path

import pytest

import fieldapp
from fieldapp.methods.fit_options import FitCancelled, FitOptions
from fieldapp.methods.layers.results import TargetResult
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves.advice import target_advice
from fieldapp.methods.ves.fieldwork import checked_setup
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.inversion import fit
from tests import ground
from tests.crew_page import sounding, write
from tests.soundings import H_EARTH, PLAN, judge, readings_over

SURE = TargetResult(kind="resistive", probability=0.99, depth_m=31.2, low_m=21.8, high_m=44.4)
SHALLOW = SURE.model_copy(update={"depth_m": 3, "low_m": 2, "high_m": 5})
ABSENT = TargetResult(kind="conductive", probability=0.1, depth_m=None, low_m=60, high_m=None)


@pytest.mark.parametrize(
    ("target", "narrowing", "ab2_m", "target_m", "words"),
    [
        (SURE, 0.02, 225, None, "Base at 31 m (22 to 44). Deep enough: AB/2 500 m would hardly"),
        (SURE, 0.3, 225, None, "(22 to 44). Go deeper: AB/2 500 m would narrow that."),
        (SURE, 0.02, 150, None, "to confirm it"),
        (SURE, 0.02, 225, 100, "to confirm it"),
        (SURE.model_copy(update={"probability": 0.7}), 0.02, 225, None, "Perhaps a base at 31 m"),
        (SHALLOW, 0.02, 40, None, "to confirm it"),
        (SHALLOW, 0.02, 40, 10, "Deep enough"),
        (ABSENT, 0, 225, None, "No conductive base down to 60 m. Go deeper, to AB/2 500 m."),
        (ABSENT, 0, 225, 70, "Go deeper"),
        (ABSENT, 0, 225, 50, "Deep enough: it sees the target of 50 m."),
    ],
)
def test_the_advice(target, narrowing, ab2_m, target_m, words):
    curve = judge(readings_over(H_EARTH, [step for step in PLAN if step.ab2_m <= ab2_m])).curve
    advice = target_advice(target, narrowing, curve, target_m, Spacing(ab2_m=500))
    assert words in advice.text
    assert advice.enough == ("Deep enough" in words)


def test_the_form_keeps_a_target_only_if_one_is_chosen():
    assert checked_setup("manual", {"target": "Conductive"}).as_json()["target"] == "conductive"
    assert "target" not in checked_setup("manual", {"target": "none"}).as_json()


def test_a_stations_own_target_is_given_unasked_and_the_option_overrides_it(run, stations):
    own = sounding("own", 16, setup={"target": "resistive"})
    write(Path("hill.sqlite"), own, sounding("plain", 16, line="2"), sounding("empty", 0, line="3"))
    first, second, _empty = stations("interpret", "hill.sqlite")
    assert list(first["target"]) == ["kind", "probability", "depth_m", "low_m", "high_m"]
    assert first["target"]["low_m"] <= 24 <= first["target"]["high_m"]
    assert "target" not in second
    assert "target" not in stations("qc", "hill.sqlite")[0]
    assert "Base at 24 m" in run("interpret", "hill.sqlite").stdout

    first, second, empty = stations("interpret", "hill.sqlite", "--target", "conductive")
    assert (first["target"]["kind"], second["target"]["depth_m"]) == ("conductive", None)
    assert empty["target"] is None
    assert fieldapp.interpret("hill.sqlite", target="conductive")[0].to_dict() == first
    with pytest.raises(fieldapp.UserError, match="`target`"):
        fieldapp.interpret("hill.sqlite", target="granite")


def test_a_cancelled_estimate_ends_even_within_a_neighbours_fit(monkeypatch):
    first, second, *_others = ground.site("basement", seed=77)
    related = RelatedStations([ground.drilled(first).station, second.station])
    options = FitOptions(is_hurried=True, related=related).with_layers(target="resistive")
    hurried, steps, step = VesSounding(second.station, options), [], fit._step
    monkeypatch.setattr(fit, "_step", lambda *given: steps.append(1) or step(*given))
    with pytest.raises(FitCancelled):
        hurried.completed(lambda: bool(steps))
    assert len(steps) == 1
