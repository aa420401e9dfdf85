"""Faults that users of other programs have met, from the file to the verdict."""

import pytest

from fieldapp.methods.fit_options import FitOptions, LayerOptions
from fieldapp.methods.registry import get_method
from fieldapp.methods.ves.spacing import Array, Spacing

AB2_M = (3, 4.5, 6, 9, 15, 25, 40)


def uniform(array="schlumberger", **changed):
    """A 500 ohm m earth at 100 mA. `changed` gives other cells for a row, as `row4="0,100"`."""
    lines = ["AB/2,MN/2,U,I" if Array(array).chooses_mn else "AB/2,other,U,I"]
    for row, ab2_m in enumerate(AB2_M, 2):
        factor_m = Spacing(
            array=array, ab2_m=ab2_m, mn2_m=1 if Array(array).chooses_mn else None
        ).factor_m
        lines.append(f"{ab2_m},1," + changed.get(f"row{row}", f"{5e4 / factor_m:.6f},100"))
    return "\n".join(lines)


def assessed(imported, fit=None):
    return get_method("ves").assess(imported.stations[0], fit)


@pytest.mark.parametrize("array", list(Array))
def test_a_uniform_earth(read, array):
    reduced = assessed(read(uniform(array), array=array)).reduced
    assert [reading.rhoa_ohmm for reading in reduced] == pytest.approx([500] * len(AB2_M), 1e-5)


@pytest.mark.parametrize("cells", ["0.00,100", "12.5,0"])
def test_a_zero_is_named_and_the_rest_is_fitted(read, cells):
    imported = read(uniform(row4=cells))
    assert "row 4: " in imported.warnings[0]
    model = (
        assessed(imported, FitOptions(layers=LayerOptions(1)))
        .station_result()
        .method_values()["model"]
    )
    assert model["rho_ohmm"] == pytest.approx([500], 1e-3)


def test_m_and_n_swapped(read):
    judged = assessed(read(uniform(row4="-909.457,100"))).judged[2]
    assert judged.flags[0].code == "polarity"


def test_identical_repeats_keep_an_error(read):
    (single,) = assessed(read("AB/2,MN/2,R1,R2,R3\n3,1,2.50000,2.50000,2.50000\n")).reduced
    assert (single.deviation_pct, single.error > 0.001) == (0, True)
