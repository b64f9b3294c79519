"""A dossier's history in words for people: who acted, and places by their names."""

import re

from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Dossier, Event
from gateway.queries.view_types import EventView

GATEWAY = "The gateway"
# A code in brackets follows its name already, and one beside a dash or a slash is part of a key or an identifier.
_PLACE = re.compile(r"(?<![\w(/-])[A-Z]{2}[0-9]{5}(?![\w/-])")


def history_of(dossier: Dossier, corridor: Corridor, only: list[Event] | None = None) -> list[EventView]:
    """A message need not name its places, so their codes are looked up when the history is read."""
    if not (events := dossier.history if only is None else only):
        return []
    in_messages = {at.place: at.name for run in dossier.runs for at in run.locations if at.name}

    def name(code: re.Match[str]) -> str:
        return in_messages.get(code[0]) or corridor.place_name(code[0])

    def view(event: Event) -> EventView:
        by_gateway = _is_the_gateways(event)
        # What an operator has written stays as it is.
        text = _PLACE.sub(name, event.text) if event.message or by_gateway else event.text
        actor = GATEWAY if by_gateway else _name_of(event.by, corridor) if event.message else event.by
        return EventView(event.at, event.by, text, event.code or None, event.message or None, actor, by_gateway)

    return list(map(view, events))


def _is_the_gateways(event: Event) -> bool:
    """A warning about a message is the gateway's word, never that of the message's sender."""
    return event.follows or event.by == "clock" or bool(event.code and event.message)


def _name_of(company: str, corridor: Corridor) -> str:
    if company == corridor.pcs:
        return "PCS"
    return corridor.ims[company].name if company in corridor.ims else company
