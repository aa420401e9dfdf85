import pytest

from fieldapp.core.records import Place, Station
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.places import positions_along_line


def line(places, names="ABCD", **options):
    stations = [
        Station("ves", name, place=Place(**place))
        for name, place in zip(names, places, strict=False)
    ]
    return positions_along_line(stations, PictureOptions(**options))


def test_typed_positions_are_interpolated_and_extrapolated():
    found = line([{"x_m": 100, "elevation_m": 50}, {}, {"x_m": 200, "elevation_m": 60}, {}])
    assert (found.x_m.tolist(), found.elevation_m.tolist()) == (
        [100, 150, 200, 250],
        [50, 55, 60, 65],
    )
    assert all("B, D" in note for note in found.notes)


def test_a_slanting_line_is_measured_along_itself():
    found = line([{"x_m": -3 * n, "y_m": 4 * n} for n in (0, 10, 30)])
    assert found.x_m == pytest.approx([0, 50, 150])


def test_gnss_gives_metres():
    found = line([{"latitude": 60, "longitude": 30 + n / 1000} for n in range(3)])
    assert found.x_m == pytest.approx([0, 55.6, 111.2], abs=0.1)


@pytest.mark.parametrize(
    ("names", "options", "x_m"),
    [
        (["ПК 12+50", "пк13", "PK 15"], {}, [1250, 1300, 1500]),
        (["VES 1", "VES 2", "VES 5a"], {"step_m": 20}, [20, 40, 100]),
        (["VES 1", "VES 2", "VES 5"], {"positions": "order"}, [0, 100, 200]),
        (["north", "south", "well"], {}, [0, 100, 200]),
    ],
)
def test_positions_from_names_or_order_are_said_to_be(names, options, x_m):
    found = line([{}] * 3, names, **options)
    assert (found.x_m.tolist(), len(found.notes), found.elevation_m) == (x_m, 1, None)
