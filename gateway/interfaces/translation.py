"""Turns what a decision wants sent into each partner's own messages."""

from collections.abc import Mapping

from msgspec.structs import replace

from gateway.domain.acts import Act, Process
from gateway.domain.decision import Decision, Mail
from gateway.domain.messages.sending import mail
from gateway.domain.model.dossier import Attention, Dossier
from gateway.interfaces.generic import Interface, Untold
from gateway.interfaces.parameters import addressed
from gateway.interfaces.trial import try_request

_GENERIC = Interface()


def translate(decision: Decision, dossier: Dossier | None, interfaces: Mapping[str, Interface]) -> None:
    """Replace the decision's outgoing acts. What cannot be told becomes an incident of the dossier, and mail."""
    if dossier:
        try_request(decision, dossier, interfaces)
    acts, decision.outgoing = decision.outgoing, []
    for act in acts:
        interface = interfaces.get(act.recipient, _GENERIC)
        about = (decision.ended_study if act.process is Process.STUDY else None) or dossier
        for each in interface.outgoing(addressed(act, about, decision), about, decision.cause, decision.corridor):
            if isinstance(each, Untold):
                _report(decision, dossier, act, each)
            elif interface.routing_id is not None and each.routing_id is None:
                decision.outgoing.append(replace(each, routing_id=interface.routing_id))
            else:
                decision.outgoing.append(each)


def _report(decision: Decision, dossier: Dossier | None, act: Act, untold: Untold) -> None:
    corridor, cause = decision.corridor, decision.cause
    is_for_pcs, text = act.recipient == corridor.pcs, f"{untold.code}: {untold.text}" if untold.code else untold.text
    if dossier and all(each.text != untold.text for each in dossier.incidents):
        who = "PCS" if is_for_pcs else corridor.im_name(act.recipient)
        decision.alert(dossier, Attention.UNTOLD, f"{who} cannot be told {text}", untold.code)
    if not is_for_pcs or any(untold.text in letter.text for letter in decision.mail):
        return
    if dossier:
        mail(decision, dossier, "a message that PCS cannot show", text)
    address = cause.contact.email if cause and cause.contact and cause.sender == corridor.pcs else ""
    if address and cause and not any(letter.to == address and untold.text in letter.text for letter in decision.mail):
        subject = f"{corridor.id}: a message that PCS cannot show for {cause.dossier_identifier or 'a request'}"
        decision.mail.append(Mail(address, subject, text))
