"""The band, the bounds and the base, as the page's script draws them in a real Chromium."""

import json
from pathlib import Path

from playwright.sync_api import expect

from fieldapp import web
from fieldapp.methods.interface import PictureOptions
from fieldapp.processing.lines import draw_section
from fieldapp.web.views import json_bytes, plot_view
from tests.bounded import bounded_line
from tests.web.test_phone import browser, phone, pytestmark  # noqa: F401


def test_a_sounding_and_a_section_show_them(phone):  # noqa: F811
    phone.set_content('<script id="texts" type="application/json">{}</script><main></main>')
    for script in ("parts.js", "plot.js"):
        phone.add_script_tag(path=Path(web.__file__).parent / "static" / script)
    line, drawn = bounded_line(), phone.locator("main")

    def draw(plot):
        view = json.loads(json_bytes(plot_view(plot)))
        drawn.evaluate("(place, plot) => place.replaceChildren(figureOf(plot, 370))", view)

    draw(line[0].plot())
    expect(drawn.locator("[data-role=band] + [data-role=model]")).to_be_visible()
    expect(drawn.locator("[data-role=interval]")).to_be_visible()
    expect(drawn).to_contain_text("↑ over 450")
    expect(drawn.locator("figcaption")).to_contain_text("base 24 m (15 to 44)")
    draw(draw_section("geoelectric", line, PictureOptions()).picture.plot)
    expect(drawn.locator("[data-role=interval]")).to_have_count(2)
    expect(drawn.locator("[data-role=ruled_out]")).to_have_count(1)
    expect(drawn).to_contain_text(">450")
