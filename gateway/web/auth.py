"""Which operator is calling, and whether that one may act."""

from hmac import compare_digest
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import SecretStr

from gateway.config import Operator, Settings

NO_OPERATOR = "Send an operator's token as the header Authorization: Bearer TOKEN."

_scheme = HTTPBearer(auto_error=False, description="The token of one of the [[operators]] in the settings.")


def is_token(shown: str, token: SecretStr | None) -> bool:
    return token is not None and compare_digest(shown.encode(errors="replace"), token.get_secret_value().encode())


def operator_with(settings: Settings, token: str) -> Operator | None:
    return next((known for known in settings.operators if is_token(token, known.token)), None)


async def operator(
    request: Request, shown: Annotated[HTTPAuthorizationCredentials | None, Depends(_scheme)]
) -> Operator:
    known = shown and operator_with(request.app.state.gateway.settings, shown.credentials.strip())
    if not known:
        raise HTTPException(401, NO_OPERATOR, {"WWW-Authenticate": "Bearer"})
    return known


async def desk_operator(known: Annotated[Operator, Depends(operator)]) -> Operator:
    if known.role != "desk":
        raise HTTPException(403, f"{known.name} is a viewer and may not act. Ask an operator of the desk.")
    return known
