import pytest

from fieldapp.core.text import (
    key_variants,
    latin_keys,
    parse_number,
    printable,
    rounded,
    typed_numbers,
)


@pytest.mark.parametrize(
    ("text", "value", "step"),
    [
        ("0.007", 0.007, 0.001),
        ("41,3", 41.3, 0.1),
        ("-5", -5, 1),
        ("1.20e-3", 0.0012, 1e-5),
        (".5", 0.5, 0.1),
    ],
)
def test_a_number_knows_its_last_digit(text, value, step):
    written = parse_number(text)
    assert (written.value, written.step) == pytest.approx((value, step))


@pytest.mark.parametrize(
    "text", ["", "-", ".", "nan", "inf", "1e999", "1_0", "1.2.3", "4l", "9" * 400]
)
def test_what_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize("text", ["41.3 200", "41,3 200", "41.3, 200", " 41,3;200 "])
def test_typed_numbers(text):
    assert [number.value for number in typed_numbers(text)] == [41.3, 200]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "-"),
        (0, "0"),
        (41.26, "41.3"),
        (99.97, "100"),
        (12345.6, "12346"),
        (-0.01234, "-0.0123"),
    ],
)
def test_rounded(value, text):
    assert rounded(value) == text


def test_a_name_cannot_steer_the_terminal():
    assert printable("a\x1b[2J\nб") == "a [2J б"


def test_letter_keys_have_russian_twins():
    assert (latin_keys("Й"), key_variants("x")) == ("q", "x,ч,X,Ч")
