import io
import zipfile

import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.reading import ReadOptions, read_file
from tests.soundings import FIELD


def archive(member):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        packed.writestr(member, "<x/>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.j", "# A site\n>LATITUDE  = 50\n>AZIMUTH = 0\nS1\nZXY S.I.\n1\n1 2 3 4 1\n", "J-file"),
        ("a.dat", "S1\nRXY\n2\n0.1 100 45 110 90 47 43 1 1\n1 100 45 110 90 47 43 1 1\n", "J-file"),
        ("a.usf", "//USF: Universal Sounding Format\n//END\nAB/2,RHO\n1,20\n2,30\n", "USF"),
        ("a.xml", '<?xml version="1.0"?>\n<EM_TF>\n</EM_TF>\n', "EMTF XML"),
        ("a.zmm", " TRANSFER FUNCTIONS IN MEASUREMENT COORDINATES\n300\n", "Z-file"),
        ("a.dat", "# Period(s) Code\n> Full_Impedance\n> exp(+i\\omega t)\n", "ModEM"),
        ("a.dat", "Line 1\n2.0\n1\n2\n1\n0\n3 2 41.2\n5 2 38.5\n", "RES2DINV"),
        ("a.ohm", "2# Number of electrodes\n# x z\n0 0\n2 0\n", "pyGIMLi"),
        ("a.las", "~VERSION INFORMATION\n VERS. 2.0 : LAS\n~A\n1 2\n2 3\n3 4\n", "LAS"),
        ("a.grd", "DSAA\n2 2\n3 4\n5 6\n7 8\n9 10\n", "Surfer"),
        ("a.gpx", '<?xml version="1.0"?><gpx version="1.1"></gpx>', "GPX"),
        ("a.dat", b"\x55\x3a\x01\x00\x80\x10\x18\x00\x01", "SEG-2"),
        ("a.TBL", b"SNUM\x00\x01\x02\x03" * 9, "Phoenix"),
        ("a.pdf", b"%PDF-1.4\n\x01\x02\xff", "PDF"),
        ("a.jpg", b"\xff\xd8\xff\xe0\x00\x10JFIF\x01", "picture"),
        ("a.docx", archive("word/document.xml"), "text document"),
        ("a.zip", archive("day.csv"), "archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 14 else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(UserError, match=f"its format is .*{expected}") as refusal:
        read_file(tmp_path / name, ReadOptions())
    assert "ab2_m" not in str(refusal.value)


def test_named_columns_read_such_a_file_as_a_table(read):
    text = "//USF: Universal Sounding Format\n//END\nSPACING,RHO\n1,20\n2,30\n"
    assert len(read(text, columns="ab2_m,rhoa_ohmm").stations[0].readings) == 2


@pytest.mark.skipif(not FIELD.is_dir(), reason="the field files are absent")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((f"ert/res2dinv_{kind}.dat", "RES2DINV") for kind in ("dipole", "general", "wenner")),
        ("ert/slagdump.ohm", "pyGIMLi"),
        ("ert/gallery.dat", "pyGIMLi"),
        ("ert/lund_normal.ohm", "Lund"),
        ("ert/ares2.2dm", "ARES"),
        ("ert/syscal_ip.bin", "Syscal"),
        ("gnss/quectel-L70.nmea", "NMEA"),
    ],
)
def test_real_files_are_named(name, expected):
    with pytest.raises(UserError, match=f"its format is .*{expected}"):
        read_file(FIELD / name, ReadOptions())
