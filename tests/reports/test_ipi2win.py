"""The written files, read by a parser that shares no code with the writer."""

from pathlib import Path

import pytest

from fieldapp.reports.export import export

WORKBOOK = Path(__file__).parents[1] / "data/workbook"
TWO_WIDE = [(3, 1), (6, 1), (15, 1), (15, 5), (25, 5), (25, 1), (40, 5), (65, 5)]
ONE_WIDE = [(3, 1), (6, 1), (15, 1), (15, 5), (25, 5), (40, 5), (40, 10), (65, 10)]


class Lines:
    def __init__(self, path):
        text = path.read_bytes().decode("cp1251")
        self.comments = text.splitlines()[:2]
        self.left = [line.partition("!")[0].strip() for line in text.splitlines()[2:]]
        self.head = self.left.pop(0).split()

    def numbers(self, count):
        found = self.left.pop(0).split()
        while len(found) < count:
            found += self.left.pop(0).split()
        assert len(found) == count
        return [float(word) for word in found]


def parse_dat(path):
    """Each sounding's name, and its resistivity by spacing."""
    lines = Lines(path)
    spacings, soundings = lines.numbers(int(lines.head[2])), {}
    while lines.left:
        name, count = lines.left.pop(0), int(lines.left.pop(0))
        soundings[name] = dict(zip(spacings, lines.numbers(count), strict=False))
    assert len(soundings) == int(lines.head[0])
    return soundings


def parse_dtg(path):
    """Each sounding's name, and its resistivity by AB/2 and MN/2."""
    lines = Lines(path)
    width = 1 if lines.head[5].endswith("_") else 2
    starts = lines.numbers(int(lines.head[3]))
    sizes, spacings = lines.numbers(len(starts) + 1), lines.numbers(int(lines.head[2]))
    soundings = {}
    while lines.left:
        name, count = lines.left.pop(0), int(lines.left.pop(0))
        places = []
        for number, ab2_m in enumerate(spacings[:count], 1):
            segment = sum(start + width <= number for start in starts)
            gated = any(start <= number < start + width for start in starts)
            stops = width == 2 and number == count and number in starts
            places += [(ab2_m, size) for size in sizes[segment:][: 1 + (gated and not stops)]]
        soundings[name] = dict(zip(places, lines.numbers(len(places)), strict=True))
    return soundings


def measured(spacings):
    return {(ab2_m, mn2_m): 100 + ab2_m + mn2_m / 10 for ab2_m, mn2_m in spacings}


def without_mn(*ab2_m):
    return [(spacing_m, None) for spacing_m in ab2_m]


def test_the_parser_reads_the_workbooks_files():
    assert parse_dat(WORKBOOK / "profile.dat")["ВЭЗ-2"][100] == 22.5
    gated = parse_dtg(WORKBOOK / "gates.dtg")
    assert list(gated["ВЭЗ-1"].items())[-2:] == [((150, 20), 95), ((225, 20), 98)]
    assert (gated["ВЭЗ-2"][15, 1], gated["ВЭЗ-2"][15, 3]) == (13.4, 12.3)


def test_the_exact_form(sounding, tmp_path):
    export([sounding("ВЭЗ-1", without_mn(3, 4.5, 6))], tmp_path, "a", ["dat"])
    export([sounding("ВЭЗ-1", TWO_WIDE)], tmp_path, "b", ["dtg"])
    dat = "a\nSchlumberger\n1 0 3 S\n3 4.5 6\nВЭЗ-1\n3\n103 104.5 106\n"
    dtg = (
        "b\nSchlumberger\n1 0 6 1 0 S\n3\n1 5\n3 6 15 25 40 65\n"
        "ВЭЗ-1\n6\n103.1 106.1 115.1 115.5 125.1 125.5 140.5 165.5\n"
    )
    assert (tmp_path / "a.dat").read_bytes() == dat.replace("\n", "\r\n").encode("cp1251")
    assert (tmp_path / "b.dtg").read_bytes() == dtg.replace("\n", "\r\n").encode("cp1251")


@pytest.mark.parametrize(
    ("spacings", "stop", "files"),
    [
        (TWO_WIDE, 2, 1),
        (TWO_WIDE, 3, 1),
        (TWO_WIDE, 4, 2),
        (TWO_WIDE, 6, 1),
        (ONE_WIDE, 3, 2),
        (ONE_WIDE, 4, 1),
        (ONE_WIDE, 7, 1),
        ([(3, 1), (6, 1), (9, 1)], 2, 1),
    ],
)
def test_a_sounding_that_stops_early_keeps_every_value(sounding, tmp_path, spacings, stop, files):
    export([sounding("short", spacings[:stop]), sounding("long", spacings)], tmp_path, "d", ["dtg"])
    parsed = [parse_dtg(path) for path in tmp_path.glob("*.dtg")]
    assert len(parsed) == files
    assert {name: values for item in parsed for name, values in item.items()} == {
        "short": measured(spacings[:stop]),
        "long": measured(spacings),
    }


def test_a_gap_in_the_middle_shifts_nothing(sounding, tmp_path):
    spacings = without_mn(3, 6, 9, 15)
    stations = [sounding("A", spacings), sounding("B", spacings, struck=[1])]
    exported = export([*stations, sounding("C", spacings[:2])], tmp_path, "d", ["dat"])
    assert list(parse_dat(tmp_path / "d_1.dat")) == ["A", "C"]
    assert parse_dat(tmp_path / "d_2.dat") == {"B": {3: 103, 9: 109, 15: 115}}
    assert "dat: d_2.dat holds B." in exported.notes


def test_gates_of_unequal_width_lose_a_reading_and_say_so(sounding, tmp_path):
    spacings = [*TWO_WIDE, (65, 20), (100, 20)]
    exported = export([sounding("A", spacings)], tmp_path, "d", ["dtg"])
    assert parse_dtg(tmp_path / "d.dtg") == {"A": measured(set(spacings) - {(25, 1)})}
    assert "left out at each of these spacings: 25 m" in exported.notes[0]


def test_mn_that_changes_without_a_gate_invents_no_value(sounding, tmp_path):
    exported = export([sounding("A", [(3, 1), (6, 1), (15, 5), (25, 5)])], tmp_path, "d", ["dtg"])
    assert list(parse_dtg(tmp_path / "d.dtg")["A"].values()) == [103.1, 106.1, 115.5, 125.5]
    assert "under an earlier MN: 15, 25 m" in exported.notes[0]


@pytest.mark.parametrize(
    ("array", "letter"),
    [("wenner", "V"), ("wenner-beta", "N"), ("pole-pole", "U"), ("dipole", "D")],
)
@pytest.mark.parametrize("kind", ["dat", "dtg"])
def test_each_array_has_its_own_file(sounding, tmp_path, array, letter, kind):
    spacings = without_mn(3, 6, 9)
    export([sounding("A", spacings), sounding("B", spacings, array=array)], tmp_path, "d", [kind])
    assert [Lines(tmp_path / f"d_{n}.{kind}").head[-1] for n in (1, 2)] == ["S", letter]


def test_the_limits_split_files_and_soundings(sounding, tmp_path):
    many = [sounding("A", without_mn(3, 6, 9))] * 401
    export([*many, sounding("long", without_mn(*range(1, 61)))], tmp_path, "d", ["dat"])
    parsed = [parse_dat(tmp_path / f"d_{number}.dat") for number in (1, 2, 3, 4)]
    assert list(map(len, parsed)) == [400, 1, 1, 1]
    assert (len(parsed[2]["long"]), parsed[3]["long~2"][51]) == (50, 151)


def test_names_are_made_to_fit_and_listed(sounding, tmp_path):
    names = ["VES 1", "VES_1", "ves_1", "Northern slope 12", "Peñón!", "井"]
    exported = export([sounding(name, TWO_WIDE) for name in names], tmp_path, "d", ["dtg"])
    written = ["VES_1~2", "VES_1", "ves_1~3", "North_12", "Penon_", "_"]
    assert list(parse_dtg(tmp_path / "d.dtg")) == written
    assert "dtg: 'Northern slope 12' is written as North_12." in exported.notes


@pytest.mark.parametrize("kind", ["dat", "dtg"])
def test_simulated_soundings_are_marked_apart(sounding, tmp_path, kind):
    export(
        [sounding("A", TWO_WIDE), sounding("B", TWO_WIDE, simulated=True)], tmp_path, "d", [kind]
    )
    marked = ["SIMULATED" in Lines(tmp_path / f"d_{n}.{kind}").comments[1] for n in (1, 2)]
    assert marked == [False, True]
