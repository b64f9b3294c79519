"""The one-stop shop's console: pages rendered on the server, over the same services as the API."""

from fastapi import FastAPI

from gateway.domain.errors import NotFound
from gateway.service.gateway import Gateway
from gateway.web.console import attention, entrance
from gateway.web.console.sessions import Sessions

__all__ = ["install", "sign_in_link"]


def install(app: FastAPI) -> None:
    app.state.sessions = Sessions(app.state.gateway)
    for module in (entrance, attention):
        app.include_router(module.router)


def sign_in_link(gateway: Gateway, base_url: str, operator_name: str) -> str:
    """An address that signs this operator in for the next 15 minutes. It does not hold the token."""
    operator = next((each for each in gateway.settings.operators if each.name == operator_name), None)
    if operator is None:
        raise NotFound(f"The settings have no operator named {operator_name}.")
    return f"{base_url.rstrip('/')}/sign-in?key={Sessions(gateway).link_key(operator)}"
