"""Signing in and out, and the files that need no session."""

from typing import Annotated

from fastapi import Form, Request
from fastapi.responses import FileResponse, RedirectResponse, Response

from gateway.config import Operator
from gateway.domain.errors import NotFound
from gateway.web import auth
from gateway.web.console import rendering
from gateway.web.console.context import (
    SESSION_COOKIE,
    SignedIn,
    local,
    require_own_site,
    sessions_of,
    set_cookie,
)
from gateway.web.console.routing import pages
from gateway.web.dependencies import gateway_of

router = pages()


@router.get("/sign-in")
def sign_in_page(request: Request, key: str = "", next: str = "/") -> Response:
    if not key:
        return _form(request, next)
    if operator := sessions_of(request).invited(key):
        return _signed_in(request, operator, next)
    return _form(request, next, "This link has run out. Sign in with your token.")


@router.post("/sign-in")
def sign_in(request: Request, token: Annotated[str, Form()] = "", next: Annotated[str, Form()] = "/") -> Response:
    require_own_site(request)
    if operator := auth.operator_with(gateway_of(request).settings, token.strip()):
        return _signed_in(request, operator, next)
    return _form(request, next, "That is no operator's token. Check it, or ask whoever runs the gateway.")


@router.post("/sign-out")
def sign_out(ctx: SignedIn) -> Response:
    sessions_of(ctx.request).end(ctx.session)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/static/{name}")
def static(name: str) -> Response:
    if name not in rendering.STATIC:
        raise NotFound("The console has no such file.")
    return FileResponse(rendering.STATIC[name], headers={"Cache-Control": "public, max-age=31536000, immutable"})


def _form(request: Request, next: str, fault: str = "") -> Response:
    values = {"corridor": gateway_of(request).corridor, "next": local(next), "fault": fault}
    return rendering.page("sign_in", 403 if fault else 200, values)


def _signed_in(request: Request, operator: Operator, next: str) -> Response:
    response = RedirectResponse(local(next), 303)
    set_cookie(request, response, SESSION_COOKIE, sessions_of(request).begin(operator))
    return response
