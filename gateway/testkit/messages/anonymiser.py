"""Takes people's details out of messages, so that a recording can be handed on."""

import re
from collections.abc import Iterable

from gateway.testkit.messages.message import Message

NAME, EMAIL = "Contact", "contact@example.org"
_CONTACT = "{*}AdministrativeContactInformation"
_FREE_TEXTS = ("{*}FreeTextField", "{*}Remarks", "{*}Value", "{*}Comments")
_ADDRESS = r"[\w.+-]+@[\w-]+(?:\.[\w-]+)+"
_COMPANY = re.compile("[0-9A-Z]{4}")


class Anonymiser:
    """Replaces the contact details in `messages`, also where a free text repeats them."""

    def __init__(self, messages: Iterable[Message]) -> None:
        blocks = (block for message in messages for block in message.root.iter(_CONTACT))
        stated = {text.strip() for block in blocks for text in block.itertext()}
        details = sorted((text for text in stated if len(text) > 4 and "@" not in text), key=len, reverse=True)
        self._details = re.compile("|".join([f"({_ADDRESS})", *map(re.escape, details)]))

    def text(self, text: str) -> str:
        return self._details.sub(lambda found: EMAIL if found[1] else NAME, text)

    def message(self, message: Message) -> Message:
        copy = message.copy()
        for block in list(copy.root.iter(_CONTACT)):
            for part in list(block):
                name = str(part.tag).rpartition("}")[2]
                if name not in ("Name", "eMail"):
                    block.remove(part)
                elif not _COMPANY.fullmatch(part.text or "") or (part.text or "").isalpha():
                    part.text = NAME if name == "Name" else EMAIL
        for element in copy.root.iter(*_FREE_TEXTS):
            element.text = element.text and self.text(element.text)
        return copy
