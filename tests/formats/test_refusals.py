"""One damaged or ambiguous file for each way of being so."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fieldapp.core.errors import UserError
from fieldapp.processing.reading import ReadOptions, read_file

WORKBOOK = Path(__file__).parents[1] / "data/workbook"
GOOD = "AB/2,MN/2,rho\n3,1,100\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (" \n,,\n", "the file is empty"),
        (b"PK\x03\x04\x00", "damaged or password-protected spreadsheet"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        ("Dear colleague,\nsee you on Monday.\n", "no table of numbers"),
        ("AB/2,MN/2,rho\n", "row 1: there are no rows"),
        ("depth,rho\n3,100\n6,120\n", "row 1: no column is known .* --columns"),
        ("3,1,100\n6,1,120\n9,1,130\n", "row 1: .* MN/2 or the whole MN.* --columns"),
        ("thickness,rho\n3,100\n6,120\n", "row 1: this is a table of layers"),
        ("x_m,AB/2,rho\n0,9,100\n5,9,110\n,9,120\n", "row 4: it has no place on the profile"),
        ("AB/2,MN/2,depth\n3,1,100\n", "row 1: no column holds"),
        ("AB/2,R\n3,100\n", "row 2: column 'R' reads as a resistance.* --columns 2=rhoa_ohmm"),
        ("AB/2,U,I\n3,100,20\n", "row 2: U and I give no resistivity"),
        ("AB/2,MN/2,U (V),I\n3,1,2,20\n", "row 1: column 'I' has no unit"),
        ("AB/2,MN/2,U,I,unit\n3,1,2,20,mA\n", "row 1: column 'U' has no unit"),
        ("AB/2,MN/2,R\n3,,2\n6,1,1\n", "row 2: it has no MN or K"),
        ("ab2_m,rho\nft,ohm m\n3,100\n", "row 1: column 'ab2_m' is in 'm, ft'"),
        ("AB/2 (yards),rho\n3,100\n", "row 1: column .* is in 'yards'"),
        ("AB/2,rho\nyards,ohm m\n3,100\n", "row 1: column .* is in 'yards'"),
        ("AB/2,rho\n3 yd,100\n", "row 2: '3 yd' .* no known unit"),
        (GOOD + "6,1,1O0\n", "row 3: '1O0' in column 'rho' is not a number"),
        (GOOD + "6,1,1e400\n", "row 3: '1e400' in column 'rho' is not a number"),
        (GOOD + "6,1,1e30\n", "row 3: written_rhoa_ohmm"),
        (GOOD + "6,7,100\n", "row 3: MN/2 of 7 m must be less"),
        (GOOD + "-6,1,100\n", "row 3: ab2_m"),
        (GOOD + "4,5,1,100\n", "row 3: it has more cells than the header"),
        (GOOD + '6,1,"100\n9,1,120\n15,1,130\n', "row 3: a quotation mark is left open"),
        ("AB/2\trho\n3\t950\n6\t1,234\n", "row 3: '1,234' .* decimal or thousands.* --decimal"),
        ("AB/2;rho\n3;950\n6;1.234\n", "row 3: '1.234' .* decimal or thousands"),
        ("AB/2 MN/2 rho\n3 1 100\n6 120\n9 1 130\n", "row 3: its cells don't match"),
        ("AB/2,rho,resistivity\n3,100,90\n", "row 1: it isn't clear which .* --columns 3=-"),
        ("AB/2,MN/2,V1,V2,I\n3,1,10,90,20\n", "row 1: it isn't clear which"),
        ("AB/2,a,rho\n30,1,100\n", "row 1: it isn't clear which length column 'a'"),
        ("a,n,rho\n5,1,100\n5,2,120\n", "row 1: it isn't clear which length column 'a'"),
        ("a,b,m,n,R\n1,4,2,3,10\n", "row 1: .* numbers or their positions"),
        ("a_m,b_m,m_m,n_m,R\n1,4,2,3,10\n2,5,3,4,10\n", "row 3: the whole array has moved"),
        ("AB/2,rho,array\n3,100,square\n", "row 2: there is no array 'square'"),
        ("AB/2,rho,struck\n3,100,perhaps\n", "row 2: 'perhaps' .* neither yes nor no"),
        ("AB/2,rho\n3,0\n6,-\n", "no row holds a reading"),
    ],
)
def test_the_message_names_file_row_and_cause(read, content, message):
    with pytest.raises(UserError, match=rf"day\.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "seismic"}, "no method 'seismic'"),
        ({"decimal": "dot"}, "either point or comma"),
        ({"spacing": float("nan")}, "--spacing is a length"),
        ({"array": "square"}, "no array 'square'"),
        ({"columns": "ab2_m,colour"}, "'colour' is not a known column"),
        ({"columns": "Q=rhoa_ohmm"}, "no column is titled 'Q'"),
        ({"columns": "R=rhoa_ohmm,ab2_m"}, "either a list of names, or pairs"),
    ],
)
def test_a_wrong_option(read, options, message):
    with pytest.raises(UserError, match=message):
        read(GOOD, **options)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.csv", "no such file"),
        (".", "a folder"),
    ],
)
def test_what_is_no_table(name, message):
    with pytest.raises(UserError, match=message):
        read_file(WORKBOOK / name, ReadOptions())


CELLS = ["", "-", "0", "1", "3", "-2", "4,5", "1.234", "9e99", "1e-99", "5 mV", '"', "VES 1", "[]"]
TITLES = [
    *("AB/2", "MN", "a", "B", "M", "N", "K", "U", "I", "R", "rho", "station", "array", "SE1", ""),
    *("segment", "stacks", "rounding_pct", "electrodes_m", "resistances_ohm", "lat", "unit"),
]


@settings(max_examples=200, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    titles=st.lists(st.sampled_from(TITLES), max_size=5),
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=7), max_size=4),
    first=st.sampled_from([["AB/2", "rho"], ["a", "R"], ["a_m", "M", "N", "R"], []]),
    delimiter=st.sampled_from([",", ";", "\t", " ", "   "]),
)
def test_any_jumble_is_read_or_refused(read, titles, rows, first, delimiter):
    with contextlib.suppress(UserError):
        read("\n".join(delimiter.join(cells) for cells in [first + titles, *rows]))


def test_a_spoilt_first_row_is_not_taken_for_a_second_line_of_the_header(tmp_path):
    path = tmp_path / "base.csv"
    path.write_text("time,nT\n11:08:22,about 40126\n11:08:42,40133.97\n11:09:02,40133.90\n")
    with pytest.raises(UserError, match=r"row 2.*about 40126"):
        read_file(path, ReadOptions(method="mag"))
