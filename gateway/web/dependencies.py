"""What the routes share."""

from typing import Annotated, Any

import msgspec
from fastapi import Depends, Query, Request

from gateway.config import Operator
from gateway.domain.errors import GatewayError, NotFound, Refusal
from gateway.service.gateway import Gateway
from gateway.store.database import Unavailable
from gateway.web import auth


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


async def _gateway(request: Request) -> Gateway:
    # FastAPI would send a plain function to its thread pool.
    return gateway_of(request)


CurrentGateway = Annotated[Gateway, Depends(_gateway)]
DeskOperator = Annotated[Operator, Depends(auth.desk_operator)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Before = Annotated[int | None, Query(description="The `next` of the previous page.")]


def status_of(error: GatewayError) -> int:
    statuses = {Refusal: 409, NotFound: 404, Unavailable: 503, GatewayError: 400}
    return next(status for kind, status in statuses.items() if isinstance(error, kind))


def plain(value: object) -> dict[str, Any]:
    as_builtins: dict[str, Any] = msgspec.to_builtins(value)
    return as_builtins
