"""Stations and the points of profiles as GeoJSON, KML and CSV."""

import html
import json
import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.methods.exporting import csv_bytes, keys_of
from fieldapp.reports.sites import SiteRows

# As KML writes them: opacity, blue, green, red.
_COLOURS = {"ok": "ff50b02e", "check": "ff00b0ff", "redo": "ff2828d6"}


def map_files(sites: SiteRows, stem: str, formats: Collection[str], title: str) -> Output:
    """The files of stations and of points, in those of GeoJSON, KML and CSV that are asked for.

    Points have files of their own, which a GIS takes as a second layer.
    """
    writers: dict[str, Callable[[Sequence[Json]], bytes]] = {
        "geojson": _geojson,
        "kml": partial(_kml, title=title),
    }
    chosen = {name: write for name, write in writers.items() if name in formats}
    has_table = "csv" in formats and sites.has_degrees
    if not chosen and not has_table:
        return Output(())
    documents = []
    layers = {"stations": sites.stations} | (
        {"stations_points": sites.points} if sites.points else {}
    )
    for layer, rows in layers.items():
        placed = [row for row in rows if row["latitude"] is not None]
        if has_table:
            documents.append(Document(f"{stem}_{layer}.csv", partial(_csv, rows)))
        for name, write in chosen.items():
            documents.append(Document(f"{stem}_{layer}.{name}", partial(write, placed)))
    return Output(tuple(documents), (*sites.projection_notes, *sites.unplaced_notes))


def _csv(rows: Sequence[Json]) -> bytes:
    columns = keys_of(rows)
    return csv_bytes(columns, (map(row.get, columns) for row in rows))


def _geojson(rows: Sequence[Json]) -> bytes:
    """RFC 7946 counts heights from the ellipsoid and ours are from the sea, so they stay out."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]},
            "properties": {"name": _label(row), **{key: _finite(row[key]) for key in row}},
        }
        for row in rows
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode(errors="replace")


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _label(row: Json) -> str:
    return f"{row['station']} #{row['reading']}" if "reading" in row else str(row["station"])


def _kml(rows: Sequence[Json], title: str) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    is_simulated = any(row["simulated"] for row in rows)
    _add(document, "name", f"{title} (" + _("SIMULATED") + ")" if is_simulated else title)
    for verdict, colour in _COLOURS.items():
        style = SubElement(document, "Style", id=verdict)
        _add(SubElement(style, "IconStyle"), "color", colour)
        if rows and "reading" in rows[0]:  # Labels along a profile would hide one another.
            _add(SubElement(style, "LabelStyle"), "scale", "0")
        # The usual balloon would take the name and the data for HTML.
        _add(SubElement(style, "BalloonStyle"), "text", "$[description]")
    folders: dict[tuple[str, str], Element] = {}
    for row in rows:
        if (key := (row["method"], row["line"])) not in folders:
            folders[key] = SubElement(document, "Folder")
            _add(folders[key], "name", " ".join(key).strip())
        _add_placemark(folders[key], row)
    indent(root)
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content


def _add_placemark(folder: Element, row: Json) -> None:
    known = {
        key: value if isinstance(value, str) else json.dumps(value)
        for key, value in row.items()
        if _finite(value) not in (None, "")
    }
    lines = [_("SIMULATED")] * row["simulated"] + [f"{key}: {text}" for key, text in known.items()]
    mark = SubElement(folder, "Placemark")
    _add(mark, "name", _label(row))
    _add(mark, "description", "<br>".join(map(html.escape, lines)))
    _add(mark, "styleUrl", f"#{row['verdict']}")
    data = SubElement(mark, "ExtendedData")
    for key, text in known.items():
        _add(SubElement(data, "Data", name=key), "value", text)
    _add(SubElement(mark, "Point"), "coordinates", f"{row['longitude']:.8f},{row['latitude']:.8f}")


def _add(parent: Element, tag: str, text: str) -> None:
    """XML can hold neither control characters nor these two."""
    SubElement(parent, tag).text = re.sub("[\ufffe\uffff]", " ", printable(text))
