"""A depth that is fixed in the workbench stays where it is, and holds nothing else."""

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.layers.draft import LayersDraft
from fieldapp.methods.ves.sounding import VesSounding
from tests.fitting import fit_options
from tests.soundings import H_EARTH, judge, readings_over

MODEL = {"rho_ohmm": [100, 30, 20, 500], "thickness_m": [2, 8, 10]}
DRAFT = LayersDraft.of(MODEL).toggled(1, "depth", holds_depths=True)


@pytest.mark.parametrize(
    ("edit", "thickness_m", "fixed"),
    [
        (lambda draft: LayersDraft.of(draft.as_json()), [2, 8, 10], ["depth2"]),
        (lambda draft: draft.toggled(1, "depth", holds_depths=True), [2, 8, 10], []),
        (lambda draft: draft.with_value(0, "h", 3), [3, 7, 10], ["depth2"]),
        (lambda draft: draft.with_value(2, "h", 3), [2, 8, 3], ["depth2"]),
        (lambda draft: draft.with_value(1, "depth", 12), [2, 10, 8], ["depth2"]),
        (lambda draft: draft.split(1), [2, 3.2, 4.8, 10], ["depth3"]),
        (lambda draft: draft.merged(0), [10, 10], ["depth1"]),
        (lambda draft: draft.merged(3), [2, 8], ["depth2"]),
    ],
)
def test_edits_keep_it(edit, thickness_m, fixed):
    model = edit(DRAFT).as_json()
    assert (model["thickness_m"], model["fixed"]) == (pytest.approx(thickness_m), fixed)


@pytest.mark.parametrize(
    "edit",
    [
        lambda draft: draft.merged(1),
        lambda draft: draft.with_value(1, "h", 5),
        lambda draft: draft.with_value(0, "h", 11),
        lambda draft: draft.toggled(1, "h").with_value(0, "h", 3),
    ],
)
def test_an_edit_that_would_move_it_is_refused(edit):
    with pytest.raises(UserError, match="fixed depth"):
        edit(DRAFT)


def test_a_fit_moves_the_boundary_above_it():
    draft = LayersDraft.of({"rho_ohmm": [100, 30, 500], "thickness_m": [8, 16]})
    given = draft.toggled(1, "depth", holds_depths=True).as_json()
    options = fit_options().with_start(given=given, refine=True)
    sounding = VesSounding(judge(readings_over(H_EARTH)).station, options)
    assert sounding.fit.earth.thickness_m[0] == pytest.approx(4, rel=0.05)
    assert [row[3] for row in sounding.model_table().rows][1] == "24.0*"
