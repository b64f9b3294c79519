"""The whole HTTP surface: the SOAP routes in front, and FastAPI behind them for people and scripts."""

import json

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.domain.errors import GatewayError, Refusal
from gateway.service.gateway import Gateway
from gateway.web import api, auth, catalogue_api, console, message_api, operations_api, soap
from gateway.web.dependencies import status_of
from gateway.web.exchange import Rejection, bearer, header, respond
from gateway.web.identity import comes_through
from gateway.web.limits import Allowance, Memory

_MAX_FORM_BYTES = 1_000_000
# A catalogue of 10,000 sections is larger than any form.
_MAX_CATALOGUE_BYTES = 3_000_000
_CATALOGUE_UPLOADS = ("/api/catalogue", "/api/catalogue/compare", "/catalogue/load")


def create_app(gateway: Gateway) -> ASGIApp:
    app = FastAPI(
        title="pcs-gateway",
        version="1",
        openapi_url="/api/openapi.json",
        # FastAPI's own pages load their scripts from another site.
        docs_url=None,
        redoc_url=None,
    )
    app.state.gateway = gateway
    for kind in (GatewayError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _explain)
    app.add_api_route("/healthz", healthz)
    app.add_api_route("/healthz", healthz, methods=["HEAD"], include_in_schema=False)
    app.add_api_route("/metrics", prometheus, dependencies=[Depends(auth.operator)])
    app.include_router(api.router)
    app.include_router(message_api.router)
    app.include_router(catalogue_api.router)
    app.include_router(operations_api.router)
    console.install(app)
    return _Router(gateway, app)


def healthz(request: Request) -> JSONResponse:
    """200 when messages can be stored, else 503. Open to all."""
    ready = request.app.state.gateway.ready()
    return JSONResponse({"ready": ready}, 200 if ready else 503)


def prometheus(request: Request) -> Response:
    """The metrics, in Prometheus's text format."""
    return Response(request.app.state.gateway.metrics.render(), media_type=CONTENT_TYPE_LATEST)


async def _explain(_: Request, error: Exception) -> JSONResponse:
    status, text, headers = 500, "The gateway failed. Its log has the cause.", None
    if isinstance(error, HTTPException):
        status, text, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        status, text = 400, " ".join(f"{'.'.join(map(str, e['loc']))}: {e['msg']}." for e in error.errors())
    elif isinstance(error, GatewayError):
        status, text = status_of(error), str(error)
    return JSONResponse({"error": text, "code": error.code if isinstance(error, Refusal) else None}, status, headers)


class _Router:
    """Sends each request to the SOAP routes or to FastAPI, and applies the limits that all routes need."""

    def __init__(self, gateway: Gateway, app: FastAPI) -> None:
        self._settings = gateway.settings
        self._app = app
        # This budget is separate from the partners', because anyone may post to the sign-in page.
        self._memory = Memory(12 * _MAX_FORM_BYTES)
        self._soap = soap.CommonInterface(gateway)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if comes_through(self._settings.proxy, scope) and header(scope, b"x-forwarded-proto") == "https":
            scope["scheme"] = "https"
        if scope["path"].rstrip("/") in soap.PATHS:
            return await self._soap(scope, receive, send)
        is_api = f"{scope['path']}/".startswith("/api/")
        with Allowance(self._memory, "api" if is_api else "console") as allowance:
            try:
                if is_api and not auth.operator_with(self._settings, bearer(scope)):
                    raise Rejection(401, auth.NO_OPERATOR)
                most = _MAX_CATALOGUE_BYTES if scope["path"] in _CATALOGUE_UPLOADS else _MAX_FORM_BYTES
                body = await allowance.body(scope, receive, most)
            except Rejection as rejection:
                explained = json.dumps({"error": str(rejection), "code": None}).encode()
                return await respond(send, rejection.status, "application/json", explained, rejection.headers)
            if is_api:
                # The API takes only JSON, whatever a client such as `curl -d` calls it. Its token rules out forms.
                others = (each for each in scope["headers"] if each[0] != b"content-type")
                scope["headers"] = [*others, (b"content-type", b"application/json")]
            return await self._app(scope, _replaying(body, receive), send)


def _replaying(body: bytes, receive: Receive) -> Receive:
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
