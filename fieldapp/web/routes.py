"""The page's addresses, all behind the token."""

import secrets
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Literal

import jinja2
from pydantic import Field, ValidationError
from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import LANGUAGES, _, language, speaking
from fieldapp.core.records import Decision, FrozenModel, Review
from fieldapp.core.text import printable
from fieldapp.web.publisher import NotFound, SurveyPublisher
from fieldapp.web.texts import page_texts
from fieldapp.web.views import json_bytes

_FOLDER = Path(__file__).parent
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
# With no news the answer comes after this long, so a page can tell silence from a lost link.
_QUIET_S = 5.0
# The first response waits this long for stations to name.
_FIRST_S = 1.0
_LONGEST_NOTE, _LONGEST_BODY = 500, 16_384

Endpoint = Callable[[Request], Awaitable[Response]]


class _ReviewRequest(FrozenModel):
    """The body of a review: what the chief says of a station, having seen so many `readings`."""

    decision: Literal["accept", "redo"]
    note: str = Field("", max_length=_LONGEST_NOTE)
    readings: int = Field(ge=0, lt=2**53)


def page_app(publisher: SurveyPublisher, token: str) -> ASGIApp:
    """The page as an ASGI application."""
    pages = _Endpoints(publisher, token)
    routes = [
        Route("/", _localised(pages.page)),
        Route("/static/{name}", _localised(pages.static)),
        Route("/api/news", _localised(pages.news)),
        Route("/api/stations/{id}", _localised(pages.station)),
        Route("/api/stations/{id}/section", _localised(pages.section)),
        Route("/api/stations/{id}/review", _localised(pages.review), methods=["POST"]),
    ]
    app = Starlette(routes=routes)
    app.router.redirect_slashes = False  # It fails on an address that isn't UTF-8.
    return _require_token(GZipMiddleware(app, 2000, compresslevel=1), token)


class _Endpoints:
    """The handlers of the page's routes."""

    def __init__(self, publisher: SurveyPublisher, token: str) -> None:
        self._publisher, self._token = publisher, token
        self._template = jinja2.Template(
            (_FOLDER / "page.html").read_text("utf-8"), autoescape=True
        )
        self._files = {path.name: path for path in (_FOLDER / "static").iterdir()}

    async def page(self, _request: Request) -> Response:
        news = await self._publisher.feeds[language()].news("", 0, _FIRST_S)
        page = self._template.render(
            survey=printable(self._publisher.path.stem),
            token=self._token,
            language=language(),
            languages=LANGUAGES,
            texts=page_texts(),
            cards=news["cards"],
            longest_note=_LONGEST_NOTE,
        )
        return HTMLResponse(page)

    async def static(self, request: Request) -> Response:
        if (path := self._files.get(request.path_params["name"])) is None:
            raise HTTPException(404)
        return Response(path.read_bytes(), media_type=_TYPES.get(path.suffix))

    async def news(self, request: Request) -> Response:
        if self._publisher.is_stopping:
            return Response(status_code=503)
        query = request.query_params
        try:
            mark = int(query.get("mark", "0"))
        except ValueError:
            raise HTTPException(400, "mark must be a whole number.") from None
        patience_s = 0 if "now" in query else _QUIET_S
        news = await self._publisher.feeds[language()].news(
            query.get("epoch", ""), mark, patience_s
        )
        return _json(json_bytes(news))

    async def station(self, request: Request) -> Response:
        return _json(await self._publisher.station(language(), request.path_params["id"]))

    async def section(self, request: Request) -> Response:
        query, station_id = request.query_params, request.path_params["id"]
        kind = query.get("kind", "")
        return _json(await self._publisher.section(language(), station_id, kind, query))

    async def review(self, request: Request) -> Response:
        try:
            body = _ReviewRequest.model_validate_json(await _body(request))
        except ValidationError as error:
            raise HTTPException(400, first_problem(error)) from None
        note = printable(body.note).strip()
        review = Review(decision=Decision(body.decision), note=note, readings=body.readings)
        await self._publisher.review(language(), request.path_params["id"], review)
        return _json(b"{}")


def _json(content: bytes) -> Response:
    return Response(content, media_type="application/json")


async def _body(request: Request) -> bytes:
    body = b""
    try:
        async for piece in request.stream():
            if len(body := body + piece) > _LONGEST_BODY:
                raise HTTPException(413)
    except ClientDisconnect:
        raise HTTPException(400) from None
    return body


def _language(request: Request) -> str:
    """The language chosen on the page, or else Russian for a Russian phone, or the device's.

    A phone in English says little, since many are left so.
    """
    if (chosen := request.query_params.get("lang", "")) in LANGUAGES:
        return chosen
    phone = request.headers.get("accept-language", "")[:2].lower()
    return phone if phone in LANGUAGES and phone != "en" else language()


def _localised(endpoint: Endpoint) -> Endpoint:
    """Make an endpoint answer in the visitor's language, and put its errors into words."""

    async def answer(request: Request) -> Response:
        with speaking(_language(request)):
            try:
                return await endpoint(request)
            except UserError as error:
                status = 404 if isinstance(error, NotFound) else 409
                return PlainTextResponse(printable(str(error)), status)
            except HTTPException:
                raise
            except Exception as error:
                return PlainTextResponse(printable(report_bug(error)), 500)

    return answer


def _require_token(app: ASGIApp, token: str) -> ASGIApp:
    """Refuse any request without the token, and add the security headers to every answer.

    There is no cookie, so no other site can make a phone speak for the chief.
    """

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        given = request.query_params.get("token", bearer)
        answer = app
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            with speaking(_language(request)):
                text = _("This address lacks the right token. Scan the operator's code again.")
            answer = PlainTextResponse(text, 401, {"WWW-Authenticate": "Bearer"})
        await answer(scope, receive, send_with_headers)

    return guard
