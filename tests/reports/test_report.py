import gc
import io
import weakref
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from pypdf import PdfReader

from fieldapp.core.i18n import speaking
from fieldapp.core.plot import Table
from fieldapp.core.records import Decision, Origin, Place, Reading, Review, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import (
    Assessment,
    HasModel,
    JudgedReading,
    reading_fields,
    station_fields,
)
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.results import ReadingResult, StationResult
from fieldapp.reports.client_report import report_files
from fieldapp.reports.client_report.station_map import station_maps
from fieldapp.reports.figure_files import png_files, usual_pictures
from fieldapp.reports.figures import station as figure
from fieldapp.reports.station_texts import station_labels
from tests.soundings import H_EARTH, fit, judge, readings_over, scaled

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AWKWARD = r"=1+1 <script>x</script> <b>b</b> $\bad{$ &amp; ../x ВЭЗ"


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in {"src", "href"}]

    def handle_data(self, data):
        self.text += data


class Bare(Assessment):
    """A method that has only what the interface demands, and no plot or model."""

    def __init__(self, station, flags=()):
        self.station = station
        self.judged = tuple(JudgedReading(reading, flags) for reading in station.readings)

    def reading_result(self, index):
        return ReadingResult(**reading_fields(self.judged[index]))

    def station_result(self):
        return StationResult(**station_fields(self))

    def headline(self, index):
        return f"picket {index}."

    def table(self):
        return Table(("Picket",), tuple((f"row-{n}.",) for n in range(len(self.judged))))

    def plot(self):
        return None


def bare(name="P", count=0, flags=(), **station):
    station.setdefault("readings", tuple(Reading({}, {}, Origin()) for _ in range(count)))
    return Bare(Station("ves", name, **station), flags)


def rendered(assessments, pictures=(), title="Hill"):
    documents = report_files(assessments, pictures, "day", {"html", "pdf"}, title).documents
    html, pdf = (document.render() for document in documents)
    return Page(html), PdfReader(io.BytesIO(pdf))


def assert_both_say(report, *texts):
    page, pdf = report
    for whole in (page.text, "".join(page.extract_text() for page in pdf.pages)):
        packed = "".join(whole.split())
        assert [text for text in texts if "".join(text.split()) not in packed] == []


@pytest.mark.parametrize(
    ("formats", "names"),
    [
        (["csv"], []),
        (["pdf"], ["a_report.pdf"]),
        (["pdf", "html"], ["a_report.html", "a_report.pdf"]),
    ],
)
def test_only_the_formats_asked_for(formats, names):
    assert [
        document.name for document in report_files([bare()], [], "a", formats, "").documents
    ] == names


def test_a_line_with_its_whole_history():
    origin = Origin(operator="Olga", instrument="meter", serial_number="77", simulated=True)
    readings = [
        replace(reading, origin=origin, utc="2026-05-04T12:00:00Z")
        for reading in readings_over(H_EARTH)
    ]
    readings[3] = replace(readings[3], struck=True, strike_reason="a cow on the wire")
    readings[8] = replace(scaled(readings[8], 10), overruled=True)
    readings.append(replace(scaled(readings[1], 1.02), id="again", control=True))
    review = Review(decision=Decision.REDO, note="go deeper", by="Ivan")
    line = [
        fit(readings, line="7", crew="North", reviews=(review,), place=Place(x_m=0, y_m=0)),
        fit(readings_over(H_EARTH), line="7", place=Place(x_m=90, y_m=0)),
    ]
    pictures = list(usual_pictures(line, PictureOptions()))[-1:]
    page, pdf = report = rendered(line, pictures)
    assert_both_say(
        report,
        *("2026-05-0", "North", "Olga", "meter (no. 77)", "simulated readings: 1 of 2"),
        f"{line[0].headline(3)} a cow on the wire",
        f"{line[0].headline(8)} {line[0].judged[8].flags[0].cause}",
        *("Ivan The chief asks for a redo. go deeper", "1/1 100.0 2.0", pictures[0].title),
        *(line[1].summary().replace("  ", " · "), " ".join(line[1].model_table().rows[0])),
    )
    assert all("SIMULATED DATA" in page.extract_text() for page in pdf.pages)
    assert sum(source.startswith("data:image/png") for source in page.sources) == 4
    assert all(source.startswith(("data:", "#")) for source in page.sources)
    assert sum(len(page.images) for page in pdf.pages) == 4
    assert [entry.title for entry in pdf.outline if not isinstance(entry, list)] == [
        *("Quality control", "Stations", "Sections and maps", "Results by station"),
        "Struck out and overruled",
    ]


def test_peoples_text_stays_text():
    readings = readings_over(H_EARTH)
    readings[0] = replace(readings[0], struck=True, strike_reason=f"why {AWKWARD}")
    station = {"line": AWKWARD, "notes": (f"a\x00\x1b\u202e\ud800b {AWKWARD}",), "crew": AWKWARD}
    assessment = judge(readings, place=Place(latitude=55, longitude=37), **station)
    assessment.station = replace(assessment.station, name=f"name {AWKWARD}")
    page, pdf = report = rendered([assessment], title=f"title {AWKWARD}")
    assert_both_say(report, *(f"{start} {AWKWARD}" for start in ("title", "name", "why", "a b")))
    assert not page.tags & {"script", "b"}
    assert pdf.metadata.title == f"title {AWKWARD}"


def test_stations_with_nothing_to_show():
    report = rendered([bare()])
    assert_both_say(report, "It has no readings.", "so there is no map", "Nothing was struck out.")
    assert "SIMULATED" not in report[0].text


def test_long_tables_and_texts_break_across_pages():
    struck = Reading({}, {}, Origin(), struck=True, strike_reason="word " * 3000 + "THE-END")
    flags = (Flag("weak", Verdict.REDO, "Too weak.", "Add current."),)
    stations = [bare("W" * 900, readings=(struck,)), bare("long", 300, flags)]
    _page, pdf = report = rendered(stations, title="T" * 400)
    assert_both_say(report, "THE-END", "this kind: 297.", *(f"row-{n}." for n in range(300)))
    texts = [page.extract_text() for page in pdf.pages]
    assert all("Picket" in text for text in texts if "row-" in text)
    assert all(f"Page {number}" in text for number, text in enumerate(texts, 1))


def test_a_struck_record_is_listed_once_for_its_readings():
    record = Reading({"ab2_m": 3, "mn2_m": 1}, {}, Origin(), struck=True, strike_reason="thunder")
    lines = tuple(replace(record, id=str(number), record=record.id) for number in range(5))
    page, _pdf = rendered([bare(readings=lines, records=(record,))])
    assert page.text.count("thunder") == 1


def test_namesakes_are_told_apart():
    stations = [Station("ves", "1", crew=crew) for crew in "ABB"] + [Station("ves", "2", crew="A")]
    assert station_labels(stations) == ["1 (A)", "1 (B) (#2)", "1 (B) (#3)", "2"]


def test_a_grid_and_gnss_get_a_map_each():
    places = Place(x_m=5, y_m=6), Place(), Place(latitude=55, longitude=37)
    maps, unplaced = station_maps([bare(str(n), place=place) for n, place in enumerate(places)])
    assert [[mark.text for mark in picture.picture.plot.marks] for picture in maps] == [
        ["0"],
        ["2"],
    ]
    assert unplaced == [1]


def test_a_figure_is_drawn_once_in_an_export_and_ends_with_it(monkeypatch):
    drawn, draw = [], figure.render_station
    monkeypatch.setattr(figure, "render_station", lambda *of: drawn.append(1) or draw(*of))

    def export(assessment):
        outputs = (
            png_files([assessment], "a"),
            report_files([assessment], [], "a", {"html", "pdf"}, ""),
        )
        return [document.render() for output in outputs for document in output.documents]

    sounding = judge(readings_over(H_EARTH))
    english = export(sounding)
    assert len(drawn) == 1
    with speaking("ru"):
        russian = export(sounding)
    assert len(drawn) == 2
    assert russian[0] != english[0]
    assert b'lang="ru"' in russian[1]
    kept = weakref.ref(sounding)
    del sounding
    gc.collect()
    assert kept() is None


def test_further_figures_are_named_for_what_they_show():
    sounding = judge(readings_over(H_EARTH))
    plot = sounding.plot()
    sounding.further_plots = lambda: [replace(plot, name="phase"), plot]
    names = [document.name for document in png_files([sounding], "a").documents]
    assert names == ["a_test.png", "a_test.phase.png", "a_test.plot.png"]


def test_the_opening_lists_files_and_not_the_keys_of_a_download():
    downloaded = [Origin(instrument="kan-emm", file=f"kan-emm 1 {n} hy") for n in range(3)]
    imported = [Origin(file=f"day{n}.csv", row=2) for n in range(25)]
    readings = tuple(Reading({}, {}, origin) for origin in (*downloaded, *imported))
    page, _pdf = report = rendered([bare(readings=readings, device="1236a2ff")])
    assert_both_say(report, "day0.csv", "day19.csv and 5 more")
    assert [text for text in ("hy", "day20.csv", "1236a2") if text in page.text.split()] == []


def test_a_finding_is_shown_with_its_place_and_its_remedy_only_once():
    flag = Flag("outlier", Verdict.REDO, "It is off the curve.", "Lift the cable.")
    page, _pdf = report = rendered([bare("North", 1, (flag,))])
    assert_both_say(report, "North picket 0. — It is off the curve. 1 1")
    assert page.text.count("Lift the cable.") == 1


def test_a_station_s_model_is_on_the_page_of_its_name():
    class TwoRowsOfFigures(Bare, HasModel):
        def plot(self):
            return plot

        def further_plots(self):
            return [replace(plot, name=name) for name in "abc"]

        def model_table(self):
            return Table(("Layer",), ((f"model-of-{self.station.name}",),))

    plot = fit(readings_over(H_EARTH)).plot()
    names = ["North", "South", "West"]
    _page, pdf = rendered([TwoRowsOfFigures(bare(name, 1).station) for name in names])
    pages = [page.extract_text() for page in pdf.pages]
    found = [(name, text) for name in names for text in pages if f"model-of-{name}" in text]
    assert [(name, text.count(name)) for name, text in found] == [(name, 2) for name in names]
