"""Databases that commit 88eded5 wrote on `rne-pcs`, with dossiers in every phase and all their messages still queued.

Beside each is what that commit's API said, what its ledger held, and what it sent in the 60 days that followed.
"""

import json
import lzma
from collections import Counter
from contextlib import ExitStack
from datetime import timedelta

import msgspec
import pytest

from gateway.domain.acts import Step
from gateway.domain.path import clock
from gateway.queries.views import dossier_view
from gateway.service.gateway import Gateway
from gateway.store import dossiers
from tests.domain import world as w
from tests.domain.stored_world import StoredWorld
from tests.service.rig import journal, settings_for
from tests.store.test_upgrade import SAVED, core, with_keys_of

STAGES = ["requests", "elaboration", "observations", "post-processing", "changes"]


@pytest.fixture
def upgraded(tmp_path):
    with ExitStack() as stack:

        def open_saved(stage):
            file = tmp_path / "gateway.db"
            file.write_bytes(lzma.decompress((SAVED / f"0004-{stage}.db.xz").read_bytes()))
            settings = settings_for(f"sqlite:///{file}")
            pcs = settings.pcs.model_copy(update={"interface": "rne-pcs"})
            partners = tuple(pcs if each.company == w.PCS else each for each in settings.partners)
            gateway = stack.enter_context(Gateway(settings.model_copy(update={"partners": partners})))
            gateway.corridor.catalogue = w.corridor(rows=w.with_reserve).catalogue
            world, queued = StoredWorld(gateway), len(journal(gateway, status="queued"))
            world.clock(timedelta())
            assert len(journal(gateway, status="queued")) == queued > 0, "the upgrade has sent something"
            return world

        yield open_saved


def before(stage):
    return json.loads(lzma.decompress((SAVED / f"0004-{stage}.json.xz").read_bytes()))


@pytest.mark.parametrize("stage", STAGES)
def test_dossiers_open_whole_and_go_on_with_the_messages_that_the_release_would_have_sent(upgraded, stage):
    world, old = upgraded(stage), before(stage)
    for dossier, _ in list(dossiers.stream(world.gateway.store)):
        view = json.loads(msgspec.json.encode(dossier_view(dossier, world.corridor)))
        assert with_keys_of(old["dossiers"][dossier.id], view) == old["dossiers"][dossier.id]
    held = (f"{of} {each.key} {each.days.to_text()}" for of, own in world.held.items() for each in own)
    assert sorted(held) == old["bookings"]
    later = Counter(
        f"{each.planned('CR').core} {each.step} {each.recipient}" for each in world.clock(timedelta(days=60))
    )
    # The one correction: the release had sent this path into Observations, where PCS takes none.
    corrected = [f"{core('CHANGED')} yellow_light {w.PCS}"] * (stage in ("observations", "post-processing"))
    assert later == Counter(old["later"] + corrected)


@pytest.mark.parametrize(
    ("stage", "name", "phase"),
    [
        ("requests", "OBSERVED", "path_request"),
        ("elaboration", "OBSERVED", "path_elaboration"),
        ("observations", "CHANGED", "observations"),
        ("post-processing", "FINAL", "post_processing"),
        ("changes", "OFFERED", "acceptance"),
        ("changes", "BOOKED", "active_timetable"),
        ("changes", "DECLINED", "closed"),
    ],
)
def test_the_phase_is_worked_out(upgraded, stage, name, phase):
    assert upgraded(stage).dossier(core(name)).pcs.phase == phase


def test_a_draft_that_the_release_had_sent_into_observations_goes_again_when_pcs_is_open(upgraded):
    sent = (world := upgraded("observations")).send(world.say(Step.ELABORATION, core("CHANGED")))
    assert [clock(each.path.origin.departure) for each in sent if each.path] == ["15:10"]


def test_an_offer_and_an_alteration_that_were_out_are_accepted_and_booked(upgraded):
    world = upgraded("changes")
    for path in world.dossier(core("OFFERED")).publication.paths:
        sent = world.send(world.say(Step.ACCEPTANCE, core("OFFERED"), pa=path.pa))
    assert len(w.only(sent, Step.ACCEPTANCE)) == len(sent) == 6
    assert {each.step for each in world.all_offer(Step.BOOKED, core("OFFERED"))} == {Step.RECEIPT}
    assert world.state(core("OFFERED")) == "booked"
    [offer] = (each for each in w.only(world.sent, Step.ALTERATION_OFFER) if each.planned("CR").core == core("ALTERED"))
    sent = world.send(world.say(Step.ALTERNATIVE_ACCEPTANCE, core("ALTERED"), pa=offer.planned("PA"), modifies=True))
    assert [(each.step, each.recipient) for each in sent] == [(Step.ALTERNATIVE_ACCEPTANCE, w.IP)]
