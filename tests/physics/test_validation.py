import re
from math import inf, nan

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm
from fieldapp.physics.em.layered import EmEarth, TrialEarth, cable_fields, cable_response
from fieldapp.physics.em.loop import Loop, increments


def loop_over(rho_ohmm, thickness_m):
    return increments(rho_ohmm, thickness_m, [1e3], 20, 1, 0)


@pytest.mark.parametrize("build", [Earth, EmEarth, loop_over])
@pytest.mark.parametrize(
    ("rho_ohmm", "thickness_m", "cause"),
    [
        ((100, 10, 1000), (5,), "thickness_m must have length 2, not 1"),
        ((1, 2), (), "thickness_m must have length 1, not 0"),
        ((100,), (5,), "thickness_m must have length 0, not 1"),
        ((), (), "at least one value"),
        ((-1,), (), "rho_ohmm[0] must be positive and finite, but is -1"),
        ((100, 0), (5,), "rho_ohmm[1] must be positive"),
        ((100, nan), (5,), "rho_ohmm[1] must be positive and finite, but is nan"),
        ((inf, 10), (5,), "rho_ohmm[0]"),
        ((inf,), (), "rho_ohmm[0]"),
        *(((100, 10), (wrong,), "thickness_m[0] must be positive") for wrong in (-5, 0, nan, inf)),
    ],
)
def test_impossible_layers_are_refused_with_their_cause(build, rho_ohmm, thickness_m, cause):
    with pytest.raises(ValueError, match=re.escape(cause)) as caught:
        build(rho_ohmm, thickness_m)
    assert isinstance(caught.value, UserError)


@pytest.mark.parametrize(
    ("build", "arguments", "cause"),
    [
        (EmEarth, ((100, 10), (5,), (100,)), "rho_vertical_ohmm must have length 2"),
        (EmEarth, ((100, 10), (5,), (100, -1)), "rho_vertical_ohmm[1]"),
        (EmEarth, ((100,), (), None, -1), "permittivity"),
        (EmEarth, ((100,), (), None, nan), "permittivity"),
        (Loop, (0,), "radius_m"),
        (Loop, (nan,), "radius_m"),
        (Loop, (20, 0), "turns"),
        (Loop, (20, 1, -1), "height_m"),
        (cable_fields, (EmEarth((100,), ()), [1e3], -200, (0, 100)), "length_m"),
    ],
)
def test_other_impossible_values_are_named(build, arguments, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        build(*arguments)


def test_an_insulating_base_and_arrays_are_accepted():
    earth = Earth(np.array([10, inf]), np.array([2.0]))
    assert apparent_resistivity_ohmm(earth, [(-1000, 1000, -1, 1)]) == pytest.approx([5000], 1e-4)


def test_no_vertical_resistivities_and_no_permittivity_are_accepted():
    assert EmEarth((100, 10), (5,), (), permittivity=0).anisotropy == (1, 1)


def test_the_failed_step_of_a_fit_gives_nan_and_no_error():
    with np.errstate(invalid="ignore"):
        assert np.isnan(cable_response(TrialEarth((nan,), ()), [1e3], 200, (0, 100))).any()
