"""The band, the bounds and the base, as the page's script draws them in a real Chromium."""

import json

from playwright.sync_api import expect

from fieldapp.methods.interface import PictureOptions
from fieldapp.processing.lines import draw_section
from fieldapp.web.views import json_bytes, plot_view
from tests.bounded import bounded_line
from tests.crew_page import serving, sounding, write
from tests.web.test_phone import browser, phone, pytestmark  # noqa: F401


def test_a_sounding_and_a_section_show_them(phone, tmp_path):  # noqa: F811
    line = bounded_line()
    section = draw_section("geoelectric", line, PictureOptions()).picture.plot
    write(tmp_path / "hill.sqlite", sounding("A"))
    with serving(tmp_path / "hill.sqlite") as client:
        phone.goto(client.url)
        phone.evaluate("document.body.append(html('div', { id: 'drawn' }))")
        drawn = phone.locator("#drawn")

        def draw(plot):
            view = json.loads(json_bytes(plot_view(plot)))
            drawn.evaluate("(place, plot) => place.replaceChildren(figureOf(plot, 370))", view)

        draw(line[0].plot())
        expect(drawn.locator("[data-role=band] + [data-role=model]")).to_be_visible()
        expect(drawn.locator("[data-role=interval]")).to_be_visible()
        expect(drawn).to_contain_text("↑ over 450")
        expect(drawn.locator("figcaption")).to_contain_text("base 24 m (15 to 44)")
        draw(section)
        expect(drawn.locator("[data-role=interval]")).to_have_count(2)
        expect(drawn.locator("[data-role=ruled_out]")).to_have_count(1)
        expect(drawn).to_contain_text(">450")
