"""The manual holds together, and covers what the program has."""

import re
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
