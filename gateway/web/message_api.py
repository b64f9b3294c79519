"""The API of the journal, the partners' queues and the operators' log."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query
from fastapi.responses import Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.domain.errors import GatewayError
from gateway.queries import messages
from gateway.web import auth
from gateway.web.dependencies import Before, CurrentGateway, DeskOperator, Limit, plain

router = APIRouter(prefix="/api", tags=["messages"], dependencies=[Depends(auth.operator)])


class Resend(BaseModel):
    """Either `numbers`, or `dead` for every dead letter, which `partner` may narrow."""

    model_config = ConfigDict(extra="forbid")

    numbers: list[int] = Field(default_factory=list, max_length=10_000)
    dead: bool = False
    partner: str = ""


@router.get("/messages")
def journal(
    gateway: CurrentGateway,
    direction: messages.Direction | None = None,
    status: messages.Status | None = None,
    partner: str = "",
    dossier: str = "",
    identifier: str = "",
    overdue: Annotated[bool, Query(description="Only messages of ours whose receipt is overdue.")] = False,
    before: Before = None,
    limit: Limit = 100,
) -> dict[str, Any]:
    """The journal, newest first."""
    wanted = messages.Filter(
        direction=direction,
        status=status,
        partner=partner,
        dossier=gateway.dossiers.id_of(dossier),
        identifier=identifier,
        overdue_at=gateway.now() if overdue else None,
    )
    return plain(gateway.messages.page(wanted, before=before, limit=limit))


@router.get("/messages/{number}")
def message(gateway: CurrentGateway, number: int) -> dict[str, Any]:
    """One line of the journal, with the message as text in `body`."""
    found = gateway.messages.message(number)
    return {**plain(found.entry), "body": found.text}


@router.get("/messages/{number}/original", response_class=Response)
def original(gateway: CurrentGateway, number: int) -> Response:
    """The very bytes that were received or sent."""
    found = gateway.messages.message(number)
    name = f"message-{number}.{'eml' if found.entry.name == 'Mail' else 'xml'}"
    # A partner wrote them, so a browser must save them and never show them.
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "X-Content-Type-Options": "nosniff"}
    return Response(found.body, media_type="application/octet-stream", headers=headers)


@router.post("/messages/resend")
def resend_several(gateway: CurrentGateway, operator: DeskOperator, which: Resend) -> dict[str, list[int]]:
    """Send several messages again, or all dead letters."""
    if which.dead == bool(which.numbers) or (which.partner and not which.dead):
        raise GatewayError('Give either "numbers", or "dead": true with an optional "partner".')
    if which.dead:
        return {"resent": gateway.message_actions.resend_dead(operator.name, which.partner)}
    return {"resent": gateway.message_actions.resend(which.numbers, operator.name)}


@router.post("/messages/{number}/resend")
def resend(gateway: CurrentGateway, operator: DeskOperator, number: int) -> dict[str, list[int]]:
    """Send the same bytes again, now."""
    return {"resent": gateway.message_actions.resend([number], operator.name)}


@router.post("/messages/{number}/rerun")
def rerun(gateway: CurrentGateway, operator: DeskOperator, number: int) -> dict[str, Any]:
    """Decide a failed or refused message again. Gives its new line of the journal."""
    return plain(gateway.message_actions.rerun(number, operator.name))


@router.post("/messages/{number}/discard")
def discard(gateway: CurrentGateway, operator: DeskOperator, number: int) -> dict[str, Any]:
    """Stop waiting on a dead letter, a failed message or a receipt. It stays in the journal."""
    return plain(gateway.message_actions.discard(number, operator.name))


@router.get("/partners")
def partners(gateway: CurrentGateway) -> dict[str, Any]:
    """Each partner's queue and heartbeat, and the alerts that have not ended."""
    return plain({"partners": gateway.messages.partners(), "troubles": gateway.messages.troubles()})


@router.get("/actions")
def actions(gateway: CurrentGateway, dossier: str = "", before: Before = None, limit: Limit = 100) -> dict[str, Any]:
    """What operators did, newest first."""
    found = gateway.messages.actions(dossier=gateway.dossiers.id_of(dossier), before=before, limit=limit + 1)
    return plain({"actions": found[:limit], "next": found[limit - 1].number if found[limit:] else None})
