"""The journal, the partners' queues, the operators' log, and what can be done about a message."""

from typing import Annotated, Literal

from fastapi.responses import Response
from lxml import etree

from gateway.domain.errors import GatewayError
from gateway.queries import files, messages
from gateway.queries.messages import Direction, Entry, Status
from gateway.web.console import rendering
from gateway.web.console.asking import Question
from gateway.web.console.choices import Blank
from gateway.web.console.context import Anyone, DeskOnly
from gateway.web.console.rendering import counted, words
from gateway.web.console.routing import pages

router = pages("/messages")

_PAGE = 50
_MOST_SHOWN = 200_000
_DISCARDING = {
    Status.DEAD: "It will not be sent, and the later messages of its dossier go out without it.",
    Status.FAILED: "It will not be decided, and its sender gets no answer.",
}


@router.get("")
def journal(
    visit: Anyone,
    q: str = "",
    direction: Annotated[Direction | None, Blank] = None,
    status: Annotated[Status | Literal["overdue"] | None, Blank] = None,
    partner: str = "",
    before: int | None = None,
) -> Response:
    gateway, text = visit.gateway, q.strip()
    is_dossier = text.startswith(("CR-", "TR-"))
    wanted = messages.Filter(
        direction=direction,
        status=status if isinstance(status, Status) else None,
        overdue_at=gateway.now() if status == "overdue" else None,
        partner=partner,
        dossier=text if is_dossier else "",
        identifier="" if is_dossier else text,
    )
    return visit.page(
        "messages",
        page=gateway.messages.page(wanted, before=before, limit=_PAGE),
        chosen={"q": q, "direction": direction, "status": status, "partner": partner},
        statuses={each.value: words(each) for each in Status} | {"overdue": "Receipt overdue"},
        partners={company: each.name or company for company, each in gateway.partners.items()},
    )


@router.get("/partners")
def partners(visit: Anyone) -> Response:
    return visit.page("partners", queues=visit.gateway.messages.partners())


@router.get("/log")
def operators_log(visit: Anyone, before: int | None = None) -> Response:
    found = visit.gateway.messages.actions(before=before, limit=_PAGE + 1)
    return visit.page("log", log=found[:_PAGE], next=found[_PAGE - 1].number if found[_PAGE:] else None)


@router.post("/resend")
def resend_dead_letters(visit: DeskOnly, partner: str = "") -> Response:
    resent = visit.gateway.message_actions.resend_dead(visit.operator.name, partner)
    return visit.done(f"{counted(len(resent), 'dead letter')} queued again.", visit.back("/messages/partners"))


@router.get("/{number}")
def show_message(visit: Anyone, number: int) -> Response:
    message = visit.gateway.messages.message(number)
    values = {"entry": message.entry, "size": len(message.body), "most": _MOST_SHOWN}
    return visit.page("message", indented=_indented(message.body), original=message.text, **values)


def _indented(body: bytes) -> str:
    """The message out of its envelope. Empty if it is too large for a page, or is mail, or cannot be read."""
    if len(body) > _MOST_SHOWN:
        return ""
    try:
        root = files.message_in(body)
    except GatewayError:
        return ""
    etree.indent(root)
    return etree.tostring(root, encoding="unicode", with_tail=False)


@router.get("/{number}/original")
def download_message(visit: Anyone, number: int) -> Response:
    # Never as XML, which a browser would render.
    body = visit.gateway.messages.message(number).body
    return rendering.download(body, "application/octet-stream", f"message-{number}.xml")


@router.post("/{number}/resend")
def resend(visit: DeskOnly, number: int) -> Response:
    visit.gateway.message_actions.resend([number], visit.operator.name)
    return visit.done(f"Message {number} is queued again.", visit.back(f"/messages/{number}"))


@router.api_route("/{number}/rerun", methods=["GET", "POST"])
def rerun(visit: DeskOnly, number: int) -> Response:
    def act(_: dict[str, str]) -> str:
        entry = visit.gateway.message_actions.rerun(number, visit.operator.name)
        return f"Message {number} was decided again, and is {entry.status}."

    explanation = "It is decided as of its arrival, on the dossier as it stands now. Its sender gets the answer."
    entry = visit.gateway.messages.message(number).entry
    return Question("Decide again", _subject(entry), explanation, f"/messages/{number}").answer(visit, act)


@router.api_route("/{number}/discard", methods=["GET", "POST"])
def discard(visit: DeskOnly, number: int) -> Response:
    def act(_: dict[str, str]) -> str:
        visit.gateway.message_actions.discard(number, visit.operator.name)
        return f"Nothing waits for message {number} any more."

    entry = visit.gateway.messages.message(number).entry
    effect = _DISCARDING.get(entry.status, "Its receipt is no longer expected.")
    explanation = f"For a message that was settled another way. {effect} It stays in the journal."
    return Question("Discard", _subject(entry), explanation, f"/messages/{number}").answer(visit, act)


def _subject(entry: Entry) -> str:
    return " · ".join(filter(None, (f"Message {entry.number}", words(entry.step), entry.dossier)))
