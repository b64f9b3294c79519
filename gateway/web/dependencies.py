"""What the API's routes share."""

from typing import Annotated, Any

import msgspec
from fastapi import Depends, Query, Request

from gateway.config import Operator
from gateway.service.gateway import Gateway
from gateway.web import auth


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


Served = Annotated[Gateway, Depends(_gateway)]
Acting = Annotated[Operator, Depends(auth.desk_operator)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Before = Annotated[int | None, Query(description="The `next` of the previous page.")]


def plain(value: object) -> dict[str, Any]:
    as_builtins: dict[str, Any] = msgspec.to_builtins(value)
    return as_builtins
