"""Gives a recorded history to this gateway, and compares what it sends with what the release sent."""

import json
import lzma
import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from importlib import import_module
from typing import NamedTuple

from lxml import etree

from gateway.domain.model.dossier import Dossier
from gateway.store import codec
from tests.end_to_end.histories.driver import Gateway
from tests.end_to_end.histories.messages import Message
from tests.end_to_end.histories.network import LAYOUTS
from tests.end_to_end.histories.reading import read
from tests.end_to_end.histories.world import SET_UPS
from tests.releases.corrections import CORRECTIONS, DETAILS

_UPGRADE = Message("the upgrade", written=datetime.fromtimestamp(0, UTC))
SAME = "the same"
_IDENTIFIER = re.compile(r"<MessageIdentifier>([^<]*)")
_migration = import_module("gateway.store.migrations.versions.0005_parts_of_a_dossier")


class Difference(NamedTuple):
    """An event after which other messages go out. `earlier` is the release's exchange up to and with the event."""

    earlier: list
    lacking: list
    further: list
    where: str
    # What the release had refused before.
    refused: tuple = ()

    @property
    def names(self):
        """For each message, the correction that explains it, or an empty text."""
        if self.earlier == [_UPGRADE]:
            return [""]
        messages = [*((each, False) for each in self.lacking), *((each, True) for each in self.further)]
        return [
            next((name for name, explains in CORRECTIONS.items() if explains(message, self, is_further)), "")
            for message, is_further in messages
        ]

    def __str__(self):
        lines = (f"{sign} {each}" for sign, own in zip("-+", (self.lacking, self.further), strict=True) for each in own)
        return "\n  ".join([f"{self.where}, after {self.earlier[-1]}", *lines]).replace("on its way     ", "")


def histories(file):
    with lzma.open(file, "rt", encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def compare(history, counts: Counter, upgrading=False):
    """Gives each difference, and counts the messages that are the same or differ only in a detail.

    After a difference the partners' recorded answers may not fit, so it goes on from the next dossiers that the release
    has stored. With `upgrading` it does that at all such moments.
    """
    gateway, identifiers = _gateway(history), {}
    for n, event in enumerate(history["events"]):
        if gateway and (difference := _step(gateway, history, n, identifiers, counts)):
            yield difference
            gateway = None
        if "stored" in event and (upgrading or not gateway):
            gateway, identifiers = _upgraded(history, event), {}
            counts["upgrades"] += 1
            if sent := gateway.wait(timedelta()):
                yield Difference([_UPGRADE], [], _read(history, [xml.decode() for _, xml in sent]), _where(history, n))


def _gateway(history):
    return Gateway(tuple(SET_UPS[history["set_up"]].items()), history["layout"])


def _upgraded(history, event):
    gateway = _gateway(history)
    gateway.now = datetime.fromisoformat(event["now"]) + timedelta(seconds=event.get("wait", 0))
    for core, stored in event["stored"].items():
        gateway.save(core, codec.from_json(Dossier, json.dumps(_migration.upgraded(json.loads(stored), gateway.now))))
    return gateway


def _step(gateway, history, n, identifiers, counts):
    event = history["events"][n]
    gateway.now = datetime.fromisoformat(event["now"])
    if "wait" in event:
        sent = gateway.wait(timedelta(seconds=event["wait"]))
    else:
        xml = _IDENTIFIER.sub(lambda id: f"<MessageIdentifier>{identifiers.get(id[1], id[1])}", event["xml"])
        sent = gateway.receive(event["from"], xml.encode())[0]
    lacking, further = [xml for _, xml in event["sent"]], []
    for xml in (each.decode() for _, each in sent):
        old, detail = min(((each, _detail(each, xml)) for each in lacking), key=_closeness, default=(None, None))
        if detail:
            lacking.remove(old)
            identifiers[_IDENTIFIER.search(old)[1]] = _IDENTIFIER.search(xml)[1]
            counts[detail] += 1
        else:
            further.append(xml)
    if not (lacking or further):
        return None
    earlier = []
    for each in history["events"][: n + 1]:
        earlier += _read(history, [each["xml"]] if "xml" in each and (each is event or not each["refused"]) else [])
        earlier += _read(history, [xml for _, xml in each["sent"]]) if each is not event else []
    refused = _read(history, [each["xml"] for each in history["events"][:n] if each.get("refused")])
    return Difference(earlier, _read(history, lacking), _read(history, further), _where(history, n), tuple(refused))


def _closeness(candidate):
    return candidate[1] != SAME, candidate[1] is None


def _detail(old, new):
    """Returns SAME, or the last of the corrected details without which the two are the same, or None."""
    old, new = (_IDENTIFIER.sub("", each, count=1) for each in (old, new))
    if old == new:
        return SAME
    for name, without in DETAILS.items() if "<Recipient>3178<" in old else ():
        old, new = without(old), without(new)
        if old == new:
            return name
    return None


def _read(history, messages):
    return [replace(read(etree.fromstring(xml.encode()), LAYOUTS[history["layout"]]), xml=xml) for xml in messages]


def _where(history, n):
    return f"History {history['seed']} on {history['set_up']}, event {n}"
