import io
from string import Formatter

import pytest
from babel.messages.mofile import read_mo

from deploy import translations
from fieldapp.core.i18n import _, ngettext, set_language

CATALOGUE = translations.updated_catalogue()


def fields(text):
    return {(name, spec) for _text, name, spec, _conversion in Formatter().parse(text) if name}


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def test_every_message_has_its_russian_with_the_same_fields():
    faulty = [
        message.id
        for message in CATALOGUE
        if message.id
        and not all(
            text and fields(text) == fields(forms(message.id)[0]) for text in forms(message.string)
        )
    ]
    assert faulty == []


def test_the_compiled_file_is_up_to_date():
    def messages(content):
        return {
            str(message.id): message.string
            for message in read_mo(io.BytesIO(content))
            if message.id
        }

    assert messages(translations.MO.read_bytes()) == messages(translations.compiled(CATALOGUE))


@pytest.mark.parametrize(("count", "text"), [(1, "1 слой"), (3, "3 слоя"), (5, "5 слоёв")])
def test_russian_plurals(count, text):
    set_language("ru")
    assert ngettext("{count} layer", "{count} layers", count) == text


def test_a_users_braces_stay_text():
    assert _("Note: {text}", text="{0} {x}") == "Note: {0} {x}"
