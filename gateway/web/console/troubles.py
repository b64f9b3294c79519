"""How the console names each kind of attention, and what the staff can do about it."""

from collections.abc import Collection
from typing import NamedTuple

from gateway.domain.model.dossier import Attention


class Kind(NamedTuple):
    """`label` is for one dossier, and `title` for a list. The first of `actions` that applies is offered."""

    label: str
    title: str
    button: str
    remedy: str
    actions: tuple[str, ...] = ("note",)
    tone: str = "bad"

    def action(self, possible: Collection[str]) -> str:
        return next((name for name in self.actions if name in possible), "")


_KINDS = {
    Attention.OVERSOLD: Kind(
        "Oversold", "Days that are sold twice", "Settle it",
        "Agree with the IM and both applicants which train runs, then add a note to each dossier.",
    ),
    Attention.CANNOT_BUILD: Kind(
        "Cannot be built", "Legs that an IM cannot build", "Relay or reject",
        "Clear up the cause with the IM and relay again. Otherwise reject the request, or note what was agreed.",
        ("relay", "note"),
    ),
    Attention.BORDER: Kind(
        "Unharmonised border", "Unharmonised borders", "See the border", "The IM has been told what to move.", (),
    ),
    Attention.DISAGREEMENT: Kind(
        "Paths differ", "Paths on which the partners differ", "Settle it",
        "Have the path put right in the partner's own tool, then add a note.",
    ),
    Attention.PCS_ERROR: Kind(
        "Turned away by PCS", "Messages that PCS has turned away", "Release again",
        "Mend the cause, then release the offer again. If there is no offer, put it right in PCS and add a note.",
        ("release", "note"),
    ),
    Attention.RED_LIGHT: Kind(
        "Red light in PCS", "Red lights in PCS", "Look into it",
        "Find the cause in PCS, and add a note when it is settled. No offer goes out until then.",
    ),
    Attention.OTHER_CORRIDOR: Kind(
        "Other corridor", "Decisions of other corridors", "Record it",
        "Ask its one-stop shop, and record the decision.", ("other-corridor",), "warn",
    ),
    Attention.LINK: Kind(
        "Linked dossier", "Links between dossiers", "Decide",
        "Before pre-booking, confirm the link or undo it. Afterwards, reject the request or add a note.",
        ("link", "note"), "warn",
    ),
    Attention.UNTOLD: Kind(
        "Not told", "What a partner could not be told", "Pass it on",
        "No message can say this. See that it reaches whom it concerns, then add a note.", tone="warn",
    ),
}  # fmt: skip


def _plain(kind: Attention) -> Kind:
    words = kind.replace("_", " ").capitalize()
    return Kind(words, words, "Look into it", "Add a note when it is settled.")


# The gravest first.
KINDS = {kind.value: _KINDS.get(kind) or _plain(kind) for kind in Attention}
