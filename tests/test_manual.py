"""The manual holds together, and covers what the program has."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from fieldapp.core.settings import MANUAL
from fieldapp.methods.registry import NAMES, get_method

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    """Each as its file and its anchor."""
    targets = re.findall(r"\]\(([^)\s]+)\)", prose(page))
    parts = [target.partition("#") for target in targets if "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in parts]


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.is_file() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _anchor in links(PAGES[0])} == set()


def test_every_flag_stands_beside_its_remedy():
    manual = "\n\n".join(map(prose, PAGES))
    tables = re.findall(r"^\| Code \|.*\| Remedy \|\n((?:\|.*\n)+)", manual, re.M)
    rows = [row.strip("|").split("|") for table in tables for row in table.splitlines()]
    explained = {code for row in rows if row[-1].strip() for code in re.findall(r"\w+", row[0])}
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "fieldapp").rglob("*.py"))
    raised = set(re.findall(r'Flag\(\s*"(\w+)"', source))
    assert "outlier" in raised
    assert raised - explained == set()


@pytest.mark.parametrize("name", NAMES)
def test_a_method_s_page_has_every_key_of_its_form(name):
    method, page = get_method(name), prose(ROOT / "docs" / f"{name}.md")
    instruments = [MANUAL, *(one.name for one in method.fieldwork.instruments())]
    keys = {setting.key for one in instruments for setting in method.fieldwork.settings(one)}
    assert {key for key in keys if f"`{key}`" not in page} == set()


def test_the_tutorial_s_day_goes_as_it_says(run, stations):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([\d.]+), ([\d.]+) \| `(.*)` \| (\w+) \|", text, re.M)
    shutil.copy(ROOT / "tests" / "data" / "workbook" / "line.csv", ".")
    for command in re.findall(r"^fieldapp (?!serve)(.*)", text, re.M):
        quicker = ["--format", "html"] * command.startswith("export")
        run(*shlex.split(command), *quicker, typed="".join(f"{row[2]}\n" for row in rows))
    sounding, *line = stations("interpret", "hill.sqlite")
    assert [
        (f"{reading['ab2_m']:g}", f"{reading['mn2_m']:g}", reading["verdict"].upper())
        for reading in sounding["readings"]
    ] == [(ab2, mn2, verdict) for ab2, mn2, _typed, verdict in rows]
    assert sounding["model"]["thickness_m"] == pytest.approx([4, 20], rel=0.02)
    assert len(line) == 8 and Path("monday/hill_report.html").is_file()


def test_benchmarks_are_cited_only_with_the_measurements():
    citing = [
        page.name for page in PAGES if "tests.benchmarks." in page.read_text(encoding="utf-8")
    ]
    assert citing == ["measurements.md"]


def test_the_architecture_names_only_classes_and_functions_that_exist():
    folders = ("fieldapp", "drivers", "simulators")
    files = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    source = "\n".join(path.read_text(encoding="utf-8") for path in files)
    defined = set(re.findall(r"^ *(?:class |def )?(\w+)[(:]", source, re.M))
    named = re.findall(
        r"`(?:\w+\.)*([A-Z][a-z]\w+|[a-z]+_\w+)`", prose(ROOT / "docs" / "architecture.md")
    )
    assigned = set(re.findall(r"^ *(\w+) =", source, re.M))
    assert "Session" in named
    assert set(named) - defined - assigned == set()
