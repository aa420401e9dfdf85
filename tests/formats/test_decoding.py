import pytest

from fieldapp.core.errors import UserError
from fieldapp.formats.table.decoding import decode

RUSSIAN = [
    "АВ/2;MN/2\n3;1\n",
    "station;ab2_m\nВЭЗ-1;3\n",
    "AB/2, м;rho, Ом м\n3;100\n",
    "Пикет;Разнос AB/2\nпк 5;3\n",
    "ЖУРНАЛ НАБЛЮДЕНИЙ\nAB/2;rho\n",
    "station;ab2_m\nСеверный;3\n",
]
WESTERN = [
    "AB/2;Résistivité\n3;100\n",
    "Estación;AB/2\nPeñón;3\n",
    "AB/2;V (µV)\n3;100\n",
    "N°;AB/2;rho (ohm·m)\n1;3;100\n",
    "station;ab2_m\nÉté;3\n",
]


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "koi8-r"])
@pytest.mark.parametrize("text", RUSSIAN)
def test_a_short_russian_table_is_told_by_its_letters(text, encoding):
    assert decode(text.encode(encoding), None)[0] == text


@pytest.mark.parametrize("text", WESTERN)
def test_a_western_table_is_not_taken_for_russian(text):
    assert decode(text.encode("cp1252"), None)[0] == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_with_or_without_its_mark(encoding):
    assert decode(RUSSIAN[1].encode(encoding), None)[0] == RUSSIAN[1]


def test_every_line_end_is_one():
    assert decode(b"a\r\nb\rc\nd\r\r\ne\x1a", None)[0] == "a\nb\nc\nd\ne"


def test_the_users_word_counts():
    assert decode("ВЭЗ".encode("cp1251"), "koi8-r") == ("бщг", "koi8-r")


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a\n\xff", "utf-8", "row 2: the text is not utf-8"),
        (b"a", "klingon", "no encoding 'klingon'"),
        (b"a", "hex", "no encoding 'hex'"),
        (bytes(range(256)), None, "not a text file"),
    ],
)
def test_what_is_no_text_is_refused(content, encoding, message):
    with pytest.raises(UserError, match=message):
        decode(content, encoding)


def test_a_terminal_s_colours_are_dropped():
    assert decode(b"\x1b[1;32mAB/2\x1b[0m\n3", None)[0] == "AB/2\n3"
