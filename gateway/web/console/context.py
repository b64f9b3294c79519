"""One request of a signed-in operator. Every page depends on it, so none can forget a guard."""

from collections.abc import Mapping
from dataclasses import dataclass
from hmac import compare_digest
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.responses import RedirectResponse, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from gateway.config import Operator
from gateway.service.gateway import Gateway
from gateway.web import auth
from gateway.web.console import rendering
from gateway.web.console.sessions import Seal, Session, Sessions
from gateway.web.dependencies import gateway_of
from gateway.web.exchange import bearer

SESSION_COOKIE = "pcs_gateway_session"
_NOTICE_COOKIE = "pcs_gateway_notice"
_FORGED = "This form did not come from your session, so nothing was changed. Load its page again and repeat it."


class SignInNeeded(Exception):
    pass


@dataclass
class PageContext:
    request: Request
    session: Session
    form: FormData

    @property
    def gateway(self) -> Gateway:
        return gateway_of(self.request)

    @property
    def operator(self) -> Operator:
        return self.session.operator

    @property
    def may_act(self) -> bool:
        return self.operator.role == "desk"

    def field(self, name: str) -> str:
        value = self.form.get(name)
        return value.strip() if isinstance(value, str) else ""

    def page(self, template: str, status: int = 200, /, **values: object) -> Response:
        sealed = self.request.cookies.get(_NOTICE_COOKIE, "")
        notice = sessions_of(self.request).opened(Seal.NOTICE, sealed)
        gateway = self.gateway
        around = {"ctx": self, "corridor": gateway.corridor, "now": gateway.now(), "notice": notice}
        response = rendering.page(template, status, around | values)
        if sealed:
            response.delete_cookie(_NOTICE_COOKIE)
        return response

    def done(self, notice: str, then: str) -> Response:
        """Redirect to a page, which shows the notice once."""
        response = RedirectResponse(then, 303)
        set_cookie(self.request, response, _NOTICE_COOKIE, sessions_of(self.request).seal(Seal.NOTICE, notice[:600]))
        return response

    def back(self, otherwise: str) -> str:
        """The page that the form asks to return to."""
        return local(self.field("back"), otherwise)

    def url(self, **changes: object) -> str:
        """This page's address with other parameters. None takes one away."""
        stated: Mapping[str, object] = {**self.request.query_params, **changes}
        return rendering.link(self.request.url.path, **stated)


def sessions_of(request: Request) -> Sessions:
    sessions: Sessions = request.app.state.sessions
    return sessions


def set_cookie(request: Request, response: Response, name: str, value: str) -> None:
    response.set_cookie(name, value, httponly=True, samesite="lax", secure=request.url.scheme == "https")


def local(address: str, otherwise: str = "/") -> str:
    """Return an address from the browser, or `otherwise` if it could lead to another site."""
    plain = address.isascii() and address.isprintable() and "\\" not in address
    return address if plain and address.startswith("/") and not address.startswith("//") else otherwise


def require_own_site(request: Request) -> None:
    """Refuse a form that the browser says came from another site. This also guards the sign-in form."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site:
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.partition("://")[2] != urlsplit(str(request.url)).netloc
    if foreign:
        raise HTTPException(403, _FORGED)


def session_in(request: Request) -> Session | None:
    sessions = sessions_of(request)
    if operator := auth.operator_with(gateway_of(request).settings, bearer(request.scope)):
        return sessions.of_bearer(operator)
    return sessions.resume(request.cookies.get(SESSION_COOKIE, ""))


async def _signed_in(request: Request) -> PageContext:
    session = await run_in_threadpool(session_in, request)
    if session is None:
        raise SignInNeeded
    ctx = request.state.ctx = PageContext(request, session, FormData())
    if request.method == "POST":
        require_own_site(request)
        ctx.form = await request.form(max_fields=10_000)
        if not compare_digest(ctx.field("csrf").encode(errors="replace"), session.id.encode()):
            raise HTTPException(403, _FORGED)
    return ctx


SignedIn = Annotated[PageContext, Depends(_signed_in)]


async def _signed_in_at_desk(ctx: SignedIn) -> PageContext:
    await auth.desk_operator(ctx.operator)
    return ctx


DeskOnly = Annotated[PageContext, Depends(_signed_in_at_desk)]
