"""Puts messages into the outbox, and tells what became of them."""

from gateway.domain.acts import Act, Step
from tests.service.rig import US, act_in, dossier_id, journal, request, send

BUSY = (503, b"<html>Busy</html>", {})


def queue(gateway, n, recipient="0094", count=1):
    """Messages that need a receipt, about dossier `n`. Gives their lines of the journal."""
    xml = request(n, f"request-{n}")
    send(gateway, xml)
    sample = act_in(xml)
    act = Act(step=Step.REQUEST, sender=US, recipient=recipient, ids=sample.ids, route=sample.route, path=sample.path)
    gateway.dossier_actions.act_on(
        dossier_id(n), "ann", "test", lambda decision, _: decision.outgoing.extend([act] * count)
    )
    return journal(gateway, partner=recipient, dossier=dossier_id(n), direction="out")[-count:]


def calls(peer, company="0094"):
    return [call for call in peer.calls if call.company == company]


def now_is(gateway, line):
    return gateway.messages.message(line.number).entry
