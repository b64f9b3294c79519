"""Keeps a small database of this release's format, made from real messages: python -m tests.store.release

Run it once for each new format, when that is released. The databases of earlier formats stay as they are.
"""

import json
import lzma
import tempfile
from hashlib import sha256
from pathlib import Path

from gateway.store import dossiers, ledger, schema, transfer, years
from gateway.testkit import Behaviour, Bench, Variation
from tests.service.rig import CORRIDOR, journal

RELEASED = Path(__file__).with_name("released")
REQUEST = CORRIDOR / "request.xml"


def inventory(gateway):
    """What a later release must still find, in terms that do not depend on the format."""
    with gateway.store.read() as connection:
        bookings = [f"{of} {each.key} {each.days}" for of, _, each in ledger.booked(connection)]
        secrets = [year.commitment for year in years.every(connection)]
    lines = journal(gateway)
    originals = b"".join(gateway.messages.message(line.number).body for line in lines)
    return {
        "clock": gateway.now().isoformat(),
        "dossiers": {
            dossier.id: f"{dossier.state}: {dossier.days}, {len(dossier.legs)} legs, "
            f"{sum(len(leg.offers) for leg in dossier.legs)} offers, {len(dossier.findings)} findings, "
            f"{len(dossier.history)} events"
            for dossier, _ in dossiers.stream(gateway.store)
        },
        "bookings": len(bookings),
        "bookings_sha256": sha256(repr(sorted(bookings)).encode()).hexdigest(),
        "years": secrets,
        "messages": len(lines),
        "messages_sha256": sha256(
            repr([(e.identifier, str(e.status)) for e in lines]).encode() + originals
        ).hexdigest(),
        "actions": [f"{each.operator} {each.action}" for each in gateway.messages.actions()],
    }


def tell_a_year(bench):
    """It ends with a booking, a border finding, an open offer, a dead letter, a refusal and a loser of a conflict."""
    bench.simulate("", Behaviour(offer="final"))
    bench.simulate("0094", Behaviour(offer="final", late=-40), train="BORDER")
    bench.simulate("3178", Behaviour(answer="receipts"), train="UNANSWERED")
    bench.send(REQUEST, Variation(train="NATIONAL"), sender="0080")
    bench.send(REQUEST, Variation(train="BORDER", weekdays="2", start="ES11600"))
    bench.send(REQUEST, Variation(train="UNANSWERED", end="FR27138", start="DE16746"))
    bench.send(REQUEST, Variation(train="BOOKED"))
    bench.clock("final_offer")
    bench.simulate("0087", Behaviour(nack=True))
    bench.send("cancellation", Variation(days="2028-02-07", start="FR19300", end="FR67700"))
    bench.gateway.message_actions.resend_dead("desk")
    bench.settle()


def main():
    with tempfile.TemporaryDirectory() as folder, Bench() as bench:
        tell_a_year(bench)
        bench.gateway.stop()
        transfer.backup(bench.settings.database, saved := Path(folder, "saved.db"))
        revision, found = schema.REVISIONS[-1], inventory(bench.gateway)
        (RELEASED / f"{revision}.db.xz").write_bytes(lzma.compress(saved.read_bytes()))
        (RELEASED / f"{revision}.json").write_text(json.dumps(found, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
