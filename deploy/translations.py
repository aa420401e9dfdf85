"""Bring the Russian catalogue up to date with the source, and compile it.

Run it after changing any text, fill in the new messages in the .po file, and run it again. The
compiled file is committed, so that installing needs no build step; a test keeps it current.
"""

import io
from pathlib import Path

from babel.messages import Catalog, extract, mofile, pofile

from fieldapp.cli.help_language import CLICK_TEXTS, help_texts
from fieldapp.cli.main import fieldapp

PACKAGE = Path(__file__).resolve().parent.parent / "fieldapp"
PO = PACKAGE / "core/locale/ru/LC_MESSAGES/fieldapp.po"
MO = PO.with_suffix(".mo")


def updated_catalogue() -> Catalog:
    template = Catalog()
    for found in extract.extract_from_dir(PACKAGE, keywords={"_": None, "ngettext": (1, 2)}):
        template.add(found[2])
    for found in extract.extract_from_dir(
        PACKAGE.parent / "drivers", keywords={"OutOfLimits": (2,)}
    ):
        template.add(found[2])
    helps = [text for one in (fieldapp, *fieldapp.commands.values()) for text in help_texts(one)]
    for text in CLICK_TEXTS + tuple(helps):
        template.add(text)
    with PO.open("rb") as file:
        catalogue = pofile.read_po(file)
    catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
    return catalogue


def compiled(catalogue: Catalog) -> bytes:
    output = io.BytesIO()
    mofile.write_mo(output, catalogue)
    return output.getvalue()


def main() -> None:
    catalogue = updated_catalogue()
    with PO.open("wb") as file:
        pofile.write_po(
            file, catalogue, 100, no_location=True, sort_output=True, ignore_obsolete=True
        )
    MO.write_bytes(compiled(catalogue))
    for message in catalogue:
        if not message.string or not all(message.string):
            print(f"Not translated: {message.id!r}")


if __name__ == "__main__":
    main()
