import csv
import io
import json
from hashlib import sha256
from zipfile import ZipFile

import pytest

from gateway.domain.errors import NotFound
from gateway.service.actions import Note
from tests.domain.stored_world import StoredWorld
from tests.domain.test_allocation import RIVAL, SHORT
from tests.domain.world import CORE, DB, cr, request
from tests.service.rig import journal


@pytest.fixture
def world(gateway):
    world = StoredWorld(gateway)
    world.send(request())
    world.send(request(RIVAL, SHORT, "9901"))
    return world


def files_of(world, core):
    with ZipFile(io.BytesIO(world.gateway.reports.evidence(core).content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_evidence_file_holds_the_decision_and_every_message_of_one_dossier(world):
    world.refused(request(RIVAL, SHORT, "9901"), sender=DB)
    world.operate(Note(text="=Complained."), RIVAL)
    world.operate(Note(text="Not about the loser."))
    world.clock("2027-04-16")
    world.gateway.pre_book(2028, "desk")
    files, own = files_of(world, RIVAL), journal(world.gateway, dossier=str(cr(RIVAL)))
    assert f"Behind 2180/{cr()}: K on PaPs 138,793.2" in files["decision.txt"].decode()
    listed = rows(files["messages.csv"])
    assert [files[each["file"]] for each in listed] == [world.gateway.messages.message(e.number).body for e in own]
    assert [each["code"] for each in listed if each["status"] == "refused"] == ["7101"]
    assert not any(CORE.encode() in content for name, content in files.items() if name.startswith("messages"))
    assert [each["action"] for each in rows(files["actions.csv"])] == ["note", "prebook"]
    assert "'=Complained." in [each["text"] for each in rows(files["history.csv"])]
    assert [each["metres"] for each in rows(files["sections.csv"])] == ["134200", "9700", "404600"] * 2
    sums = dict(reversed(line.split("  ")) for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: sha256(content).hexdigest() for name, content in files.items()}


def test_the_secret_of_the_lots_is_in_it_only_after_pre_booking(world):
    assert not any(b"sandbox-2028" in content for content in files_of(world, CORE).values())
    world.clock("alternatives")
    assert json.loads(files_of(world, CORE)["rules.json"])["lots"]["secret"] == "sandbox-2028"


def test_the_figures_of_the_decision_stay_when_the_location_list_changes(world):
    world.clock("alternatives")
    world.corridor.places = {}
    assert b"as the crow flies: 196." in files_of(world, CORE)["decision.txt"]


def test_there_is_no_evidence_file_of_an_unknown_dossier(world):
    with pytest.raises(NotFound):
        files_of(world, "NOBODY")
