"""What every route of the console has in common: the security headers, and errors as pages."""

import logging
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from typing import Any

from fastapi import APIRouter, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from gateway.domain.errors import GatewayError, NotFound
from gateway.web.console import rendering
from gateway.web.console.context import PageContext, SignInNeeded
from gateway.web.dependencies import status_of

log = logging.getLogger(__name__)

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # A request is an applicant's business plan, and must not stay behind in a shared browser.
    "Cache-Control": "no-store",
}
_TITLES = {400: "That could not be read", 403: "Not allowed", 409: "Refused", 503: "The database is away"}


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            try:
                response = await handle(request)
            except Exception as error:
                response = await run_in_threadpool(_explained, request, error)
            finally:
                await request.close()
            return _secured(response)

        return guarded


def pages(prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, route_class=_Route, include_in_schema=False)


def not_found(request: Request) -> Response:
    return _secured(_explained(request, NotFound("The console has no page at this address.")))


def _secured(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _explained(request: Request, error: Exception) -> Response:
    if isinstance(error, SignInNeeded):
        wanted = rendering.link(request.url.path, **request.query_params) if request.method == "GET" else "/"
        return RedirectResponse(rendering.link("/sign-in", next=None if wanted == "/" else wanted), 303)
    if isinstance(error, HTTPException):
        status, text = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        faults = {each["loc"][1]: each["msg"] for each in reversed(error.errors())}
        status, text = 400, " ".join(f"{name}: {fault}." for name, fault in faults.items())
    elif isinstance(error, GatewayError):
        status, text = status_of(error), str(error)
    else:
        log.error("The page %s failed", request.url.path, exc_info=error)
        status, text = 500, "The gateway failed to make this page. Its log has the cause."
    # The error page shows no time, because a sandbox's clock needs the database.
    ctx: PageContext | None = getattr(request.state, "ctx", None)
    title = _TITLES.get(status) or HTTPStatus(status).phrase.capitalize()
    return rendering.page("error", status, {"ctx": ctx, "title": title, "text": text, "now": None, "notice": ""})
