"""Folders, files and arguments whose bytes are in a Windows or DOS code page."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from fieldapp.core.text import decoded
from tests.crews import FIELDAPP


def undecoded(text, code_page="cp1251"):
    return text.encode(code_page).decode("utf-8", "surrogateescape")


@pytest.mark.parametrize(
    ("text", "code_page"),
    [
        *((text, "cp1251") for text in ("ВЭЗ 1", "Полёт", "Рёв", "Профиль №2", "VES_север", "А")),
        *((text, "cp866") for text in ("ВЭЗ 1", "Профиль 2", "участок")),
        *((text, "cp1252") for text in ("estación 1", "Rivière")),
    ],
)
def test_a_name_gets_its_letters_back(text, code_page):
    assert decoded(f"Данные/{undecoded(text, code_page)}.csv") == f"Данные/{text}.csv"


def test_half_a_surrogate_pair_is_replaced():
    assert decoded("a\ud800") == "a\N{REPLACEMENT CHARACTER}"


@pytest.mark.posix
def test_a_day_s_work_under_such_names(tmp_path):
    def fieldapp(*arguments, typed=""):
        done = subprocess.run(
            [*FIELDAPP, *arguments], input=typed.encode(), capture_output=True, cwd=tmp_path
        )
        assert done.returncode == 0, done.stderr
        text = (done.stdout + done.stderr).decode()
        assert "??" not in text and "\\udc" not in text
        return done.stdout.decode()

    folder, stick = (tmp_path / undecoded(name) for name in ("Участок", "Флешка"))
    folder.mkdir(), stick.mkdir()
    survey, table = folder / undecoded("холм.sqlite"), folder / undecoded("Журнал.csv")
    table.write_text("ab2_m,mn2_m,rhoa_ohmm\n2,0.5,100\n4,0.5,90\n8,0.5,80\n")
    names = {"station": "ВЭЗ 1", "line": "Пр", "crew": "Север", "operator": "Иванов"}
    options = [f"--{key}={undecoded(text)}" for key, text in names.items()]
    acquire = ("acquire", survey, "--method", "ves", "--instrument", "manual", "--plain")
    fieldapp(*acquire, *options, "--backup", stick, typed="100 20\n")
    fieldapp(*acquire, options[0], typed="30 20\n")
    fieldapp("import", survey, table, options[1])
    fieldapp("place", survey, undecoded("ВЭЗ 1"), *options[1:3], "--x", "5")
    fieldapp("merge", folder / "all", survey, stick / survey.name)
    found = json.loads(fieldapp("qc", folder / "all", "--json"))["stations"]
    assert [(station["name"], station["line"], len(station["readings"])) for station in found] == [
        ("ВЭЗ 1", "Пр", 2),
        ("Журнал", "Пр", 3),
    ]
    assert (found[0]["crew"], found[0]["readings"][0]["operator"]) == ("Север", "Иванов")
    assert "intact" in fieldapp("doctor")
    assert "Участок" in fieldapp("export", survey, "--out", folder / undecoded("отчёт"))
    exported = [
        os.fsencode(path.name).decode() for path in Path(folder, undecoded("отчёт")).iterdir()
    ]
    assert exported and all(name.startswith("холм") for name in exported)
