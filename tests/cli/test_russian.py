"""No English is left where a Russian crew reads."""

import ast
import errno
import re
from pathlib import Path

import pytest

from deploy import translations
from fieldapp.cli.main import fieldapp
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import set_language
from fieldapp.methods.registry import NAMES, get_method
from tests.soundings import H_EARTH, PLAN, typed

ENGLISH = re.compile(r"\b(the|must|should|is|of|Error|Usage|Options|Example|Missing)\b")
CARD = Path(__file__).parents[2] / "docs/card.ru.md"
LABEL_COLUMNS = 21  # A form's label has 22, and wants a space after it.


@pytest.mark.parametrize("command", ["", *fieldapp.commands])
def test_help(run, command):
    assert not ENGLISH.search(run("--lang", "ru", *command.split(), "--help").output)
    assert run(*command.split(), "--help").output.startswith("Usage:")


@pytest.mark.parametrize(
    "words", ["sect", "qc", "qc x --decimal z", "sync --folow", "doctor a b", "qc x --set y"]
)
def test_wrong_usage(run, words):
    said = run("--lang", "ru", *words.split(), status=2).output
    assert "Ошибка: " in said
    assert not ENGLISH.search(said)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ('{"rho_ohmm": ["x"]}', "нужно число"),
        ('{"rho_ohmm": 5}', "нужен список"),
        ("{}", "не задано"),
    ],
)
def test_a_validations_complaint(run, model, cause):
    case = f'{{"method": "ves", "model": {model}, "ab2_m": [3], "mn2_m": [1]}}'
    assert cause in run("--lang", "ru", "forward", "-", typed=case, status=1).output


def test_the_systems_complaint():
    set_language("ru")
    assert os_cause(OSError(errno.ENOSPC, "No space left on device")) == "на диске нет места"


def test_a_long_verdict_stands_apart_from_its_reading(run):
    where = [
        "hill.sqlite",
        "--method",
        "ves",
        "--instrument",
        "manual",
        "--station",
        "A",
        "--plain",
    ]
    said = run(
        "--lang", "ru", "acquire", *where, typed=f"{typed(H_EARTH, PLAN[0])}\n-5 20\n"
    ).stdout
    assert re.findall(r"^(\w+ +)AB/2", said, re.MULTILINE) == ["ОК      ", "ПОВТОР  "]


@pytest.mark.parametrize("name", NAMES)
def test_a_forms_labels_fit(name):
    set_language("ru")
    method = get_method(name)
    instruments = ["manual", *(info.name for info in method.fieldwork.instruments())]
    labels = {setting.label for name in instruments for setting in method.fieldwork.settings(name)}
    assert {label for label in labels if len(label) > LABEL_COLUMNS} == set()


def test_no_text_hides_from_the_catalogue_in_an_f_string():
    hidden = [
        f"{path.name}:{node.lineno}"
        for path in translations.PACKAGE.rglob("*.py")
        if re.search(r"\{[^}\n]*\b_\(", source := path.read_text(encoding="utf-8"))
        for string in ast.walk(ast.parse(source))
        if isinstance(string, ast.JoinedStr)
        for node in ast.walk(string)
        if isinstance(node, ast.Name) and node.id == "_"
    ]
    assert hidden == []


def test_the_card_quotes_the_screens_own_words():
    catalogue = translations.PO.read_text(encoding="utf-8")
    quoted = re.findall(r"[`«]([А-Я][^`»]+)", CARD.read_text(encoding="utf-8"))
    assert quoted
    assert [text for text in quoted if text not in catalogue] == []


def test_a_meters_limits():
    set_language("ru")
    with pytest.raises(UserError, match="SAS 1000: ток задаётся от 1 до 1000 мА с шагом 1"):
        get_method("ves").fieldwork.checked_setup("sas1000", {"current_ma": "0.5"})
