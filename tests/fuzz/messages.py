"""Fuzz targets for what other devices send: sync messages, and requests to the crew page."""

import asyncio
import hashlib
import json
import tempfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from click.testing import CliRunner

from fieldapp.cli.main import fieldapp
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import LANGUAGES
from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.processing.overview import Overview
from fieldapp.storage.entries import EntryKind, review_entry
from fieldapp.storage.exchange import Exchange
from fieldapp.storage.rows import EntryRow, SeriesChunk
from fieldapp.storage.survey import Survey
from fieldapp.storage.validation import validate_row
from fieldapp.sync import wire_format
from fieldapp.sync.merging import RowImporter
from fieldapp.web import views
from fieldapp.web.feed import Feed
from fieldapp.web.routes import page_app
from tests.crew_page import sounding, write

_UTC = "2024-06-01T09:00:00.000Z"
_NOTE = EntryRow("n", "d", 1, 1, _UTC, "", "note", "s", "s", '{"text":"cow"}', b"raw")
# The figures and the reports take a second a station.
_QUICK_FORMATS = ("csv", "dat", "edi", "geojson")


def parcel(data):
    """As a label, as a packed parcel, and as the text inside one whose name and label are right."""
    with suppress(UserError):
        wire_format.ParcelLabel.read(wire_format.label_topic("0" * 32), data)
    keys = wire_format.pack([_NOTE, SeriesChunk("r", 0, b"ab")], bytes(8))[0].keys
    for packed in (data, zlib.compress(data)):
        with suppress(UserError):
            for item in wire_format.unpack(label_for(packed, len(data), keys), packed):
                validate_row(item, 0, KNOWN_METHODS.names)


def label_for(packed, unpacked_bytes, keys=frozenset()):
    return wire_format.ParcelLabel(
        hashlib.sha256(packed).hexdigest()[:32], bytes(8), unpacked_bytes, 1, keys
    )


def rows(data, formats=_QUICK_FORMATS):
    """A JSON list of [id, kind, station, target, body], sent in a sound parcel and then shown.

    No row can be deleted, so none may keep the survey's own station from being judged and exported.
    """
    try:
        sent = [
            EntryRow(id, "d", tick, tick, _UTC, "", kind, station, target, json.dumps(body), None)
            for tick, (id, kind, station, target, body) in enumerate(json.loads(data), 1)
        ]
        label, parts = wire_format.pack(sent, bytes(8))
        items = wire_format.unpack(label, b"".join(parts))
    except (ValueError, TypeError, RecursionError, UserError):
        return
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / "s.sqlite", sounding("own", 2))
        with Survey(path, "chief") as survey:
            RowImporter(Exchange(survey), KNOWN_METHODS).add_rows(items, "broker")
            survey.stations()
            overview = Overview(survey)
            for card in overview.catch_up(60):
                views.json_bytes(views.card_view(card))
            views.json_bytes(views.survey_view(overview))
        export = [
            "export",
            "--out",
            folder,
            *(f"--format={format_name}" for format_name in formats),
        ]
        for command in (["qc", "--json"], ["qc"], export):
            arguments, variables = [*command, str(path)], {"FIELDAPP_HOME": folder}
            ran = CliRunner().invoke(fieldapp, arguments, env=variables, catch_exceptions=False)
            assert ran.exit_code == 0, ran.stderr


_ODD_VALUES = [None, True, 0, -1, 0.5, 10**9, 10**30, 9e99, 2e-100, "", "x", [], {}, [0], [[]]]


def mutated(data, chance):
    """Replace or drop one value, or add a row that amends another."""
    try:
        tree = json.loads(data)
        row = chance.choice(tree)
        if chance.random() < 0.1:
            body = {"struck": True, "overruled": True, "control": True, "text": "", "readings": 1}
            kind, target = chance.choice(list(EntryKind)), chance.choice(tree)[0]
            tree.append([f"new{len(tree)}", kind, row[2], target, body | row[4]])
        else:
            holder, key = chance.choice(list(_places(row)))
            holder[key] = chance.choice(_ODD_VALUES)
            if isinstance(holder, dict) and chance.random() < 0.15:
                del holder[key]
    except (ValueError, TypeError, LookupError, RecursionError):
        return data
    return json.dumps(tree).encode()


def _places(holder):
    if isinstance(holder, dict | list):
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            yield holder, key
            yield from _places(holder[key])


@cache
def _page():
    async def review(_code, station_id, review):
        body = json.dumps(review_entry(station_id, review).body)
        validate_row(_NOTE._replace(kind="review", body=body), 0, KNOWN_METHODS.names)

    async def show(*_asked):
        return b"{}"

    feeds = {code: Feed() for code in LANGUAGES}
    for feed in feeds.values():
        feed.publish([{"id": "s"}], {})
    board = SimpleNamespace(
        feeds=feeds, is_stopping=False, review=review, station=show, section=show
    )
    return page_app(board, "token")


def request(data):
    """The lines are a path, a query, the phone's language, and then the body of a POST."""
    path, query, language, body = (*data.split(b"\n", 3), b"", b"", b"")[:4]
    scope = {
        "type": "http",
        "method": "POST" if body else "GET",
        "path": "/api/" + path.decode(errors="replace"),
        "query_string": b"now&" + query,
        "headers": [(b"authorization", b"Bearer token"), (b"accept-language", language)],
    }

    async def receive():
        return {"type": "http.request", "body": body}

    async def send(message):
        assert message.get("status", 200) < 500

    asyncio.run(_page()(scope, receive, send))


def _parcel_seeds():
    label, (packed,) = wire_format.pack([_NOTE, SeriesChunk("r", 0, b"ab")], bytes(8))
    return [label.payload, packed, zlib.decompress(packed)]


TARGETS = {"parcel": parcel, "rows": rows, "request": request}
SEEDS = {
    "parcel": _parcel_seeds,
    "rows": list,  # The kept inputs hold the start of each method's simulated day.
    "request": lambda: [
        b'stations/s/review\nlang=ru\nen\n{"decision":"redo","note":"cow","readings":3}',
        b"news\nmark=1&epoch=e&token=token\nru\n",
        b"stations/s/section\nkind=rhoa\n\n",
    ],
}
