"""Surveys for the crew page, and the real command that serves them."""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlencode, urlsplit

from fieldapp.core.records import Station
from fieldapp.storage.entries import reading_entry, station_entries
from fieldapp.storage.survey import Survey, utc_text
from tests.soundings import H_EARTH, PLAN, readings_over, scaled


def sounding(name, count=10, slip_at=None, **more):
    taken = readings_over(H_EARTH, PLAN[:count]) if count else []
    readings = [replace(one, utc=utc_text()) for one in taken]
    if slip_at is not None:
        readings[slip_at] = scaled(readings[slip_at], 10)
    return Station("ves", name, readings=tuple(readings), **more)


def write(path, *stations, device="crew"):
    with Survey(path, device, shared=True) as survey:
        survey.append(entry for one in stations for entry in station_entries(one))


def add_reading(path, station):
    """The next one of the plan."""
    with Survey(path, "crew", shared=True) as survey:
        (reading,) = readings_over(H_EARTH, [PLAN[len(survey.station(station.id).readings)]])
        survey.append([reading_entry(station.id, replace(reading, utc=utc_text()))])


def reviews(path, station):
    with Survey(path) as survey:
        return survey.station(station.id).reviews


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        self.url, self.port, self.token = url, parts.port, parse_qs(parts.query)["token"][0]

    def request(self, path, body=None, headers=None, **query):
        query = {key: one for key, one in {"token": self.token, **query}.items() if one is not None}
        link = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            verb = "GET" if body is None else "POST"
            link.request(verb, f"{path}?{urlencode(query)}", body, headers or {})
            answer = link.getresponse()
            return answer.status, answer.read().decode(), answer.headers
        finally:
            link.close()

    def get(self, path, **query):
        status, text, _headers = self.request(path, **query)
        assert status == 200, text
        return json.loads(text)

    def news(self, after=None, **query):
        since = {key: after[key] for key in ("epoch", "mark")} if after else {}
        return self.get("/api/news", **since, **query)

    def settled(self, **query):
        """All that is known once every station is judged."""
        news = self.news(**query)
        while news.get("waiting") != 0:
            self.news(news, **query)
            news = self.news(**query)
        return news


@contextmanager
def serving(path, *options, port=0):
    command = [sys.executable, "-m", "fieldapp", "serve", path, "--port", port, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, process.stderr.read()
            yield Client(url)
        finally:
            process.terminate()
        status = 1 if sys.platform == "win32" else 0  # There `terminate` kills outright.
        assert (process.stderr.read(), process.wait()) == ("", status)
