"""The live page's addresses and the checks in front of them. Only this file needs aiohttp."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import Path
from typing import Self

from aiohttp import web

from edge.errors import PulseridgeError
from edge.views.access import Access
from edge.views.feed import Feed
from edge.views.nights import Nights

MAX_CONNECTIONS = 64
COOKIE_LIFE_S = 365 * 24 * 3600
ASSETS = {
    "/": ("live.html", "text/html"),
    "/base.css": ("base.css", "text/css"),
    "/live.css": ("live.css", "text/css"),
    "/live.js": ("live.js", "text/javascript"),
    "/plots.js": ("plots.js", "text/javascript"),
}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

# aiohttp logs a traceback for each malformed request, which would let any client fill the journal.
protocol_logger = logging.getLogger(f"{__name__}.protocol")
protocol_logger.setLevel(logging.CRITICAL)


class Site:
    def __init__(self, access: Access, feed: Feed, data_dir: Path) -> None:
        self._access = access
        self._feed = feed
        self._nights = Nights(data_dir)
        # Read once, so that a stalled card cannot stall the page.
        folder = files("edge.views") / "assets"
        self._assets = {path: ((folder / name).read_text("utf-8"), kind) for path, (name, kind) in ASSETS.items()}

    async def __aenter__(self) -> Self:
        app = web.Application(middlewares=[self._guard])
        app.on_response_prepare.append(self._add_headers)
        app.add_routes([web.get(path, self._asset) for path in ASSETS])
        app.add_routes(
            [web.get("/live", self._live), web.get("/nights", self._list), web.get("/nights/{name}", self._report)]
        )
        self._runner = web.AppRunner(
            app, access_log=None, logger=protocol_logger, shutdown_timeout=0.2, handler_cancellation=True
        )
        await self._runner.setup()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._runner.cleanup()

    def accept(self) -> asyncio.Protocol:
        """Handle one more connection. The oldest make room, so idle clients cannot use up the monitor's files."""
        server = self._runner.server
        assert server is not None
        for connection in server.connections[: 1 - MAX_CONNECTIONS]:
            if connection.transport:
                connection.transport.abort()
        return server()

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if not self._access.knows_host(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="This monitor does not go by that name. Use its IP address.")
        # Browsers share cookies between ports, and one machine may run several monitors.
        cookie = f"pulseridge-{request.get_extra_info('sockname', ('', 0))[1]}"
        typed = request.query.get("token", "")
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if not any(map(self._access.accepts, (typed, bearer, request.cookies.get(cookie, "")))):
            raise web.HTTPUnauthorized(
                text="This page needs its token: add ?token=YOUR-TOKEN to the address.",
                headers={"WWW-Authenticate": "Bearer"},
            )
        try:
            response = await handler(request)
        except (PulseridgeError, OSError) as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from error
        if typed and self._access.token and self._access.accepts(typed):
            response.set_cookie(cookie, typed, max_age=COOKIE_LIFE_S, httponly=True, samesite="Lax")
        return response

    async def _add_headers(self, _request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)

    async def _asset(self, request: web.Request) -> web.Response:
        text, kind = self._assets[request.path]
        return web.Response(text=text, content_type=kind)

    async def _live(self, request: web.Request) -> web.Response:
        return web.json_response(self._feed.since(request.query.get("cursor", "")))

    async def _list(self, _request: web.Request) -> web.Response:
        return web.json_response(await self._nights.listing())

    async def _report(self, request: web.Request) -> web.Response:
        page = await self._nights.report(request.match_info["name"])
        if page is None:
            raise web.HTTPNotFound(text="There is no such night.")
        return web.Response(body=page, content_type="text/html", charset="utf-8")
