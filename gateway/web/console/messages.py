"""The journal, the partners' queues, the operators' log, and what can be done about a message."""

from typing import Annotated, Literal

from fastapi.responses import Response
from lxml import etree

from gateway.domain.errors import GatewayError
from gateway.queries import files, messages
from gateway.queries.messages import Direction, Entry, Status
from gateway.web.console import rendering
from gateway.web.console.action_form import ActionForm
from gateway.web.console.choices import Blank
from gateway.web.console.context import DeskOnly, SignedIn
from gateway.web.console.rendering import words
from gateway.web.console.routing import pages
from gateway.words import counted

router = pages("/messages")

_PAGE = 50
_MOST_SHOWN = 200_000
_DISCARDING = {
    Status.DEAD: "It will not be sent, and the later messages of its dossier go out without it.",
    Status.FAILED: "It will not be decided, and its sender gets no answer.",
}


@router.get("")
def journal(
    ctx: SignedIn,
    q: str = "",
    direction: Annotated[Direction | None, Blank] = None,
    status: Annotated[Status | Literal["overdue"] | None, Blank] = None,
    partner: str = "",
    before: int | None = None,
) -> Response:
    gateway, text = ctx.gateway, q.strip()
    is_dossier = text.startswith(("CR-", "TR-"))
    wanted = messages.Filter(
        direction=direction,
        status=status if isinstance(status, Status) else None,
        overdue_at=gateway.now() if status == "overdue" else None,
        partner=partner,
        dossier=text if is_dossier else "",
        identifier="" if is_dossier else text,
    )
    return ctx.page(
        "messages",
        page=gateway.messages.page(wanted, before=before, limit=_PAGE),
        chosen={"q": q, "direction": direction, "status": status, "partner": partner},
        statuses={each.value: words(each) for each in Status} | {"overdue": "Receipt overdue"},
        partners={company: each.name or company for company, each in gateway.partners.items()},
    )


@router.get("/partners")
def partners(ctx: SignedIn) -> Response:
    return ctx.page("partners", queues=ctx.gateway.messages.partners())


@router.get("/log")
def operators_log(ctx: SignedIn, before: int | None = None) -> Response:
    found = ctx.gateway.messages.actions(before=before, limit=_PAGE + 1)
    return ctx.page("log", log=found[:_PAGE], next=found[_PAGE - 1].number if found[_PAGE:] else None)


@router.post("/resend")
def resend_dead_letters(ctx: DeskOnly, partner: str = "") -> Response:
    resent = ctx.gateway.message_actions.resend_dead(ctx.operator.name, partner)
    return ctx.done(f"{counted(len(resent), 'dead letter')} queued again.", ctx.back("/messages/partners"))


@router.get("/{number}")
def show_message(ctx: SignedIn, number: int) -> Response:
    message = ctx.gateway.messages.message(number)
    values = {"entry": message.entry, "size": len(message.body), "most": _MOST_SHOWN}
    return ctx.page("message", indented=_indented(message.body), original=message.text, **values)


def _indented(body: bytes) -> str:
    """Return the indented message without its envelope, or "" if it is too large, is mail or cannot be read."""
    if len(body) > _MOST_SHOWN:
        return ""
    try:
        root = files.message_in(body)
    except GatewayError:
        return ""
    etree.indent(root)
    return etree.tostring(root, encoding="unicode", with_tail=False)


@router.get("/{number}/original")
def download_message(ctx: SignedIn, number: int) -> Response:
    # It is never served as XML, which a browser would render.
    body = ctx.gateway.messages.message(number).body
    return rendering.download(body, "application/octet-stream", f"message-{number}.xml")


@router.post("/{number}/resend")
def resend(ctx: DeskOnly, number: int) -> Response:
    ctx.gateway.message_actions.resend([number], ctx.operator.name)
    return ctx.done(f"Message {number} is queued again.", ctx.back(f"/messages/{number}"))


@router.api_route("/{number}/rerun", methods=["GET", "POST"])
def rerun(ctx: DeskOnly, number: int) -> Response:
    def act(_: dict[str, str]) -> str:
        entry = ctx.gateway.message_actions.rerun(number, ctx.operator.name)
        return f"Message {number} was decided again, and is {entry.status}."

    explanation = "It is decided as of its arrival, on the dossier as it stands now. Its sender gets the answer."
    entry = ctx.gateway.messages.message(number).entry
    return ActionForm("Decide again", _subject(entry), explanation, f"/messages/{number}").answer(ctx, act)


@router.api_route("/{number}/discard", methods=["GET", "POST"])
def discard(ctx: DeskOnly, number: int) -> Response:
    def act(_: dict[str, str]) -> str:
        ctx.gateway.message_actions.discard(number, ctx.operator.name)
        return f"Nothing waits for message {number} any more."

    entry = ctx.gateway.messages.message(number).entry
    effect = _DISCARDING.get(entry.status, "Its receipt is no longer expected.")
    explanation = f"For a message that was settled another way. {effect} It stays in the journal."
    return ActionForm("Discard", _subject(entry), explanation, f"/messages/{number}").answer(ctx, act)


def _subject(entry: Entry) -> str:
    return " · ".join(filter(None, (f"Message {entry.number}", words(entry.step), entry.dossier)))
