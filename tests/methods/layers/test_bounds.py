"""A value that the data only bound is shown as a bound, and nothing that follows claims more."""

import pytest

from fieldapp.core.i18n import speaking
from fieldapp.methods.layers.bounds import (
    OPEN,
    bound_cells,
    bound_text,
    derived_bounds,
    total_bound,
)
from fieldapp.methods.layers.interpretation import ranges_table
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth

EARTH = Earth((100.0, 5000.0, 10.0, 300.0), (2.0, 8.0, 30.0))


@pytest.mark.parametrize(
    ("bound", "text", "short"),
    [
        ((2099.0, None), "over 2000", ">2000"),
        ((None, 2.91), "under 3", "<3"),
        ((None, 0.1 + 0.2), "under 0.3", "<0.3"),
        ((1234567.0, None), "over 1200000", ">1200000"),
        ((7.39e-5, None), "over 0.000073", ">0.000073"),
        (OPEN, "", ""),
    ],
)
def test_a_bound_is_rounded_outwards(bound, text, short):
    assert (bound_text(bound), bound_text(bound, short=True)) == (text, short)


@pytest.mark.parametrize(
    ("bounds", "unresolved", "following"),
    [
        ({"rho4": (200, None)}, [], {}),
        ({"rho2": (2000, None)}, [], {"conductance2": (None, 0.004), "transverse2": (16000, None)}),
        ({"rho2": (2000, None)}, ["h2"], {"conductance2": OPEN, "transverse2": OPEN}),
        (
            {"rho2": (2000, None), "h2": (None, 10)},
            [],
            {"conductance2": (None, 0.005)},
        ),
        ({"rho3": (None, 20), "h3": (None, 60)}, [], {"transverse3": (None, 1200)}),
        (
            {"rho3": (5, None), "h3": (20, None)},
            [],
            {"depth3": (30, None), "conductance3": OPEN, "transverse3": (100, None)},
        ),
        (
            {"h3": (20, None)},
            ["h1", "h2"],
            {"depth3": (30, None), "conductance3": (2, None), "transverse3": (200, None)},
        ),
        (
            {"h1": (None, 4)},
            [],
            {"depth1": (None, 4), "conductance1": (None, 0.04), "transverse1": (None, 400)},
        ),
    ],
)
def test_what_follows_from_a_bound(bounds, unresolved, following):
    assert derived_bounds(EARTH, bounds, unresolved) == bounds | following


def test_anisotropy_follows_from_a_bounded_vertical_resistivity():
    earth = EmEarth((10.0, 50.0), (5.0,), (400.0, 50.0))
    assert derived_bounds(earth, {"rhov1": (90, None)})["anisotropy1"] == (3, None)


def test_a_total_is_bounded_only_where_the_bounded_layer_may_outweigh_the_others():
    bounds = {"rho2": (2000, None)}
    assert total_bound("transverse_ohmm2", EARTH, bounds) == (200 + 16000 + 300, None)
    assert total_bound("conductance_s", EARTH, bounds) is None


def test_exported_bounds_are_english_in_any_language():
    bounds = {"rho2": (2000, None), "conductance2": OPEN}
    with speaking("ru"):
        cells = bound_cells(bounds, 2, ("rho_ohmm", "thickness_m", "conductance_s"))
    assert cells == {"rho_bound": "over 2000", "thickness_bound": "", "conductance_bound": "open"}


def test_the_table_of_ranges_says_what_they_are():
    table = ranges_table({"rho_ohmm": [(10, 20), (2050, None), OPEN]})
    assert [row[1] for row in table.rows] == ["10.0-20.0", "over 2000", "any"]
    assert table.legend == "The 90 % ranges of the posterior."
