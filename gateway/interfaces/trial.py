"""Tries a request against its IMs' own rules when it arrives. An annual one reaches them only weeks later."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from uuid import UUID

from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Act, Step
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.relay import preview
from gateway.domain.messages.sending import mail, notify
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.states import CLOSED
from gateway.interfaces.checks import violations
from gateway.interfaces.generic import Interface
from gateway.interfaces.parameters import addressed

_VERDICT = "would refuse this"
_MOST_FAULTS = 20
_ANY_UUID = str(UUID(int=0))


def try_request(decision: Decision, dossier: Dossier, interfaces: Mapping[str, Interface]) -> None:
    """The applicant and the staff hear what is missing. The legs go out all the same: the IM is the judge."""
    cause, corridor = decision.cause, decision.corridor
    asks = cause is not None and cause.sender == corridor.pcs and cause.step in (Step.REQUEST, Step.MODIFICATION)
    is_refused = any(each.step is Step.ERROR and not each.problems[0].warning for each in decision.outgoing)
    if dossier.state in CLOSED:
        _forget(dossier, [])
    if not (cause and asks) or is_refused or dossier.state in CLOSED:
        return
    verdicts = []
    for im, interface in interfaces.items():
        acts = list(_requests(decision, dossier, cause, im)) if interface.is_tried_on_arrival else []
        if names := dict.fromkeys(name for act in acts for name in interface.left_out(act)):
            text = f"{corridor.im_name(im)} takes no parameter {', '.join(names)}, which is left out."
            if all(each.text != text for each in dossier.history):
                decision.record(dossier, text)
        if faults := dict.fromkeys(fault for act in acts for fault in _faults(decision, dossier, act, interface)):
            listed = " ".join(list(faults)[:_MOST_FAULTS])
            verdicts.append(f"{corridor.im_name(im)} {_VERDICT} {cause.step}. {listed}")
    _forget(dossier, verdicts)
    for text in verdicts:
        if all(each.text != text for each in dossier.incidents):
            decision.alert(dossier, Attention.CANNOT_BUILD, text, Code.DOUBTFUL_REQUEST)
            notify(decision, dossier, Code.DOUBTFUL_REQUEST, text)
            mail(decision, dossier, "data is missing", text)


def _forget(dossier: Dossier, but: list[str]) -> None:
    """An earlier verdict ends when the request is mended or closed."""
    dossier.incidents = [
        each
        for each in dossier.incidents
        if each.text in but or each.code != Code.DOUBTFUL_REQUEST or _VERDICT not in each.text
    ]


def _requests(decision: Decision, dossier: Dossier, cause: Act, im: str) -> Iterator[Act]:
    if cause.step is Step.MODIFICATION:
        asking = (Step.REQUEST, Step.MODIFICATION)
        yield from (each for each in decision.outgoing if each.recipient == im and each.step in asking)
        return
    for route in dossier.routes:
        for leg in (each for each in route.legs if each.im == im):
            yield from preview(decision, dossier, route, leg)


def _faults(decision: Decision, dossier: Dossier, act: Act, interface: Interface) -> Iterator[str]:

    for each in interface.outgoing(addressed(act, dossier, decision), dossier, decision.cause, decision.corridor):
        if isinstance(each, Act):
            stamped = replace(each, identifier=_ANY_UUID, sent_at=dossier.received)
            yield from _broken_rules(interface.name, taf.write(stamped, max(interface.schemas), pcs_link=False).xml)


# Every further route has all the legs tried again.
@lru_cache(maxsize=512)
def _broken_rules(interface: str, xml: bytes) -> tuple[str, ...]:
    return tuple(f"{each.code}: {each.text}" for each in violations(interface, safe_xml.parse(xml)))
