import io
import zipfile

import pytest
import xlsxwriter

from fieldapp.core.errors import UserError
from fieldapp.processing.preview import Preview, preview
from fieldapp.processing.reading import ReadOptions

TABLE = [["AB/2", "rho"], [3, 950], [6, 1.234], [9, "120,5"]]


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return content.getvalue()


def values(station):
    return [reading.values["written_rhoa_ohmm"] for reading in station.readings]


def test_each_sheet_is_a_sounding_and_one_with_no_table_is_passed_over(read):
    imported = read(workbook(North=TABLE, Notes=[["Rain all day"]], Empty=[], South=TABLE))
    assert [station.name for station in imported.stations] == ["North", "South"]
    assert values(imported.stations[0]) == [950, 1.234, 120.5]
    (warning,) = imported.warnings
    assert "sheet 'Notes' is left out" in warning


def test_a_fault_names_its_sheet_and_another_can_be_picked(read):
    content = workbook(Good=TABLE, Bad=[*TABLE, [15, "1O0"]])
    with pytest.raises(UserError, match="sheet 'Bad', row 5: '1O0'"):
        read(content)
    assert [station.name for station in read(content, sheet="good").stations] == ["Good"]
    with pytest.raises(UserError, match="no sheet 'x'"):
        read(content, sheet="x")


def test_formulas_merged_cells_and_numbered_stations(read):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B2:E2", "Day one", None)
        sheet.write_row("B3", ["station", "AB/2", "MN/2", "rho"])
        sheet.write_row("B4", [1, 3])
        sheet.write_row("B5", [1, 6, None, 120])
        sheet.merge_range("D4:D5", 1, None)
        sheet.write_formula("E4", "=50*2", None, 100)
    imported = read(content.getvalue())
    (station,) = imported.stations
    assert (station.name, values(station), imported.warnings) == ("1", [100, 120], ())
    assert [reading.position["mn2_m"] for reading in station.readings] == [1, 1]


def test_open_document(read):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in TABLE)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    assert values(read(content.getvalue()).stations[0]) == [950, 1.234, 120.5]


def test_a_workbook_cut_short(read):
    with pytest.raises(UserError, match="damaged"):
        read(workbook(A=TABLE)[:2000])


@pytest.mark.parametrize(("decimal", "expected"), [("comma", 1.234), ("point", 1234)])
def test_the_decimal_sign_can_be_named(read, decimal, expected):
    (station,) = read("AB/2\trho\n3\t950\n6\t1,234\n", decimal=decimal).stations
    assert values(station) == [950, expected]


@pytest.mark.parametrize(
    ("content", "columns", "titles", "names"),
    [
        (workbook(Notes=[["Rain"]], A=TABLE), None, ("AB/2", "rho"), ("ab2_m", "rhoa_ohmm")),
        (b"AB/2,R\n3,950\n", None, ("AB/2", "R"), ("ab2_m", "resistance_ohm")),
        (b"AB/2,R\n3,950\n", "2=rhoa_ohmm", ("AB/2", "R"), ("ab2_m", "rhoa_ohmm")),
        (b"AB/2,R\n3,950\n", "1=-", ("AB/2", "R"), ("-", "resistance_ohm")),
        (b"foo,bar\n3,950\n", "nonsense", ("foo", "bar"), ("-", "-")),
    ],
    ids=["workbook", "refused", "reassigned", "no spacing", "unknown"],
)
def test_a_preview(tmp_path, content, columns, titles, names):
    (tmp_path / "a").write_bytes(content)
    shown = preview(tmp_path / "a", ReadOptions(columns=columns))
    assert (shown.titles, shown.names, shown.rows[0]) == (titles, names, ("3", "950"))
    assert set(names) <= set(shown.choices)


def test_an_ipi2win_file_has_no_columns_to_show(tmp_path):
    (tmp_path / "a.dat").write_text("a\nb\n1 0 2 S\n3 6\nA\n2\n10 20\n")
    assert preview(tmp_path / "a.dat", ReadOptions()) == Preview()
