"""The one-stop shop's console: pages rendered on the server, over the same services as the API."""

from collections.abc import Awaitable, Callable
from typing import cast

from fastapi import FastAPI, Request
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from gateway.domain.errors import NotFound
from gateway.service.gateway import Gateway
from gateway.web.console import (
    actions,
    attention,
    catalogue,
    check,
    clock,
    dossiers,
    free_capacity,
    messages,
    occupancy,
    pre_booking,
    punctuality,
    reference,
    reports,
    restriction_forms,
    restrictions,
    routing,
    sign_in,
)
from gateway.web.console.sessions import Sessions

__all__ = ["install", "sign_in_link"]

_Handler = Callable[[Request, HTTPException], Awaitable[Response]]
PAGES = (
    sign_in,
    attention,
    dossiers,
    actions,
    catalogue,
    free_capacity,
    pre_booking,
    occupancy,
    # In this order, because any other name below /restrictions is that of a restriction.
    punctuality,
    restriction_forms,
    restrictions,
    messages,
    reports,
    check,
    reference,
    clock,
)


def install(app: FastAPI) -> None:
    app.state.sessions = Sessions(app.state.gateway.settings, app.state.gateway.store)
    for module in PAGES:
        app.include_router(module.router)
    for_programs = cast(_Handler, app.exception_handlers[HTTPException])

    async def not_found(request: Request, error: HTTPException) -> Response:
        if "text/html" in request.headers.get("accept", "") and not request.url.path.startswith("/api/"):
            return routing.not_found(request)
        return await for_programs(request, error)

    app.exception_handlers[404] = not_found


def sign_in_link(gateway: Gateway, base_url: str, operator_name: str) -> str:
    """An address that signs this operator in for the next 15 minutes. It does not hold the token."""
    operator = next((each for each in gateway.settings.operators if each.name == operator_name), None)
    if operator is None:
        raise NotFound(f"The settings have no operator named {operator_name}.")
    return f"{base_url.rstrip('/')}/sign-in?key={Sessions(gateway.settings, gateway.store).link_key(operator)}"
