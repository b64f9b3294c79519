"""Which message a receipt or an error says that it answers."""

from collections.abc import Iterable

from gateway.taf.steps import MESSAGE_TYPES
from gateway.taf.texts import MAX_TEXT
from gateway.testkit.messages.message import Message


def named_by(answer: Message) -> str:
    """The identifier, or "" for any other message and for an error about none."""
    return answer.act.answers.identifier if answer.act and answer.act.answers else ""


def misnaming(answer: Message, sent: Iterable[Message]) -> str:
    """Why an answer fits none of the messages that were sent, or "" if it fits one."""
    if not (answer.act and (reference := answer.act.answers)):
        return ""
    # A message without an identifier can only be answered under a made-up one.
    named = [each for each in sent if each.header.identifier[:MAX_TEXT] in (reference.identifier, "")]
    if not named:
        return f"The {answer} names the message {reference.identifier}, which was never sent."
    types = {each.header.type.lstrip("0") for each in named}
    if reference.type.lstrip("0") not in types and types <= set(MESSAGE_TYPES.values()):
        return f"The {answer} says that {reference.identifier} has the type {reference.type}. It is the {named[0]}."
    return ""
